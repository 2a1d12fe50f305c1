# The estimate that steers a search: a lower bound on the cost from the end of a slot's edge to the goal.

from libc.math cimport sqrt
from libc.stdint cimport int32_t, uint32_t

from mapdisc.roads._cells cimport LEAF, signed_value, value
from mapdisc.storage._store cimport Block, Ref, Store, column_of, fetch
from mapdisc_formats.disc._codec cimport get
from mapdisc_formats.disc._layout cimport COARSE_BITS, EDGE_TAIL, JUNCTION_LAT, JUNCTION_LON, SLOT_LAT, SLOT_LON

cdef enum:
    COARSE_ERROR = 3 << COARSE_BITS  # two coarse positions are less than this much too far apart

cdef struct Position:
    double lat
    double lon

cdef struct Goal:
    # Every route passes within `radius` of the centre, and costs at least `rate` for each unit of straight line.
    Position centre
    double radius, rate, squeeze
    # How to read a frame's table, the least costs from its slots to a large cell around the goal.
    uint32_t table_column
    double table_rate


cdef inline Position position_of(const Block *cell, uint32_t slot) noexcept nogil:
    """Where a slot's edge ends."""
    cdef uint32_t junction
    if cell.kind == LEAF:
        junction = value(cell, EDGE_TAIL, slot ^ 1)
        return Position(signed_value(cell, JUNCTION_LAT, junction), signed_value(cell, JUNCTION_LON, junction))
    cdef double unit = 1 << COARSE_BITS
    return Position(unit * signed_value(cell, SLOT_LAT, slot), unit * signed_value(cell, SLOT_LON, slot))


cdef inline double distance_to(const Goal *goal, Position at) noexcept nogil:
    cdef double north = at.lat - goal.centre.lat, east = (at.lon - goal.centre.lon) * goal.squeeze
    return sqrt(north * north + east * east)


cdef inline int32_t estimate(
    Store store, const Goal *goal, const Block *cell, uint32_t slot, Ref table
) except -1 nogil:
    cdef double least = (distance_to(goal, position_of(cell, slot)) - goal.radius) * goal.rate
    if table.size:
        least = max(least, goal.table_rate * get(column_of(fetch(store, table), goal.table_column), slot))
    return <int32_t>least if 0 < least < 1 << 30 else 0
