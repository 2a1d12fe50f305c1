"""Finds roads by position. The cell tree is the spatial index: a cell's block has a tiled box for each child."""

from libc.math cimport INFINITY, M_PI, atan2, fabs, fmod, rint, sqrt
from libc.stdint cimport uint32_t

from mapdisc.roads._cells cimport (
    DEEPEST_TREE, LEAF, child_count, child_of, edge_count, fetch_cell, flags_of, floor_of, is_own, signed_value,
    value,
)
from mapdisc.roads._lines cimport Line, Point, road_squeeze, span, squeeze_at
from mapdisc.storage._store cimport Account, Block, Ref, Store, damaged, let_go
from mapdisc_formats.disc._layout cimport CHILD_EAST, CHILD_NORTH, CHILD_SOUTH, CHILD_TILES, CHILD_WEST, COARSE_BITS, TILES

from mapdisc.roads.model import Edge, Spot, wrapped
from mapdisc_formats.disc.roads import METRES_PER_DEGREE, UNITS_PER_DEGREE

cdef extern from *:
    int leading_zeros "__builtin_clz"(unsigned int bits) noexcept nogil
    int trailing_zeros "__builtin_ctz"(unsigned int bits) noexcept nogil

cdef double METRES_PER_UNIT = METRES_PER_DEGREE / UNITS_PER_DEGREE

cdef struct Foot:  # of the perpendicular from the point on a line
    double squared_distance
    size_t segment
    double share


cdef inline double course(Point a, Point b, double squeeze) noexcept nogil:
    return fmod(atan2((<double>b.lon - a.lon) * squeeze, <double>b.lat - a.lat) * (180 / M_PI) + 360, 360)


cdef inline double gap(double position, double low, double size) noexcept nogil:
    """To an interval, less the unit by which a point may be off its junction."""
    return max(0.0, low - position - 1, position - low - size - 1)


cdef inline uint32_t tile_at(double position, double low, double size) noexcept nogil:
    """The nearest of a box's rows or columns."""
    return <uint32_t>min((position - low) / size, TILES - 1.0) if size > 0 and position > low else 0


cdef class Finder:
    """One search. Distances are in units of latitude, in a plane that touches the earth at the point."""

    cdef Store store
    cdef Line line
    cdef double lat, lon, squeeze, reach, slack, heading, spread
    cdef uint32_t skipped
    cdef list found

    cdef int visit(self, Ref ref, uint32_t floor, int depth) except -1:
        let_go(self.store)
        cdef Block *cell = fetch_cell(self.store, ref)
        cdef uint32_t child, road
        cdef double distance
        if cell.kind == LEAF:
            for road in range(edge_count(cell) // 2):
                self.try_road(cell, road)
            return 0
        if depth > DEEPEST_TREE:
            damaged("the cells are nested too deeply")
        near = []
        for child in range(child_count(cell)):
            distance = self.distance_to_box(cell, child)
            if distance <= self.reach:
                distance = self.distance_to_tiles(cell, child)
                ref = child_of(cell, child)
                below = floor_of(cell, child, floor)
                near.append((distance, self.off_centre(cell, child), ref.address, ref.size, below))
        near.sort()
        for distance, _, address, size, floor in near:
            if distance <= self.reach:
                self.visit(Ref(address, size), floor, depth + 1)
        return 0

    cdef inline double side(self, const Block *cell, int column, uint32_t child) noexcept:
        return <double>signed_value(cell, column, child) * (1 << COARSE_BITS)

    cdef double distance_to_box(self, const Block *cell, uint32_t child) noexcept:
        cdef double south = self.side(cell, CHILD_SOUTH, child), west = self.side(cell, CHILD_WEST, child)
        cdef double north = gap(self.lat, south, self.side(cell, CHILD_NORTH, child) - south)
        cdef double east = self.squeeze * gap(self.lon, west, self.side(cell, CHILD_EAST, child) - west)
        return sqrt(north * north + east * east)

    cdef double distance_to_tiles(self, const Block *cell, uint32_t child) noexcept:
        """To the nearest of the tiles of a child's box that have a road."""
        cdef double south = self.side(cell, CHILD_SOUTH, child), west = self.side(cell, CHILD_WEST, child)
        cdef double height = (self.side(cell, CHILD_NORTH, child) - south) / <double>TILES
        cdef double width = (self.side(cell, CHILD_EAST, child) - west) / <double>TILES
        cdef uint32_t row, marks, column, own = tile_at(self.lon, west, width)
        cdef double north, east, least = INFINITY
        for row in range(TILES):
            north = gap(self.lat, south + row * height, height)
            marks = value(cell, CHILD_TILES, child * TILES + row) if north * north < least else 0
            # Only the nearest marks on either side of the point's own column can matter.
            east = INFINITY
            if marks >> own:
                column = own + trailing_zeros(marks >> own)
                east = gap(self.lon, west + column * width, width)
            if marks & ((1 << own) - 1):
                column = 31 - leading_zeros(marks & ((1 << own) - 1))
                east = min(east, gap(self.lon, west + column * width, width))
            east *= self.squeeze
            least = min(least, north * north + east * east)
        return sqrt(least)

    cdef double off_centre(self, const Block *cell, uint32_t child) noexcept:
        """Of several boxes around the point, the one centred on it most likely has its road."""
        return fabs(self.side(cell, CHILD_SOUTH, child) + self.side(cell, CHILD_NORTH, child) - 2 * self.lat) + fabs(
            self.side(cell, CHILD_WEST, child) + self.side(cell, CHILD_EAST, child) - 2 * self.lon
        ) * self.squeeze

    cdef int try_road(self, const Block *leaf, uint32_t road) except -1:
        cdef uint32_t edge
        self.line.count = 0
        self.line.add_edge(leaf, 2 * road)
        cdef Foot foot = self.nearest_on_line(-1)
        if foot.squared_distance > self.reach * self.reach:
            return 0
        for edge in range(2 * road, 2 * road + 2):
            if is_own(leaf, edge) and not flags_of(leaf, edge) & self.skipped:
                if self.spread < 180:
                    foot = self.nearest_on_line(self.heading + 180 * (edge & 1))
                if foot.squared_distance <= self.reach * self.reach and foot.squared_distance < INFINITY:
                    self.keep(leaf, edge, foot)
        return 0

    cdef Foot nearest_on_line(self, double heading) noexcept:
        """With a heading from 0 up, only segments that run within the spread of it count."""
        cdef Foot best = Foot(INFINITY, 0, 0)
        cdef Point *points = self.line.points
        cdef size_t index, last = self.line.count - 1
        cdef double y, x, north, east, share
        for index in range(last):
            if heading >= 0 and self.spread < fabs(
                fmod(course(points[index], points[index + 1], self.squeeze) - heading + 900, 360) - 180
            ):
                continue
            y, x = points[index].lat - self.lat, (points[index].lon - self.lon) * self.squeeze
            north, east = points[index + 1].lat - self.lat - y, (points[index + 1].lon - self.lon) * self.squeeze - x
            if index == 0 and self.is_here(points[0]):
                return Foot(0, 0, 0)
            if index + 1 == last and self.is_here(points[last]):
                return Foot(0, index, 1)
            share = min(max(-(y * north + x * east) / (north * north + east * east + 1e-12), 0.0), 1.0)
            y, x = y + share * north, x + share * east
            if y * y + x * x < best.squared_distance:
                best = Foot(y * y + x * x, index, share)
        return best

    cdef inline bint is_here(self, Point junction) noexcept:
        """A point that is a junction before rounding is that junction, with all its roads."""
        return fabs(junction.lat - self.lat) <= 0.51 and fabs(junction.lon - self.lon) <= 0.51

    cdef int keep(self, const Block *leaf, uint32_t edge, Foot foot) except -1:
        cdef Point *points = self.line.points
        cdef double squeeze = road_squeeze(leaf, edge), total = 0, before = 0, length
        cdef size_t index
        for index in range(self.line.count - 1):
            length = span(points[index], points[index + 1], squeeze)
            if index == foot.segment:
                before = total + foot.share * length
            total += length
        cdef double fraction = before / total if total else foot.share, distance = sqrt(foot.squared_distance)
        cdef Point a = points[foot.segment], b = points[foot.segment + 1]
        self.reach = min(self.reach, distance + self.slack)
        self.found.append((
            distance,
            leaf.ref.address,
            leaf.ref.size,
            edge,
            1 - fraction if edge & 1 else fraction,
            rint(a.lat + foot.share * (<double>b.lat - a.lat)) / 1e6,
            rint(a.lon + foot.share * (<double>b.lon - a.lon)) / 1e6,
            course(b, a, squeeze) if edge & 1 else course(a, b, squeeze),
            flags_of(leaf, edge),
        ))
        return 0


def find_spots(
    Account account not None, root, double lat, double lon, *, double radius=INFINITY, double slack=0.001,
    uint32_t skipped=0, double heading=0, double spread=180,
):
    cdef Finder finder = Finder()
    finder.store, finder.line, finder.found = account.store, Line(), []
    finder.lat, finder.lon, finder.squeeze = lat * 1e6, lon * 1e6, squeeze_at(lat * 1e6)
    finder.reach, finder.slack = radius / METRES_PER_UNIT, slack / METRES_PER_UNIT
    finder.skipped, finder.heading, finder.spread = skipped, fmod(fmod(heading, 360) + 360, 360), spread
    with account:
        finder.visit(Ref(root[0], root[1]), 0, 0)
    return sorted([
        Spot(distance * METRES_PER_UNIT, Edge(address, size, edge), fraction, (y, wrapped(x)), bearing, flags)
        for distance, address, size, edge, fraction, y, x, bearing, flags in finder.found
        if distance <= finder.reach
    ])
