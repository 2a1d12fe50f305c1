"""What the map page asks for. These replies serve the page alone, and may change with it.

Lines are flat lists of lat and lon in millionths of a degree, with longitudes that run on across the date line.
"""

import json
import math
import os
import sys
import zlib
from array import array
from collections.abc import Mapping
from typing import Any

from mapdisc.engine.open_map import OpenMap
from mapdisc.engine.plan import Plan
from mapdisc.incidents.incident import Incident
from mapdisc.outputs.places import record
from mapdisc.outputs.records import figures, stats
from mapdisc.planning.given import point_in
from mapdisc.planning.place import AmbiguousPlace, Place
from mapdisc.planning.snapping import checked_point, snap
from mapdisc.roads._edges import facts_of, line_of
from mapdisc.roads.model import Edge, Point
from mapdisc.roads.survey import Box, Cell, cells_around, cells_in, roads_in, simplify
from mapdisc.roads.texts import read_signs
from mapdisc.route import Route
from mapdisc.scenery.tiles import MOST_ZOOM, scenery_on
from mapdisc.server.replies import Json
from mapdisc.storage._store import Account
from mapdisc_formats.errors import InputError

_MOST_NAMES, _MOST_CELLS, _MOST_CLOSURES, _MOST_ROUTES = 3000, 3000, 100, 3
_MOST_SUGGESTIONS, _CLEAR_METRES = 8, 15
_WISHES = ("by", "avoid", "depart", "beta")


def about(open_map: OpenMap, _: Mapping[str, Any]) -> Json:
    info = open_map.info()
    shown = ("bounds", "junctions", "cells", "levels", "profiles", "attribution", "timezone", "bytes")
    facts = {
        "name": os.path.basename(open_map.volume.path),
        "edition": zlib.crc32(repr(open_map.volume.sections).encode()),  # tells a page that the disc was replaced
        **{f"has_{name}": open_map.volume.has(name) for name in ("search", "scenery")},
    }
    return {**facts, **{name: info.get(name, 0) for name in shown}}


def roads(open_map: OpenMap, asked: Mapping[str, Any]) -> bytes:
    """The survey's size and the survey as little-endian integers, then a JSON list of the names that were asked for."""
    with open_map.request() as request:
        survey = roads_in(
            open_map.volume,
            request.account,
            _box(asked),
            road_class=int(_number(asked, "class", 15)),
            tolerance=_number(asked, "tolerance", 1e6),
            level=int(_number(asked, "level", 100)),
        )
        named = zip(range(_MOST_NAMES if "names" in asked else 0), survey.roads(), strict=False)
        names = [_name(request.account, road.edge) for _, road in named]
    values = array("i", len(survey.packed).to_bytes(4, sys.byteorder) + survey.packed)
    if sys.byteorder == "big":
        values.byteswap()
    return values.tobytes() + json.dumps(names).encode()


def scenery(open_map: OpenMap, asked: Mapping[str, Any]) -> Json:
    """Each feature's kind, name and lines, as x, y, x, y and so on in the units of `scenery_on`."""
    zoom = int(_number(asked, "zoom", MOST_ZOOM))
    x, y = (int(_number(asked, axis, 1 << 24, -(1 << 24))) for axis in "xy")
    with open_map.request() as request:
        found = scenery_on(request.volume, request.account, zoom, x % (1 << zoom), y) if 0 <= y < 1 << zoom else []
    return {
        "features": [
            (kind, name, [[round(side) for xy in line for side in xy] for line in lines]) for kind, name, lines in found
        ]
    }


def cells(open_map: OpenMap, asked: Mapping[str, Any]) -> Json:
    level, smallest = int(_number(asked, "level", 100)), _number(asked, "smallest", 1e8)
    with open_map.request() as request:
        found = cells_in(open_map.volume, request.account, _box(asked), level, smallest=smallest)
        return {"cells": [_cell(cell) for _, cell in zip(range(_MOST_CELLS), found, strict=False)]}


def road(open_map: OpenMap, asked: Mapping[str, Any]) -> Json:
    """The road nearest to a point, and a place on it that is clear of its junctions."""
    with open_map.request() as request:
        spot = snap(open_map.volume, request.account, checked_point(asked.get("point")))[0]
        margin = _CLEAR_METRES / max(facts_of(request.account, spot.edge).length, 2 * _CLEAR_METRES)
        place = line_of(request.account, spot.edge, 0, min(max(spot.fraction, margin), 1 - margin))[-1]
        return {
            "point": place,
            "line": line_of(request.account, spot.edge).units.tolist(),
            "name": _name(request.account, spot.edge),
        }


def suggestions(open_map: OpenMap, asked: Mapping[str, Any]) -> Json:
    text = asked.get("text", "")
    if isinstance(text, str) and point_in(text):
        return meaning(open_map, asked)
    with open_map.request() as request:
        return {"places": [*map(record, request.resolver.find(text, _near(asked), _MOST_SUGGESTIONS))]}


def meaning(open_map: OpenMap, asked: Mapping[str, Any]) -> Json:
    """The place that a route would take a text for, or those that fit it equally well."""
    text, near = asked.get("text", ""), _near(asked)
    with open_map.request() as request:
        try:
            point, place = request.resolver.stops_meant([text] if near is None else [near, text])[-1]
        except AmbiguousPlace as error:
            return {"places": [*map(record, error.places)]}
    written = "{},{}".format(*point)
    return {"places": [record(place or Place(written, written, "point", point))]}


def address(open_map: OpenMap, asked: Mapping[str, Any]) -> Json:
    with open_map.request() as request:
        return record(request.resolver.place_at(checked_point(asked.get("point"))))


def wishes_asked(asked: Mapping[str, Any]) -> dict[str, Any]:
    closures, avoid = asked.get("closures", []), asked.get("avoid", [])
    if not isinstance(closures, list) or len(closures) > _MOST_CLOSURES:
        raise InputError(f"closures are a list of at most {_MOST_CLOSURES} points")
    if not isinstance(avoid, list):
        raise InputError("avoid is a list of names")
    wishes = {name: asked[name] for name in _WISHES if name in asked}
    wishes["incidents"] = [Incident(checked_point(point), closed=True) for point in closures] or None
    return wishes


def routes(open_map: OpenMap, asked: Mapping[str, Any]) -> Json:
    wishes = wishes_asked(asked)
    start, end = _end(asked.get("start")), _end(asked.get("end"))
    found = open_map.plans([start, end], _MOST_ROUTES if asked.get("alternatives") else 1, **wishes)
    written, used = [_route(plan) for plan in found], stats(Route(found[0]))
    with open_map.request() as request:
        opened = [_cell(cell) for cell in cells_around(open_map.volume, request.account, _opened(found[0]))]
    return {"routes": written, "stats": used, "opened": opened}


ANSWERS = (about, scenery, roads, cells, road, suggestions, meaning, address, routes)


def _near(asked: Mapping[str, Any]) -> Point | None:
    return None if asked.get("near") is None else checked_point(asked["near"])


def _end(given: Any) -> Place | Point | str:
    """A point, a text, or a place as it was suggested."""
    if not isinstance(given, dict):
        return given if isinstance(given, str) else checked_point(given)
    label, street = (str(given.get(name, ""))[:1000] for name in ("label", "street"))
    entrance = None if given.get("entrance") is None else checked_point(given["entrance"])
    return Place(label, label, "", checked_point(given.get("point")), street, entrance=entrance)


def _route(plan: Plan) -> Json:
    shown = ("type", "modifier", "instruction", "distance", "location")
    route, line = Route(plan), plan.journey.paths[0].coordinates()
    return {
        **figures(route),
        "knows_traffic": route.knows_traffic,
        "notices": route.notices,
        "line": simplify(line, 0.5).units.tolist(),
        "steps": [{name: getattr(step, name) for name in shown} for step in route.steps],
    }


def _opened(plan: Plan) -> set[int]:
    """The cells of the start and the end, and those whose stored costs turned out too low."""
    journey = plan.journey
    leaves = {spot.edge.address for stop in journey.stops for spot in stop.spots}
    return leaves.union(*(path.opened or () for path in journey.paths))


def _cell(cell: Cell) -> Json:
    return {"id": cell.id, "level": cell.level, "is_leaf": cell.is_leaf, "outline": cell.outline.units.tolist()}


def _name(account: Account, edge: Edge) -> str:
    signs = read_signs(account, facts_of(account, edge).signs)
    return signs.name or signs.ref


def _box(asked: Mapping[str, Any]) -> Box:
    south, west, north, east = (_number(asked, side, 720, -720) for side in ("south", "west", "north", "east"))
    return south, west, north, east


def _number(asked: Mapping[str, Any], name: str, most: float, least: float = 0) -> float:
    try:
        number = float(asked[name])
    except (KeyError, TypeError, ValueError, OverflowError):
        number = math.nan
    if not least <= number <= most:
        raise InputError(f"{name} must be a number from {least:g} to {most:g}")
    return number
