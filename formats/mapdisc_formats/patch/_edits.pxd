from libc.stdint cimport uint32_t

cpdef enum EditLimit:
    MOST_STAIRS = 1 << 10
    MOST_SEGMENTS = 1 << 15
    HISTORY = 1 << 13  # a stride is below this

# What a value, or its change, is taken to be before the patch corrects it.
cpdef enum Guess:
    NOTHING
    LEFT
    ABOVE
    SLOPE

# The bits of an edit's form, above its guess of fresh values and that of changes.
cdef enum:
    CHANGE_SHIFT = 2
    HAS_STAIRS = 16
    IN_BIT_PAIRS = 32


cdef inline uint32_t guessed(Guess guess, const uint32_t *history, uint32_t index, uint32_t stride) noexcept nogil:
    """`history` is a ring of what came before."""
    cdef uint32_t left = history[(index - 1) % HISTORY] if index else 0
    if guess == NOTHING:
        return 0
    if guess == LEFT or index < stride:
        return left
    if guess == ABOVE or index == stride:
        return history[(index - stride) % HISTORY]
    return left + history[(index - stride) % HISTORY] - history[(index - stride - 1) % HISTORY]


cdef inline uint32_t climbed(uint32_t value, const uint32_t *stairs, uint32_t count) noexcept nogil:
    """`stairs` has pairs of a rising value and what is added from there on."""
    cdef uint32_t low = 0, high = count, middle
    while low < high:
        middle = (low + high) >> 1
        if stairs[2 * middle] <= value:
            low = middle + 1
        else:
            high = middle
    return value + stairs[2 * low - 1] if low else value
