"""OSRM's route, nearest, table and trip services on a disc."""

import math
from collections.abc import Callable, Iterable

from mapdisc.engine.open_map import OpenMap
from mapdisc.engine.plan import Plan
from mapdisc.engine.wishes import Wishes
from mapdisc.planning.snapping import metres_between
from mapdisc.planning.stops import Stop
from mapdisc.planning.tours import best_order
from mapdisc.roads.ids import SourceIds
from mapdisc.server.limits import MOST_ALTERNATIVES, Limits, check_size
from mapdisc.server.match import answer_match
from mapdisc.server.replies import Json, RouteWriter
from mapdisc.server.request import Refusal, Request
from mapdisc.server.stops import NetworkStops, Snapper, excluded_flags, turns_round
from mapdisc.server.tables import TableWriter, find_cells
from mapdisc_formats.errors import NoRoute


class Service:
    """Answers one request. `checkpoint` is called between searches, and raises if they are to end."""

    def __init__(self, open_map: OpenMap, request: Request, checkpoint: Callable[[], None], limits: Limits) -> None:
        self._map, self._work, self._request = open_map, open_map.request(checkpoint), request
        self._checkpoint, self._limits = checkpoint, limits
        self._snapper, self._excluded = Snapper(open_map.volume, self._work.account, request), excluded_flags(request)

    def answer(self) -> Json:
        if "nodes" in self._request.names("annotations") and not self._map.volume.has("ids"):
            raise Refusal("DisabledDataset", "the disc has no node ids; compile it again with --ids")
        with self._work:
            reply = {
                "route": self._route,
                "nearest": self._nearest,
                "table": self._table,
                "match": self._match,
                "trip": self._trip,
            }[self._request.service]()
        skipped = ("waypoints", "sources", "destinations") if self._request.flag("skip_waypoints") else ()
        if isinstance(date := self._map.volume.metadata.get("map_date"), str):
            reply["data_version"] = date
        return {"code": "Ok", **{name: value for name, value in reply.items() if name not in skipped}}

    def _match(self) -> Json:
        return answer_match(self._work, self._request, self._snapper)

    def _stops(self, indices: list[int]) -> list[Stop]:
        found = {}
        for index in set(indices):
            self._checkpoint()
            found[index] = self._snapper.stop(index)
        return [found[index] for index in indices]

    def _waypoints(self, stops: Iterable[Stop]) -> list[Json]:
        return [self._snapper.waypoint(stop.point, stop.spots[0]) for stop in stops]

    def _nearest(self) -> Json:
        number = int(self._request.options.get("number", 1))
        if not number:
            raise Refusal("InvalidOptions", "number must be at least 1")
        check_size("Number of results", number, self._limits.nearest)
        check_size("Number of entries", len(self._request.points), self._limits.nearest)
        found, volume = [], self._map.volume
        # 0 is OSRM's id for an unknown node.
        nodes = SourceIds(volume, self._work.account).segment if volume.has("ids") else lambda _: [0, 0]
        for index, point in enumerate(self._request.points):
            self._checkpoint()
            spots = self._snapper.nearest(index, number)
            found.append([{"nodes": nodes(spot), **self._snapper.waypoint(point, spot)} for spot in spots])
        return {"waypoints": found[0] if len(found) == 1 else found}

    def _route(self) -> Json:
        request = self._request
        wanted = request.options.get("alternatives", "false")
        alternatives = int(wanted) if wanted.isdigit() else int(wanted == "true")
        check_size("Number of entries", len(request.points), self._limits.route_points)
        check_size("Requested number of alternatives", alternatives, MOST_ALTERNATIVES)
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
        self._check_length(stops)
        plan = self._planned(wishes, stops)
        if request.flag("continue_straight", True) and turns_round(plan.journey):
            try:
                plan = self._planned(wishes, [stop._replace(is_passed=True) for stop in plan.journey.stops])
            except NoRoute:
                advice = "Impossible route between points without turning round; try continue_straight=false"
                raise Refusal("NoRoute", advice) from None
        return plan

    def _check_length(self, stops: list[Stop]) -> None:
        places = [stop.spots[0].point for stop in stops]
        kilometres = round(sum(map(metres_between, places, places[1:])) / 1000)
        check_size("Kilometres between the points", kilometres, self._limits.kilometres)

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
            check_size("Number of edges in the route", edges, self._limits.edges(is_detailed=is_detailed))
        return plan

    def _table(self) -> Json:
        request = self._request
        rows, columns = request.indices("sources"), request.indices("destinations")
        check_size("Number of table cells", len(rows) * len(columns), self._limits.table_side**2)
        speed, scale = self._positive("fallback_speed"), self._positive("scale_factor")
        wanted = request.names("annotations") or ["duration"]
        wishes = self._map.wishes(**request.wishes())
        starts = NetworkStops(self._snapper, rows, columns, self._checkpoint)
        ends = NetworkStops(self._snapper, columns, rows, self._checkpoint)
        cells = find_cells(self._work, wishes, starts, ends, has_distances="distance" in wanted, barred=self._excluded)
        is_snapped = request.options.get("fallback_coordinate") == "snapped"
        froms, tos = ([stop.spots[0].point if is_snapped else stop.point for stop in own] for own in (starts, ends))
        writer = TableWriter(cells, froms, tos, speed, scale or 1)
        return {"sources": self._waypoints(starts), "destinations": self._waypoints(ends), **writer.members(wanted)}

    def _trip(self) -> Json:
        """The car may turn round at a stop, so that each leg is the cell of the table that chose the order."""
        request, count = self._request, len(self._request.points)
        check_size("Number of entries", count, self._limits.trip_points)
        wishes, is_round = self._map.wishes(**request.wishes()), request.flag("roundtrip", True)
        stops = list(NetworkStops(self._snapper, list(range(count)), [], self._checkpoint))
        by_length = wishes.by == "shortest"
        cells = find_cells(self._work, wishes, stops, stops, has_distances=by_length, barred=self._excluded)
        order = best_order(
            cells.distances if by_length else cells.durations,
            count,
            is_round=is_round,
            starts_first=request.options.get("source") == "first",
            ends_last=request.options.get("destination") == "last",
        )
        if order is None:
            raise Refusal("NoTrips", "No trip visiting all destinations possible.")
        visits = [stops[index] for index in order + order[:is_round]]
        self._check_length(visits)
        plan = self._planned(wishes, visits)
        if plan.journey.resorts & self._excluded:
            raise Refusal("NoTrips", "No trip is possible without the excluded roads; try avoid")
        found = self._waypoints(plan.journey.stops[:count])
        places = sorted(range(count), key=order.__getitem__)
        return {
            "trips": [RouteWriter(plan, request, range(len(visits))).write()],
            "waypoints": [{**found[place], "waypoint_index": place, "trips_index": 0} for place in places],
        }

    def _positive(self, name: str) -> float | None:
        number = float(self._request.options.get(name, math.nan))
        if name in self._request.options and not 1e-9 <= number <= 1e9:
            raise Refusal("InvalidOptions", f"{name} must be > 0, and at most 1e9")
        return number if name in self._request.options else None
