"""Tells which incidents a route comes near, before any of them is matched."""

from array import array

cimport cython
from libc.math cimport INFINITY, fabs, hypot, rint
from libc.stdint cimport int32_t

from mapdisc.roads._lines cimport squeeze_at

from mapdisc_formats.disc.roads import METRES_PER_DEGREE, UNITS_PER_DEGREE

cdef double UNITS_PER_METRE = UNITS_PER_DEGREE / METRES_PER_DEGREE
# lines.py joins vertices that are at most two gaps apart, a gap being at most two segments and this many metres. No
# place on a join is farther from both its ends than this share of that distance, and some metres.
cdef double GAP_METRES = 200, JOIN_SHARE = 1.2, JOIN_METRES = 20
cdef enum:
    RUN = 32  # segments of a route that are tried at once

cdef struct Box:
    double south, west, north, east


cdef inline void extend(Box *box, double lat, double lon, double high, double wide) noexcept nogil:
    box.south, box.north = min(box.south, lat - high), max(box.north, lat + high)
    box.west, box.east = min(box.west, lon - wide), max(box.east, lon + wide)


cdef inline bint meet(const Box *one, const Box *other) noexcept nogil:
    return one.south <= other.north and other.south <= one.north and one.west <= other.east and other.west <= one.east


cdef Box box_along(const int32_t[::1] line, Py_ssize_t first, Py_ssize_t last) noexcept nogil:
    cdef Box box = Box(INFINITY, INFINITY, -INFINITY, -INFINITY)
    cdef Py_ssize_t index
    for index in range(first, last + 1):
        extend(&box, line[2 * index], line[2 * index + 1], 0, 0)
    return box


cdef int surround(Box *box, tuple points, double middle, double reach) except -1:
    cdef Box own = Box(INFINITY, INFINITY, -INFINITY, -INFINITY)
    cdef double lat, lon, step, last_lat = 0, last_lon = 0, squeeze = 1, length = 0, longest = 0
    cdef Py_ssize_t index
    for index in range(len(points)):
        lat, lon = points[index][0], points[index][1]
        lat, lon = 1e6 * lat, 1e6 * (lon + 360 * rint((middle - lon) / 360))
        if index:
            step = hypot(lat - last_lat, (lon - last_lon) * squeeze_at(min(fabs(lat), fabs(last_lat))))
            length, longest = length + step, max(longest, step)
        extend(&own, lat, lon, 0, 0)
        last_lat, last_lon = lat, lon
    step = min(length, 2 * (2 * longest + GAP_METRES * UNITS_PER_METRE))
    step = JOIN_SHARE * step + (reach + JOIN_METRES) * UNITS_PER_METRE
    squeeze = max(squeeze_at(min(max(-own.south, own.north) + step, 90e6)), 1e-6)
    extend(box, own.south, own.west, step, step / squeeze)
    extend(box, own.north, own.east, step, step / squeeze)
    return 0


@cython.final
cdef class Surroundings:
    cdef double[::1] memory
    cdef Box *boxes  # an empty one for each shape that has been met
    cdef Py_ssize_t count

    def __init__(self, shapes, double middle, double reach):
        self.memory = array("d", [INFINITY, INFINITY, -INFINITY, -INFINITY]) * (len(shapes) + 1)
        self.boxes = <Box *>&self.memory[0]
        for shape in shapes:
            for point in (<tuple>shape)[0]:
                surround(&self.boxes[self.count], (point,), middle, reach)
            for line in (<tuple>shape)[1]:
                surround(&self.boxes[self.count], line, middle, reach)
            self.count += 1

    def newly_met(self, const int32_t[::1] line):
        cdef Py_ssize_t first, last, index, shape, end = line.shape[0] // 2 - 1
        cdef Box run, segment
        met = []
        for first in range(0, end, RUN):
            last = min(first + <Py_ssize_t>RUN, end)
            run = box_along(line, first, last)
            for shape in range(self.count):
                for index in range(first, last if meet(&run, &self.boxes[shape]) else first):
                    segment = box_along(line, index, index + 1)
                    if meet(&segment, &self.boxes[shape]):
                        self.boxes[shape] = Box(INFINITY, INFINITY, -INFINITY, -INFINITY)
                        met.append(shape)
                        break
        return met
