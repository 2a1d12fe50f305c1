"""Passes over the many junctions where there is plainly nothing to say, so that the rules see only the others."""

from libc.stdint cimport uint8_t, uint32_t
from libc.stdlib cimport abs

from mapdisc.roads._cells cimport ARM_SHIFT, arms_of, bearing_of, class_in, fetch_leaf, flags_of, value
from mapdisc.storage._store cimport Account, Block, Ref, let_go
from mapdisc_formats.disc._layout cimport EDGE_DURATION, ROAD_SIGNS

from mapdisc_formats.disc.roads import Flag

cdef uint32_t SPECIAL = Flag.FERRY | Flag.ROUNDABOUT | Flag.LINK | Flag.COPY


cdef inline double bend(const Block *leaf, uint32_t back, uint32_t edge) noexcept nogil:
    return abs(<uint8_t>(bearing_of(leaf, edge) - bearing_of(leaf, back)) - 128) * (360.0 / 256)


def is_plain(Account account not None, piece, double straight, double aside):
    (address, size, number), previous = piece[0], piece[1]
    cdef uint32_t arm, edge = number, back = previous ^ 1
    cdef const Block *leaf
    with account:
        let_go(account.store)
        leaf = fetch_leaf(account.store, Ref(address, size), max(edge, back))
        if (
            value(leaf, ROAD_SIGNS, edge >> 1) != value(leaf, ROAD_SIGNS, back >> 1)
            or class_in(flags_of(leaf, edge)) != class_in(flags_of(leaf, back))
            or (flags_of(leaf, edge) | flags_of(leaf, back)) & SPECIAL
            or bend(leaf, back, edge) > straight
        ):
            return False
        arm = arms_of(leaf)[edge] >> ARM_SHIFT
        while arm != edge:
            if value(leaf, EDGE_DURATION, arm) and (bend(leaf, back, arm) <= aside or flags_of(leaf, arm) & SPECIAL):
                return False
            arm = arms_of(leaf)[arm] >> ARM_SHIFT
        return True
