"""A journey as one line with places along it. It is read only a little way ahead of the car."""

import itertools
import math
from bisect import bisect_left
from collections.abc import Iterator
from datetime import datetime
from typing import NamedTuple

from mapdisc.engine.plan import Plan
from mapdisc.guidance.step import Step
from mapdisc.planning.journey import Journey, followed, ways_of
from mapdisc.planning.planner import Planner
from mapdisc.roads._edges import facts_of, line_of
from mapdisc.roads.model import Edge, Spot
from mapdisc.roads.places import bearing_to
from mapdisc.route import Route
from mapdisc.search.query import Piece, Query

_PIECES_AT_A_TIME = 8
# A car that seems to be less far past a place may still be standing there.
_PASSED_METRES = 30.0
# A route that is planned from that far back has its wait at its start, and the car's place may creep on as far again.
_WAITING_METRES = 2 * _PASSED_METRES


class Place(NamedTuple):
    """A place on the journey."""

    metres: float  # from its start
    seconds: float  # as planned
    row: int  # of its piece, counted through all legs
    spot: Spot
    wait: float = 0  # the seconds that the car may yet have to stand there


class Row(NamedTuple):
    leg: int
    piece: Piece
    metres: float  # of the journey up to the piece's end
    seconds: float


class Itinerary:
    def __init__(self, plan: Plan) -> None:
        self.plan, self.route, self.journey = plan, Route(plan), plan.journey
        self.rows: list[Row] = []
        self._rows_on: dict[Edge, list[int]] = {}
        self._leg = self._read = 0  # the next piece to be read
        self._step, self._step_metres = 0, 0.0
        self._read_to(0)

    @property
    def start(self) -> Place:
        edge = self.rows[0].piece.edge
        return Place(0, 0, 0, next(spot for spot in self.journey.stops[0].spots if spot.edge == edge))

    @property
    def duration(self) -> float:
        """The fastest route's is its cost, if that is known without unpacking."""
        is_known = self.journey.query.by == "fastest" and all(path.is_lazy for path in self.journey.paths)
        return self.journey.cost if is_known else self.journey.duration

    def ends_by(self, metres: float) -> bool:
        self._read_to(metres)
        return self.rows[-1].metres <= metres

    def places_at(self, spots: list[Spot], since: float, until: float) -> Iterator[Place]:
        """Where the journey passes these spots, between two distances from its start."""
        self._read_to(until)
        for spot in spots:
            for row in self._rows_on.get(spot.edge, ()):
                place = self._place(row, spot)
                if since <= place.metres <= until:
                    yield place

    def ahead(self, place: Place, until: float = math.inf) -> list[Row]:
        """The rest of the journey, from a place up to the piece that reaches `until`."""
        self._read_to(until)
        first = self.rows[place.row]
        rest = [first._replace(piece=first.piece._replace(previous=None, start=place.spot.fraction))]
        for row in self.rows[place.row + 1 :]:
            if rest[-1].metres >= until:
                break
            rest.append(row)
        return rest

    def waited(self, place: Place, time: float | None) -> Place:
        """The place of a car that has been standing at its wait until a POSIX time."""
        if not place.wait or time is None or self.route.departure is None:
            return place
        seconds = min(max(time - self.route.departure.timestamp() - place.seconds, 0), place.wait)
        return place._replace(seconds=place.seconds + seconds, wait=place.wait - seconds)

    def place_before(self, place: Place) -> Place:
        """Where a car that seems to be at a place has surely been."""
        return self.place_at(place.metres - _PASSED_METRES)

    def place_at(self, metres: float) -> Place:
        if metres <= 0:
            return self.start
        self._read_to(metres)
        metres = min(metres, self.rows[-1].metres)
        row = bisect_left(self.rows, metres, key=lambda row: row.metres)
        piece, account = self.rows[row].piece, self.journey.account
        left = (self.rows[row].metres - metres) / (facts_of(account, piece.edge).length or 1)
        fraction = max(piece.end - left, piece.start)
        line = line_of(account, piece.edge, fraction, piece.end)
        return self._place(row, Spot(0, piece.edge, fraction, line[0], bearing_to(line[0], line[1]), piece.flags))

    def retimed(self, planner: Planner, query: Query, rows: list[Row]) -> Journey:
        """A part of the journey under another query."""
        ways = [[row.piece for row in leg] for _, leg in itertools.groupby(rows, lambda row: row.leg)]
        return followed(self.journey._replace(planner=planner), query, ways)

    def meets_closure(self, planner: Planner, query: Query, place: Place) -> bool:
        """Whether the rest, if it is driven at the query's time, finds something closed that was to be open."""
        rows = self.ahead(place)
        rest = self.retimed(planner, query, rows)
        if rest.is_broken or rest.resorts & ~self.journey.resorts:
            return True
        pieces = itertools.chain(*ways_of(rest)) if rest.has_wait else ()
        return any(piece.wait and not row.piece.wait for piece, row in zip(pieces, rows, strict=False))

    def is_barred(self, planner: Planner, query: Query, start: Place, end: Place) -> bool:
        """Whether something between two places is closed at the query's time."""
        *rows, last = self.ahead(start, end.metres)[: end.row - start.row + 1]
        if start.row + len(rows) == end.row:
            last = last._replace(piece=last.piece._replace(end=max(end.spot.fraction, last.piece.start)))
        way = self.retimed(planner, query, [*rows, last])
        return way.is_broken or way.has_wait

    def step_after(self, metres: float, now: datetime | None) -> tuple[Step, float]:
        """The next manoeuvre, and how far along the journey it is. Past the last, it is still the last.

        A wait and a turn on the spot are not over when the car gets to them, but when it has driven on.
        """
        steps = self.route.steps
        while self._step and self._step_metres - steps[self._step - 1].distance > metres:
            self._step -= 1
            self._step_metres -= steps[self._step].distance
        while (self._step_metres <= metres or not self._step) and steps[self._step + 1 : self._step + 2]:
            self._step_metres += steps[self._step].distance
            self._step += 1
        at = self._step_metres
        for index in reversed(range(self._step)):
            step = steps[index]
            at -= step.distance
            if metres - at >= _WAITING_METRES:
                break
            is_waiting = step.wait and step.time and now and now.timestamp() < step.time.timestamp() + step.wait
            is_turning = not index and step.modifier == "uturn" and metres < min(_PASSED_METRES, step.distance / 2)
            if is_waiting or is_turning:
                return step, at
        return steps[self._step], self._step_metres

    def _place(self, row: int, spot: Spot) -> Place:
        _, piece, metres, seconds = self.rows[row]
        fraction = min(max(spot.fraction, piece.start), piece.end)
        if fraction != spot.fraction:
            # The journey has only part of this edge.
            beyond = (fraction - spot.fraction) * facts_of(self.journey.account, spot.edge).length
            first = fraction == piece.start
            end = self.journey.stops[self.rows[row].leg + (not first)].spots[0].point
            spot = spot._replace(distance=math.hypot(spot.distance, beyond), fraction=fraction, point=end)
        *_, metres_before, seconds_before = self.rows[row - 1] if row else (0.0, 0.0)
        left = (piece.end - fraction) / (piece.end - piece.start) if piece.start < piece.end else 0
        metres -= left * (metres - metres_before)
        seconds -= left * (seconds - seconds_before - piece.wait)
        # The car may be standing at a wait that it seems to have passed, or not quite to have reached.
        behind = self._waits(range(row, -1, -1), metres, _WAITING_METRES)
        ahead = self._waits(range(row + 1, len(self.rows)), metres, _PASSED_METRES)
        return Place(metres, seconds - behind, row, spot, behind + ahead)

    def _waits(self, rows: range, metres: float, reach: float) -> float:
        """The seconds of the waits before those rows, as far as they start within reach of a place."""
        near = itertools.takewhile(lambda row: abs(metres - (self.rows[row - 1].metres if row else 0)) < reach, rows)
        return sum(self.rows[row].piece.wait for row in near)

    def _read_to(self, metres: float) -> None:
        paths = self.journey.paths
        while self._leg < len(paths) and (not self.rows or self.rows[-1].metres <= metres):
            pieces = paths[self._leg].pieces(self._read, self._read + _PIECES_AT_A_TIME)
            metres_before = sum(path.distance for path in paths[: self._leg])
            seconds_before = sum(path.duration for path in paths[: self._leg])
            for piece in pieces:
                self._rows_on.setdefault(piece.edge, []).append(len(self.rows))
                self.rows.append(Row(self._leg, piece, metres_before + piece.distance, seconds_before + piece.duration))
            self._leg, self._read = (self._leg, self._read + len(pieces)) if pieces else (self._leg + 1, 0)
