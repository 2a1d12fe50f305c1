"""Viterbi's algorithm on a hidden Markov model of a drive, after Newson and Krumm (2009).

Scores are negative logarithms of likelihoods. It departs from the paper in that a history may also skip a fix, stand
still, turn round in the road, or break off and begin again, each at a price; the noise has heavy tails and is measured
along the way; and one search serves all pairs of candidates. Histories that have merged are written out and forgotten.
"""

cimport cython
from libc.math cimport INFINITY, fabs, log1p, sqrt
from libc.stdint cimport int32_t, uint32_t
from libc.string cimport memmove

from mapdisc.matching._candidates cimport (
    MOST_CANDIDATES, Candidates, Fix, Place, is_same_edge, metres_apart, metres_to,
)
from mapdisc.matching._trail cimport ENDS_PART, TURNS_ROUND, Trail
from mapdisc.matching._ways cimport MOST_SOURCES, NONE, Link, Source, Target, Ways
from mapdisc.roads._lines cimport squeeze_at
from mapdisc.storage._store cimport Account, Buffer, Store

cdef enum:
    MOST_NODES = 1024
    MOST_FIXES = 1024
    MOST_LINKS = 2048  # it is passed by at most one step's
    MOST_THINNED = 60  # fixes in a row
    NODES_A_STEP = 2 * MOST_CANDIDATES + MOST_SOURCES
    BRIDGED = 6  # sources and targets

cdef enum How:
    BEGUN
    DRIVEN
    TURNED

cdef struct Node:  # a place at a fix, with the best history that leads there
    Place place
    int32_t back, fix, mark
    uint32_t first_link, link_count
    How how
    float doubt  # what this step added to the score
    float radius
    int32_t rivals

cdef struct Token:  # a history that may go on
    double score
    int32_t node
    int32_t skipped  # fixes since its node

cdef struct Model:  # see model.py
    double first_noise, least_noise, most_noise, noise_memory, tails, least_radius, radius, spacing
    double scale_per_noise, scale_per_metre, scale_per_second, shortfall, top_speed
    double outlier, turning_round, breaking_off, beam, most_skipped
    double far_gap, longest_gap, pause, pause_metres, pause_speed


@cython.final
@cython.no_gc
cdef class Trellis:
    cdef Account account
    cdef Store store
    cdef Model model
    cdef Candidates candidates
    cdef Ways ways
    cdef readonly Trail trail
    cdef object bridge
    cdef Buffer node_memory, fix_memory, link_memory
    cdef Node *nodes
    cdef Fix *fixes
    cdef Token tokens[MOST_SOURCES + NODES_A_STEP]
    cdef Token idle  # the best history that is on no road
    cdef int token_count, node_count, fix_count
    cdef int stepped, written  # the last fix that had a say, and the first that is not yet in the trail
    cdef uint32_t link_count
    cdef double noise

    def __init__(self, Account account not None, root, weights, model, bridge):
        self.account, self.store, self.bridge, self.model = account, account.store, bridge, model._asdict()
        self.candidates, self.ways = Candidates(self.store, root), Ways(self.store, root, weights, model)
        self.trail, self.idle, self.stepped, self.noise = Trail(self.store), Token(0, NONE, 0), NONE, model.first_noise

    def __dealloc__(self):
        if self.trail is not None:
            self.release()

    cdef void release(self) noexcept:
        self.store.release(&self.node_memory)
        self.store.release(&self.fix_memory)
        self.store.release(&self.link_memory)
        self.node_count = self.fix_count = self.token_count = self.link_count = self.written = 0
        self.idle, self.stepped, self.noise = Token(0, NONE, 0), NONE, self.model.first_noise
        self.trail.piece_count, self.trail.is_open = 0, False

    def feed(self, const double[::1] fixes, bint is_last):
        cdef Py_ssize_t index
        with self.account:
            try:
                for index in range(0, len(fixes) - 5, 6):
                    self.add((<const Fix *>&fixes[index])[0])
                if is_last:
                    self.finish()
            except BaseException:
                is_last = True
                raise
            finally:
                self.ways.release()
                if is_last:
                    self.release()

    cdef int add(self, Fix fix) except -1:
        """A fix that is hardly apart from the last one says nothing new of the way, and is only placed on it."""
        if self.node_count + NODES_A_STEP > MOST_NODES or self.fix_count >= MOST_FIXES or self.link_count > MOST_LINKS:
            self.settle()
        self.store.grow(&self.fix_memory, ((self.fix_count | 63) + 1) * sizeof(Fix))
        self.fixes = <Fix *>self.fix_memory.data
        self.fixes[self.fix_count] = fix
        self.fix_count += 1
        if self.stepped != NONE and self.fix_count - self.stepped <= MOST_THINNED:
            if self.apart(self.stepped, &fix) < self.model.spacing * (fix.noise or self.noise):
                return 0
        with nogil:
            return self.step()

    cdef int finish(self) except -1:
        if self.stepped < self.fix_count - 1:
            self.step()
        cdef Token *best = self.best()
        self.write(best.node)
        self.trail.drive(NULL, 0, &self.trail.place, self.fixes + self.written, self.fix_count - self.written,
                         self.model.spacing * self.noise)
        return self.trail.end(ENDS_PART)

    cdef inline double apart(self, int earlier, const Fix *fix) noexcept nogil:
        return metres_apart(fix.lat - self.fixes[earlier].lat, fix.lon - self.fixes[earlier].lon, squeeze_at(fix.lat))

    cdef inline double misfit(self, double distance, double noise) noexcept nogil:
        """Of Student's distribution."""
        return (self.model.tails + 1) / 2 * log1p(distance * distance / (noise * noise * self.model.tails))

    cdef inline Token *best(self) noexcept nogil:
        return &self.tokens[0] if self.token_count and self.tokens[0].score <= self.idle.score else &self.idle

    cdef int step(self) except -1 nogil:
        """Extend the histories by the latest fix. Tokens are in order, the best first."""
        cdef const Fix *fix = &self.fixes[self.fix_count - 1]
        cdef double noise = fix.noise or self.noise, radius = max(self.model.least_radius, self.model.radius * noise)
        self.candidates.find(fix, radius)
        self.store.grow(&self.node_memory, (self.node_count + NODES_A_STEP) * sizeof(Node))
        self.nodes = <Node *>self.node_memory.data
        if self.token_count and self.tokens[0].score + self.model.breaking_off < self.idle.score:
            self.idle = Token(self.tokens[0].score + self.model.breaking_off, self.tokens[0].node, 0)
        cdef int index, old = self.token_count, first_node = self.node_count
        if self.candidates.count:
            self.drive_on(fix, noise, self.find_ways(fix, noise), old)
            self.turn_round(old)
        for index in range(first_node, self.node_count):
            self.nodes[index].radius, self.nodes[index].rivals = radius, self.node_count - first_node - 1
        for index in range(old):
            self.tokens[index].skipped += 1
            self.tokens[index].score += self.model.outlier
        self.idle.score += self.model.outlier
        self.stepped = self.fix_count - 1
        self.prune()
        if self.token_count and not self.tokens[0].skipped:
            noise = min(<double>self.nodes[self.tokens[0].node].place.distance, 3 * self.noise)
            noise = sqrt(self.noise * self.noise + (noise * noise - self.noise * self.noise) / self.model.noise_memory)
            self.noise = min(max(noise, self.model.least_noise), self.model.most_noise)
        return 0

    cdef double find_ways(self, const Fix *fix, double noise) except -1 nogil:
        """Search from the tokens to the candidates, and return the scale: the metres of detour that score 1."""
        cdef int index
        cdef const Node *node
        cdef Source *sources = self.ways.sources
        cdef double seconds, straight, scale = INFINITY, gap = INFINITY, least = INFINITY
        self.ways.source_count, self.ways.target_count = self.token_count, self.candidates.count
        for index in range(self.token_count):
            node = &self.nodes[self.tokens[index].node]
            seconds, straight = fabs(fix.time - self.fixes[node.fix].time), self.apart(node.fix, fix)
            sources[index].place, sources[index].cost = node.place, -straight
            sources[index].farthest = self.farthest(straight, seconds, noise)
            if sources[index].farthest >= 0 and scale == INFINITY:
                gap = straight
                scale = self.model.scale_per_noise * noise + self.model.scale_per_metre * straight
                scale += self.model.scale_per_second * (min(seconds, straight) if seconds >= 0 else straight / 10)
        scale = noise if scale == INFINITY else scale
        for index in range(self.token_count):
            sources[index].cost += self.tokens[index].score * scale
            least = min(least, sources[index].cost)
        for index in range(self.token_count):
            sources[index].cost -= least
        for index in range(self.candidates.count):
            self.ways.targets[index].place = self.candidates.places[index]
            self.ways.targets[index].misfit = self.misfit(self.candidates.places[index].distance, noise) * scale
        cdef double ceiling = self.idle.score * scale + self.ways.targets[0].misfit - least if self.token_count else 0
        self.ways.begin(fix, self.model.beam * scale, ceiling)
        if gap != INFINITY and (gap > self.model.far_gap or not self.ways.search()):
            with gil:
                self.cross_gap()
        return scale

    cdef double farthest(self, double straight, double seconds, double noise) noexcept nogil:
        """The metres that a car can have driven between two fixes; below 0 if no way between them can be told."""
        if straight > self.model.longest_gap:
            return -1
        if seconds > self.model.pause and straight > self.model.pause_metres:
            if straight < self.model.pause_speed * seconds:
                return -1
        if not seconds >= 0:
            return INFINITY
        cdef double metres = self.model.top_speed * (seconds + 1) + 4 * noise
        return metres if straight < metres + 4 * noise else -1

    cdef int cross_gap(self) except -1:
        """Leave a long gap to the planner, which crosses cells."""
        cdef const Place *place
        cdef const Source *sources = self.ways.sources
        cdef int index
        starts, ends = [], []
        for index in range(self.token_count):
            place = &sources[index].place
            if sources[index].farthest >= 0 and len(starts) < BRIDGED:
                starts.append(((place.leaf.address, place.leaf.size, place.edge), place.fraction))
        for index in range(min(self.candidates.count, <int>BRIDGED)):
            place = &self.candidates.places[index]
            ends.append(((place.leaf.address, place.leaf.size, place.edge), place.fraction))
        for pieces in self.bridge(starts, ends):
            self.ways.follow(pieces)
        return 0

    cdef int drive_on(self, const Fix *fix, double noise, double scale, int old) except -1 nogil:
        """A new token for each candidate that some history reaches, and for each history that stands still."""
        cdef int index, other
        cdef const Target *target
        cdef const Token *token = NULL
        cdef Place place
        cdef double score, straight, misfit, squeeze = squeeze_at(fix.lat)
        cdef uint32_t links
        for index in range(self.candidates.count):
            target = &self.ways.targets[index]
            misfit, score = self.misfit(target.place.distance, noise), INFINITY
            if target.drive.source != NONE:
                token = &self.tokens[target.drive.source]
                straight = self.apart(self.nodes[token.node].fix, fix)
                score = target.drive.cost - self.ways.sources[target.drive.source].cost - straight
                score += (1 + self.model.shortfall) * max(straight - target.drive.metres, 0.0)
                score = token.score + score / scale
            if target.drive.source != NONE and score <= self.idle.score:
                links = self.ways.count_links(target)
                self.store.grow(&self.link_memory, (self.link_count + links) * sizeof(Link))
                self.ways.copy_links(target, <Link *>self.link_memory.data + self.link_count, links)
                self.add_token(&target.place, token, DRIVEN, score + misfit, links)
            elif not target.place.is_copy:
                self.add_token(&target.place, &self.idle, BEGUN, self.idle.score + misfit, 0)
        for index in range(old):
            token = &self.tokens[index]
            place = self.nodes[token.node].place
            place.distance = metres_to(fix, place.point, squeeze)
            if place.distance > self.candidates.radius:
                continue
            score = token.score + self.misfit(place.distance, noise)
            score += self.model.shortfall * self.apart(self.nodes[token.node].fix, fix) / scale
            for other in range(old, self.token_count):
                if is_same_edge(&place, &self.nodes[self.tokens[other].node].place):
                    if self.tokens[other].score <= score:
                        break
            else:
                self.add_token(&place, token, DRIVEN, score, 0)
        return 0

    cdef int turn_round(self, int old) except -1 nogil:
        """Let the best new history go on the other way."""
        cdef int index, best = old
        for index in range(old, self.token_count):
            if self.tokens[index].score < self.tokens[best].score:
                best = index
        if best == self.token_count or self.nodes[self.tokens[best].node].how == BEGUN:
            return 0
        cdef const Token *token = &self.tokens[best]
        cdef const Place *here = &self.nodes[token.node].place
        cdef const Place *place
        for place in self.candidates.places[:self.candidates.count]:
            if place.point.lat == here.point.lat and place.point.lon == here.point.lon and not place.is_copy:
                if 0 < place.fraction < 1 and fabs(fabs(place.bearing - here.bearing) - 180) < 0.1:
                    self.add_token(place, token, TURNED, token.score + self.model.turning_round, 0)
                    break
        return 0

    cdef void add_token(
        self, const Place *place, const Token *back, How how, double score, uint32_t links
    ) noexcept nogil:
        self.nodes[self.node_count] = Node(
            place[0], back.node, self.fix_count - 1, 0, self.link_count, links, how, score - back.score, 0, 0
        )
        self.tokens[self.token_count] = Token(score, self.node_count, 0)
        self.node_count, self.token_count = self.node_count + 1, self.token_count + 1
        self.link_count += links

    cdef void prune(self) noexcept nogil:
        """Sort the tokens, drop the hopeless ones, and count scores from the best."""
        cdef int index, at, count = 0
        cdef Token token
        for index in range(self.token_count):
            token, at = self.tokens[index], count
            if token.skipped > self.model.most_skipped:
                if token.score + self.model.breaking_off < self.idle.score:
                    self.idle = Token(token.score + self.model.breaking_off, token.node, 0)
                continue
            while at and self.tokens[at - 1].score > token.score:
                self.tokens[at] = self.tokens[at - 1]
                at -= 1
            self.tokens[at], count = token, count + 1
        self.token_count = min(count, <int>MOST_SOURCES)
        cdef double least = self.best().score
        self.idle.score -= least
        for index in range(self.token_count):
            self.tokens[index].score -= least
            if self.tokens[index].score > self.model.beam + self.model.outlier:
                self.token_count = index
                break

    cdef int settle(self) except -1:
        """Write out the best history up to the middle of what is held, and forget all that does not follow from that.

        Histories have nearly always merged long before.
        """
        cdef int index, kept = 0, root = self.best().node
        while root != NONE and self.is_recent(self.nodes[root].back):
            root = self.nodes[root].back
        self.write(root)
        if self.best() == &self.idle and self.idle.node == root:
            self.write_off_road()
            root = NONE
        for index in range(self.node_count):  # 1 if it follows from the root, and 2 if a token follows from it too
            self.nodes[index].mark = index == root or (
                root != NONE and self.nodes[index].back >= root and self.nodes[self.nodes[index].back].mark
            )
        if self.idle.node != NONE and not self.nodes[self.idle.node].mark or (self.idle.node == NONE and root != NONE):
            self.idle = Token(INFINITY, root, 0)
        self.keep_history(self.idle.node)
        for index in range(self.token_count):
            if self.nodes[self.tokens[index].node].mark:
                self.keep_history(self.tokens[index].node)
                self.tokens[kept], kept = self.tokens[index], kept + 1
        self.token_count = kept
        return self.compact(root)

    cdef bint is_recent(self, int node) noexcept:
        """Whether all that was added since this node fills at most half the room."""
        return (
            node != NONE
            and 2 * (self.node_count - node) <= MOST_NODES
            and 2 * (self.fix_count - self.nodes[node].fix) <= MOST_FIXES
            and 2 * (self.link_count - self.nodes[node].first_link) <= MOST_LINKS
        )

    cdef void keep_history(self, int node) noexcept:
        while node != NONE and self.nodes[node].mark == 1:
            self.nodes[node].mark, node = 2, self.nodes[node].back

    cdef int write_off_road(self) except -1:
        """The best history is on no road, so the part is over and the fixes since are on none."""
        self.trail.drive(NULL, 0, &self.trail.place, self.fixes + self.written, self.stepped - self.written,
                         self.model.spacing * self.noise)
        self.written, self.idle.node = max(self.written, self.stepped), NONE
        return self.trail.end(ENDS_PART)

    cdef int compact(self, int root) except -1:
        """Keep the nodes that are marked 2, with their links, and the fixes since the root."""
        cdef int index, count = 0, first_fix = self.written if root == NONE else self.nodes[root].fix
        cdef Link *links = <Link *>self.link_memory.data
        cdef int32_t numbers[MOST_NODES + NODES_A_STEP]
        cdef Node node
        self.link_count = 0
        for index in range(self.node_count):
            node = self.nodes[index]
            if node.mark == 2:
                node.back, node.fix = NONE if index == root else numbers[node.back], node.fix - first_fix
                node.link_count = 0 if index == root else node.link_count
                if node.link_count:
                    memmove(links + self.link_count, links + node.first_link, node.link_count * sizeof(Link))
                node.first_link, self.link_count = self.link_count, self.link_count + node.link_count
                self.nodes[count], numbers[index], count = node, count, count + 1
        for index in range(self.token_count):
            self.tokens[index].node = numbers[self.tokens[index].node]
        self.idle.node = NONE if self.idle.node == NONE else numbers[self.idle.node]
        memmove(self.fixes, self.fixes + first_fix, (self.fix_count - first_fix) * sizeof(Fix))
        self.node_count, self.fix_count = count, self.fix_count - first_fix
        self.stepped, self.written = self.stepped - first_fix, self.written - first_fix
        return 0

    cdef int write(self, int last) except -1:
        """Add a node's history to the trail."""
        cdef const Node *node
        cdef const Fix *passed
        history = []
        while last != NONE and (self.nodes[last].back != NONE or self.nodes[last].fix >= self.written):
            history.append(last)
            last = self.nodes[last].back
        for last in reversed(history):
            node, passed = &self.nodes[last], self.fixes + self.written
            if node.how == DRIVEN:
                self.trail.drive(
                    <Link *>self.link_memory.data + node.first_link, node.link_count, &node.place, passed,
                    node.fix - self.written, node.radius,
                )
            else:
                self.trail.drive(
                    NULL, 0, &self.trail.place, passed, max(node.fix - self.written, 0), self.model.spacing * self.noise
                )
                self.trail.end(TURNS_ROUND if node.how == TURNED else ENDS_PART)
                self.trail.begin(&node.place)
            if node.how != TURNED:
                self.trail.put(self.trail.piece_count, &node.place, node.doubt, node.rivals)
            self.written = node.fix + 1
        return 0
