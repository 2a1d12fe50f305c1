"""What the map page asks for. These replies serve the page alone, and may change with it.

Lines are flat lists of lat and lon in millionths of a degree, with longitudes that run on across the date line.
"""

import json
import math
import os
import sys
from array import array
from collections.abc import Mapping
from typing import Any

from mapdisc.disc import Disc
from mapdisc.incidents.incident import Incident
from mapdisc.outputs.records import figures, stats
from mapdisc.planning.snapping import checked_point, snap
from mapdisc.roads._edges import facts_of, line_of
from mapdisc.roads.model import Edge
from mapdisc.roads.survey import Box, Cell, cells_around, cells_in, roads_in, simplify
from mapdisc.roads.texts import read_signs
from mapdisc.route import Route
from mapdisc.server.replies import Json
from mapdisc.storage._store import Account
from mapdisc_formats.errors import InputError

_MOST_NAMES, _MOST_CELLS, _MOST_CLOSURES, _MOST_ROUTES = 3000, 3000, 100, 3
_CLEAR_METRES = 15
_WISHES = ("by", "avoid", "depart", "beta")


def about(disc: Disc, _: Mapping[str, Any]) -> Json:
    info = disc.info()
    shown = ("bounds", "junctions", "cells", "levels", "profiles", "attribution", "timezone", "bytes")
    return {"name": os.path.basename(disc._planner.volume.path), **{name: info.get(name, 0) for name in shown}}


def roads(disc: Disc, asked: Mapping[str, Any]) -> bytes:
    """The survey's size and the survey as little-endian integers, then a JSON list of the names that were asked for."""
    with disc._account() as account:
        survey = roads_in(
            disc._planner.volume,
            account,
            _box(asked),
            road_class=int(_number(asked, "class", 15)),
            tolerance=_number(asked, "tolerance", 1e6),
            level=int(_number(asked, "level", 100)),
        )
        named = zip(range(_MOST_NAMES if "names" in asked else 0), survey.roads(), strict=False)
        names = [_name(account, road.edge) for _, road in named]
    values = array("i", len(survey.packed).to_bytes(4, sys.byteorder) + survey.packed)
    if sys.byteorder == "big":
        values.byteswap()
    return values.tobytes() + json.dumps(names).encode()


def cells(disc: Disc, asked: Mapping[str, Any]) -> Json:
    level, smallest = int(_number(asked, "level", 100)), _number(asked, "smallest", 1e8)
    with disc._account() as account:
        found = cells_in(disc._planner.volume, account, _box(asked), level, smallest=smallest)
        return {"cells": [_cell(cell) for _, cell in zip(range(_MOST_CELLS), found, strict=False)]}


def road(disc: Disc, asked: Mapping[str, Any]) -> Json:
    """The road nearest to a point, and a place on it that is clear of its junctions."""
    with disc._account() as account:
        spot = snap(disc._planner.volume, account, checked_point(asked.get("point")))[0]
        margin = _CLEAR_METRES / max(facts_of(account, spot.edge).length, 2 * _CLEAR_METRES)
        place = line_of(account, spot.edge, 0, min(max(spot.fraction, margin), 1 - margin))[-1]
        return {"point": place, "line": line_of(account, spot.edge).units.tolist(), "name": _name(account, spot.edge)}


def routes(disc: Disc, asked: Mapping[str, Any]) -> Json:
    closures, avoid = asked.get("closures", []), asked.get("avoid", [])
    if not isinstance(closures, list) or len(closures) > _MOST_CLOSURES:
        raise InputError(f"closures are a list of at most {_MOST_CLOSURES} points")
    if not isinstance(avoid, list):
        raise InputError("avoid is a list of names")
    wishes = {name: asked[name] for name in _WISHES if name in asked}
    wishes["incidents"] = [Incident(checked_point(point), closed=True) for point in closures] or None
    start, end = checked_point(asked.get("start")), checked_point(asked.get("end"))
    found = disc.alternatives(start, end, _MOST_ROUTES if asked.get("alternatives") else 1, **wishes)
    written, used = [_route(route) for route in found], stats(found[0])
    with disc._account() as account:
        opened = [_cell(cell) for cell in cells_around(disc._planner.volume, account, _opened(found[0]))]
    return {"routes": written, "stats": used, "opened": opened}


def _route(route: Route) -> Json:
    shown = ("type", "modifier", "instruction", "distance", "location")
    line = route._journey.paths[0].coordinates()
    return {
        **figures(route),
        "notices": route.notices,
        "line": simplify(line, 0.5).units.tolist(),
        "steps": [{name: getattr(step, name) for name in shown} for step in route.steps],
    }


def _opened(route: Route) -> set[int]:
    """The cells of the start and the end, and those whose stored costs turned out too low."""
    journey = route._journey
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
