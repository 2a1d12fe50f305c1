"""The places where a fix may have been taken: on each edge near it, wherever that edge comes nearest."""

cimport cython
from libc.math cimport M_PI, atan2, fabs, fmod, rint
from libc.stdint cimport int32_t, uint64_t

from mapdisc.roads._cells cimport (
    DEEPEST_TREE, LEAF, child_count, child_of, edge_count, fetch_cell, flags_of, floor_of, is_own, signed_value, value,
)
from mapdisc.roads._lines cimport road_squeeze, span, squeeze_at, tail_of
from mapdisc.storage._store cimport damaged, let_go
from mapdisc_formats.disc._layout cimport (
    CHILD_EAST, CHILD_NORTH, CHILD_SOUTH, CHILD_TILES, CHILD_WEST, COARSE_BITS, SHAPE_COUNT, SHAPE_WIDTH, TILES,
)

from mapdisc_formats.disc.roads import Flag

cdef uint32_t COPY = Flag.COPY

cdef struct Tiles:
    int first, last


cdef inline Tiles tiles_near(
    const Block *cell, uint32_t child, int low, int high, double at, double reach
) noexcept nogil:
    """The rows or columns of a child's box that lie within reach; the first is above the last if none does."""
    cdef double start = <double>signed_value(cell, low, child) * (1 << COARSE_BITS)
    cdef double size = <double>signed_value(cell, high, child) * (1 << COARSE_BITS) - start
    if at + reach < start or at - reach > start + size:
        return Tiles(1, 0)
    if size <= 0:
        return Tiles(0, TILES - 1)
    size /= <double>TILES
    return Tiles(
        <int>min(max((at - reach - start) / size, 0.0), TILES - 1.0), <int>min((at + reach - start) / size, TILES - 1.0)
    )


cdef inline bint is_beside(double at, double reach, double tail, double head, double stray) noexcept nogil:
    return at + reach < min(tail - stray, head) or at - reach > max(tail + stray, head)


cdef Place place_on(const Point *points, size_t segment, Foot foot, double squeeze) noexcept nogil:
    """Only its point, distance and bearing are set."""
    cdef Point a = points[segment], b = points[segment + 1]
    cdef double north = <double>b.lat - a.lat, east = <double>b.lon - a.lon
    cdef Point point = Point(<int32_t>rint(a.lat + foot.share * north), <int32_t>rint(a.lon + foot.share * east))
    cdef double bearing = fmod(atan2(east * squeeze, north) * 180 / M_PI + 360, 360)
    return Place(Ref(0, 0), 0, False, 0, point, foot.distance, bearing)


@cython.final
cdef class Candidates:
    def __init__(self, Store store not None, root):
        self.store, self.root, self.line = store, Ref(root[0], root[1]), Line()

    cdef int find(self, const Fix *fix, double radius) except -1 nogil:
        self.fix, self.squeeze, self.radius, self.count = fix[0], max(squeeze_at(fix.lat), 1e-6), radius, 0
        return self.visit(self.root, 0, 0)

    cdef int visit(self, Ref ref, uint32_t floor, int depth) except -1 nogil:
        let_go(self.store)
        cdef const Block *cell = fetch_cell(self.store, ref)
        cdef uint32_t child
        if cell.kind == LEAF:
            return self.try_leaf(cell)
        if depth > DEEPEST_TREE:
            damaged("the cells are nested too deeply")
        for child in range(child_count(cell)):
            if self.is_near_child(cell, child):
                self.visit(child_of(cell, child), floor_of(cell, child, floor), depth + 1)
                cell = fetch_cell(self.store, ref)
        return 0

    cdef bint is_near_child(self, const Block *cell, uint32_t child) noexcept nogil:
        cdef double reach = self.radius / metres_apart(1, 0, 1) + 1
        cdef Tiles rows = tiles_near(cell, child, CHILD_SOUTH, CHILD_NORTH, self.fix.lat, reach)
        if rows.first > rows.last:
            return False
        cdef Tiles columns = tiles_near(cell, child, CHILD_WEST, CHILD_EAST, self.fix.lon, reach / self.squeeze)
        cdef uint32_t marks = 0
        cdef int row
        for row in range(rows.first, rows.last + 1):
            marks |= value(cell, CHILD_TILES, child * TILES + row)
        return (marks & ((2 << columns.last) - 1)) >> columns.first != 0

    cdef int try_leaf(self, const Block *leaf) except -1 nogil:
        """The number and the width of its steps bound a road, so most need not be decoded."""
        cdef double stray, reach = self.radius / metres_apart(1, 0, 1), across = reach / self.squeeze
        cdef uint32_t road
        cdef Point tail, head
        for road in range(edge_count(leaf) // 2):
            tail, head = tail_of(leaf, 2 * road), tail_of(leaf, 2 * road + 1)
            stray = 0.5 * value(leaf, SHAPE_COUNT, road) * (<uint64_t>1 << value(leaf, SHAPE_WIDTH, road))
            if is_beside(self.fix.lat, reach, tail.lat, head.lat, stray):
                continue
            if is_beside(self.fix.lon, across, tail.lon, head.lon, stray):
                continue
            if is_own(leaf, 2 * road) or is_own(leaf, 2 * road + 1):
                self.try_road(leaf, road)
        return 0

    cdef int try_road(self, const Block *leaf, uint32_t road) except -1 nogil:
        """A hairpin passes a fix twice, so every local minimum of the distance counts."""
        self.line.count = 0
        self.line.add_edge(leaf, 2 * road)
        cdef const Point *points = self.line.points
        cdef size_t segment, last = self.line.count - 2
        cdef bint is_nearing = True
        cdef Foot foot
        for segment in range(last + 1):
            if segment < last and span(points[segment], points[segment + 1], 1) == 0:
                continue
            foot = foot_on(&self.fix, points[segment], points[segment + 1], self.squeeze, 0)
            if foot.distance <= self.radius and (foot.share < 1 or segment == last) and (foot.share or is_nearing):
                self.keep(leaf, road, segment, foot)
            is_nearing = foot.share == 1
        return 0

    cdef void keep(self, const Block *leaf, uint32_t road, size_t segment, Foot foot) noexcept nogil:
        cdef const Point *points = self.line.points
        cdef double squeeze = road_squeeze(leaf, 2 * road), total = 0, before = 0, length, askew
        cdef size_t index
        for index in range(self.line.count - 1):
            length = span(points[index], points[index + 1], squeeze)
            if index == segment:
                before = total + foot.share * length
            total += length
        cdef Place place = place_on(points, segment, foot, squeeze)
        place.leaf, place.fraction = leaf.ref, before / total if total else foot.share
        cdef uint32_t edge
        cdef int at
        for edge in range(2 * road, 2 * road + 2):
            if edge & 1:
                place.fraction, place.bearing = 1 - place.fraction, fmod(place.bearing + 180, 360)
            askew = fabs(fmod(place.bearing - self.fix.heading + 540, 360) - 180)
            if not is_own(leaf, edge) or askew > self.fix.spread:
                continue
            place.edge, place.is_copy = edge, flags_of(leaf, edge) & COPY != 0
            if self.count == MOST_CANDIDATES and place.distance >= self.places[self.count - 1].distance:
                return
            self.count = min(self.count + 1, <int>MOST_CANDIDATES)
            at = self.count - 1
            while at and self.places[at - 1].distance > place.distance:
                self.places[at] = self.places[at - 1]
                at -= 1
            self.places[at] = place
