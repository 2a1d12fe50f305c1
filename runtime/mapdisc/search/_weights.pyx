"""What driving a stretch of road truly costs in one query. Searching and timing a route both go through `drive`.

The penalty counts what is only a last resort. A metre of avoided road is 1.
"""

cimport cython
from libc.math cimport INFINITY, ceil, fabs, floor, rint
from libc.stdlib cimport calloc, free, qsort

from mapdisc.roads._cells cimport (
    ARM_FLAGS, ARM_HAS_BANS, ARM_JOINT, ARM_RULED, ARM_SHIFT, MOTORWAY, NO_TURNING, ON_THE_SPOT, RESTRICTED, arms_of,
    bearing_of, flags_of, has_turning, resort_of, texts_of, turning_at, value,
)
from mapdisc_formats.disc._codec cimport count_up_to
from mapdisc_formats.disc._layout cimport (
    BAN_FROM, BAN_SCHEDULE, BAN_TO, EDGE_DURATION, FEWER_MOTORWAYS, FEWER_MOTORWAYS_TENTHS, KIND_PROFILE,
    MORE_MOTORWAYS, MORE_MOTORWAYS_TENTHS, OPEN_SHORTEST, ROAD_KIND, ROAD_LENGTH, RULE_ACCESS_ONLY, RULE_CLOSED,
    RULE_DURATION, RULE_EDGE, RULE_SCHEDULE, SHORTEST,
)

cdef enum:  # as in mapdisc_formats.disc.roads.Flag
    UNPAVED_OR_FORD = 3 << 10
    OTHER_SIDE = 1 << 20

cdef enum:
    ACCESS_PENALTY = 1 << 21  # for each entry into roads that are only for access
    INTO_A_ZONE = 4  # the kind of turn that counts as one
    CLOSURE_PENALTY = 1 << 19  # for each edge or turn that may be closed
    LONGEST_WAIT = 7 * 864_000
    SAME_PLACE = 250  # delays at points of an edge that are this near, in tenths of a metre, are one delay

PENALTY_BITS = PENALTY_SHIFT

# So that a route keeps short its way in a zone that is only for access, a metre there counts so much more.
cdef double ZONE_SECONDS = 0.5, ZONE_METRES = 8


cdef inline double share_of(double whole, const Stretch *stretch) noexcept nogil:
    """Whole numbers, so that the parts of an edge add up to it."""
    if stretch.start <= 0 and stretch.end >= 1:
        return whole
    return rint(whole * stretch.end) - rint(whole * stretch.start)


cdef inline uint32_t first_row(const Block *leaf, int column, uint32_t edge) noexcept nogil:
    return count_up_to(&leaf.columns[column], edge - 1) if edge else 0


cdef inline bint row_is(const Block *leaf, int column, uint32_t row, uint32_t edge) noexcept nogil:
    return row < leaf.columns[column].count and value(leaf, column, row) == edge


cdef int by_edge(const void *first, const void *second) noexcept nogil:
    cdef const Effect *a = <const Effect *>first
    cdef const Effect *b = <const Effect *>second
    return (a.address > b.address) - (a.address < b.address) or (a.edge > b.edge) - (a.edge < b.edge)


cdef inline double time_under_limits(
    Weights weights, const Block *leaf, uint32_t edge, double clock, Passage *passage
) except? -1 nogil:
    """Apply the lowest speed limit by the hour, and then congestion. Return the clock at which the limits change."""
    cdef double duration, change, usual = passage.mean, limited = 0, first_change = INFINITY
    cdef uint32_t row
    if arms_of(leaf)[edge] & ARM_RULED:
        row = first_row(leaf, RULE_EDGE, edge)
        while row_is(leaf, RULE_EDGE, row, edge):
            duration = <double>value(leaf, RULE_DURATION, row) - 1
            if duration > 0:
                if weights.holds(leaf, value(leaf, RULE_SCHEDULE, row), clock, &change):
                    passage.mean = limited = max(limited, duration)
                first_change = min(first_change, change)
            row += 1
    cdef uint32_t profile = value(leaf, KIND_PROFILE, 2 * value(leaf, ROAD_KIND, edge >> 1) + (edge & 1))
    if profile:
        weights.timetable.on_edge(profile, value(leaf, ROAD_LENGTH, edge >> 1), clock, passage)
        if limited > usual:
            passage.mean = max(passage.mean, limited)
    return first_change


@cython.final
cdef class Weights:
    def __init__(
        self, int metric, turn_costs, *, uint32_t avoided=0, effects=(), calendar=None, Timetable timetable=None,
        double beta=0, double gamma=0, double per_variance=0, bint ignores_schedules=False, entered=None,
        bint shuns_zones=False,
    ):
        self.metric, self.ignores_schedules = metric, ignores_schedules
        self.avoided = avoided & (RESTRICTED - 1 | UNPAVED_OR_FORD)
        self.entered_address, _, self.entered_edge = entered or (0, 0, 0)
        self.by_length = metric in (SHORTEST, OPEN_SHORTEST)
        self.zone_rate = shuns_zones * (ZONE_METRES if self.by_length else ZONE_SECONDS)
        self.motorway_tenths = (
            MORE_MOTORWAYS_TENTHS if metric == MORE_MOTORWAYS
            else FEWER_MOTORWAYS_TENTHS if metric == FEWER_MOTORWAYS
            else 10
        )
        self.notable_arms = self.avoided & ARM_FLAGS | ARM_RULED | RESTRICTED
        self.notable_arms |= MOTORWAY if self.motorway_tenths != 10 else 0
        self.turn_table = turn_costs.tobytes()
        if len(self.turn_table) != 256 * sizeof(uint16_t):
            raise ValueError("there are 256 turn costs")
        self.turn_costs = <const uint16_t *><const char *>self.turn_table
        self.is_timed, self.calendar, self.timetable = calendar is not None, calendar, timetable or Timetable()
        self.beta, self.gamma, self.per_variance = beta, gamma, per_variance
        self.effects = <Effect *>calloc(len(effects) + 1, sizeof(Effect))
        if not self.effects:
            raise MemoryError
        cdef double since, until, depart = calendar.depart if self.is_timed else 0
        cdef tuple effect, edge
        for item in effects:
            # Indexing a named tuple is several times quicker than unpacking it.
            effect = <tuple>item
            edge, since, until = <tuple>effect[0], effect[5], effect[6]
            self.effects[self.effect_count] = Effect(
                edge[0], edge[2], effect[3], effect[4], 10 * (since - depart), 10 * (until - depart), effect[2],
                effect[1],
            )
            self.effect_count += 1
        qsort(self.effects, self.effect_count, sizeof(Effect), by_edge)

    def __dealloc__(self):
        free(self.effects)

    cdef int drive(self, const Block *leaf, const Stretch *stretch, State *state, Detail *detail) except -1 nogil:
        """Advance the state by the turn and the stretch, and return 1; or return 0 if they cannot be driven."""
        cdef const uint32_t *arms = arms_of(leaf)
        cdef uint32_t edge = stretch.edge, arm = arms[edge], back = stretch.previous ^ 1, kind = 0
        cdef uint32_t angle, flags = flags_of(leaf, edge) if arm & ARM_RULED else arm & ARM_FLAGS
        cdef double turn = 0, free_flow = value(leaf, EDGE_DURATION, edge)
        detail[0] = Detail(share_of(value(leaf, ROAD_LENGTH, edge >> 1), stretch), 0, 0, 0)
        if not free_flow:
            return 0
        if stretch.previous != NO_EDGE:
            if edge == back and has_turning(leaf):
                turn, kind = self.turn_costs[0], turning_at(leaf, edge)
                if kind == NO_TURNING:
                    return 0
            elif not arm & ARM_JOINT:
                angle = bearing_of(leaf, edge) - bearing_of(leaf, back)
                turn = self.turn_costs[(256 - angle if flags & OTHER_SIDE else angle) & 255]
            elif edge == back:
                if value(leaf, EDGE_DURATION, arm >> ARM_SHIFT):
                    return 0
                turn = self.turn_costs[0]
            if arm & ~arms[back ^ 1] & RESTRICTED:
                detail.resorts = ACCESS_ONLY
            if arm & ARM_HAS_BANS:
                kind = max(kind, resort_of(leaf, stretch.previous, edge))
                if kind == INTO_A_ZONE:
                    detail.resorts, kind = ACCESS_ONLY, 0
            state.penalty += turn_penalty(kind)
            if kind == ON_THE_SPOT:
                detail.resorts |= TIGHT_TURN
        if arm & (ARM_HAS_BANS | ARM_RULED) or self.effect_count:
            if not self.wait_for_opening(leaf, stretch, state.clock, turn, detail):
                return 0
            state.waited += detail.wait
            # No car waits for hours only to enter a road that it may enter now: a wait lifts no rule of access.
            if state.waited and stretch.start < stretch.end:
                if self.is_for_access(leaf, edge, state.clock + detail.wait + turn - state.waited):
                    detail.resorts |= ACCESS_ONLY
        if flags & self.avoided and stretch.start < stretch.end:
            detail.resorts |= flags & self.avoided
            state.penalty += <uint64_t>max(ceil(detail.length / 10), 1.0)
        if detail.resorts & ACCESS_ONLY:
            state.penalty += ACCESS_PENALTY
        if (detail.resorts & SOMETIMES_CLOSED and not self.ignores_schedules) or (detail.wait and self.by_length):
            state.penalty += CLOSURE_PENALTY

        cdef double clock = state.clock + detail.wait + turn, duration = share_of(free_flow, stretch), surcharge = 1
        cdef Passage passage = Passage(free_flow, 0, 0)
        if self.is_timed:
            self.time_edge(leaf, edge, clock, &passage)
            if passage.mean != free_flow or passage.sigma:
                duration = passage.mean * (stretch.end - stretch.start)
                detail.sigma = passage.sigma * (stretch.end - stretch.start)
        if self.effect_count:
            surcharge = self.add_effects(leaf, stretch, clock, &duration)
        cdef double cost = detail.length if self.by_length else duration
        if arm & MOTORWAY and self.motorway_tenths != 10:
            cost = ceil(cost * self.motorway_tenths / 10)
        if surcharge != 1:
            cost = ceil(cost * surcharge)
        if arm & RESTRICTED:
            cost += floor(detail.length * self.zone_rate)
        state.cost += cost if self.by_length else cost + turn + detail.wait
        state.duration += detail.wait + turn + duration
        state.variance += detail.sigma * detail.sigma
        state.clock = clock + duration + self.gamma * detail.sigma
        return 1

    cdef int wait_for_opening(
        self, const Block *leaf, const Stretch *stretch, double clock, double turn, Detail *detail
    ) except -1 nogil:
        """Find the wait until turn and edge are both open. Return 0 if that does not come."""
        cdef double until
        while detail.wait <= LONGEST_WAIT:
            until = clock + detail.wait
            if not self.closed_until(leaf, stretch, clock + detail.wait, turn, &until, detail):
                return 1
            detail.wait = max(until - clock, detail.wait + 0.01)
        return 0

    cdef int closed_until(
        self, const Block *leaf, const Stretch *stretch, double clock, double turn, double *until, Detail *detail
    ) except -1 nogil:
        """Whether something bars the way, and then until when. Without a clock, a schedule makes it a last resort."""
        cdef uint32_t rule, row = first_row(leaf, BAN_FROM, stretch.previous)
        while row_is(leaf, BAN_FROM, row, stretch.previous):
            if value(leaf, BAN_TO, row) == stretch.edge:
                if not value(leaf, BAN_SCHEDULE, row):
                    until[0] = INFINITY
                    return 1
                if not self.is_timed:
                    detail.resorts |= SOMETIMES_CLOSED
                elif self.holds(leaf, value(leaf, BAN_SCHEDULE, row) - 1, clock, until):
                    return 1
            row += 1
        cdef bint enters = stretch.start < stretch.end and not (
            stretch.previous == NO_EDGE and stretch.edge == self.entered_edge
            and leaf.ref.address == self.entered_address
        )
        row = first_row(leaf, RULE_EDGE, stretch.edge)
        while enters and row_is(leaf, RULE_EDGE, row, stretch.edge):
            rule = value(leaf, RULE_DURATION, row)
            if rule <= RULE_CLOSED and not self.is_timed:
                detail.resorts |= SOMETIMES_CLOSED
            elif rule <= RULE_CLOSED and self.holds(leaf, value(leaf, RULE_SCHEDULE, row), clock + turn, until):
                if rule != RULE_ACCESS_ONLY:
                    until[0] -= turn
                    return 1
                detail.resorts |= ACCESS_ONLY
            row += 1
        cdef const Effect *effect = self.effects + self.first_effect(leaf.ref.address, stretch.edge)
        while effect.address == leaf.ref.address and effect.edge == stretch.edge:
            if effect.kind == CLOSURE and self.touches(effect, stretch, clock + turn):
                until[0] = effect.until - turn if self.is_timed else INFINITY
                return 1
            if effect.amount == INFINITY and stretch.previous != NO_EDGE:
                detail.resorts |= ACCESS_ONLY * self.touches(effect, stretch, clock + turn)
            effect += 1
        return 0

    cdef int is_for_access(self, const Block *leaf, uint32_t edge, double clock) except -1 nogil:
        cdef uint32_t row = first_row(leaf, RULE_EDGE, edge)
        cdef double change
        while row_is(leaf, RULE_EDGE, row, edge):
            if value(leaf, RULE_DURATION, row) == RULE_ACCESS_ONLY:
                if self.holds(leaf, value(leaf, RULE_SCHEDULE, row), clock, &change):
                    return 1
            row += 1
        return 0

    cdef int holds(self, const Block *leaf, uint32_t record, double clock, double *change) except -1 nogil:
        """Whether a schedule holds at this clock, and when that changes."""
        cdef Ref texts = texts_of(leaf)
        with gil:
            is_on, seconds = self.calendar.state((texts.address, texts.size, record), clock / 10 + 1e-6)
            change[0] = 10 * seconds
            return bool(is_on)

    cdef int time_edge(self, const Block *leaf, uint32_t edge, double clock, Passage *passage) except -1 nogil:
        """A car that enters just before a speed limit rises is no slower than one that enters just after."""
        cdef Passage later = passage[0]
        cdef double change = time_under_limits(self, leaf, edge, clock, passage)
        if change - clock < passage.mean:
            time_under_limits(self, leaf, edge, change, &later)
            passage.mean = min(passage.mean, change - clock + later.mean)
        return 0

    cdef double add_effects(
        self, const Block *leaf, const Stretch *stretch, double clock, double *duration
    ) noexcept nogil:
        """Add slow traffic and delays to the duration, and return the surcharge on the cost.

        Effects that overlap are taken as reports of one thing, and the worst of them counts.
        """
        cdef const Effect *first = self.effects + self.first_effect(leaf.ref.address, stretch.edge)
        cdef const Effect *last = first
        cdef double surcharge = 1, length = value(leaf, ROAD_LENGTH, stretch.edge >> 1)
        while last.address == leaf.ref.address and last.edge == stretch.edge:
            if last.kind == SURCHARGE and last.amount < INFINITY and self.touches(last, stretch, clock):
                surcharge *= last.amount
            last += 1
        if first != last and stretch.start < stretch.end:
            duration[0] += rint(
                self.lost_along(first, last, stretch, clock, length, duration[0] / (stretch.end - stretch.start))
                + self.lost_at_points(first, last, stretch, clock, length)
            )
        return surcharge

    cdef double lost_along(
        self, const Effect *first, const Effect *last, const Stretch *stretch, double clock, double length, double usual
    ) noexcept nogil:
        """Go from one end of an effect to the next. `usual` and the rates are times for the whole edge."""
        cdef double rate, worst, upto, lost = 0, at = stretch.start
        cdef const Effect *effect
        while at < stretch.end:
            effect, worst, upto = first, 0, stretch.end
            while effect != last:
                if effect.kind in (SPEED, DELAY) and at < effect.end and self.touches(effect, stretch, clock):
                    upto = min(upto, effect.start if at < effect.start else effect.end)
                    if effect.start <= at:
                        rate = 10 * effect.amount / (effect.end - effect.start)
                        if effect.kind == SPEED:
                            rate = length * 3.6 / effect.amount - usual
                        worst = max(worst, min(rate, self.time_left(effect, clock) / (effect.end - effect.start)))
                effect += 1
            lost, at = lost + worst * (upto - at), upto
        return lost

    cdef double lost_at_points(
        self, const Effect *first, const Effect *last, const Stretch *stretch, double clock, double length
    ) noexcept nogil:
        cdef double own, rival, lost = 0
        cdef const Effect *effect = first
        cdef const Effect *other
        while effect != last:
            own, other = self.delay_at_point(effect, stretch, clock), first
            while own and other != last:
                rival = self.delay_at_point(other, stretch, clock)
                if fabs(other.start - effect.start) * length <= SAME_PLACE and (
                    rival > own or (rival == own and other < effect)
                ):
                    own = 0
                other += 1
            lost += own
            effect += 1
        return lost

    cdef double delay_at_point(self, const Effect *effect, const Stretch *stretch, double clock) noexcept nogil:
        """It is lost on getting to the point, so a leg that starts there does not lose it again."""
        if effect.kind != DELAY or not stretch.start < effect.start == effect.end:
            return 0
        if not self.touches(effect, stretch, clock):
            return 0
        return min(10 * effect.amount, self.time_left(effect, clock))

    cdef double time_left(self, const Effect *effect, double clock) noexcept nogil:
        """No car loses more than this, or one that came later would be through sooner."""
        return effect.until - clock if self.is_timed else INFINITY

    cdef bint touches(self, const Effect *effect, const Stretch *stretch, double clock) noexcept nogil:
        if stretch.start >= stretch.end or (self.is_timed and not effect.since <= clock + 1e-5 < effect.until):
            return False
        if effect.start == effect.end:
            return stretch.start <= effect.start <= stretch.end
        return effect.start < stretch.end and stretch.start < effect.end

    cdef uint32_t first_effect(self, uint32_t address, uint32_t edge) noexcept nogil:
        """Effects are sorted by leaf and edge, and end with one at address 0."""
        cdef uint32_t low = 0, high = self.effect_count, middle
        while low < high:
            middle = (low + high) >> 1
            if self.effects[middle].address < address or (
                self.effects[middle].address == address and self.effects[middle].edge < edge
            ):
                low = middle + 1
            else:
                high = middle
        return low

    cdef bint affects(self, uint32_t address) noexcept nogil:
        return self.effects[self.first_effect(address, 0)].address == address
