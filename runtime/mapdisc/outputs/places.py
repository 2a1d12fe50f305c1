"""Places as lines for a person, as JSON and as GeoJSON."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict
from typing import Any

from mapdisc.outputs import geojson
from mapdisc.outputs.wording import distance_words
from mapdisc.planning.place import Place
from mapdisc_formats.files.escaping import json_text


def record(place: Place) -> dict[str, Any]:
    return {**asdict(place), "distance": None if place.distance is None else round(place.distance, 1)}


def lines(places: Sequence[Place]) -> Iterator[str]:
    """They are not escaped yet. The point can be pasted into a command."""
    points = ["{},{}".format(*place.point) for place in places]
    for place, point in zip(places, points, strict=True):
        away = "" if place.distance is None else f"{distance_words(place.distance):>8}  "
        kind = place.kind.replace("_", " ").ljust(max(len(other.kind) for other in places))
        note = f". {place.note}." if place.note else ""
        yield f"{point:<{max(map(len, points))}}  {away}{kind}  {place.label}{note}"


def as_json(places: Sequence[Place], attribution: str) -> Iterator[str]:
    yield json_text([{**record(place), "attribution": attribution} for place in places]) + "\n"


def as_geojson(places: Sequence[Place], attribution: str) -> Iterator[str]:
    return geojson.collection(map(_feature, places), attribution)


def _feature(place: Place) -> dict[str, Any]:
    facts = {**record(place), "entrance": place.entrance and place.entrance[::-1]}
    return {
        "type": "Feature",
        "geometry": {"type": "Point", "coordinates": facts.pop("point")[::-1]},
        "properties": facts,
    }
