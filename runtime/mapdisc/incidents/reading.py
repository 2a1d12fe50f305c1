"""Incidents from GeoJSON or a WZDx feed, as files or as features that are already parsed."""

import json
import marshal
import os
import re
from collections.abc import Iterable, Iterator, Mapping
from itertools import islice
from typing import Any

from mapdisc.incidents._plain import plain_feature
from mapdisc.incidents.foreign import ForeignFormat, refuse_foreign_object, refuse_foreign_text
from mapdisc.incidents.incident import Incident, renamed
from mapdisc.incidents.shapes import Shape, members
from mapdisc_formats.errors import InputError
from mapdisc_formats.files.spellings import SPEED_UNITS, folded, parse_number
from mapdisc_formats.files.text import StrPath, open_text, quoted

Incidents = StrPath | Incident | Mapping[str, Any] | Iterable[Incident | Mapping[str, Any] | os.PathLike[str]]

MOST_INCIDENTS = 100_000

_TRUTHS = {
    **dict.fromkeys(("true", "yes", "y", "1", "1.0", "x", "closed", "wahr", "waar", "vrai", "ja", "oui"), True),
    **dict.fromkeys(("false", "no", "n", "0", "0.0", "open", "falsch", "onwaar", "faux", "nein", "nee", "non"), False),
}
_TIME_UNITS = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1.0),
    **dict.fromkeys(("min", "mins", "minute", "minutes"), 60.0),
    **dict.fromkeys(("h", "hour", "hours"), 3600.0),
}
_OF_WZDX = {"core_details", "vehicle_impact", "road_event_id", "data_source_id"}
_BLANK = re.compile(r"[\s\x1e]*")  # with the separator of GeoJSON sequences


def read_incidents(given: Incidents) -> list[Incident]:
    return Reader().read(given)


class Reader:
    """A feed repeats most of its features from query to query, so those of the last reading are not checked again."""

    def __init__(self) -> None:
        self._features: dict[bytes, Incident] = {}  # by their packed form
        self._files: dict[str, list[Incident]] = {}  # by their text

    def read(self, given: Incidents) -> list[Incident]:
        """Only `given` itself can be a path as text: a text inside a list or a feature never names a file."""
        if isinstance(given, str | os.PathLike):
            return self._read_files([given])
        if isinstance(given, bytes) or not isinstance(given, Incident | Iterable):
            raise InputError(f"incidents are a GeoJSON file's path or a list, not {given!r:.60}")
        items: list[Any] = [given] if isinstance(given, Incident | Mapping) else list(islice(given, MOST_INCIDENTS + 1))
        if paths := [item for item in items if hasattr(item, "__fspath__")]:
            items = [*self._read_files(paths), *(item for item in items if not hasattr(item, "__fspath__"))]
        seen: dict[bytes, Incident] = {}
        incidents = self._read_all(items, seen)
        self._features = seen or self._features
        return incidents

    def _read_files(self, paths: list[StrPath]) -> list[Incident]:
        """Among several files, an incident's name tells where it stands."""
        files: dict[str, list[Incident]] = {}
        seen: dict[bytes, Incident] = {}
        incidents: list[Incident] = []
        for path in paths:
            with open_text(path) as file:
                text = file.read()
            try:
                own = files[text] = self._files.get(text) or self._read_all(_documents(text), seen)
            except InputError as error:
                hint = "; the file is not in UTF-8, which may be the cause" if file.warning else ""
                raise InputError(f"{file.name}: {error}{hint}") from None
            if len(paths) > 1:
                source = os.path.basename(file.name)
                own = [renamed(each, f"{source}: {each.name or number}") for number, each in enumerate(own, 1)]
            incidents += own
        self._files, self._features = files, seen or self._features
        return incidents

    def _read_all(self, items: Iterable[Any], seen: dict[bytes, Incident]) -> list[Incident]:
        incidents: list[Incident] = []
        for number, feature in enumerate(_features(items), 1):
            if number > MOST_INCIDENTS:
                raise InputError(f"there are more than {MOST_INCIDENTS:,} incidents")
            try:
                incidents.append(feature if isinstance(feature, Incident) else self._recalled(feature, seen))
            except InputError as error:
                subject = "" if isinstance(error, ForeignFormat) else f"incident {number}: "
                raise InputError(f"{subject}{error}") from None
            except RecursionError:
                raise InputError(f"incident {number}: its geometry is nested too deeply") from None
        return incidents

    def _recalled(self, feature: Any, seen: dict[bytes, Incident]) -> Incident:
        try:
            packed = marshal.dumps(feature, 2)  # later versions depend on reference counts
        except ValueError:
            return _incident(feature)
        incident = seen[packed] = self._features.get(packed) or _incident(feature)
        return incident


def _documents(text: str) -> Iterator[Any]:
    """One JSON value, or several in a row."""
    decoder, at = json.JSONDecoder(strict=False), _after_blanks(text, 0)
    if at == len(text):
        raise InputError("the file is empty; one without incidents is a FeatureCollection with no features")
    if text[at] not in "[{":
        refuse_foreign_text(text)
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
        if not isinstance(item, (dict, Mapping)) or "geometry" in item:  # a dict is the quicker test
            yield item
            continue
        given = members(item, "GeoJSON")
        refuse_foreign_object(given)
        if "features" not in given and folded(str(given.get("type"))) != "featurecollection":
            yield item
        elif isinstance(given.get("features"), list | tuple):
            yield from given["features"]
        else:
            raise InputError("a FeatureCollection needs a list of features")


def _incident(feature: Any) -> Incident:
    if plain := plain_feature(feature):
        return Incident(plain[0], **plain[1])
    given = members(getattr(feature, "__geo_interface__", feature), "a GeoJSON feature")
    if "coordinates" in given:
        raise InputError("a bare geometry does not say what happened; make it a Feature with closed, kmh or delay")
    said = members(given.get("properties", {}), "properties")
    is_own = bool(said.keys() & {"closed", "kmh", "delay"})
    if not is_own and said.keys() & _OF_WZDX:
        from mapdisc.incidents.wzdx import road_event

        return road_event(given, said)
    closed = _TRUTHS.get(folded(str(said.get("closed", False))))
    if closed is None:
        raise InputError(f"closed must be true or false, not {quoted(str(said['closed']))}")
    if not is_own:
        refuse_foreign_object(said)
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
