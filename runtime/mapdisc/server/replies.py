"""A route as OSRM writes it: legs, steps, intersections and annotations."""

import itertools
import math
from array import array
from collections.abc import Iterable, Sequence
from typing import Any

from mapdisc.engine.plan import Plan
from mapdisc.guidance._bounds import BACK_ALONG, modifier_for
from mapdisc.guidance._course import Course
from mapdisc.guidance.course import offset, turn_angle
from mapdisc.guidance.lanes import lanes_past
from mapdisc.guidance.step import Lane, Step, known_lanes
from mapdisc.guidance.steps import Steps
from mapdisc.outputs.records import figures
from mapdisc.roads._edges import facts_of, line_of
from mapdisc.roads.ids import SourceIds
from mapdisc.roads.model import Coordinates
from mapdisc.roads.survey import simplify
from mapdisc.roads.traffic_rules import keeps_left
from mapdisc.route import Route
from mapdisc.search._path import Path
from mapdisc.search.query import AVOIDABLE, Piece, Query
from mapdisc.server import polyline
from mapdisc.server.request import Request
from mapdisc.server.stops import without_stopping
from mapdisc_formats.disc.roads import METRES_PER_DEGREE, UNITS_PER_DEGREE, Flag

Json = dict[str, Any]

_ANNOTATIONS = ("distance", "duration", "datasources", "weight", "speed")
_CLASSES = {name: int(flag) for name, flag in {**AVOIDABLE, "restricted": Flag.RESTRICTED}.items()}
_OVERVIEW_PIXELS = 1500  # a simplified line is true to a pixel when it is drawn this large


class RouteWriter:
    """`breaks` are the indices of the stops at which legs begin and end."""

    def __init__(self, plan: Plan, request: Request, breaks: Sequence[int]) -> None:
        self._route, self._journey, self._request, self._breaks = Route(plan), plan.journey, request, breaks
        self._wishes, self._volume = plan.wishes, plan.journey.planner.volume
        self._weight = "distance" if self._journey.query.by == "shortest" else "duration"
        self._overview = request.options.get("overview", "simplified")

    def write(self) -> Json:
        route, steps = self._route, self._steps_by_path()
        reply = {
            "legs": [self._leg(first, end, steps[first:end]) for first, end in itertools.pairwise(self._breaks)],
            "weight_name": self._weight,
            **self._totals(route.duration, route.distance),
        }
        if self._overview in ("simplified", "full"):
            line = _joined(path.coordinates() for path in self._journey.paths)
            reply["geometry"] = self._geometry(line if self._overview == "full" else _simplified(line))
        if route.departure or self._journey.query.by != "fastest":
            reply = {name: value for name, value in figures(route).items() if value is not None} | reply
        return reply | ({"notices": route.notices} if route.notices else {})

    def _totals(self, duration: float, distance: float) -> Json:
        totals = {"duration": round(duration, 1), "distance": round(distance, 1)}
        return {"weight": totals[self._weight], **totals}

    def _geometry(self, line: Coordinates) -> object:
        encoding = self._request.options.get("geometries", "polyline")
        if encoding == "geojson":
            return {"type": "LineString", "coordinates": [(lon, lat) for lat, lon in line]}
        return polyline.encode(line, 6 if encoding == "polyline6" else 5)

    def _leg(self, first: int, end: int, steps_by_path: list[list[Json]]) -> Json:
        paths, steps = self._journey.paths[first:end], _merged(steps_by_path)
        leg = {
            "steps": [step | {"geometry": self._geometry(step["geometry"])} for step in steps],
            "summary": self._summary(paths) if steps else "",
            **self._totals(sum(path.duration for path in paths), sum(path.distance for path in paths)),
        }
        if self._overview == "by_legs":
            leg["geometry"] = self._geometry(_joined(path.coordinates() for path in paths))
        if self._request.options.get("annotations", "false") != "false":
            leg["annotation"] = self._annotation(paths)
        return leg

    def _summary(self, paths: Sequence[Path]) -> str:
        """The two roads on which most time is spent, in the order of driving."""
        seconds: dict[str, float] = {}
        for path in paths:
            course, before = Course(path, keeps_left(self._volume)), 0.0
            for index, piece in enumerate(path.pieces()):
                label = course.label_of(index)
                if name := label.name or label.ref:
                    seconds[name] = seconds.get(name, 0) + piece.duration - before
                before = piece.duration
        longest = sorted(seconds, key=seconds.__getitem__)[-2:]
        return ", ".join(name for name in seconds if name in longest)

    def _steps_by_path(self) -> list[list[Json]]:
        """The steps of a drive through via points that end no leg are all with its first path."""
        journey, stops = self._journey, list(range(len(self._journey.stops)))
        found: list[list[Json]] = [[] for _ in journey.paths]
        if not self._request.flag("steps"):
            return found
        if len(self._breaks) < len(stops):
            journey, stops = without_stopping(journey, self._breaks)
        steps = Steps(journey, self._wishes.language, self._wishes.units)
        for index, step in enumerate(steps):
            leg, first, end = steps.span(index)
            found[stops[leg]].append(self._step(step, steps.courses[leg], first, end))
        return found

    def _step(self, step: Step, course: Course, first: int, end: int) -> Json:
        location, pieces = step.location[::-1], course.path.pieces(first, end)
        if step.type == "arrive":
            line = Coordinates(course.path.coordinates(end - 1, end).units[-2:] * 2)
            junctions = [
                {"location": location, "bearings": [(step.bearing_before + 180) % 360], "entry": [True], "in": 0}
            ]
        else:
            line = course.path.coordinates(first, end)
            start = {"location": location, "bearings": [step.bearing_after], "entry": [True], "out": 0}
            if step.type == "depart":
                junctions = [start | _classes(pieces[0])]
            else:
                junctions = [self._junction(course, first, pieces[0]) | _lanes(known_lanes(step))]
            for index, piece in enumerate(pieces[1:], first + 1):
                if piece.start < piece.end and len((passed := self._junction(course, index, piece))["bearings"]) > 2:
                    junctions.append(passed | _lanes(lanes_past(course.label_of(index - 1).lanes)))
        manoeuvre = {
            "type": step.type,
            "modifier": step.modifier,
            "exit": step.exit,
            "location": location,
            "bearing_before": step.bearing_before,
            "bearing_after": step.bearing_after,
            "instruction": step.instruction,
        }
        flags = (pieces or course.path.pieces(end - 1, end))[0].flags
        signs = {"ref": step.ref, "destinations": step.destinations, "exits": step.exit_ref}
        return {
            "geometry": line,
            "maneuver": {name: value for name, value in manoeuvre.items() if value is not None},
            "intersections": junctions,
            "name": step.name,
            **{name: text for name, text in signs.items() if text},
            "mode": step.mode,
            "driving_side": "left" if keeps_left(self._volume, flags) else "right",
            **self._totals(step.duration, step.distance),
        }

    def _junction(self, course: Course, index: int, piece: Piece) -> Json:
        junction = course.junction(index)
        back, taken, others, is_u_turn = junction.back, junction.taken, junction.others, junction.reverses
        arms = sorted([taken, *others] if is_u_turn else [back, taken, *others], key=lambda arm: arm.bearing)
        return {
            "location": line_of(self._journey.account, piece.edge)[0][::-1],
            "bearings": [round(arm.bearing) % 360 for arm in arms],
            "entry": [arm.is_open and arm is not back for arm in arms],
            "in": arms.index(taken if is_u_turn else back),
            "out": arms.index(taken),
            **_classes(piece),
        }

    def _annotation(self, paths: Sequence[Path]) -> Json:
        segments = [segment for path in paths for segment in self._segments(path)]
        distances, durations = ([round(segment[index], 2) for segment in segments] for index in range(2))
        columns: Json = {
            "distance": distances,
            "duration": durations,
            "weight": distances if self._weight == "distance" else durations,
            "speed": [round(metres / seconds, 1) if seconds else 0 for metres, seconds in segments],
            "datasources": [0] * len(segments),
        }
        volume = self._journey.planner.volume
        every = [*_ANNOTATIONS, *["nodes"] * volume.has("ids")]
        wanted = every if self._request.flag("annotations") else self._request.names("annotations")
        if "nodes" in wanted:
            ids = SourceIds(volume, self._journey.account)
            first, *others = (ids.nodes(path.pieces()) for path in paths)
            columns["nodes"] = first + [node for nodes in others for node in nodes[1:]]
        sources = {"metadata": {"datasource_names": ["disc"]}} if "datasources" in wanted else {}
        return {name: columns[name] for name in wanted} | sources

    def _segments(self, path: Path) -> list[tuple[float, float]]:
        """The metres and seconds between the points of a path's geometry, without turns and waits."""
        planner, account = self._journey.planner, self._journey.account
        pieces = path.pieces()
        free = planner.follow(Query(), pieces).pieces() if self._journey.query.depart else pieces
        segments: list[tuple[float, float]] = []
        metres_before = delay_before = 0.0
        for piece, in_free_flow in zip(pieces, free, strict=True):
            metres, delay = piece.distance - metres_before, piece.duration - in_free_flow.duration
            seconds = facts_of(account, piece.edge).duration * (piece.end - piece.start)
            seconds = max(seconds + delay - delay_before - piece.wait, 0)
            metres_before, delay_before = piece.distance, delay
            if piece.start < piece.end:
                line = line_of(account, piece.edge, piece.start, piece.end)
                lengths = [math.hypot(*offset(a, b)) + 1e-9 for a, b in itertools.pairwise(line)]
                whole = sum(lengths)
                segments += [(metres * length / whole, seconds * length / whole) for length in lengths]
        return segments or [(0, 0)]


def _merged(steps_by_path: list[list[Json]]) -> list[Json]:
    """Where the car changes its edge at a via point that ends no leg, it turns, and neither arrives nor departs."""
    moving = [steps for steps in steps_by_path if any(step["distance"] for step in steps)] or steps_by_path[:1]
    merged = moving[0]
    for turn, *rest in moving[1:]:
        before, after = merged.pop()["maneuver"]["bearing_before"], turn["maneuver"]["bearing_after"]
        angle, back = turn_angle(before, after), (before + 180) % 360
        modifier = "uturn" if abs(angle) > BACK_ALONG else modifier_for(angle)
        kind = "continue" if modifier in ("uturn", "straight") else "turn"
        turn["maneuver"] |= {"type": kind, "modifier": modifier, "bearing_before": before}
        bearings = sorted({back, after})
        arms = {"entry": [each == after for each in bearings], "in": bearings.index(back), "out": bearings.index(after)}
        turn["intersections"][0] |= {"bearings": bearings, **arms}
        merged += [turn, *rest]
    return merged


def _lanes(lanes: Sequence[Lane]) -> Json:
    return {"lanes": [lane._asdict() for lane in lanes]} if lanes else {}


def _classes(piece: Piece) -> Json:
    names = [name for name, flag in _CLASSES.items() if piece.flags & flag]
    return {"classes": names} if names else {}


def _joined(lines: Iterable[Coordinates]) -> Coordinates:
    """Unlike `Route.coordinates`, it keeps the segment of a leg without length, since annotations count that."""
    units = array("i")
    for line in lines:
        units += line.units[2:] if units else line.units
    return Coordinates(units)


def _simplified(line: Coordinates) -> Coordinates:
    lats, lons = line.units[::2], line.units[1::2]
    squeeze = math.cos(math.radians(line[0][0]))
    extent = max(max(lats) - min(lats), (max(lons) - min(lons)) * squeeze) * METRES_PER_DEGREE / UNITS_PER_DEGREE
    return simplify(line, max(extent / _OVERVIEW_PIXELS, 1))
