"""Incidents from GeoJSON, as a file or as features that are already parsed."""

import json
import marshal
import os
import re
from collections.abc import Iterable, Iterator, Mapping
from functools import lru_cache
from typing import Any

from mapdisc.incidents.incident import Incident
from mapdisc.incidents.shapes import Shape, members
from mapdisc_formats.errors import InputError
from mapdisc_formats.spellings import SPEED_UNITS, folded, parse_number
from mapdisc_formats.text import open_text, quoted

Incidents = str | os.PathLike[str] | Incident | Mapping[str, Any] | Iterable[Incident | Mapping[str, Any]]

MOST_INCIDENTS = 100_000
_REMEMBERED_BYTES = 1024  # of a feature; larger ones are read anew

_TRUTHS = {
    **dict.fromkeys(("true", "yes", "y", "1", "1.0", "x", "closed", "wahr", "waar", "vrai", "ja", "oui"), True),
    **dict.fromkeys(("false", "no", "n", "0", "0.0", "open", "falsch", "onwaar", "faux", "nein", "nee", "non"), False),
}
_TIME_UNITS = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1.0),
    **dict.fromkeys(("min", "mins", "minute", "minutes"), 60.0),
    **dict.fromkeys(("h", "hour", "hours"), 3600.0),
}
_BLANK = re.compile(r"[\s\x1e]*")  # with the separator of GeoJSON sequences


def read_incidents(given: Incidents) -> list[Incident]:
    """Only `given` itself can be a path: a text inside a list or a feature never names a file."""
    if isinstance(given, str | os.PathLike):
        with open_text(given) as file:
            text = file.read()
        try:
            return _read_all(_documents(text))
        except InputError as error:
            raise InputError(f"{file.name}: {error}") from None
    if isinstance(given, bytes) or not isinstance(given, Incident | Iterable):
        raise InputError(f"incidents are a GeoJSON file's path or a list, not {given!r:.60}")
    return _read_all([given] if isinstance(given, Incident | Mapping) else given)


def _documents(text: str) -> Iterator[Any]:
    """One JSON value, or several in a row."""
    decoder, at = json.JSONDecoder(strict=False), _after_blanks(text, 0)
    if at == len(text):
        raise InputError("the file is empty; one without incidents is a FeatureCollection with no features")
    while at < len(text):
        try:
            document, at = decoder.raw_decode(text, at)
        except json.JSONDecodeError as error:
            raise InputError(f"not GeoJSON: {error.msg} at line {error.lineno}, column {error.colno}") from None
        except (ValueError, RecursionError):
            raise InputError("not GeoJSON: a number is too long, or lists are nested too deeply") from None
        yield from document if isinstance(document, list) else [document]
        at = _after_blanks(text, at)


def _after_blanks(text: str, at: int) -> int:
    blanks = _BLANK.match(text, at)
    return blanks.end() if blanks else at


def _features(items: Iterable[Any]) -> Iterator[Any]:
    for item in items:
        if isinstance(item, Incident) or not isinstance(item, Mapping) or "geometry" in item:
            yield item
            continue
        given = members(item, "GeoJSON")
        if "features" not in given and folded(str(given.get("type"))) != "featurecollection":
            yield item
        elif isinstance(given.get("features"), list | tuple):
            yield from given["features"]
        else:
            raise InputError("a FeatureCollection needs a list of features")


def _read_all(items: Iterable[Any]) -> list[Incident]:
    incidents = []
    for number, feature in enumerate(_features(items), 1):
        if number > MOST_INCIDENTS:
            raise InputError(f"there are more than {MOST_INCIDENTS:,} incidents")
        try:
            incidents.append(feature if isinstance(feature, Incident) else _recalled(feature))
        except InputError as error:
            raise InputError(f"incident {number}: {error}") from None
        except RecursionError:
            raise InputError(f"incident {number}: its geometry is nested too deeply") from None
    return incidents


def _recalled(feature: Any) -> Incident:
    """A feed repeats most of its features from query to query, and packing one is far quicker than checking it."""
    try:
        packed = marshal.dumps(feature, 2)  # later versions depend on reference counts
    except ValueError:
        return _incident(feature)
    return _unpacked(packed) if len(packed) <= _REMEMBERED_BYTES else _incident(feature)


@lru_cache(maxsize=256)
def _unpacked(packed: bytes) -> Incident:
    return _incident(marshal.loads(packed))


def _incident(feature: Any) -> Incident:
    given = members(getattr(feature, "__geo_interface__", feature), "a GeoJSON feature")
    if "coordinates" in given:
        raise InputError("a bare geometry does not say what happened; make it a Feature with closed, kmh or delay")
    said = members(given.get("properties", {}), "properties")
    closed = _TRUTHS.get(folded(str(said.get("closed", False))))
    if closed is None:
        raise InputError(f"closed must be true or false, not {quoted(str(said['closed']))}")
    if not said.keys() & {"closed", "kmh", "delay"}:
        found = f"; it has {quoted(', '.join(said))}" if said else ""
        raise InputError(f"it needs one of the properties closed, kmh or delay{found}")
    kmh, delay = _number(said, "kmh", SPEED_UNITS), _number(said, "delay", _TIME_UNITS)
    if "geometry" in given:
        members(given["geometry"], "a geometry")
    return Incident(
        given.get("geometry", Shape()),
        closed=closed,
        kmh=kmh,
        delay=0 if not closed and kmh is None and delay is None else delay,
        start=said.get("start"),
        end=said.get("end"),
        name=said.get("name", said.get("id", given.get("id", ""))),
    )


def _number(said: dict[str, Any], name: str, units: Mapping[str, float]) -> Any:
    value = said.get(name)
    try:
        return parse_number(value, units, large=name == "delay") if isinstance(value, str) else value
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
