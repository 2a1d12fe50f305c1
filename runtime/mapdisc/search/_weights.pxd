cimport cython
from libc.math cimport sqrt
from libc.stdint cimport uint16_t, uint32_t, uint64_t

from mapdisc.roads._cells cimport ON_THE_SPOT
from mapdisc.search._timetable cimport Passage, Timetable
from mapdisc.storage._store cimport Block, Ref

cdef enum:
    # A key orders paths by their penalty first and their cost second. Its low bits are fractions of a cost unit.
    COST_SHIFT = 6
    PENALTY_SHIFT = 36
    MOST_PENALTY = (1 << 26) - 1
    NO_EDGE = 0x7FFFFFFF
    SPOT_PENALTY = 32  # for turning on the spot
    YARD_PENALTY = 4 * SPOT_PENALTY  # for turning in a yard, or leaving one that is a short cut

cdef struct Stretch:  # an edge or a part of one, and the edge before it in the same leaf
    Ref leaf
    uint32_t previous
    uint32_t edge
    double start
    double end

cdef struct State:  # of a drive so far; times are in tenths of a second
    uint64_t penalty
    double cost
    double variance
    double clock  # runs ahead of `duration` by gamma deviations
    double duration
    double waited

cdef struct Detail:  # of one stretch
    double length
    double wait
    double sigma
    uint32_t resorts

cdef struct Effect:
    uint32_t address
    uint32_t edge
    double start, end, since, until, amount
    int kind

cpdef enum EffectKind:
    CLOSURE
    SPEED
    DELAY
    SURCHARGE

cpdef enum Resort:  # beside the flags of avoided roads
    ACCESS_ONLY = 16
    SOMETIMES_CLOSED = 32
    TIGHT_TURN = 64


@cython.final
cdef class Weights:
    cdef readonly int metric
    cdef readonly bint is_timed, by_length
    cdef bint ignores_schedules
    cdef uint32_t avoided, motorway_tenths, notable_arms, effect_count, entered_address, entered_edge
    cdef double beta, gamma, per_variance
    cdef double zone_rate  # what each unit of length adds to the cost on roads that are only for access
    cdef const uint16_t *turn_costs
    cdef Effect *effects
    cdef Timetable timetable
    cdef object calendar, turn_table

    cdef int drive(self, const Block *leaf, const Stretch *stretch, State *state, Detail *detail) except -1 nogil
    cdef int wait_for_opening(
        self, const Block *leaf, const Stretch *stretch, double clock, double turn, Detail *detail
    ) except -1 nogil
    cdef int closed_until(
        self, const Block *leaf, const Stretch *stretch, double clock, double turn, double *until, Detail *detail
    ) except -1 nogil
    cdef int is_for_access(self, const Block *leaf, uint32_t edge, double clock) except -1 nogil
    cdef int holds(self, const Block *leaf, uint32_t record, double clock, double *change) except -1 nogil
    cdef int time_edge(self, const Block *leaf, uint32_t edge, double clock, Passage *passage) except -1 nogil
    cdef double add_effects(
        self, const Block *leaf, const Stretch *stretch, double clock, double *duration
    ) noexcept nogil
    cdef double lost_along(
        self, const Effect *first, const Effect *last, const Stretch *stretch, double clock, double length, double usual
    ) noexcept nogil
    cdef double lost_at_points(
        self, const Effect *first, const Effect *last, const Stretch *stretch, double clock, double length
    ) noexcept nogil
    cdef double delay_at_point(self, const Effect *effect, const Stretch *stretch, double clock) noexcept nogil
    cdef double time_left(self, const Effect *effect, double clock) noexcept nogil
    cdef bint touches(self, const Effect *effect, const Stretch *stretch, double clock) noexcept nogil
    cdef uint32_t first_effect(self, uint32_t address, uint32_t edge) noexcept nogil
    cdef bint affects(self, uint32_t address) noexcept nogil


cdef inline uint64_t turn_penalty(uint32_t kind) noexcept nogil:
    """Of a kind of turning."""
    return 0 if kind < ON_THE_SPOT else SPOT_PENALTY if kind == ON_THE_SPOT else YARD_PENALTY


cdef inline uint64_t key_of(Weights weights, const State *state) noexcept nogil:
    cdef double cost = state.cost
    if state.variance:
        cost += weights.beta * sqrt(state.variance) + weights.per_variance * state.variance
    if not 0 <= cost < 1e9:
        cost = 1e9
    return min(state.penalty, <uint64_t>MOST_PENALTY) << PENALTY_SHIFT | <uint64_t>(cost * (1 << COST_SHIFT))


cdef inline State state_of(uint64_t key) noexcept nogil:
    """Without a clock, the key is all that a search needs to keep."""
    return State(key >> PENALTY_SHIFT, (key & ((<uint64_t>1 << PENALTY_SHIFT) - 1)) >> COST_SHIFT, 0, 0, 0, 0)
