"""OSRM's route, nearest and table services on a disc."""

import math
from collections.abc import Callable

from mapdisc.engine.open_map import OpenMap
from mapdisc.engine.plan import Plan
from mapdisc.engine.wishes import Wishes
from mapdisc.planning.snapping import metres_between
from mapdisc.planning.stops import Stop
from mapdisc.server.replies import Json, RouteWriter
from mapdisc.server.request import Refusal, Request
from mapdisc.server.stops import Snapper, excluded_flags, turns_round
from mapdisc_formats.errors import NoRoute

# OSRM's default limits.
MOST_ROUTE_POINTS, MOST_TABLE_SIDE, MOST_NEAREST, MOST_ALTERNATIVES = 500, 100, 100, 3
# These bound the memory of a reply, which lies outside the disc's budget.
MOST_EDGES, MOST_DETAILED_EDGES = 200_000, 25_000
MOST_KILOMETRES = 25_000  # as the crow flies


class Service:
    """Answers one request. `checkpoint` is called between searches, and raises if they are to end."""

    def __init__(self, open_map: OpenMap, request: Request, checkpoint: Callable[[], None]) -> None:
        self._map, self._work, self._request, self._checkpoint = (
            open_map,
            open_map.request(checkpoint),
            request,
            checkpoint,
        )
        self._snapper, self._excluded = Snapper(open_map.volume, self._work.account, request), excluded_flags(request)

    def answer(self) -> Json:
        with self._work:
            reply = {"route": self._route, "nearest": self._nearest, "table": self._table}[self._request.service]()
        skipped = ("waypoints", "sources", "destinations") if self._request.flag("skip_waypoints") else ()
        return {"code": "Ok", **{name: value for name, value in reply.items() if name not in skipped}}

    def _stops(self, indices: list[int]) -> list[Stop]:
        found = {}
        for index in set(indices):
            self._checkpoint()
            found[index] = self._snapper.stop(index)
        return [found[index] for index in indices]

    def _waypoints(self, stops: list[Stop]) -> list[Json]:
        return [self._snapper.waypoint(stop.point, stop.spots[0]) for stop in stops]

    def _nearest(self) -> Json:
        number = int(self._request.options.get("number", 1))
        if not number:
            raise Refusal("InvalidOptions", "number must be at least 1")
        _check_size("Number of results", number, MOST_NEAREST)
        _check_size("Number of entries", len(self._request.points), MOST_NEAREST)
        found = []
        for index, point in enumerate(self._request.points):
            self._checkpoint()
            # A disc keeps no OpenStreetMap ids, and 0 is OSRM's id for an unknown node.
            spots = self._snapper.nearest(index, number)
            found.append([{"nodes": [0, 0], **self._snapper.waypoint(point, spot)} for spot in spots])
        return {"waypoints": found[0] if len(found) == 1 else found}

    def _route(self) -> Json:
        request = self._request
        wanted = request.options.get("alternatives", "false")
        alternatives = int(wanted) if wanted.isdigit() else int(wanted == "true")
        _check_size("Number of entries", len(request.points), MOST_ROUTE_POINTS)
        _check_size("Requested number of alternatives", alternatives, MOST_ALTERNATIVES)
        if "nodes" in request.names("annotations"):
            raise Refusal("DisabledDataset", "a disc keeps no OpenStreetMap node ids, so there is no annotation nodes")
        breaks = request.indices("waypoints")
        if breaks[0] != 0 or breaks[-1] != len(request.points) - 1:
            raise Refusal("InvalidValue", "First and last coordinates must be specified as waypoints.")
        if breaks != sorted(breaks):
            raise Refusal("InvalidValue", "Waypoints must be supplied in increasing order")
        breaks = sorted(set(breaks))

        best = self._best()
        plans = self._work.alternatives(best, 1 + alternatives) if alternatives and len(request.points) == 2 else [best]
        allowed = [plan for plan in plans if not plan.journey.resorts & self._excluded]
        if not allowed:
            raise Refusal("NoRoute", "Impossible route between points without the excluded roads; try avoid")
        return {
            "routes": [RouteWriter(plan, request, breaks).write() for plan in allowed],
            "waypoints": self._waypoints([best.journey.stops[index] for index in breaks]),
        }

    def _best(self) -> Plan:
        request = self._request
        wishes = self._map.wishes(**request.wishes())
        stops = self._stops(list(range(len(request.points))))
        places = [stop.spots[0].point for stop in stops]
        _check_size(
            "Kilometres between the points", round(sum(map(metres_between, places, places[1:])) / 1000), MOST_KILOMETRES
        )
        plan = self._planned(wishes, stops)
        if request.flag("continue_straight", True) and turns_round(plan.journey):
            try:
                plan = self._planned(wishes, [stop._replace(is_passed=True) for stop in plan.journey.stops])
            except NoRoute:
                advice = "Impossible route between points without turning round; try continue_straight=false"
                raise Refusal("NoRoute", advice) from None
        return plan

    def _planned(self, wishes: Wishes, stops: list[Stop]) -> Plan:
        try:
            return self._unpacked(self._work.plan(wishes, stops))
        except NoRoute as error:
            if given := [name for name in ("bearings", "approaches") if any(self._request.per_point(name))]:
                raise Refusal("NoRoute", f"{error} with these {' and '.join(given)}") from None
            raise

    def _unpacked(self, plan: Plan) -> Plan:
        is_detailed = self._request.flag("steps") or self._request.options.get("annotations", "false") != "false"
        edges = 0
        for path in plan.journey.paths:
            edges += path.unpack()
            _check_size("Number of edges in the route", edges, MOST_DETAILED_EDGES if is_detailed else MOST_EDGES)
        return plan

    def _table(self) -> Json:
        request = self._request
        rows, columns = request.indices("sources"), request.indices("destinations")
        _check_size("Number of table cells", len(rows) * len(columns), MOST_TABLE_SIDE**2)
        speed, scale = self._positive("fallback_speed"), self._positive("scale_factor")
        wanted = request.names("annotations") or ["duration"]
        wishes = self._map.wishes(**request.wishes())
        stops = self._stops(rows + columns)
        starts, ends = stops[: len(rows)], stops[len(rows) :]
        durations, distances = self._work.table(
            wishes, starts, ends, has_distances="distance" in wanted, barred=self._excluded
        )
        reply: Json = {"sources": self._waypoints(starts), "destinations": self._waypoints(ends)}
        if speed:
            reply["fallback_speed_cells"] = [
                (row, column) for row, found in enumerate(durations) for column, own in enumerate(found) if own is None
            ]
            is_snapped = request.options.get("fallback_coordinate") == "snapped"
            for row, column in reply["fallback_speed_cells"]:
                metres = metres_between(
                    *(stop.spots[0].point if is_snapped else stop.point for stop in (starts[row], ends[column]))
                )
                durations[row][column] = metres / speed
                if distances:
                    distances[row][column] = round(metres, 1)
        if "duration" in wanted:
            reply["durations"] = [
                [seconds and round(seconds * (scale or 1), 1) for seconds in row] for row in durations
            ]
        return reply | ({"distances": distances} if distances else {})

    def _positive(self, name: str) -> float | None:
        number = float(self._request.options.get(name, math.nan))
        if name in self._request.options and not 1e-9 <= number <= 1e9:
            raise Refusal("InvalidOptions", f"{name} must be > 0, and at most 1e9")
        return number if name in self._request.options else None


def _check_size(what: str, size: int, most: int) -> None:
    if size > most:
        raise Refusal("TooBig", f"{what} {size} is higher than current maximum ({most})")
