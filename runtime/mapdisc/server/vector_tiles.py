"""The roads and the scenery as Mapbox Vector Tiles 2.1, and their TileJSON 3.0."""

import html
import math
import os
from collections.abc import Iterable, Iterator
from typing import Any

from mapdisc.engine.open_map import OpenMap
from mapdisc.engine.request import Request
from mapdisc.roads._edges import facts_of
from mapdisc.roads.model import wrapped
from mapdisc.roads.survey import roads_in
from mapdisc.roads.texts import read_signs
from mapdisc.scenery.clipping import Xy, clipped_line
from mapdisc.scenery.tiles import BORDER, MOST_ZOOM, SIDE, scenery_on
from mapdisc_formats.disc.roads import METRES_PER_DEGREE, Flag, RoadClass
from mapdisc_formats.disc.scenery import Kind
from mapdisc_formats.errors import InputError

MEDIA = "application/vnd.mapbox-vector-tile"

_LAST_ZOOM = 14  # has everything, so that clients enlarge it
_FIRST_ZOOM = (0, 0, 7, 9, 10, 12, 12, 13, 14, 14, 7)  # by road class
_NAMED_ZOOM = 12
_POINT, _LINE, _AREA = 1, 2, 3
_MOVE, _DRAW, _CLOSE = 1, 2, 7
_ROAD_FLAGS = {flag.name.lower(): flag for flag in (Flag.LINK, Flag.TUNNEL, Flag.BRIDGE, Flag.TOLL) if flag.name}
_FIELDS = {
    "land": {"kind": "String"},
    "water": {"kind": "String"},
    "rivers": {"kind": "String"},
    "railways": {"kind": "String"},
    "roads": {**dict.fromkeys(("kind", "name", "ref"), "String"), **dict.fromkeys(("oneway", *_ROAD_FLAGS), "Boolean")},
    "places": {"kind": "String", "name": "String"},
}
_LAYERS = ("land", "land", "water", "water", "rivers", "railways", *["places"] * 4)  # by Kind

_Properties = dict[str, str | bool]
_Feature = tuple[int, _Properties, list[list[Xy]]]


def tile_json(open_map: OpenMap, url: str) -> dict[str, Any]:
    """`url` is the server's own."""
    volume = open_map.volume
    south, west, north, east = volume.bounds
    layers = [name for name in _FIELDS if name == "roads" or volume.has("scenery")]
    return {
        "tilejson": "3.0.0",
        "name": os.path.basename(volume.path),
        "attribution": html.escape(volume.metadata["attribution"]),  # clients take it for markup
        "tiles": [f"{url}tiles/{{z}}/{{x}}/{{y}}.pbf"],
        "minzoom": 0,
        "maxzoom": _LAST_ZOOM,
        "bounds": [west, south, east, north] if east <= 180 else [-180, south, 180, north],
        "center": [wrapped((west + east) / 2), (south + north) / 2, 10],
        "vector_layers": [{"id": name, "fields": _FIELDS[name]} for name in layers],
    }


def vector_tile(open_map: OpenMap, zoom: int, x: int, y: int) -> bytes:
    if not (0 <= zoom <= MOST_ZOOM and 0 <= x < 1 << zoom and 0 <= y < 1 << zoom):
        raise InputError(
            f"there is no such tile: the zoom is at most {MOST_ZOOM}, and x and y are below 2 to its power"
        )
    layers: dict[str, list[_Feature]] = {name: [] for name in _FIELDS}
    with open_map.request() as request:
        for kind, name, lines in scenery_on(request.volume, request.account, zoom, x, y):
            shape = _AREA if kind < Kind.RIVER else _LINE if kind < Kind.CITY else _POINT
            layers[_LAYERS[kind]].append((shape, {"kind": kind.name.lower(), "name": name}, lines))
        layers["roads"] += _roads(request, zoom, x, y)
    return b"".join(_field(3, _layer(name, features)) for name, features in layers.items() if features)


def _roads(request: Request, zoom: int, x: int, y: int) -> Iterator[_Feature]:
    tiles, margin, (_, least_lon, _, most_lon) = 1 << zoom, BORDER / SIDE, request.volume.bounds
    north, south = (
        math.degrees(math.atan(math.sinh(math.pi * (1 - 2 * at / tiles)))) for at in (y - margin, y + 1 + margin)
    )
    west, east = (360 * at / tiles - 180 for at in (x - margin, x + 1 + margin))
    turn = 360 * round(((least_lon + most_lon) - (west + east)) / 720)
    unit = 360 * METRES_PER_DEGREE * math.cos(math.radians(north)) / tiles / SIDE
    worst = max(kind for kind in RoadClass if _FIRST_ZOOM[kind] <= zoom and (kind < RoadClass.FERRY or zoom >= 12))
    survey = roads_in(
        request.volume, request.account, (south, west + turn, north, east + turn), road_class=worst, tolerance=2 * unit
    )
    for road in survey.roads():
        units, kind = road.line.units, RoadClass(min(road.road_class, RoadClass.FERRY))
        line = [
            ((((lon / 1e6 - turn) / 360 + 0.5) * tiles - x) * SIDE, (_y_of(lat / 1e6) * tiles - y) * SIDE)
            for lat, lon in zip(units[::2], units[1::2], strict=True)
        ]
        if _FIRST_ZOOM[kind] <= zoom and (lines := clipped_line(line, -BORDER, SIDE + BORDER)):
            properties: _Properties = {"kind": kind.name.lower(), "oneway": road.is_one_way}
            properties |= {name: bool(road.flags & flag.value) for name, flag in _ROAD_FLAGS.items()}
            if zoom >= _NAMED_ZOOM:
                signs = read_signs(request.account, facts_of(request.account, road.edge).signs)
                properties |= {"name": signs.name, "ref": signs.ref}
            yield _LINE, properties, lines


def _y_of(lat: float) -> float:
    return 0.5 - math.asinh(math.tan(math.radians(min(max(lat, -89), 89)))) / math.tau


def _layer(name: str, features: Iterable[_Feature]) -> bytes:
    keys: dict[str, int] = {}
    values: dict[str | bool, int] = {}
    parts = [_field(15, 2), _field(1, name.encode())]
    for shape, properties, lines in features:
        if commands := _commands(shape, lines):
            said = [(key, value) for key, value in properties.items() if value]
            tags = [
                n
                for key, value in said
                for n in (keys.setdefault(key, len(keys)), values.setdefault(value, len(values)))
            ]
            parts.append(_field(2, _field(2, _varints(tags)) + _field(3, shape) + _field(4, _varints(commands))))
    parts += [_field(3, key.encode()) for key in keys]
    parts += [_field(4, _field(1, value.encode()) if isinstance(value, str) else _field(7, 1)) for value in values]
    return b"".join([*parts, _field(5, SIDE)])


def _commands(shape: int, lines: list[list[Xy]]) -> list[int]:
    """What rounding leaves without length, or without its sense of turning, is left out."""
    commands: list[int] = []
    at = 0, 0
    for index, line in enumerate(lines):
        rounded = [(round(x), round(y)) for x, y in line]
        before = [rounded[-1] if shape == _AREA else None, *rounded]
        points = [point for point, last in zip(rounded, before, strict=False) if point != last]
        if shape == _AREA:
            area = sum(a[0] * b[1] - b[0] * a[1] for a, b in zip(points[-1:] + points, points, strict=False))
            if area <= 0 and index == 0:
                return []
            if area >= 0 and index:
                continue
        if len(points) < shape:
            continue
        steps: list[int] = []
        for point in points:
            steps += [step << 1 ^ step >> 63 for step in (point[0] - at[0], point[1] - at[1])]
            at = point
        commands += [_MOVE | 1 << 3, *steps[:2]]
        commands += [_DRAW | len(points) - 1 << 3, *steps[2:]] * (shape > _POINT) + [_CLOSE | 1 << 3] * (shape == _AREA)
    return commands


def _field(number: int, value: int | bytes) -> bytes:
    return _varints([number << 3, value]) if isinstance(value, int) else _varints([number << 3 | 2, len(value)]) + value


def _varints(numbers: Iterable[int]) -> bytes:
    packed = bytearray()
    for number in numbers:
        while number > 127:
            packed.append(number & 127 | 128)
            number >>= 7
        packed.append(number)
    return bytes(packed)
