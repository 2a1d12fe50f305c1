"""Marks which tiles of a cell's box its roads touch. A mark too many costs a read; one too few would miss a road."""

import numpy as np

from libc.math cimport floor
from libc.stdint cimport int32_t, int64_t, uint32_t

from mapdisc_formats.disc._layout cimport COARSE_BITS, TILES

cdef struct Grid:
    double south, west, rows_per_unit, columns_per_unit
    uint32_t *rows


cdef Grid grid_of(box, uint32_t[::1] rows):
    south, west, north, east = [side << COARSE_BITS for side in box]
    return Grid(south, west, TILES / <double>(north - south), TILES / <double>(east - west), &rows[0])


cdef inline int tile(double position) noexcept nogil:
    return <int>min(max(floor(position), 0.0), TILES - 1.0)


cdef void mark_line(Grid *grid, double lat, double lon, double to_lat, double to_lon) noexcept nogil:
    cdef double y = (lat - grid.south) * grid.rows_per_unit, x = (lon - grid.west) * grid.columns_per_unit
    cdef double to_y = (to_lat - grid.south) * grid.rows_per_unit, to_x = (to_lon - grid.west) * grid.columns_per_unit
    cdef double a, b
    cdef int row
    if to_y < y:
        y, x, to_y, to_x = to_y, to_x, y, x
    for row in range(tile(y), tile(to_y) + 1):
        a = x if row <= y else x + (to_x - x) * (row - y) / (to_y - y)
        b = to_x if row + 1 >= to_y else x + (to_x - x) * (row + 1 - y) / (to_y - y)
        grid.rows[row] |= (2U << tile(max(a, b))) - (1U << tile(min(a, b)))


cdef class TileMarker:
    cdef const int32_t[::1] lat, lon, tail, head, shape_lat, shape_lon
    cdef const int64_t[::1] first_shape

    def __init__(self, graph):
        self.lat, self.lon, self.tail, self.head = graph.lat, graph.lon, graph.tail, graph.head
        self.shape_lat, self.shape_lon, self.first_shape = graph.shape_lat, graph.shape_lon, graph.first_shape

    def mark(self, box, const int32_t[::1] roads):
        rows = np.zeros(TILES, np.uint32)
        cdef Grid grid = grid_of(box, rows)
        cdef int32_t road, lat, lon
        cdef int64_t index, point
        with nogil:
            for index in range(roads.shape[0]):
                road = roads[index]
                lat, lon = self.lat[self.tail[road]], self.lon[self.tail[road]]
                for point in range(self.first_shape[road], self.first_shape[road + 1]):
                    mark_line(&grid, lat, lon, self.shape_lat[point], self.shape_lon[point])
                    lat, lon = self.shape_lat[point], self.shape_lon[point]
                mark_line(&grid, lat, lon, self.lat[self.head[road]], self.lon[self.head[road]])
        return rows
