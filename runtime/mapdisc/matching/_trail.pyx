"""Writes down what is decided: the pieces that were driven, and each fix's place on them."""

cimport cython
from libc.math cimport INFINITY

from mapdisc.matching._candidates cimport Foot, foot_on, metres_apart, metres_to, place_on
from mapdisc.roads._cells cimport fetch_leaf
from mapdisc.roads._lines cimport road_squeeze, span, squeeze_at
from mapdisc.search._weights cimport NO_EDGE
from mapdisc.storage._store cimport Block, let_go

cdef struct Mark:  # how far the fixes so far have come along a drive
    uint32_t link  # 0 is the edge on which the drive starts
    double metres
    Place place


@cython.final
cdef class Trail:
    def __init__(self, Store store not None):
        self.store, self.line, self.pieces, self.fixes = store, Line(), bytearray(), bytearray()

    def take(self):
        taken = self.pieces, self.fixes
        self.pieces, self.fixes = bytearray(), bytearray()
        return taken

    cdef int begin(self, const Place *place) except -1:
        self.piece = PieceRecord(Link(place.leaf, NO_EDGE, place.edge), place.fraction, place.fraction, GOES_ON)
        self.place, self.is_open = place[0], True
        return 0

    cdef int end(self, Ending ending) except -1:
        if self.is_open:
            self.piece.ending = ending
            self.pieces.extend((<char *>&self.piece)[:sizeof(PieceRecord)])
            self.piece_count += 1
        self.is_open = ending == GOES_ON
        return 0

    cdef int drive(
        self, const Link *links, uint32_t link_count, const Place *to, const Fix *fixes, int fix_count, double radius
    ) except -1:
        """Go on to a place, past fixes that had no say in the way."""
        cdef uint32_t index
        self.place_between(links, link_count, to, fixes, fix_count, radius)
        for index in range(link_count):
            self.piece.end = 1
            self.end(GOES_ON)
            self.piece = PieceRecord(links[index], 0, 0, GOES_ON)
        self.piece.end, self.place = to.fraction, to[0]
        return 0

    cdef int place_between(
        self, const Link *links, uint32_t link_count, const Place *to, const Fix *fixes, int fix_count, double radius
    ) except -1:
        """Each fix goes to the nearest place that is not behind the last one's, nor much too far ahead."""
        cdef Mark best, last = Mark(0, 0, self.place)
        cdef const Fix *fix
        cdef const Block *leaf
        cdef Link link
        cdef Foot foot
        cdef uint32_t index
        cdef size_t segment
        cdef double squeeze, scale, start, end, total, passed, length, metres, farthest
        for fix in fixes[:fix_count]:
            squeeze, best, metres = squeeze_at(fix.lat), last, last.metres
            best.place.distance = metres_to(fix, last.place.point, squeeze) if self.is_open else INFINITY
            farthest = metres + 2 * best.place.distance
            for index in range(last.link, link_count + 1 if self.is_open else 0):
                link = links[index - 1] if index else self.piece.link
                start = last.place.fraction if index == last.link else 0
                end = to.fraction if index == link_count else 1
                if metres > farthest or start >= end:
                    continue
                let_go(self.store)
                leaf = fetch_leaf(self.store, link.leaf, link.edge)
                self.line.count, scale, total, passed = 0, road_squeeze(leaf, link.edge), 1e-9, 0
                self.line.add_part(leaf, link.edge, start, end)
                for segment in range(self.line.count - 1):
                    total += span(self.line.points[segment], self.line.points[segment + 1], scale)
                for segment in range(self.line.count - 1):
                    length = span(self.line.points[segment], self.line.points[segment + 1], scale)
                    foot = foot_on(fix, self.line.points[segment], self.line.points[segment + 1], squeeze, 0)
                    if length and foot.distance < best.place.distance and metres <= farthest:
                        best = Mark(
                            index, metres + metres_apart(foot.share * length, 0, 1),
                            place_on(self.line.points, segment, foot, squeeze),
                        )
                        best.place.fraction = start + (end - start) * (passed + foot.share * length) / total
                    passed, metres = passed + length, metres + metres_apart(length, 0, 1)
            if best.place.distance <= radius:
                last = best
                self.put(self.piece_count + best.link, &best.place, -1, 0)
            else:
                self.put(-1, &self.place, -1, 0)
        return 0

    cdef int put(self, int64_t piece, const Place *place, double doubt, int rivals) except -1:
        cdef FixRecord record = FixRecord(
            piece, place.fraction, place.point.lat, place.point.lon, place.distance, place.bearing, doubt, rivals
        )
        self.fixes.extend((<char *>&record)[:sizeof(FixRecord)])
        return 0
