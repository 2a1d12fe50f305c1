from libc.stdint cimport int16_t, uint8_t, uint16_t, uint32_t, uint64_t

cdef extern from *:
    int leading_zeros "__builtin_clz"(unsigned int value) noexcept nogil

cdef enum:
    BIT = 256  # The unit of prices.
    MOST_SYMBOLS = 53
    MOST_STATES = 512

cdef struct Output:
    uint8_t *data
    uint32_t room
    uint32_t size  # It counts on past `room`, where nothing is stored.
    uint32_t held_bits
    uint64_t held

cdef struct Table:  # Of finite state entropy.
    uint32_t accuracy  # There are 2 ** accuracy states.
    uint32_t symbols
    int16_t shares[MOST_SYMBOLS]  # Each symbol's states. -1 is one state at the table's end.
    uint16_t first[MOST_SYMBOLS]
    uint16_t states[MOST_STATES]  # By symbol, from `first`, each plus the number of states.


cdef inline uint32_t top_bit(uint32_t value) noexcept nogil:
    return 31 - leading_zeros(value)


cdef inline uint32_t logarithm(uint32_t value) noexcept nogil:
    """BIT times the binary logarithm of a value below 2 ** 24, by a parabola between the powers of two."""
    cdef uint32_t whole = top_bit(value), part = (value << 8 >> whole) - BIT
    return whole * BIT + part + (part * (BIT - part) * 89 >> 16)


cdef inline void store(Output *out, uint32_t at, uint64_t value, uint32_t size) noexcept nogil:
    cdef uint32_t i
    if at + size <= out.room:
        for i in range(size):
            out.data[at + i] = <uint8_t>(value >> 8 * i)


cdef inline void put_bytes(Output *out, uint64_t value, uint32_t size) noexcept nogil:
    store(out, out.size, value, size)
    out.size += size


cdef inline void put(Output *out, uint32_t value, uint32_t bits) noexcept nogil:
    """Append a value that fits into `bits`, which is at most 32. Call `align` before `put_bytes`."""
    out.held |= <uint64_t>value << out.held_bits
    out.held_bits += bits
    if out.held_bits >= 32:
        put_bytes(out, out.held, 4)
        out.held >>= 32
        out.held_bits -= 32


cdef inline void align(Output *out) noexcept nogil:
    put_bytes(out, out.held, (out.held_bits + 7) >> 3)
    out.held = out.held_bits = 0


cdef inline void end_stream(Output *out) noexcept nogil:
    """A stream is read backwards, from its last set bit."""
    put(out, 1, 1)
    align(out)


cdef inline uint32_t first_state(const Table *table, uint32_t symbol) noexcept nogil:
    return table.states[table.first[symbol]]


cdef inline uint32_t put_symbol(Output *out, const Table *table, uint32_t state, uint32_t symbol) noexcept nogil:
    """Returns the next state."""
    cdef uint32_t share = max(table.shares[symbol], 1), bits = table.accuracy - top_bit(share)
    bits -= state >> bits < share
    put(out, state & ((1u << bits) - 1), bits)
    return table.states[table.first[symbol] + (state >> bits) - share]


cdef inline void put_state(Output *out, const Table *table, uint32_t state) noexcept nogil:
    put(out, state - (1u << table.accuracy), table.accuracy)


cdef uint32_t price(const Table *table, const uint32_t *counts, uint32_t symbols) noexcept nogil
cdef uint32_t fit(Table *table, const uint32_t *counts, uint32_t symbols, uint32_t finest) noexcept nogil
cdef void describe(Output *out, const Table *table) noexcept nogil
cdef void spread(Table *table) noexcept nogil
cdef void put_copy(Output *out, const uint8_t *data, uint32_t size) noexcept nogil
cdef void put_literals(Output *out, const uint8_t *literals, uint32_t size) noexcept nogil
