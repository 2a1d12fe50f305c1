from libc.stdint cimport uint8_t, uint16_t, uint32_t

cdef enum:
    WINDOW_BITS = 17
    WINDOW = 1 << WINDOW_BITS
    LONGEST_PART = 1 << 16  # A part is what one block of a frame holds.
    SHORTEST_MATCH = 3
    REPEATS = 3

cdef struct Sequence:
    uint16_t literals
    uint16_t extra_length  # Of the match, beyond SHORTEST_MATCH.
    uint32_t offset_value  # One of the REPEATS, from 1, or the offset plus REPEATS.

cdef struct Matcher:
    const uint8_t *data
    uint32_t filed  # The positions before it are in the chains.
    uint32_t shift
    uint32_t repeats[REPEATS]
    uint32_t *heads  # By hash, the latest position plus 1.
    uint32_t *earlier  # By position in the window, the one before it with that hash, plus 1.
    # Of the current part:
    uint32_t start
    uint32_t end
    uint32_t *worth  # The price of its first so many bytes as literals.
    Sequence *sequences
    uint32_t sequence_count
    uint8_t *literals
    uint32_t literal_count


cdef bint open_matcher(Matcher *matcher, const uint8_t *data, uint32_t size) noexcept nogil
cdef void close_matcher(Matcher *matcher) noexcept nogil
cdef void parse(Matcher *matcher, uint32_t start, uint32_t end) noexcept nogil
