"""The sums over a route's edges that `lateness` needs."""

from libc.math cimport exp
from libc.stdlib cimport free, malloc

from mapdisc.roads._cells cimport FERRY, fetch_leaf, value
from mapdisc.search._path cimport Driven, Path
from mapdisc.storage._store cimport Block, let_go
from mapdisc_formats.disc._layout cimport KIND_PROFILE, ROAD_KIND

cdef struct Passage:  # along one uncertain edge, in seconds
    double metres  # from the route's start to the edge's middle
    double mean, sigma
    double fade  # of a jam, from the passage before to this one
    double nearby  # the deviations of the passages before, each faded by its distance


def moments_of(paths, double shared, double jam_metres, bint is_after_waiting):
    cdef Path path
    cdef const Driven *piece
    cdef size_t index, count = 0
    cdef double metres = 0, seconds, began, total = 0, variance = 0, skew = 0, nearby = 0, covariance
    cdef Passage *one = NULL
    cdef const Passage *before
    cdef Passage *passages = <Passage *>malloc((sum([path.unpack() for path in paths]) + 1) * sizeof(Passage))
    if not passages:
        raise MemoryError
    for path in paths:
        seconds, began = 0, metres
        for piece in path.driven[:path.count]:
            if piece.wait and is_after_waiting:
                count = 0
            if piece.sigma:
                passages[count] = Passage(
                    (metres + began + piece.distance / 10) / 2, max(piece.duration - seconds - piece.wait, 0.1) / 10,
                    piece.sigma / 10, 0, 0,
                )
                count += 1
            metres, seconds = began + piece.distance / 10, piece.duration
    for index in range(count):
        one, before = &passages[index], one
        if before:
            one.fade = exp((before.metres - one.metres) / jam_metres)
            one.nearby = (before.nearby + before.sigma) * one.fade
        total += one.sigma
    for index in range(count):
        one = &passages[count - 1 - index]
        covariance = one.sigma * (shared * total + (1 - shared) * (one.nearby + one.sigma + nearby))  # with the total
        variance, skew = variance + covariance, skew + covariance * covariance / one.mean
        nearby = (nearby + one.sigma) * one.fade
    free(passages)
    return total, variance, skew


def profiled_seconds(Path path not None):
    cdef const Driven *piece
    cdef const Block *leaf
    cdef double before = 0, profiled = 0, driven = 0, seconds
    path.unpack()
    with path.account:
        for piece in path.driven[:path.count]:
            seconds, before = (piece.duration - before - piece.wait) / 10, piece.duration
            if not piece.flags & FERRY:
                let_go(path.store)
                leaf, edge = fetch_leaf(path.store, piece.stretch.leaf, piece.stretch.edge), piece.stretch.edge
                driven += seconds
                if value(leaf, KIND_PROFILE, 2 * value(leaf, ROAD_KIND, edge >> 1) + (edge & 1)):
                    profiled += seconds
    return profiled, driven
