"""The entropy codes of a zstd frame: finite state entropy and Huffman (RFC 8878, 4.1 and 4.2). Frozen: see _frames."""

from libc.stdint cimport UINT32_MAX, int16_t, int64_t, uint8_t, uint16_t, uint32_t, uint64_t
from libc.string cimport memcpy, memset

cdef enum:
    COARSEST = 5
    FINEST_FOR_WEIGHTS = 6
    LONGEST_CODE = 11
    MOST_PLAIN_WEIGHTS = 128

cdef enum:
    RAW_LITERALS
    EQUAL_LITERALS
    CODED_LITERALS

cdef struct Code:
    uint32_t last  # The highest byte that has a code.
    uint8_t lengths[256]
    uint8_t weights[256]
    uint16_t words[256]


cdef uint32_t price(const Table *table, const uint32_t *counts, uint32_t symbols) noexcept nogil:
    """Of coding so many of each symbol. The table has a share for all that occur."""
    cdef uint32_t symbol, total = table.accuracy * BIT
    for symbol in range(symbols):
        if counts[symbol]:
            total += counts[symbol] * (table.accuracy * BIT - logarithm(max(table.shares[symbol], 1)))
    return total


cdef void share_out(Table *table, const uint32_t *counts, uint32_t total) noexcept nogil:
    """Round the shares, and then give or take single states where that does most good or least harm."""
    cdef int16_t *shares = table.shares
    cdef int symbol, best, step, left = 1 << table.accuracy
    cdef int64_t lead
    for symbol in range(<int>table.symbols):
        shares[symbol] = max(1u, ((counts[symbol] << table.accuracy) + total // 2) // total) if counts[symbol] else 0
        left -= shares[symbol]
    step = 1 if left > 0 else -1
    while left:
        best = -1
        for symbol in range(<int>table.symbols):
            if counts[symbol] and shares[symbol] + step > 0:
                if best >= 0:
                    lead = <int64_t>counts[symbol] * (2 * shares[best] + step)
                    lead -= <int64_t>counts[best] * (2 * shares[symbol] + step)
                if best < 0 or lead * step > 0:
                    best = symbol
        shares[best] += step
        left -= step


cdef uint32_t fit(Table *table, const uint32_t *counts, uint32_t symbols, uint32_t finest) noexcept nogil:
    """Choose the accuracy and the shares for two or more symbols. Returns the price, with the description's."""
    cdef uint32_t symbol, cost, total = 0, used = 0, least = UINT32_MAX
    cdef Output measure
    cdef Table trial
    for symbol in range(symbols):
        total += counts[symbol]
        used += counts[symbol] > 0
    table.symbols = trial.symbols = symbols
    trial.accuracy = min(finest, max(<uint32_t>COARSEST, top_bit(used) + 1, top_bit(total // 8 + 1)))
    while trial.accuracy <= finest:
        share_out(&trial, counts, total)
        measure = Output(NULL, 0, 0, 0, 0)
        describe(&measure, &trial)
        cost = measure.size * 8 * BIT + price(&trial, counts, symbols)
        if cost >= least:
            break
        least, table.accuracy = cost, trial.accuracy
        memcpy(table.shares, trial.shares, symbols * sizeof(int16_t))
        trial.accuracy += 1
    return least


cdef void describe(Output *out, const Table *table) noexcept nogil:
    """The shares of a fitted table (4.1.1)."""
    cdef uint32_t symbol = 0, highest = (1u << table.accuracy) + 1, share, bits, short_values, zeros
    put(out, table.accuracy - COARSEST, 4)
    while highest > 1:
        share, bits = table.shares[symbol], top_bit(highest)
        short_values = (2u << bits) - 1 - highest
        if share + 1 < short_values:
            put(out, share + 1, bits)
        else:
            put(out, share + 1 + (short_values if (share + 1) >> bits else 0), bits + 1)
        highest -= share
        symbol += 1
        if not share:
            zeros = 0
            while not table.shares[symbol]:
                symbol, zeros = symbol + 1, zeros + 1
                if zeros == 3:
                    put(out, 3, 2)
                    zeros = 0
            put(out, zeros, 2)
    align(out)


cdef void spread(Table *table) noexcept nogil:
    """Deal the states out to the symbols, as a decoder does."""
    cdef uint32_t size = 1u << table.accuracy, step = (size >> 1) + (size >> 3) + 3
    cdef uint32_t symbol, state = 0, end = size, dealt = 0
    cdef int _i
    cdef uint8_t owners[MOST_STATES]
    cdef uint16_t places[MOST_SYMBOLS]
    for symbol in range(table.symbols):
        table.first[symbol] = places[symbol] = dealt
        dealt += 1 if table.shares[symbol] < 0 else table.shares[symbol]
        if table.shares[symbol] < 0:
            end -= 1
            owners[end] = symbol
    for symbol in range(table.symbols):
        for _i in range(table.shares[symbol]):
            owners[state] = symbol
            state = (state + step) & (size - 1)
            while state >= end:
                state = (state + step) & (size - 1)
    for state in range(size):
        table.states[places[owners[state]]] = size + state
        places[owners[state]] += 1


cdef void sort(uint32_t *keys, uint32_t size) noexcept nogil:
    """Shell's method."""
    cdef uint32_t gap = 40, i, at, key
    while gap:
        for i in range(gap, size):
            at, key = i, keys[i]
            while at >= gap and keys[at - gap] > key:
                keys[at] = keys[at - gap]
                at -= gap
            keys[at] = key
        gap //= 3


cdef void count_lengths(const uint32_t *keys, uint32_t used, uint32_t *of_length) noexcept nogil:
    """How many codes have each length: Huffman's tree by two queues, and then cut to LONGEST_CODE."""
    cdef uint32_t sums[511]
    cdef uint16_t parents[511]
    cdef uint8_t depths[511]
    cdef uint32_t leaf = 0, inner = used, node, child, length, filled = 0, _side
    for node in range(used):
        sums[node] = keys[node] >> 8
    for node in range(used, 2 * used - 1):
        sums[node] = 0
        for _side in range(2):
            if leaf < used and (inner == node or sums[leaf] <= sums[inner]):
                child, leaf = leaf, leaf + 1
            else:
                child, inner = inner, inner + 1
            sums[node] += sums[child]
            parents[child] = node
    memset(of_length, 0, (LONGEST_CODE + 1) * sizeof(uint32_t))
    node = 2 * used - 2
    depths[node] = 0
    while node:
        node -= 1
        depths[node] = min(depths[parents[node]] + 1, <int>LONGEST_CODE)
        if node < used:
            of_length[depths[node]] += 1
            filled += 1u << (LONGEST_CODE - depths[node])
    while filled > 1u << LONGEST_CODE:  # One of the longest codes moves in beside a shorter one.
        length = LONGEST_CODE - 1
        while not of_length[length]:
            length -= 1
        of_length[LONGEST_CODE] -= 1
        of_length[length] -= 1
        of_length[length + 1] += 2
        filled -= 1


cdef void make_code(Code *code, const uint32_t *counts) noexcept nogil:
    """For two or more different bytes."""
    cdef uint32_t keys[256]
    cdef uint32_t of_length[LONGEST_CODE + 1]
    cdef uint32_t words[LONGEST_CODE + 1]
    cdef uint32_t byte, used = 0, longest = LONGEST_CODE, length, word = 0, rank = 0, _i
    memset(code, 0, sizeof(Code))
    for byte in range(256):
        if counts[byte]:
            keys[used], code.last = counts[byte] << 8 | byte, byte
            used += 1
    sort(keys, used)
    count_lengths(keys, used, of_length)
    while not of_length[longest]:
        longest -= 1
    length = longest
    while length:
        words[length] = word
        word = (word + of_length[length]) >> 1
        for _i in range(of_length[length]):
            code.lengths[keys[rank] & 255] = length
            rank += 1
        length -= 1
    for byte in range(code.last + 1):
        length = code.lengths[byte]
        if length:
            code.weights[byte], code.words[byte] = longest + 1 - length, words[length]
            words[length] += 1


cdef bint put_coded_weights(Output *out, const Code *code) noexcept nogil:
    """By two states that take turns (4.2.1.2). False if the format has no room for them."""
    cdef uint32_t counts[LONGEST_CODE + 1]
    cdef uint32_t states[2]
    cdef uint32_t i, start = out.size
    cdef Table table
    memset(counts, 0, sizeof(counts))
    for i in range(code.last):
        counts[code.weights[i]] += 1
    if counts[code.weights[0]] == code.last:
        return False
    fit(&table, counts, LONGEST_CODE + 1, FINEST_FOR_WEIGHTS)
    spread(&table)
    out.size += 1
    describe(out, &table)
    for i in range(code.last - 2, code.last):
        states[i & 1] = first_state(&table, code.weights[i])
    i = code.last - 2
    while i:
        i -= 1
        states[i & 1] = put_symbol(out, &table, states[i & 1], code.weights[i])
    put_state(out, &table, states[1])
    put_state(out, &table, states[0])
    end_stream(out)
    store(out, start, out.size - start - 1, 1)
    return out.size - start - 1 < 128


cdef bint put_weights(Output *out, const Code *code) noexcept nogil:
    """In the shorter form, if there is any. The last weight follows from the others."""
    cdef uint32_t i, start = out.size
    cdef bint is_coded = put_coded_weights(out, code)
    if code.last > MOST_PLAIN_WEIGHTS or (is_coded and out.size - start <= (code.last + 1) // 2):
        return is_coded
    out.size = start
    put_bytes(out, 127 + code.last, 1)
    for i in range((code.last + 1) // 2):
        put_bytes(out, code.weights[2 * i] << 4 | (code.weights[2 * i + 1] if 2 * i + 1 < code.last else 0), 1)
    return True


cdef void put_stream(Output *out, const Code *code, const uint8_t *literals, uint32_t size) noexcept nogil:
    cdef Output near = out[0]  # A copy can stay in registers.
    while size:
        size -= 1
        put(&near, code.words[literals[size]], code.lengths[literals[size]])
    end_stream(&near)
    out[0] = near


cdef bint put_coded(Output *out, const uint8_t *literals, uint32_t size, const uint32_t *counts) noexcept nogil:
    """False unless they come out shorter than they are."""
    cdef uint32_t form = 0 if size < 1 << 10 else 2 if size < 1 << 14 else 3, header = 2 + max(form, 1u)
    cdef uint32_t start = out.size, quarter = (size + 3) // 4, jumps, before, coded, i
    cdef Code code
    make_code(&code, counts)
    out.size += header
    if not put_weights(out, &code):
        return False
    if form:
        jumps = out.size
        out.size += 6
        for i in range(3):
            before = out.size
            put_stream(out, &code, literals + i * quarter, quarter)
            store(out, jumps + 2 * i, out.size - before, 2)
        put_stream(out, &code, literals + 3 * quarter, size - 3 * quarter)
    else:
        put_stream(out, &code, literals, size)
    coded = out.size - start - header
    store(out, start, CODED_LITERALS | form << 2 | size << 4 | <uint64_t>coded << (4 * header + 2), header)
    return coded + 1 < size


cdef void put_copy(Output *out, const uint8_t *data, uint32_t size) noexcept nogil:
    if out.size + size <= out.room:
        memcpy(out.data + out.size, data, size)
    out.size += size


cdef void put_literals(Output *out, const uint8_t *literals, uint32_t size) noexcept nogil:
    """A block's literals section (3.1.1.3.1)."""
    cdef uint32_t counts[256]
    cdef uint32_t i, start = out.size, kind = RAW_LITERALS
    memset(counts, 0, sizeof(counts))
    for i in range(size):
        counts[literals[i]] += 1
    if size and counts[literals[0]] == size:
        kind = EQUAL_LITERALS
    elif size > 8 and put_coded(out, literals, size, counts):
        return
    out.size = start
    if size < 1 << 5:
        put_bytes(out, kind | size << 3, 1)
    elif size < 1 << 12:
        put_bytes(out, kind | 1 << 2 | size << 4, 2)
    else:
        put_bytes(out, kind | 3 << 2 | size << 4, 3)
    put_copy(out, literals, 1 if kind == EQUAL_LITERALS else size)
