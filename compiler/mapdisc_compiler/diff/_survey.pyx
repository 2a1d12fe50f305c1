"""Looks at the loaded block of a disc: its columns, and what it is recognised by in another disc."""

import numpy as np

from libc.stdint cimport uint32_t, uint64_t

from mapdisc_formats.disc._codec cimport xxh32
from mapdisc_formats.patch._blocks cimport BATCH, WINDOW, Blocks, Column, packed_size
from mapdisc_formats.patch._moves cimport Moves

cdef enum:
    LEAST_TELLING_WIDTH = 6


cdef class Blanks(Moves):
    cdef void move(self, uint32_t *address, uint32_t *size) noexcept:
        address[0], size[0] = 0, size[0] > 0


cdef Column *column_at(Blocks blocks, uint32_t index) except NULL:
    if index >= blocks.count:
        raise IndexError(index)
    return &blocks.columns[index]


cdef uint64_t hash_of(Blocks blocks, const Column *column) except? 0:
    cdef uint32_t[3] header = [column.count, column.base, column.width]
    cdef uint32_t low = xxh32(<const unsigned char *>header, sizeof(header), 0), high = ~low
    cdef uint64_t first = 0, size
    while first < packed_size(column):
        size = min(<uint64_t>WINDOW, packed_size(column) - first)
        low = xxh32(blocks.bytes_of(column, first, size), size, low)
        high = xxh32(blocks.bytes_of(column, first, size), size, high)
        first += size
    return <uint64_t>high << 32 | low


def column_hashes(Blocks blocks not None):
    return [hash_of(blocks, &blocks.columns[index]) for index in range(blocks.count)]


def fingerprint(Blocks blocks not None):
    cdef uint64_t total = 0
    cdef uint32_t index
    for index in range(blocks.count):
        total = (total ^ total >> 29) * 0x9E3779B97F4A7C15ULL + hash_of(blocks, &blocks.columns[index])
    return total


def unpack(Blocks blocks not None, uint32_t index):
    cdef Column *column = column_at(blocks, index)
    array = np.empty(column.count, np.uint32)
    cdef uint32_t[::1] values = array
    cdef uint64_t first = 0
    while first < column.count:
        blocks.fetch(column, first, min(<uint64_t>BATCH, column.count - first), &values[first])
        first += BATCH
    return array, column.width, column.base


def sketch(Blocks blocks not None, uint32_t[::1] least):
    cdef uint32_t[BATCH] values
    cdef uint32_t number, index, count, shift, feature
    cdef uint64_t first, recent, mixed
    cdef Column *column
    for number in range(blocks.count):
        column, first, recent = &blocks.columns[number], 0, 0
        shift = 8 if column.width <= 8 else 22  # so that `recent` holds 8 small values, or 3 large ones
        while first < column.count and column.width >= LEAST_TELLING_WIDTH:
            count = min(<uint64_t>BATCH, column.count - first)
            blocks.fetch(column, first, count, values)
            for index in range(count):
                recent = (recent << shift) + values[index]
                mixed = (recent ^ recent >> 31) * 0x9E3779B97F4A7C15ULL
                mixed = (mixed ^ mixed >> 32) * 0x9E3779B97F4A7C15ULL
                feature = (mixed >> 56) % least.shape[0]
                least[feature] = min(least[feature], <uint32_t>(mixed >> 24))
            first += count
