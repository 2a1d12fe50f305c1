"""Packs tables of integers, and walks the tree of a map's cuts."""

from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t
from libc.string cimport memcpy

import numpy as np

cdef enum:
    BLOCK = 16  # rows in which the steps of a column have one width
    SLACK = 8  # bytes at the end, as each step is moved as a whole little-endian word
    # The columns of a cut.
    AXIS = 0
    AT = 1
    BELOW = 2
    ABOVE = 3


def pack(const int64_t[:, ::1] table):
    cdef Py_ssize_t rows = table.shape[0], columns = table.shape[1], start = 0, count, row, column, width
    cdef uint64_t[BLOCK] steps
    cdef uint64_t step, before, bits
    packed = np.zeros(9 * rows * columns + SLACK, np.uint8)  # of which only the used pages take room
    cdef uint8_t[::1] room = packed
    cdef uint8_t* at = &room[0]
    while start < rows:
        count = min(BLOCK, rows - start)
        for column in range(columns):
            before, bits, width = table[start - 1, column] if start else 0, 0, 0
            for row in range(count):
                step = <uint64_t>table[start + row, column] - before
                before += step
                steps[row] = (step << 1) ^ -(step >> 63)
                bits |= steps[row]
            while bits:
                bits >>= 8
                width += 1
            at[0] = width
            at += 1
            for row in range(count if width else 0):
                memcpy(at, &steps[row], 8)
                at += width
        start += count
    return packed[:at - &room[0] + SLACK].tobytes()


def unpack(bytes packed, Py_ssize_t rows, Py_ssize_t columns):
    cdef const uint8_t* at = packed
    cdef Py_ssize_t left = len(packed) - SLACK, start = 0, count, row, column, width
    cdef uint64_t step, value, mask
    table = np.empty((rows, columns), np.int64)
    cdef int64_t[:, ::1] out = table
    while start < rows:
        count = min(BLOCK, rows - start)
        for column in range(columns):
            width = at[0]
            at += 1
            left -= 1 + width * count
            if width > 8 or left < 0:
                raise ValueError("the table is damaged")
            value = out[start - 1, column] if start else 0
            mask = ~<uint64_t>0 >> (64 - 8 * width) if width else 0
            for row in range(start, start + count):
                memcpy(&step, at, 8)
                at += width
                step &= mask
                value += (step >> 1) ^ -(step & 1)
                out[row, column] = value
        start += count
    return table


def renumber(int64_t[:] numbers, Py_ssize_t count):
    cdef int64_t[::1] new = np.zeros(count, np.int64)
    used = np.zeros(min(count, numbers.shape[0] + 1), np.int64)
    cdef int64_t[::1] old = used
    cdef Py_ssize_t row, seen = 1
    cdef int64_t number
    for row in range(numbers.shape[0]):
        number = numbers[row]
        if number != 0 and new[number] == 0:
            new[number], old[seen] = seen, number
            seen += 1
        numbers[row] = new[number]
    return used[:seen]


def leaves_at(const int64_t[:, ::1] cuts, const int64_t[:] lat, const int64_t[:] lon):
    found = np.zeros(lat.shape[0], np.int32)
    cdef int32_t[::1] leaves = found
    cdef Py_ssize_t point
    cdef int64_t cut
    for point in range(lat.shape[0] if cuts.shape[0] else 0):
        cut = 0
        while cut >= 0:
            cut = cuts[cut, BELOW + ((lon[point] if cuts[cut, AXIS] else lat[point]) >= cuts[cut, AT])]
        leaves[point] = ~cut
    return found


cdef Py_ssize_t meet(const int64_t* cuts, int64_t cut, const int64_t* box, int64_t* leaves) noexcept nogil:
    """Count the leaves under a cut that the box meets, and list them if there is room."""
    if cut < 0:
        if leaves != NULL:
            leaves[0] = ~cut
        return 1
    cdef const int64_t* row = cuts + 4 * cut
    cdef Py_ssize_t count = 0
    if box[row[AXIS]] < row[AT]:
        count = meet(cuts, row[BELOW], box, leaves)
    if box[2 + row[AXIS]] >= row[AT]:
        count += meet(cuts, row[ABOVE], box, NULL if leaves == NULL else leaves + count)
    return count


def leaves_meeting(const int64_t[:, ::1] cuts, const int64_t[:, ::1] boxes):
    cdef int64_t root = 0 if cuts.shape[0] else -1
    cdef Py_ssize_t box, count = 0
    sizes = np.empty(boxes.shape[0], np.int64)
    cdef int64_t[::1] counts = sizes
    for box in range(boxes.shape[0]):
        counts[box] = meet(&cuts[0, 0], root, &boxes[box, 0], NULL)
    found = np.empty(sizes.sum(), np.int64)
    cdef int64_t[::1] leaves = found
    for box in range(boxes.shape[0]):
        count += meet(&cuts[0, 0], root, &boxes[box, 0], &leaves[count])
    return np.repeat(np.arange(len(sizes)), sizes), found
