"""What the disc says about one edge."""

from libc.stdint cimport uint32_t

from mapdisc.roads._cells cimport (
    ARM_SHIFT, arms_of, bearing_of, class_in, fetch_leaf, flags_of, plain_flags, texts_of, value,
)
from mapdisc.roads._lines cimport Line
from mapdisc.storage._store cimport Account, Block, Ref, let_go
from mapdisc_formats.disc._layout cimport EDGE_DURATION, ROAD_LENGTH, ROAD_SIGNS

from mapdisc.roads.model import Coordinates, Edge, EdgeFacts


cdef Block *leaf_with(Account account, edge) except NULL:
    let_go(account.store)
    return fetch_leaf(account.store, Ref(edge[0], edge[1]), edge[2])


def facts_of(Account account not None, edge):
    cdef uint32_t number = edge[2]
    with account:
        leaf = leaf_with(account, edge)
        return EdgeFacts(
            value(leaf, ROAD_LENGTH, number >> 1) / 10.0,
            value(leaf, EDGE_DURATION, number) / 10.0,
            bearing_of(leaf, number) * (360.0 / 256),
            plain_flags(flags_of(leaf, number)),
            class_in(flags_of(leaf, number)),
            (texts_of(leaf).address, texts_of(leaf).size, value(leaf, ROAD_SIGNS, number >> 1)),
        )


def edges_beside(Account account not None, edge):
    cdef uint32_t first = edge[2], other
    with account:
        arms = arms_of(leaf_with(account, edge))
        found, other = [], arms[first] >> ARM_SHIFT
        while other != first:
            found.append(Edge(edge[0], edge[1], other))
            other = arms[other] >> ARM_SHIFT
        return found


def line_of(Account account not None, edge, double start=0, double end=1):
    cdef Line line = Line()
    with account:
        line.add_part(leaf_with(account, edge), edge[2], start, end)
    return Coordinates(line.packed())
