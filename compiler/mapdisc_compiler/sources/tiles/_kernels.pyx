"""Packs tables of integers, and walks the tree of a map's cuts."""

from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t

import numpy as np

cdef enum:
    MOST_COLUMNS = 6
    # The columns of a cut.
    AXIS = 0
    AT = 1
    BELOW = 2
    ABOVE = 3


def pack(const int64_t[:, ::1] table):
    cdef Py_ssize_t row, column, size = 0
    cdef uint64_t step
    cdef uint64_t[MOST_COLUMNS] before = [0, 0, 0, 0, 0, 0]
    if table.shape[1] > MOST_COLUMNS:
        raise ValueError("too many columns")
    packed = np.empty(10 * table.shape[0] * table.shape[1], np.uint8)  # of which only the used pages take room
    cdef uint8_t[::1] out = packed
    for row in range(table.shape[0]):
        for column in range(table.shape[1]):
            step = <uint64_t>table[row, column] - before[column]
            before[column] = table[row, column]
            step = (step << 1) ^ -(step >> 63)
            while step >= 128:
                out[size] = <uint8_t>step | 128
                size += 1
                step >>= 7
            out[size] = <uint8_t>step
            size += 1
    return packed[:size].tobytes()


def unpack(bytes packed, Py_ssize_t rows, Py_ssize_t columns):
    cdef const uint8_t* at = packed
    cdef const uint8_t* end = at + len(packed)  # where Python keeps a zero
    cdef Py_ssize_t row, column
    cdef uint64_t step
    cdef int shift
    cdef uint64_t[MOST_COLUMNS] before = [0, 0, 0, 0, 0, 0]
    if columns > MOST_COLUMNS:
        raise ValueError("too many columns")
    table = np.empty((rows, columns), np.int64)
    cdef int64_t[:, ::1] out = table
    for row in range(rows):
        for column in range(columns):
            if at >= end:
                raise ValueError("the table is cut short")
            step, shift = at[0] & 127, 7
            while at[0] >= 128:
                at += 1
                step |= <uint64_t>(at[0] & 127) << (shift & 63)
                shift += 7
            at += 1
            before[column] += (step >> 1) ^ -(step & 1)
            out[row, column] = before[column]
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
