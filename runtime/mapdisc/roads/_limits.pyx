"""The speed limits that a leaf holds for an edge."""

from libc.stdint cimport uint32_t

from mapdisc.roads._cells cimport fetch_leaf, texts_of
from mapdisc.storage._store cimport Account, Ref, column_of, let_go
from mapdisc_formats.disc._codec cimport count_up_to, get
from mapdisc_formats.disc._guide_layout cimport (
    LIMIT_KMH, ROAD_LIMITS, TIMED_LIMIT_EDGE, TIMED_LIMIT_KMH, TIMED_LIMIT_SCHEDULE,
)


def limits_of(Account account not None, edge):
    cdef uint32_t row, number = edge[2]
    with account:
        let_go(account.store)
        leaf = fetch_leaf(account.store, Ref(edge[0], edge[1]), number)
        edges, texts, timed = column_of(leaf, TIMED_LIMIT_EDGE), texts_of(leaf), []
        for row in range(count_up_to(edges, number - 1) if number else 0, count_up_to(edges, number)):
            record = texts.address, texts.size, get(column_of(leaf, TIMED_LIMIT_SCHEDULE), row)
            timed.append((record, get(column_of(leaf, TIMED_LIMIT_KMH), row)))
        return get(column_of(leaf, LIMIT_KMH), 2 * get(column_of(leaf, ROAD_LIMITS), number >> 1) + (number & 1)), timed
