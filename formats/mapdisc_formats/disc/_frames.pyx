"""Writes zstd frames (RFC 8878). libzstd reads them, but what it writes differs between its versions.

A patch has blocks compressed again where it is applied, so the output is part of the patch format and is frozen: no
choice here, in _matches or in _entropy may change. They use integers alone.
"""

from cpython.bytes cimport PyBytes_FromStringAndSize
from libc.stdint cimport uint8_t, uint32_t
from libc.string cimport memcpy, memset

from mapdisc_formats.disc._entropy cimport (
    MOST_SYMBOLS,
    Output,
    Table,
    describe,
    end_stream,
    first_state,
    fit,
    price,
    put,
    put_bytes,
    put_copy,
    put_literals,
    put_state,
    put_symbol,
    spread,
    store,
    top_bit,
)
from mapdisc_formats.disc._matches cimport (
    LONGEST_PART,
    REPEATS,
    WINDOW,
    WINDOW_BITS,
    Matcher,
    Sequence,
    close_matcher,
    open_matcher,
    parse,
)

cdef enum:
    LARGEST_CONTENT = 1 << 30
    LONGEST_FRAME_HEADER = 10
    BLOCK_HEADER = 3
    SINGLE_SEGMENT = 1 << 5
    TABULATED = 128  # Greater lengths have a symbol for each power of two.

cdef enum:
    RAW_BLOCK = 0
    COMPRESSED_BLOCK = 2

cdef enum:
    PREDEFINED_TABLE
    ONE_SYMBOL
    OWN_TABLE

cdef enum:  # The fields of a sequence, in the order of their tables.
    LITERALS
    OFFSET
    LENGTH
    FIELDS

cdef struct Field:
    uint32_t finest
    Table predefined
    uint32_t bases[MOST_SYMBOLS]
    uint8_t extra_bits[MOST_SYMBOLS]
    uint8_t symbols[TABULATED]
    uint32_t symbol_of_bit_0  # For values that are not tabulated.

cdef Field fields[FIELDS]


cdef void define(Field *field, uint32_t base, list extra_bits, uint32_t finest, list shares):
    cdef uint32_t symbol, value
    for symbol in range(len(extra_bits)):
        field.bases[symbol], field.extra_bits[symbol] = base, extra_bits[symbol]
        base += 1u << field.extra_bits[symbol]
        for value in range(field.bases[symbol], min(base, <uint32_t>TABULATED)):
            field.symbols[value] = symbol
    field.symbol_of_bit_0 = len(extra_bits) - top_bit(base)
    field.finest = finest
    field.predefined.symbols, field.predefined.accuracy = len(shares), top_bit(sum(map(abs, shares)))
    for symbol in range(len(shares)):
        field.predefined.shares[symbol] = shares[symbol]
    spread(&field.predefined)


# The codes of 3.1.1.3.2.1.1, and the distributions of 3.1.1.3.2.2.
define(
    &fields[LITERALS], 0, [0] * 16 + [1, 1, 1, 1, 2, 2, 3, 3, 4, *range(6, 17)],
    9, [4, 3] + [2] * 11 + [1] * 3 + [2] * 9 + [3, 2] + [1] * 5 + [-1] * 4,
)
define(&fields[OFFSET], 1, [*range(29)], 8, [1] * 6 + [2] * 3 + [1] * 15 + [-1] * 5)
define(
    &fields[LENGTH], 0, [0] * 32 + [1, 1, 1, 1, 2, 2, 3, 3, 4, 4, 5, *range(7, 17)],
    9, [1, 4, 3] + [2] * 6 + [1] * 37 + [-1] * 7,
)


cdef inline uint32_t value_of(const Sequence *sequence, int field) noexcept nogil:
    if field == OFFSET:
        return sequence.offset_value
    return sequence.literals if field == LITERALS else sequence.extra_length


cdef inline uint32_t symbol_of(const Sequence *sequence, int field) noexcept nogil:
    cdef uint32_t value = value_of(sequence, field)
    return fields[field].symbols[value] if value < TABULATED else fields[field].symbol_of_bit_0 + top_bit(value)


cdef uint32_t put_table(Output *out, Table *table, const Matcher *matcher, int field) noexcept nogil:
    """Choose the cheapest table for a field. Returns its mode."""
    cdef const Table *predefined = &fields[field].predefined
    cdef uint32_t counts[MOST_SYMBOLS]
    cdef uint32_t i, symbols = MOST_SYMBOLS
    memset(counts, 0, sizeof(counts))
    for i in range(matcher.sequence_count):
        counts[symbol_of(matcher.sequences + i, field)] += 1
    while not counts[symbols - 1]:
        symbols -= 1
    if counts[symbols - 1] < matcher.sequence_count:
        if fit(table, counts, symbols, fields[field].finest) < price(predefined, counts, symbols):
            describe(out, table)
            spread(table)
            return OWN_TABLE
    elif matcher.sequence_count > 1:
        put_bytes(out, symbols - 1, 1)
        table.accuracy, table.shares[symbols - 1], table.first[symbols - 1], table.states[0] = 0, 1, 0, 1
        return ONE_SYMBOL
    table[0] = predefined[0]
    return PREDEFINED_TABLE


cdef inline void put_extra(Output *out, const Sequence *sequence, int field) noexcept nogil:
    cdef uint32_t symbol = symbol_of(sequence, field)
    put(out, value_of(sequence, field) - fields[field].bases[symbol], fields[field].extra_bits[symbol])


cdef void put_sequences(Output *out, const Matcher *matcher) noexcept nogil:
    """A block's sequences section (3.1.1.3.2). A part has too few of them for the count's longest form."""
    cdef uint32_t count = matcher.sequence_count, modes = 0, modes_at
    cdef uint32_t states[FIELDS]
    cdef Table tables[FIELDS]
    cdef int field
    if count >= 128:
        put_bytes(out, 128 + (count >> 8), 1)
    put_bytes(out, count & 255, 1)
    if not count:
        return
    cdef const Sequence *sequence = matcher.sequences + count - 1
    modes_at = out.size
    out.size += 1
    for field in range(FIELDS):
        modes |= put_table(out, &tables[field], matcher, field) << (6 - 2 * field)
        states[field] = first_state(&tables[field], symbol_of(sequence, field))
    store(out, modes_at, modes, 1)
    while True:
        put_extra(out, sequence, LITERALS)
        put_extra(out, sequence, LENGTH)
        put_extra(out, sequence, OFFSET)
        if sequence == matcher.sequences:
            break
        sequence -= 1
        states[OFFSET] = put_symbol(out, &tables[OFFSET], states[OFFSET], symbol_of(sequence, OFFSET))
        states[LENGTH] = put_symbol(out, &tables[LENGTH], states[LENGTH], symbol_of(sequence, LENGTH))
        states[LITERALS] = put_symbol(out, &tables[LITERALS], states[LITERALS], symbol_of(sequence, LITERALS))
    put_state(out, &tables[LENGTH], states[LENGTH])
    put_state(out, &tables[OFFSET], states[OFFSET])
    put_state(out, &tables[LITERALS], states[LITERALS])
    end_stream(out)


cdef void put_block(Output *out, Matcher *matcher, uint32_t start, uint32_t end, bint is_last) noexcept nogil:
    cdef uint32_t body = out.size + BLOCK_HEADER, kind = COMPRESSED_BLOCK
    cdef uint32_t repeats[REPEATS]
    memcpy(repeats, matcher.repeats, sizeof(repeats))
    parse(matcher, start, end)
    out.size = body
    put_literals(out, matcher.literals, matcher.literal_count)
    put_sequences(out, matcher)
    if out.size - body >= end - start:
        memcpy(matcher.repeats, repeats, sizeof(repeats))  # A decoder never sees these sequences.
        out.size, kind = body, RAW_BLOCK
        put_copy(out, matcher.data + start, end - start)
    store(out, body - BLOCK_HEADER, is_last | kind << 1 | (out.size - body) << 3, BLOCK_HEADER)


cdef void put_frame(Output *out, Matcher *matcher, uint32_t size) noexcept nogil:
    cdef uint32_t start = 0
    put_bytes(out, 0xFD2FB528u, 4)
    if size < 256:
        put_bytes(out, SINGLE_SEGMENT | size << 8, 2)
    elif size < 256 + 65536:
        put_bytes(out, 1 << 6 | SINGLE_SEGMENT | (size - 256) << 8, 3)
    else:
        if size <= WINDOW:
            put_bytes(out, 2 << 6 | SINGLE_SEGMENT, 1)
        else:
            put_bytes(out, 2 << 6 | (WINDOW_BITS - 10) << 11, 2)
        put_bytes(out, size, 4)
    while size - start > LONGEST_PART:
        put_block(out, matcher, start, start + LONGEST_PART, False)
        start += LONGEST_PART
    put_block(out, matcher, start, size, True)


def compress(bytes content not None):
    if len(content) > LARGEST_CONTENT:
        raise ValueError("a frame holds at most 1 GiB")
    cdef uint32_t size = len(content), room = LONGEST_FRAME_HEADER + size + (size // LONGEST_PART + 1) * BLOCK_HEADER
    cdef bytes frame = PyBytes_FromStringAndSize(NULL, room)
    cdef Output out = Output(<uint8_t *><char *>frame, room, 0, 0, 0)
    cdef Matcher matcher
    if not open_matcher(&matcher, content, size):
        raise MemoryError
    with nogil:
        put_frame(&out, &matcher, size)
        close_matcher(&matcher)
    return frame[:out.size]
