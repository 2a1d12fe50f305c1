"""Divides data into literals and matches, by hash chains and lazy matching. Frozen: see _frames."""

from libc.stdint cimport uint8_t, uint32_t, uint64_t
from libc.stdlib cimport free, malloc
from libc.string cimport memcpy, memset

from mapdisc_formats.disc._codec cimport load64
from mapdisc_formats.disc._entropy cimport BIT, logarithm, top_bit

cdef extern from *:
    int trailing_zeros "__builtin_ctzll"(unsigned long long value) noexcept nogil

cdef enum:
    HASHED_BYTES = 4
    MOST_HASH_BITS = 15
    CANDIDATES = 16
    LONG_ENOUGH = 128  # A match of this length ends the search.
    LOOK_AHEAD = 2
    MATCH_PRICE = 8 * BIT  # An estimate of what a sequence takes, beside the bits of its offset.
    LEAST_LITERAL_PRICE = 2 * BIT
    WAITING_PRICE = 2 * BIT  # What a later match has to gain more, for each byte.

cdef struct Match:
    uint32_t length
    uint32_t offset
    int gain  # Over literals.


cdef bint open_matcher(Matcher *matcher, const uint8_t *data, uint32_t size) noexcept nogil:
    """False if there is no memory. It takes at most 1.1 MiB."""
    cdef uint32_t bits = min(top_bit(size | 64) + 2, <uint32_t>MOST_HASH_BITS)
    cdef uint32_t window = min(size, <uint32_t>WINDOW), part = min(size, <uint32_t>LONGEST_PART)
    cdef uint32_t words = (1u << bits) + window + part + 1, sequences = part // SHORTEST_MATCH
    matcher.heads = <uint32_t *>malloc(words * sizeof(uint32_t) + sequences * sizeof(Sequence) + part)
    if not matcher.heads:
        return False
    memset(matcher.heads, 0, sizeof(uint32_t) << bits)
    matcher.earlier = matcher.heads + (1u << bits)
    matcher.worth = matcher.earlier + window
    matcher.sequences = <Sequence *>(matcher.heads + words)
    matcher.literals = <uint8_t *>(matcher.sequences + sequences)
    matcher.data, matcher.filed, matcher.shift = data, 0, 32 - bits
    matcher.repeats[0], matcher.repeats[1], matcher.repeats[2] = 1, 4, 8
    return True


cdef void close_matcher(Matcher *matcher) noexcept nogil:
    free(matcher.heads)


cdef void price_literals(Matcher *matcher) noexcept nogil:
    """A byte is priced by its frequency in the part."""
    cdef const uint8_t *data = matcher.data + matcher.start
    cdef uint32_t i, size = matcher.end - matcher.start, total = 0
    cdef uint32_t prices[256]
    memset(prices, 0, sizeof(prices))
    for i in range(size):
        prices[data[i]] += 1
    for i in range(256):
        if prices[i]:
            prices[i] = max(logarithm(size) - logarithm(prices[i]), <uint32_t>LEAST_LITERAL_PRICE)
    for i in range(size):
        matcher.worth[i] = total
        total += prices[data[i]]
    matcher.worth[size] = total


cdef inline uint32_t four_bytes(const uint8_t *data) noexcept nogil:
    return data[0] | <uint32_t>data[1] << 8 | <uint32_t>data[2] << 16 | <uint32_t>data[3] << 24


cdef inline uint32_t *head(const Matcher *matcher, uint32_t at) noexcept nogil:
    return matcher.heads + (<uint32_t>(four_bytes(matcher.data + at) * 0x9E3779B1u) >> matcher.shift)


cdef inline uint32_t common_length(const uint8_t *here, const uint8_t *there, uint32_t most) noexcept nogil:
    cdef uint32_t length = 0
    cdef uint64_t difference
    while length + 8 <= most:
        difference = load64(here + length) ^ load64(there + length)
        if difference:
            return length + (trailing_zeros(difference) >> 3)
        length += 8
    while length < most and here[length] == there[length]:
        length += 1
    return length


cdef inline void consider(const Matcher *matcher, Match *best, uint32_t at, uint32_t offset, int price) noexcept nogil:
    cdef uint32_t length = common_length(matcher.data + at, matcher.data + at - offset, matcher.end - at)
    cdef const uint32_t *worth = matcher.worth + (at - matcher.start)
    cdef int gain = <int>(worth[length] - worth[0]) - price
    if gain > best.gain:
        best.length, best.offset, best.gain = length, offset, gain


cdef inline Match best_match(Matcher *matcher, uint32_t at) noexcept nogil:
    """Its length is 0 if none gains anything. Positions must rise from call to call."""
    cdef const uint8_t *here = matcher.data + at
    cdef uint32_t i, _candidate, offset, link, tail, word = four_bytes(here)
    cdef uint32_t *latest
    cdef Match best = Match(0, 0, 0)
    for i in range(matcher.filed, at + 1):
        latest = head(matcher, i)
        matcher.earlier[i & (WINDOW - 1)] = latest[0]
        latest[0] = i + 1
    matcher.filed = at + 1
    for i in range(REPEATS):
        offset = matcher.repeats[i]
        if offset <= at and not (four_bytes(here - offset) ^ word) & 0xFFFFFFu:
            consider(matcher, &best, at, offset, MATCH_PRICE + i * BIT)
    link = matcher.earlier[at & (WINDOW - 1)]
    for _candidate in range(CANDIDATES):
        offset = at + 1 - link
        if not link or offset >= WINDOW or best.length >= LONG_ENOUGH or at + best.length == matcher.end:
            break
        tail = max(best.length + 1, <uint32_t>HASHED_BYTES) - HASHED_BYTES  # One farther off has to be longer.
        if four_bytes(here + tail - offset) == four_bytes(here + tail) and four_bytes(here - offset) == word:
            consider(matcher, &best, at, offset, MATCH_PRICE + top_bit(offset + REPEATS) * BIT)
        link = matcher.earlier[(link - 1) & (WINDOW - 1)]
    return best


cdef uint32_t offset_value(uint32_t *repeats, uint32_t offset, bint has_literals) noexcept nogil:
    """How a sequence names its offset, which becomes the first of the repeats (RFC 8878, 3.1.1.5)."""
    cdef uint32_t value = offset + REPEATS
    if has_literals and offset == repeats[0]:
        return 1
    if offset == repeats[1]:
        repeats[0], repeats[1] = offset, repeats[0]
        return 1 + has_literals
    if offset == repeats[2]:
        value = 2 + has_literals
    elif not has_literals and offset == repeats[0] - 1:
        value = 3
    repeats[0], repeats[1], repeats[2] = offset, repeats[0], repeats[1]
    return value


cdef inline void take_literals(Matcher *matcher, uint32_t start, uint32_t end) noexcept nogil:
    memcpy(matcher.literals + matcher.literal_count, matcher.data + start, end - start)
    matcher.literal_count += end - start


cdef void parse(Matcher *matcher, uint32_t start, uint32_t end) noexcept nogil:
    """Find the sequences and literals of the next part."""
    cdef const uint8_t *data = matcher.data
    cdef uint32_t at = start, done = start, ahead
    cdef Match match, later
    cdef Sequence *sequence
    matcher.start, matcher.end, matcher.sequence_count, matcher.literal_count = start, end, 0, 0
    price_literals(matcher)
    while at + HASHED_BYTES <= end:
        match = best_match(matcher, at)
        if not match.length:
            at += 1 + ((at - done) >> 7)  # Hurry through what does not repeat.
            continue
        ahead = 1
        while ahead <= LOOK_AHEAD and at + ahead + HASHED_BYTES <= end and match.length < LONG_ENOUGH:
            later = best_match(matcher, at + ahead)
            if later.gain > match.gain + <int>ahead * WAITING_PRICE:
                match, at, ahead = later, at + ahead, 1
            else:
                ahead += 1
        while at > done and at > match.offset and data[at - 1] == data[at - 1 - match.offset]:
            at, match.length = at - 1, match.length + 1
        take_literals(matcher, done, at)
        sequence = matcher.sequences + matcher.sequence_count
        sequence.literals, sequence.extra_length = at - done, match.length - SHORTEST_MATCH
        sequence.offset_value = offset_value(matcher.repeats, match.offset, at > done)
        matcher.sequence_count += 1
        at = done = at + match.length
    take_literals(matcher, done, end)
