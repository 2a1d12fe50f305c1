"""OSRM's match service."""

import math
from collections.abc import Sequence
from itertools import pairwise

from mapdisc.engine.matches import plan_along
from mapdisc.engine.request import Request as Work
from mapdisc.matching.matcher import Matcher, Part, Placed
from mapdisc.matching.model import Model
from mapdisc.roads.model import Spot
from mapdisc.search.query import Piece
from mapdisc.server.replies import Json, RouteWriter
from mapdisc.server.request import Refusal, Request
from mapdisc.server.stops import Snapper, excluded_flags
from mapdisc_formats.files.traces.fixes import Fix

MOST_POINTS, MOST_EDGES, MOST_RADIUS = 5000, 25_000, 100.0
_EVEN_DOUBT = 6  # the mean score of a fix at which a matching gets a confidence of a half


def answer_match(work: Work, request: Request, snapper: Snapper) -> Json:
    if len(request.points) > MOST_POINTS:
        raise Refusal("TooBig", f"Too many trace coordinates: the most is {MOST_POINTS}")
    wanted = request.indices("waypoints")
    if wanted[0] != 0 or wanted[-1] != len(request.points) - 1 or wanted != sorted(set(wanted)):
        raise Refusal("InvalidValue", "Waypoints must rise, from the first coordinate to the last.")
    model = Model(pause=math.inf) if request.options.get("gaps") == "ignore" else Model()
    matcher = Matcher(work.planner, model, excluded_flags(request), work.checkpoint)
    matchings: list[Json] = []
    tracepoints: list[Json | None] = [None] * len(request.points)
    first = edges = 0
    for part in matcher.parts(_fixes(request)):
        places, first, edges = (
            _places(part, first, request.flag("tidy")),
            first + len(part.fixes),
            edges + len(part.pieces),
        )
        if edges > MOST_EDGES:
            raise Refusal("TooBig", f"Number of edges in the matching is higher than current maximum ({MOST_EDGES})")
        if len(places) < 2:
            continue
        if "waypoints" in request.options and not places.keys() >= set(wanted):
            raise Refusal("NoMatch", "Requested waypoint parameter could not be matched in one unbroken drive.")
        numbers = {index: number for number, index in enumerate(sorted(places.keys() & set(wanted)))}
        for index, place in places.items():
            spot = Spot(place.distance, part.pieces[place.piece].edge, place.fraction, place.point, place.bearing, 0)
            tracepoints[index] = snapper.waypoint(request.points[index], spot) | {
                "matchings_index": len(matchings),
                "waypoint_index": numbers.get(index),
                "alternatives_count": place.rivals,
            }
        plan = plan_along(work, [_way(part.pieces, *ends) for ends in pairwise(places.values())])
        breaks = [number for number, index in enumerate(places) if index in numbers]
        matchings.append({"confidence": _confidence(part), **RouteWriter(plan, request, breaks).write()})
    if not matchings:
        raise Refusal("NoMatch", "Could not match the trace.")
    return {"matchings": matchings} | ({} if request.flag("skip_waypoints") else {"tracepoints": tracepoints})


def _fixes(request: Request) -> list[Fix]:
    times = [int(text) if text else None for text in request.per_point("timestamps")]
    if len(times) != len(request.points):
        raise Refusal("InvalidOptions", "Number of timestamps does not match number of coordinates.")
    if (known := [time for time in times if time is not None]) != sorted(known):
        raise Refusal("InvalidValue", "Timestamps need to be monotonically increasing.")
    fixes = []
    for point, time, radius, bearing in zip(
        request.points, times, request.per_point("radiuses"), request.per_point("bearings"), strict=True
    ):
        noise = 0 if radius in ("", "unlimited") else max(float(radius), 0)
        if noise > MOST_RADIUS:
            raise Refusal("TooBig", f"Radius search size is too large for map matching: the most is {MOST_RADIUS:g}")
        heading, spread = map(int, (bearing or "0,180").split(","))
        fixes.append(Fix(*point, time, heading, spread, noise and max(noise, Model().least_noise)))
    return fixes


def _places(part: Part, first: int, is_tidy: bool) -> dict[int, Placed]:
    """By the index of their coordinates. A tidy trace is without the fixes that had no say in the way."""
    found = enumerate(part.places, first)
    return {index: place for index, place in found if place and not (is_tidy and place.doubt is None)}


def _way(pieces: Sequence[Piece], start: Placed, end: Placed) -> list[Piece]:
    """A car turns round only at a fix, so a way from one to the next has no turn but at its start."""
    way = list(pieces[start.piece : end.piece + 1])
    way[0] = way[0]._replace(previous=None, start=start.fraction)
    while len(way) > 1 and way[1].previous is None:
        del way[0]
    way[-1] = way[-1]._replace(end=max(end.fraction, way[-1].start))
    return way


def _confidence(part: Part) -> float:
    """It ranks matchings by how well they fit, and is no calibrated probability."""
    doubts = [place.doubt for place in part.places if place and place.doubt is not None]
    return round(1 / (1 + (sum(doubts) / len(doubts) / _EVEN_DOUBT) ** 3), 6)
