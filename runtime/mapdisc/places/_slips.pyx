"""Slips of the finger, in texts of UTF-8."""

from libc.stdint cimport uint8_t
from libc.string cimport memcmp


cdef inline int letter_size(const uint8_t *text, int size) noexcept nogil:
    return 0 if size <= 0 else min(size, 1 + (text[0] >= 0xC0) + (text[0] >= 0xE0) + (text[0] >= 0xF0))


cdef bint slipped(const uint8_t *typed, int typed_size, const uint8_t *key, int size, bint is_start) noexcept nogil:
    """Whether one letter is missing, added or wrong, or two are swapped."""
    cdef int at = 0
    while at < typed_size and at < size and typed[at] == key[at]:
        at += 1
    while 0 < at < size and key[at] & 0xC0 == 0x80:
        at -= 1
    typed, typed_size, key, size = typed + at, typed_size - at, key + at, size - at
    cdef int mine = letter_size(typed, typed_size), its = letter_size(key, size), both = mine + its
    if its and key[0] < 0x30:  # a mark
        return False
    return (
        same(typed, typed_size, key + its, size - its, is_start)
        or same(typed + mine, typed_size - mine, key, size, is_start)
        or same(typed + mine, typed_size - mine, key + its, size - its, is_start)
        or (
            both <= min(typed_size, size)
            and memcmp(typed, key + its, mine) == 0
            and memcmp(typed + mine, key, its) == 0
            and same(typed + both, typed_size - both, key + both, size - both, is_start)
        )
    )


def is_slip(str typed, str word, bint is_start=False):
    cdef bytes one = typed.encode(), other = word.encode()
    return slipped(one, len(one), other, len(other), is_start)
