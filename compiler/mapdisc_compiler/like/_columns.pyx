"""Decodes the columns of a block into arrays."""

import numpy as np

from libc.stdint cimport uint8_t, uint32_t, uint64_t

from mapdisc_formats.disc._codec cimport PADDING, Column, count_columns, get_unchecked, locate_columns

cdef enum:
    MOST_COLUMNS = 1 << 20
    MOST_VALUES = 1 << 26


def unpack_columns(bytes content not None, uint32_t most):
    cdef bytes padded = content + bytes(PADDING)
    cdef const uint8_t *data = padded
    cdef uint32_t count = count_columns(data, len(content)), number, index
    if not 0 < count <= MOST_COLUMNS:
        return None
    cdef bytearray room = bytearray(count * sizeof(Column))
    cdef Column *columns = <Column *><char *>room
    if not locate_columns(data, len(content), columns):
        return None
    cdef uint64_t at = 0
    count = min(count, most)
    for number in range(count):
        at += columns[number].count
    if at > MOST_VALUES:
        return None
    joined, unpacked = np.empty(at, np.uint32), []
    cdef uint32_t[::1] values = joined
    at = 0
    for number in range(count):
        for index in range(columns[number].count):
            values[at + index] = get_unchecked(&columns[number], index)
        unpacked.append(joined[at : at + columns[number].count])
        at += columns[number].count
    return unpacked
