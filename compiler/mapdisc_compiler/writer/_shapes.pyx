"""Packs shape points as steps from the point before, each road with as few bits as its longest step needs."""

import numpy as np

from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t


cdef inline uint32_t zigzag(int32_t step) noexcept nogil:
    return (<uint32_t>step << 1) ^ <uint32_t>(step >> 31)


def pack_shapes(graph, const int32_t[::1] roads, const int32_t[::1] counts, const int64_t[::1] first_road):
    cdef const int32_t[::1] lat = graph.lat, lon = graph.lon, tail = graph.tail
    cdef const int32_t[::1] shape_lat = graph.shape_lat, shape_lon = graph.shape_lon
    cdef const int64_t[::1] first_shape = graph.first_shape
    widths_array, first_byte_array = np.zeros(roads.shape[0], np.uint32), np.zeros(first_road.shape[0], np.int64)
    packed_array = np.empty(8 * int(np.sum(counts, dtype=np.int64)) + first_road.shape[0], np.uint8)
    cdef uint32_t[::1] widths = widths_array, steps = np.empty(2 * int(np.max(counts)) + 1, np.uint32)
    cdef int64_t[::1] first_byte = first_byte_array
    cdef uint8_t[::1] packed = packed_array
    cdef int64_t cell, index, point, first, size = 0
    cdef int32_t last_lat, last_lon, bits
    cdef uint64_t pending, all_bits
    with nogil:
        for cell in range(first_road.shape[0] - 1):
            pending = bits = 0
            for index in range(first_road[cell], first_road[cell + 1]):
                first, all_bits = first_shape[roads[index]], counts[index] > 0
                last_lat, last_lon = lat[tail[roads[index]]], lon[tail[roads[index]]]
                for point in range(counts[index]):
                    steps[2 * point] = zigzag(shape_lat[first + point] - last_lat)
                    steps[2 * point + 1] = zigzag(shape_lon[first + point] - last_lon)
                    last_lat, last_lon = shape_lat[first + point], shape_lon[first + point]
                    all_bits |= steps[2 * point] | steps[2 * point + 1]
                while all_bits >> widths[index]:
                    widths[index] += 1
                for point in range(2 * counts[index]):
                    pending |= <uint64_t>steps[point] << bits
                    bits += widths[index]
                    while bits >= 8:
                        packed[size] = <uint8_t>pending
                        size, pending, bits = size + 1, pending >> 8, bits - 8
            if bits:
                packed[size] = <uint8_t>pending
                size += 1
            first_byte[cell + 1] = size
    return widths_array, packed_array[:size].tobytes(), first_byte_array
