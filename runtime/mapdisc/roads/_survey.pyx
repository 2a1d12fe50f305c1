"""Collects what a picture of the map needs: the roads in a box, and the outlines of cells."""

cimport cython
from libc.math cimport INFINITY, M_PI, ceil, cos, sin
from libc.stdint cimport int32_t, int64_t, uint32_t
from libc.string cimport memcpy, memmove

from mapdisc.roads._cells cimport (
    DEEPEST_TREE, LEAF, child_count, child_of, class_in, edge_count, fetch_cell, flags_of, floor_of, is_own,
    plain_flags, signed_value, starts_inside, value,
)
from mapdisc.roads._lines cimport Line, Point, squeeze_at, tail_of
from mapdisc.storage._store cimport Account, Block, Buffer, Ref, Store, damaged, let_go
from mapdisc_formats.disc._layout cimport (
    CHILD_CLASS, CHILD_EAST, CHILD_NORTH, CHILD_SOUTH, CHILD_WEST, COARSE_BITS, EDGE_DURATION,
    FIRST_ENTRY, SLOT_LAT, SLOT_LON,
)

cdef enum:
    COPY = 256  # the same as mapdisc_formats.disc.roads.Flag
    CORNERS = 24
    DONE = 0
    FULL = 1

cdef struct Box:
    int64_t south, west, north, east

cdef struct Head:  # of one road in the output, before its points; survey.py reads these as eight integers
    int32_t count, road_class, flags, is_one_way
    uint32_t cell, address, size, edge

cdef struct Hull:  # the farthest point in each of CORNERS directions
    Point corners[CORNERS]
    double reaches[CORNERS]

cdef double NORTHWARD[CORNERS]
cdef double EASTWARD[CORNERS]
for _corner in range(<int>CORNERS):
    NORTHWARD[_corner], EASTWARD[_corner] = sin(2 * M_PI * _corner / CORNERS), cos(2 * M_PI * _corner / CORNERS)


cdef inline int64_t coarse(const Block *cell, int column, uint32_t index) noexcept nogil:
    return <int64_t>signed_value(cell, column, index) * (1 << COARSE_BITS)


cdef inline Box box_of(const Block *cell, uint32_t child) noexcept nogil:
    return Box(
        coarse(cell, CHILD_SOUTH, child), coarse(cell, CHILD_WEST, child),
        coarse(cell, CHILD_NORTH, child), coarse(cell, CHILD_EAST, child),
    )


cdef inline bint overlap(Box a, Box b) noexcept nogil:
    return a.south <= b.north and b.south <= a.north and a.west <= b.east and b.west <= a.east


cdef Box box_around(const Point *points, size_t count) noexcept nogil:
    cdef Box box = Box(points[0].lat, points[0].lon, points[0].lat, points[0].lon)
    cdef size_t index
    for index in range(1, count):
        box.south, box.north = min(box.south, points[index].lat), max(box.north, points[index].lat)
        box.west, box.east = min(box.west, points[index].lon), max(box.east, points[index].lon)
    return box


cdef inline double off_segment(Point point, Point a, Point b, double squeeze) noexcept nogil:
    """The squared distance."""
    cdef double y = <double>point.lat - a.lat, x = (<double>point.lon - a.lon) * squeeze
    cdef double north = <double>b.lat - a.lat, east = (<double>b.lon - a.lon) * squeeze
    cdef double share = min(max((y * north + x * east) / (north * north + east * east + 1e-12), 0.0), 1.0)
    return (y - share * north) * (y - share * north) + (x - share * east) * (x - share * east)


cdef size_t simplify(Point *points, size_t count, double tolerance, double squeeze) noexcept nogil:
    """Douglas-Peucker in place. It halves a part that it cannot split evenly enough, which bounds its depth."""
    cdef size_t ends[160]
    cdef size_t index, split, last, depth = 1, first = 0, kept = 1
    cdef double farthest, distance
    ends[0] = count - 1
    while depth:
        last, split, farthest = ends[depth - 1], 0, tolerance * tolerance
        for index in range(first + 1, last):
            distance = off_segment(points[index], points[first], points[last], squeeze)
            if distance > farthest:
                split, farthest = index, distance
        if split:
            ends[depth] = split if depth < 96 else (first + last) // 2
            depth += 1
        else:
            points[kept] = points[last]
            first, kept, depth = last, kept + 1, depth - 1
    return kept


def simplified(const int32_t[::1] units not None, double tolerance):
    cdef Line line = Line()
    cdef size_t count = units.shape[0] // 2
    if count:
        line.reserve(count)
        memcpy(line.points, &units[0], count * sizeof(Point))
        line.count = simplify(line.points, count, tolerance, squeeze_at(units[0])) if count > 2 else count
    return line.packed()


@cython.final
cdef class RoadCollector:
    cdef Store store
    cdef Line line
    cdef Buffer memory
    cdef Box box
    cdef size_t used, most_bytes
    cdef int level, worst_class
    cdef double tolerance, squeeze

    cdef int visit(self, Ref ref, uint32_t floor, int depth, uint32_t group) except -1 nogil:
        let_go(self.store)
        cdef const Block *cell = fetch_cell(self.store, ref)
        cdef uint32_t index, children
        if depth <= self.level:
            group = ref.address
        if cell.kind == LEAF:
            for index in range(edge_count(cell) // 2):
                if self.add_road(cell, index, group) == FULL:
                    return FULL
            return DONE
        if depth > DEEPEST_TREE:
            damaged("the cells are nested too deeply")
        children = child_count(cell)
        for index in range(children):
            if <int>value(cell, CHILD_CLASS, index) <= self.worst_class and overlap(box_of(cell, index), self.box):
                if self.visit(child_of(cell, index), floor_of(cell, index, floor), depth + 1, group) == FULL:
                    return FULL
                cell = fetch_cell(self.store, ref)
        return DONE

    cdef int add_road(self, const Block *leaf, uint32_t road, uint32_t group) except -1 nogil:
        """A road is drawn by the leaf that owns its first open edge."""
        cdef uint32_t edge = 2 * road + (value(leaf, EDGE_DURATION, 2 * road) == 0), flags = flags_of(leaf, edge)
        if <int>class_in(flags) > self.worst_class or flags & COPY or not is_own(leaf, edge):
            return DONE
        self.line.count = 0
        self.line.add_edge(leaf, edge)
        cdef Box box = box_around(self.line.points, self.line.count)
        if not overlap(box, self.box) or self.is_a_speck(box):
            return DONE
        cdef size_t count = simplify(self.line.points, self.line.count, self.tolerance, self.squeeze)
        cdef size_t size = sizeof(Head) + count * sizeof(Point)
        while self.used + size > self.most_bytes:
            if not self.drop_a_class(class_in(flags)):
                return FULL
            if <int>class_in(flags) > self.worst_class:
                return DONE
        self.store.grow(&self.memory, self.used + size)
        cdef Head *head = <Head *>(<char *>self.memory.data + self.used)
        head[0] = Head(
            count, class_in(flags), plain_flags(flags), value(leaf, EDGE_DURATION, edge ^ 1) == 0,
            group, leaf.ref.address, leaf.ref.size, edge,
        )
        memcpy(head + 1, self.line.points, count * sizeof(Point))
        self.used += size
        return DONE

    cdef inline bint is_a_speck(self, Box box) noexcept nogil:
        """Whether it lies in one square of a grid. Without such roads, no gap is wider than a square."""
        cdef double high = self.tolerance, wide = self.tolerance / self.squeeze
        return (
            high > 0
            and ceil(box.south / high) == ceil(box.north / high)
            and ceil(box.west / wide) == ceil(box.east / wide)
        )

    cdef bint drop_a_class(self, int coming) noexcept nogil:
        """Give up the least important class, unless it is the only one."""
        cdef char *data = <char *>self.memory.data
        cdef size_t size, at = 0, kept = 0
        cdef int best = coming, worst = coming
        while at < self.used:
            best, worst = min(best, (<Head *>(data + at)).road_class), max(worst, (<Head *>(data + at)).road_class)
            at += sizeof(Head) + (<Head *>(data + at)).count * sizeof(Point)
        if best == worst:
            return False
        at = 0
        while at < self.used:
            size = sizeof(Head) + (<Head *>(data + at)).count * sizeof(Point)
            if (<Head *>(data + at)).road_class < worst:
                memmove(data + kept, data + at, size)
                kept += size
            at += size
        self.used, self.worst_class = kept, worst - 1
        return True


def collect_roads(Account account not None, root, box, int worst_class, double tolerance, size_t most_bytes, int level):
    cdef RoadCollector roads = RoadCollector()
    cdef Ref top = Ref(root[0], root[1])
    roads.store, roads.line, roads.box = account.store, Line(), Box(box[0], box[1], box[2], box[3])
    roads.worst_class, roads.tolerance, roads.most_bytes, roads.level = worst_class, tolerance, most_bytes, level
    roads.squeeze = max(squeeze_at((roads.box.south + roads.box.north) / 2), 0.01)
    with account:
        try:
            with nogil:
                while roads.visit(top, 0, 0, 0) == FULL and roads.tolerance < 1e9:
                    roads.used, roads.tolerance = 0, max(2 * roads.tolerance, 32.0)
            return (<char *>roads.memory.data)[:roads.used] if roads.used else b"", roads.worst_class, roads.tolerance
        finally:
            roads.store.release(&roads.memory)


cdef void widen(Hull *hull, int64_t lat, int64_t lon, double squeeze) noexcept nogil:
    cdef int corner
    cdef double reach
    for corner in range(<int>CORNERS):
        reach = lat * NORTHWARD[corner] + lon * squeeze * EASTWARD[corner]
        if reach > hull.reaches[corner]:
            hull.reaches[corner], hull.corners[corner] = reach, Point(<int32_t>lat, <int32_t>lon)


cdef list outline_of(const Block *cell, double squeeze):
    """Around a leaf's junctions; around the places where an inner cell's children are entered, and their middles."""
    cdef Hull hull
    cdef uint32_t index
    cdef Point point
    cdef Box box
    for index in range(<uint32_t>CORNERS):
        hull.reaches[index] = -INFINITY
    if cell.kind == LEAF:
        for index in range(edge_count(cell)):
            if starts_inside(cell, index):
                point = tail_of(cell, index)
                widen(&hull, point.lat, point.lon, squeeze)
    else:
        for index in range(value(cell, FIRST_ENTRY, child_count(cell))):
            widen(&hull, coarse(cell, SLOT_LAT, index), coarse(cell, SLOT_LON, index), squeeze)
        for index in range(child_count(cell)):
            box = box_of(cell, index)
            widen(&hull, (box.south + box.north) // 2, (box.west + box.east) // 2, squeeze)
    corners = [(hull.corners[index].lat, hull.corners[index].lon) for index in range(<uint32_t>CORNERS)]
    return list(dict.fromkeys(corners)) if hull.reaches[0] > -INFINITY else []


def describe_cell(Account account not None, ref, uint32_t floor, double squeeze):
    cdef const Block *cell
    cdef uint32_t child
    cdef Box box
    children = []
    with account:
        let_go(account.store)
        cell = fetch_cell(account.store, Ref(ref[0], ref[1]))
        for child in range(0 if cell.kind == LEAF else child_count(cell)):
            box = box_of(cell, child)
            children.append((
                (child_of(cell, child).address, child_of(cell, child).size),
                floor_of(cell, child, floor),
                (box.south, box.west, box.north, box.east),
            ))
        return outline_of(cell, squeeze), children
