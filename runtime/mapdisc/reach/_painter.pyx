"""Goes down the tree of cells after a `Spread`, and draws the roads that are within its limit and those that are not.

Only the cells on the border are opened. Any other is drawn from its tiles in the cell above, without being read.
"""

cimport cython
from libc.math cimport INFINITY, hypot
from libc.stdint cimport UINT64_MAX, int32_t, uint32_t, uint64_t

from mapdisc.reach._canvas cimport Box, Canvas
from mapdisc.reach._spread cimport Gates, Height, Source, Spread, gates_of, slot_of
from mapdisc.roads._cells cimport (
    ARM_SHIFT, DEEPEST_TREE, FERRY, LEAF, arms_of, child_count, child_of, edge_count, fetch_cell, fetch_leaf, flags_of,
    floor_of, is_own, signed_value, value,
)
from mapdisc.roads._lines cimport Line, Point, road_squeeze, span, squeeze_at
from mapdisc.search._searchgraph cimport CROSSED, NONE, Searchgraph
from mapdisc.search._weights cimport PENALTY_SHIFT, Weights
from mapdisc.storage._store cimport Account, Block, Ref, Store, damaged, let_go
from mapdisc_formats.disc._layout cimport (
    CHILD_EAST, CHILD_NORTH, CHILD_SOUTH, CHILD_TILES, CHILD_WEST, COARSE_BITS, TILES,
)

from mapdisc_formats.disc.roads import METRES_PER_DEGREE, UNITS_PER_DEGREE, UNITS_PER_SECOND, Flag

cdef uint32_t COPY = Flag.COPY, CUT_OFF = Flag.CUT_OFF
# A disc does not say how far a cell's roads are from its boundary. They are taken to be no farther than its diagonal
# at this speed, and farther in a cell with few gates, which may be a long dead end, or by the clock.
cdef double DEPTH_KMH = 40, FEW_GATES = 6, CONGESTED = 1.5
cdef double DEPTH_PER_UNIT = METRES_PER_DEGREE / UNITS_PER_DEGREE * 3.6 / DEPTH_KMH * UNITS_PER_SECOND

cdef struct Reached:  # the fractions of a road that are inside: up to one, from one on, and between two
    double upto, onward, first, last


cdef inline Box box_of(const Block *cell, uint32_t child) noexcept nogil:
    cdef double unit = 1 << COARSE_BITS
    return Box(
        unit * signed_value(cell, CHILD_SOUTH, child), unit * signed_value(cell, CHILD_WEST, child),
        unit * signed_value(cell, CHILD_NORTH, child), unit * signed_value(cell, CHILD_EAST, child),
    )


@cython.final
cdef class Painter:
    cdef Store store
    cdef Spread spread
    cdef Searchgraph graph
    cdef Canvas canvas  # None while the extent is being found
    cdef Line line
    cdef Box extent
    cdef list beyond  # the cells outside, each as the cell above, that one's floor, and its number there

    cdef int visit(self, int32_t frame, int depth) except -1:
        cdef uint32_t child
        if depth > DEEPEST_TREE:
            damaged("the cells are nested too deeply")
        let_go(self.store)
        cdef const Block *cell = fetch_cell(self.store, self.graph.frames[frame].ref)
        if cell.kind == LEAF:
            return self.draw_leaf(cell, self.graph.frames[frame].first_label)
        for child in range(child_count(cell)):
            self.visit_child(frame, child, depth)
        return 0

    cdef int visit_child(self, int32_t frame, uint32_t child, int depth) except -1:
        let_go(self.store)
        cdef const Block *cell = fetch_cell(self.store, self.graph.frames[frame].ref)
        cdef int32_t own = self.graph.children[self.graph.frames[frame].first_child + child]
        cdef Box box = box_of(cell, child)
        cdef double earliest, latest
        if own >= 0:
            return self.visit(own, depth + 1)
        self.time_gates(frame, cell, child, &earliest, &latest)
        if earliest > self.spread.limit and not self.has_source(child_of(cell, child)):
            if self.canvas is not None:
                self.beyond.append((cell.ref.address, cell.ref.size, self.graph.frames[frame].floor, child))
            return 0
        if self.canvas is None:
            if self.is_settled(box) or fetch_cell(self.store, child_of(cell, child)).kind == LEAF:
                self.extent = Box(
                    min(box.south, self.extent.south), min(box.west, self.extent.west),
                    max(box.north, self.extent.north), max(box.east, self.extent.east),
                )
                return 0
        elif own == CROSSED and latest <= self.spread.limit and self.tile_pixels(box) <= self.canvas.gap:
            return self.draw_tiles(cell, child, True)
        cdef Height height = self.spread.height()
        self.visit(self.spread.search_child(frame, child), depth + 1)
        self.spread.cut_back(height)
        return 0

    cdef int time_gates(
        self, int32_t frame, const Block *cell, uint32_t child, double *earliest, double *latest
    ) except -1 nogil:
        """When the first road of a child is reached, and by when all of them should be."""
        cdef Gates gates
        cdef uint32_t index, count = 0
        cdef int are_exits
        cdef double elapsed
        cdef Box box = box_of(cell, child)
        earliest[0], latest[0] = INFINITY, 0
        for are_exits in range(2):
            gates = gates_of(cell, child, are_exits)
            count += gates.count
            for index in range(gates.count):
                elapsed = self.spread.elapsed(self.graph.label_at(frame, slot_of(cell, gates, index)))
                earliest[0], latest[0] = min(earliest[0], elapsed), max(latest[0], elapsed)
        cdef double diagonal = hypot(box.north - box.south, (box.east - box.west) * squeeze_at(box.south))
        cdef double slowness = (1 + FEW_GATES / max(count, 1U)) * (CONGESTED if self.spread.weights.is_timed else 1)
        latest[0] += diagonal * DEPTH_PER_UNIT * slowness
        return 0

    cdef bint has_source(self, Ref leaf) noexcept nogil:
        cdef uint32_t index
        for index in range(self.spread.source_count):
            if self.spread.sources[index].leaf.address == leaf.address:
                return True
        return False

    cdef bint is_settled(self, Box box) noexcept nogil:
        """Whether looking into a box could shrink the extent by little."""
        cdef Box own = self.extent
        return (
            max(own.south - box.south, box.north - own.north) <= (own.north - own.south) / 32
            and max(own.west - box.west, box.east - own.east) <= (own.east - own.west) / 32
        )

    cdef double tile_pixels(self, Box box) noexcept nogil:
        return max((box.north - box.south) / self.canvas.high, (box.east - box.west) / self.canvas.wide) / <int>TILES

    cdef int draw_tiles(self, const Block *cell, uint32_t child, bint is_inside) except -1 nogil:
        cdef Box box = box_of(cell, child), tile
        cdef double high = (box.north - box.south) / <int>TILES, wide = (box.east - box.west) / <int>TILES
        cdef uint32_t row, marks, first, column
        for row in range(TILES):
            marks, column = value(cell, CHILD_TILES, child * TILES + row) & 0xFFFF, 0
            while marks >> column:
                while not marks >> column & 1:
                    column += 1
                first = column
                while marks >> column & 1:
                    column += 1
                tile = Box(box.south + row * high, box.west + first * wide, box.south + (row + 1) * high, 0)
                tile.east = box.west + column * wide
                self.canvas.tint(tile, is_inside)
        return 0

    cdef int draw_beyond(self, Ref ref, uint32_t floor, uint32_t child, int depth) except -1 nogil:
        """The roads outside keep the area from spreading over them."""
        let_go(self.store)
        cdef const Block *cell = fetch_cell(self.store, ref)
        cdef Box box = box_of(cell, child)
        if not self.canvas.is_near(box):
            return 0
        if self.tile_pixels(box) <= 2:
            return self.draw_tiles(cell, child, False)
        if depth > DEEPEST_TREE:
            damaged("the cells are nested too deeply")
        ref, floor = child_of(cell, child), floor_of(cell, child, floor)
        cell = fetch_cell(self.store, ref)
        if cell.kind == LEAF:
            return self.draw_leaf(cell, NONE)
        for child in range(child_count(cell)):
            self.draw_beyond(ref, floor, child, depth + 1)
        return 0

    cdef int draw_leaf(self, const Block *leaf, int32_t first) except -1 nogil:
        """`first` is its first label, or NONE if it is not reached. No point is put on a ferry, so none is drawn."""
        cdef uint32_t edge, flags
        cdef Reached reached
        for edge in range(0, edge_count(leaf), 2):
            flags = flags_of(leaf, edge) | flags_of(leaf, edge + 1)
            if flags & FERRY or (flags & COPY and self.spread.is_backward):
                continue
            if is_own(leaf, edge) or is_own(leaf, edge + 1):
                reached = Reached(-1, 2, 2, -1)
                if first != NONE:
                    self.add_reach(leaf, first, edge, &reached)
                    self.add_reach(leaf, first, edge + 1, &reached)
                    if self.graph.labels[first + edge].key & self.graph.labels[first + edge + 1].key != UINT64_MAX:
                        flags &= ~CUT_OFF
                self.draw_road(leaf, edge, reached, flags)
        return 0

    cdef int add_reach(self, const Block *leaf, int32_t first, uint32_t edge, Reached *reached) except -1 nogil:
        cdef int32_t label = first + edge
        cdef uint64_t key = self.graph.labels[label].key, other = self.graph.labels[first + (edge ^ 1)].key
        cdef double share, own, back, left = self.spread.limit - self.spread.elapsed(label)
        cdef bint is_backward = self.spread.is_backward
        cdef uint32_t index, arm = edge
        cdef Source source
        for index in range(self.spread.source_count):
            source = self.spread.sources[index]
            if source.leaf.address == leaf.ref.address and source.edge == edge:
                share = self.spread.limit / self.spread.time_along(leaf, edge, 0)
                share = min(max(source.fraction + (-share if is_backward else share), 0.0), 1.0)
                for share in (share, source.fraction):
                    reached.first = min(reached.first, 1 - share if edge & 1 else share)
                    reached.last = max(reached.last, 1 - share if edge & 1 else share)
                if not is_backward:
                    # Its label is of the part ahead. The part behind is reached from its tail, but for the turn.
                    left, arm = -INFINITY, arms_of(leaf)[edge] >> ARM_SHIFT
                    while arm != edge:
                        left = max(left, self.spread.limit - self.spread.elapsed(first + (arm ^ 1)))
                        arm = arms_of(leaf)[arm] >> ARM_SHIFT
                    left -= self.spread.time_along(leaf, edge, 0)
        # Only an edge's own leaf knows its rules and incidents. Its vote then makes up for the other leaf's.
        if key == UINT64_MAX or not is_own(leaf, edge):
            return 0
        if is_backward:
            share = -1 if left < 0 else left / self.spread.time_along(leaf, edge, label)
        else:
            share = 1 if left >= 0 else 1 + left / self.spread.time_along(leaf, edge, label)
        if other != UINT64_MAX and (
            (key | other) >> PENALTY_SHIFT
            or (arms_of(leaf)[edge] | arms_of(leaf)[edge ^ 1]) & self.spread.weights.notable_arms
            or not self.spread.trusts_matrices
        ):
            # A route comes from the cheaper side, and that need not be the quicker one.
            own = self.spread.key_along(leaf, edge, label)
            back = self.spread.key_along(leaf, edge ^ 1, first + (edge ^ 1))
            share = min(share, (<double>other - <double>key + (back if is_backward else own)) / (own + back) + 1e-6)
        if <bint>(edge & 1) == is_backward:
            reached.upto = max(reached.upto, share)
        else:
            reached.onward = min(reached.onward, 1 - share)
        return 0

    cdef int draw_road(self, const Block *leaf, uint32_t edge, Reached reached, uint32_t flags) except -1 nogil:
        """What lies outside is left to a copy's original."""
        cdef bint is_inside = min(reached.onward, 1.0) <= max(reached.upto, 0.0)
        cdef bint is_mixed = not is_inside and (reached.upto > 0 or reached.onward < 1 or reached.first <= reached.last)
        if not (is_inside or is_mixed) and flags & COPY:
            return 0
        self.line.count = 0
        self.line.add_edge(leaf, edge)
        cdef const Point *points = self.line.points
        cdef double squeeze = road_squeeze(leaf, edge) if is_mixed else 1, total = 0, passed = 0, length = 0
        cdef double north, east, lat, lon, share, at, high = 1.0 / self.canvas.high, wide = 1.0 / self.canvas.wide
        cdef size_t index
        cdef int step, steps
        for index in range(self.line.count - 1 if is_mixed else 0):
            total += span(points[index], points[index + 1], squeeze)
        for index in range(self.line.count - 1):
            north = <double>points[index + 1].lat - points[index].lat
            east = <double>points[index + 1].lon - points[index].lon
            steps = 1 + <int>min(max(abs(north) * high, abs(east) * wide), 1e4)
            if is_mixed:
                passed, length = passed + length, span(points[index], points[index + 1], squeeze)
            for step in range(steps):
                share = (step + 0.5) / steps
                if is_mixed:
                    at = (passed + share * length) / total if total else 0.5
                    is_inside = at <= reached.upto or at >= reached.onward or reached.first <= at <= reached.last
                lat, lon = points[index].lat + share * north, points[index].lon + share * east
                if is_inside and flags & COPY:
                    self.canvas.vote(lat, lon, True)  # once more, against both directions of its original
                if is_inside or not flags & (COPY | CUT_OFF):
                    self.canvas.vote(lat, lon, is_inside)
                elif not flags & COPY:
                    self.canvas.add_stray(lat, lon)
        return 0

    cdef int draw_sources(self) except -1 nogil:
        """However short the time, the place itself is inside."""
        cdef uint32_t index
        cdef int _
        cdef Source source
        for index in range(self.spread.source_count):
            source, self.line.count = self.spread.sources[index], 0
            self.line.add_part(fetch_leaf(self.store, source.leaf, source.edge), source.edge, source.fraction, 1)
            for _ in range(255):
                self.canvas.vote(self.line.points[0].lat, self.line.points[0].lon, True)
        return 0


def paint(
    Account account not None, root, Weights weights not None, anchors, opened, double seconds, around, *,
    bint is_backward, margin, Canvas smaller,
):
    cdef Painter painter = Painter()
    cdef Ref top = Ref(root[0], root[1])
    cdef Spread spread
    with account:
        spread = Spread(account.store, weights, anchors, opened, seconds, is_backward, margin)
        painter.store, painter.spread, painter.graph = account.store, spread, spread.graph
        painter.line, painter.beyond, painter.extent = Line(), [], Box(INFINITY, INFINITY, -INFINITY, -INFINITY)
        try:
            with nogil:
                spread.search_map(top)
            painter.visit(0, 0)
            south, west, north, east = [UNITS_PER_DEGREE * side for side in around]
            south, west = max(south, painter.extent.south), max(west, painter.extent.west)
            north, east = min(north, painter.extent.north), min(east, painter.extent.east)
            if not (south <= north and west <= east):
                damaged("a road lies outside the box of its cell")
            if smaller is not None:
                south, north = min(south, smaller.south), max(north, smaller.south + smaller.rows * smaller.high)
                west, east = min(west, smaller.west), max(east, smaller.west + smaller.columns * smaller.wide)
            painter.canvas = Canvas(account.store, south, west, north, east)
            painter.visit(0, 0)
            painter.draw_sources()
            painter.canvas.widen()
            for address, size, floor, child in painter.beyond:
                painter.draw_beyond(Ref(address, size), floor, child, 0)
        finally:
            spread.tidy()
            spread.graph.shrink(0)
        with nogil:
            painter.canvas.fill()
        if smaller is not None:
            painter.canvas.take_in(smaller)
            smaller.tidy()
    return painter.canvas
