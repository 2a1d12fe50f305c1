"""Finds roads by position. The cell tree is the spatial index: a cell's block has a tiled box for each child."""

cimport cython
from libc.math cimport INFINITY, M_PI, atan2, fabs, fmod, rint, sqrt
from libc.stdint cimport uint32_t, uint64_t
from libc.stdlib cimport free, realloc

from mapdisc.roads._cells cimport (
    DEEPEST_TREE, LEAF, child_count, child_of, edge_count, fetch_cell, flags_of, floor_of, is_own, signed_value, value,
)
from mapdisc.roads._lines cimport Line, Point, road_squeeze, span, squeeze_at
from mapdisc.storage._store cimport Account, Block, Ref, Store, damaged, let_go
from mapdisc_formats.disc._layout cimport (
    CHILD_EAST, CHILD_NORTH, CHILD_SOUTH, CHILD_TILES, CHILD_WEST, COARSE_BITS, EDGE_TAIL, JUNCTION_LAT, JUNCTION_LON,
    SHAPE_COUNT, SHAPE_WIDTH, TILES,
)

from mapdisc.roads.model import Edge, Spot, wrapped
from mapdisc_formats.disc.roads import METRES_PER_DEGREE, UNITS_PER_DEGREE

cdef extern from *:
    int leading_zeros "__builtin_clz"(unsigned int bits) noexcept nogil
    int trailing_zeros "__builtin_ctz"(unsigned int bits) noexcept nogil

cdef double METRES_PER_UNIT = METRES_PER_DEGREE / UNITS_PER_DEGREE
cdef object made = tuple.__new__  # far quicker than the constructor of a named tuple

cdef struct Foot:  # of the perpendicular from the point on a line
    double squared_distance
    size_t segment
    double share

cdef struct Near:  # a child or a road that may be within reach
    double least  # of its squared distance
    double off_centre
    uint32_t index
    bint is_tight  # `least` has been worked out from its tiles


cdef inline double course(Point a, Point b, double squeeze) noexcept nogil:
    return fmod(atan2((<double>b.lon - a.lon) * squeeze, <double>b.lat - a.lat) * (180 / M_PI) + 360, 360)


cdef inline double gap(double position, double low, double size) noexcept nogil:
    """To an interval, less the unit by which a point may be off its junction."""
    return max(0.0, low - position - 1, position - low - size - 1)


cdef inline double beside(double middle, double stray, double other) noexcept nogil:
    """The same from 0 to what lies within `stray` of one position, or between there and another."""
    cdef double low = min(middle - stray, other)
    return gap(0, low, max(middle + stray, other) - low)


cdef inline uint32_t tile_at(double position, double low, double size) noexcept nogil:
    """The nearest of a box's rows or columns."""
    return <uint32_t>min((position - low) / size, TILES - 1.0) if size > 0 and position > low else 0


@cython.final
cdef class Finder:
    """One search. Distances are in units of latitude, in a plane that touches the earth at the point."""

    cdef Store store
    cdef Line line
    cdef double lat, lon, squeeze, reach, slack, heading, spread
    cdef uint32_t skipped
    cdef list found
    cdef Near *near  # a stack, with a part for each cell that is being visited
    cdef size_t capacity

    def __dealloc__(self):
        free(self.near)

    cdef int reserve(self, uint64_t count) except -1:
        cdef void *near
        if count > self.capacity:
            near = realloc(self.near, (count + 256) * sizeof(Near)) if count < 1 << 26 else NULL
            if not near:
                raise MemoryError
            self.near, self.capacity = <Near *>near, count + 256
        return 0

    cdef int visit(self, Ref ref, uint32_t floor, int depth, size_t first) except -1:
        """Visit the children, the nearest first. `first` is the free end of the stack."""
        let_go(self.store)
        cdef Block *cell = fetch_cell(self.store, ref)
        if cell.kind == LEAF:
            return self.try_leaf(cell, first)
        if depth > DEEPEST_TREE:
            damaged("the cells are nested too deeply")
        cdef uint32_t child
        cdef size_t at, end = first + child_count(cell)
        self.reserve(end)
        for child in range(child_count(cell)):
            self.near[first + child] = self.near_box(cell, child)
        while first < end:
            at = self.nearest(first, end)
            if self.near[at].least > self.reach * self.reach:
                break
            cell, child = fetch_cell(self.store, ref), self.near[at].index
            if self.near[at].is_tight:
                end -= 1
                self.near[at] = self.near[end]
                self.visit(child_of(cell, child), floor_of(cell, child, floor), depth + 1, end)
            else:
                self.near[at].least, self.near[at].is_tight = self.to_tiles(cell, child), True
        return 0

    cdef inline size_t nearest(self, size_t first, size_t end) noexcept:
        """Of several boxes around the point, the one centred on it most likely has its road."""
        cdef size_t at, best = first
        for at in range(first + 1, end):
            if self.near[at].least < self.near[best].least or (
                self.near[at].least == self.near[best].least and self.near[at].off_centre < self.near[best].off_centre
            ):
                best = at
        return best

    cdef inline double side(self, const Block *cell, int column, uint32_t child) noexcept:
        return <double>signed_value(cell, column, child) * (1 << COARSE_BITS)

    cdef inline Near near_box(self, const Block *cell, uint32_t child) noexcept:
        cdef double south = self.side(cell, CHILD_SOUTH, child), height = self.side(cell, CHILD_NORTH, child) - south
        cdef double west = self.side(cell, CHILD_WEST, child), width = self.side(cell, CHILD_EAST, child) - west
        cdef double north = gap(self.lat, south, height), east = self.squeeze * gap(self.lon, west, width)
        cdef double off = fabs(south + height / 2 - self.lat) + fabs(west + width / 2 - self.lon) * self.squeeze
        return Near(north * north + east * east, off, child, False)

    cdef double to_tiles(self, const Block *cell, uint32_t child) noexcept:
        """The squared distance to the nearest of the tiles of a child's box that have a road."""
        cdef double south = self.side(cell, CHILD_SOUTH, child), west = self.side(cell, CHILD_WEST, child)
        cdef double height = (self.side(cell, CHILD_NORTH, child) - south) / <double>TILES
        cdef double width = (self.side(cell, CHILD_EAST, child) - west) / <double>TILES
        cdef uint32_t turn, row, marks, column
        cdef uint32_t own = tile_at(self.lon, west, width), own_row = tile_at(self.lat, south, height)
        cdef double north, east, least = INFINITY
        for turn in range(TILES):
            row = own_row ^ turn  # which takes the near rows first
            north = gap(self.lat, south + row * height, height)
            marks = value(cell, CHILD_TILES, child * TILES + row) if north * north < least else 0
            if not marks:
                continue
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
        return least

    cdef int try_leaf(self, const Block *leaf, size_t first) except -1:
        """Try the road that starts nearest, and then those whose shapes could come nearer."""
        cdef uint32_t road, roads = edge_count(leaf) // 2, likeliest = 0
        self.reserve(first + roads)
        cdef Near *near = self.near + first
        for road in range(roads):
            near[road] = self.near_road(leaf, road)
            if near[road].off_centre < near[likeliest].off_centre:
                likeliest = road
        self.try_road(leaf, likeliest)
        for road in range(roads):
            if near[road].least <= self.reach * self.reach and road != likeliest:
                self.try_road(leaf, road)
        return 0

    cdef inline Near near_road(self, const Block *leaf, uint32_t road) noexcept:
        """A shape strays from its first junction by no more than its steps can hold."""
        cdef uint32_t tail = value(leaf, EDGE_TAIL, 2 * road), head = value(leaf, EDGE_TAIL, 2 * road + 1)
        cdef double stray = 0.5 * value(leaf, SHAPE_COUNT, road) * (<uint64_t>1 << value(leaf, SHAPE_WIDTH, road))
        cdef double y = signed_value(leaf, JUNCTION_LAT, tail) - self.lat
        cdef double x = signed_value(leaf, JUNCTION_LON, tail) - self.lon
        cdef double north = beside(y, stray, signed_value(leaf, JUNCTION_LAT, head) - self.lat)
        cdef double east = beside(x, stray, signed_value(leaf, JUNCTION_LON, head) - self.lon) * self.squeeze
        return Near(north * north + east * east, fabs(y) + fabs(x) * self.squeeze, road, True)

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
        cdef double lon = rint(a.lon + foot.share * (<double>b.lon - a.lon)) / 1e6
        self.found.append(made(Spot, (
            distance * METRES_PER_UNIT,
            made(Edge, (leaf.ref.address, leaf.ref.size, edge)),
            1 - fraction if edge & 1 else fraction,
            (rint(a.lat + foot.share * (<double>b.lat - a.lat)) / 1e6, lon if -180 <= lon <= 180 else wrapped(lon)),
            course(b, a, squeeze) if edge & 1 else course(a, b, squeeze),
            flags_of(leaf, edge),
        )))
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
        finder.visit(Ref(root[0], root[1]), 0, 0, 0)
    return sorted([spot for spot in finder.found if <double>(<tuple>spot)[0] <= finder.reach * METRES_PER_UNIT])
