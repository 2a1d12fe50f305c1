"""Reads a request to one of OSRM's services, from its URL or its JSON body, and refuses it as OSRM would."""

import json
import re
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple
from urllib.parse import unquote

from mapdisc.roads.model import Point
from mapdisc.server import polyline


class Refusal(Exception):
    """A reply with one of OSRM's error codes."""

    def __init__(self, code: str, message: str, status: int = 400) -> None:
        super().__init__(message)
        self.code, self.status = code, status


def _list_of(item: str, separator: str = ";") -> str:
    return f"(?:{item})(?:{separator}(?:{item}))*"


_FLAG, _COUNT = "true|false", r"\d{1,9}"
_DECIMAL = r"[+-]?(?:\d+(?:\.\d*)?|\.\d+)"
_NUMBER = rf"{_DECIMAL}(?:[eE][+-]?\d+)?"
_NAMES, _TIME = _list_of(r"\w+", ","), ".{1,60}"
_PER_POINT = {
    "bearings": _list_of(r"-?\d{1,5},-?\d{1,5}|"),
    "radiuses": _list_of(f"{_NUMBER}|unlimited|"),
    "approaches": _list_of("unrestricted|curb|opposite|"),
    "hints": _list_of(r"[\w=-]*"),
}
_COMMON = {**_PER_POINT, "exclude": _NAMES, "snapping": "default|any", "generate_hints": _FLAG, "skip_waypoints": _FLAG}
_OWN = {
    "by": r"[\w-]+",
    "avoid": _NAMES,
    "depart": _TIME,
    "arrive": _TIME,
    "beta": _NUMBER,
    "gamma": _NUMBER,
    "confidence": _NUMBER,
    "language": r"[\w-]{1,20}",
    "units": r"\w{1,20}",
}
_OF_ROUTES = {
    "steps": _FLAG,
    "geometries": "polyline|polyline6|geojson",
    "overview": "simplified|full|false|by_legs",
    "annotations": f"{_FLAG}|{_list_of('nodes|distance|duration|datasources|weight|speed', ',')}",
}
# For each service, its options and the patterns of their values.
_OPTIONS = {
    "nearest": {**_COMMON, "number": _COUNT},
    "route": {
        **_COMMON,
        **_OWN,
        **_OF_ROUTES,
        "alternatives": f"{_FLAG}|{_COUNT}",
        "continue_straight": f"default|{_FLAG}",
        "waypoints": _list_of(_COUNT),
    },
    "trip": {**_COMMON, **_OWN, **_OF_ROUTES, "roundtrip": _FLAG, "source": "any|first", "destination": "any|last"},
    "match": {
        **_COMMON,
        **_OF_ROUTES,
        "timestamps": _list_of(r"\d{1,12}"),
        "gaps": "split|ignore",
        "tidy": _FLAG,
        "waypoints": _list_of(_COUNT),
    },
    "table": {
        **_COMMON,
        **_OWN,
        "sources": f"all|{_list_of(_COUNT)}",
        "destinations": f"all|{_list_of(_COUNT)}",
        "annotations": _list_of("duration|distance", ","),
        "fallback_speed": _NUMBER,
        "fallback_coordinate": "input|snapped",
        "scale_factor": _NUMBER,
    },
}
_LACKING = ("tile",)
_WITH_COMMAS = ("annotations", "exclude", "avoid")


class Request(NamedTuple):
    """Every option has the form that its service takes, and those for each point have one item for each."""

    service: str
    points: list[Point]  # (lat, lon), as everywhere but in OSRM's texts
    options: dict[str, str]

    def flag(self, name: str, default: bool = False) -> bool:
        return {"true": True, "false": False}.get(self.options.get(name, ""), default)

    def names(self, name: str) -> list[str]:
        return self.options[name].split(",") if name in self.options else []

    def per_point(self, name: str) -> list[str]:
        return self.options[name].split(";") if name in self.options else [""] * len(self.points)

    def indices(self, name: str) -> list[int]:
        """Of points; by default all."""
        if self.options.get(name, "all") == "all":
            return list(range(len(self.points)))
        indices = [int(index) for index in self.options[name].split(";")]
        if max(indices) >= len(self.points):
            raise Refusal("InvalidOptions", f"{name} names coordinate {max(indices)}, of {len(self.points)}")
        return indices

    def wishes(self) -> dict[str, Any]:
        """The options that OSRM does not have, as keywords for `make_query`."""
        wishes: dict[str, Any] = {name: value for name, value in self.options.items() if name in _OWN}
        for name in wishes.keys() & {"depart", "arrive"}:
            # After the day, a plus is a form's space. Later on it begins an offset.
            wishes[name] = re.sub(r"^(\d{4}-\d\d-\d\d|[A-Za-z]+)\+", r"\1 ", wishes[name])
        return {**wishes, "avoid": self.names("avoid") + self.names("exclude")}


def read_url(path: str, query: str) -> Request:
    """`path` is decoded already, and `query` is not."""
    service, place = _service_of(path)
    if not place or (place.endswith("/") and not place.startswith("polyline")):
        raise _malformed_url()
    if place.endswith(".flatbuffers"):
        raise Refusal("NotImplemented", "the only format is JSON")
    pairs = (item.partition("=")[::2] for item in query.split("&") if query)
    return _checked(service, _points(place.removesuffix(".json")), ((unquote(a), unquote(b)) for a, b in pairs))


def read_body(path: str, body: bytes) -> Request:
    """A JSON object with `coordinates` and the same options, which may be lists, numbers and booleans."""
    service, place = _service_of(path)
    if place:
        raise Refusal("InvalidUrl", "a POST has its coordinates in the body, and goes to /SERVICE/v1/PROFILE")
    options = json_object(body)
    coordinates = options.pop("coordinates", None)
    points = _points(_spelled(coordinates, ";,"), _NUMBER)
    separators = dict.fromkeys(_WITH_COMMAS, ",")
    return _checked(service, points, ((a, _spelled(b, separators.get(a, ";,"))) for a, b in options.items()))


def json_object(body: bytes) -> dict[str, Any]:
    try:
        found = json.loads(body)
    except (ValueError, RecursionError):
        found = None
    if not isinstance(found, dict):
        raise Refusal("InvalidQuery", "the body is not a JSON object")
    return found


def _spelled(value: object, separators: str) -> str:
    """A JSON value as it would stand in a URL."""
    if isinstance(value, list) and separators:
        return separators[0].join(_spelled(item, separators[1:]) for item in value)
    if isinstance(value, list | Mapping):
        return "?"
    return "" if value is None else value if isinstance(value, str) else json.dumps(value)


def _malformed_url() -> Refusal:
    return Refusal("InvalidUrl", "URL string malformed; it has the form /SERVICE/v1/PROFILE/LON,LAT;LON,LAT")


def _service_of(path: str) -> tuple[str, str | None]:
    """The service, and what follows the profile."""
    found = re.fullmatch(r"/([a-zA-Z0-9]+)/v(\d{1,9})/[\w.~:-]+(?:/(.*))?", path, re.ASCII | re.DOTALL)
    if not found:
        raise _malformed_url()
    service, version, place = found.groups()
    if service in _LACKING:
        raise Refusal("NotImplemented", f"this server has no {service} service, only {', '.join(_OPTIONS)}")
    if service not in _OPTIONS:
        raise Refusal("InvalidService", f"Service {service:.60} not found!")
    if int(version) != 1:
        raise Refusal("InvalidVersion", f"Service {service} has only version v1")
    return service, place


def _points(text: str, number: str = _DECIMAL) -> list[Point]:
    if encoded := re.fullmatch(r"polyline(6?)\((.*)\)", text):
        try:
            return polyline.decode(encoded[2], 6 if encoded[1] else 5)
        except ValueError:
            raise Refusal("InvalidQuery", "the polyline is malformed") from None
    pairs = text.split(";")
    for index, pair in enumerate(pairs):
        if not re.fullmatch(f"{number},{number}", pair, re.ASCII):
            raise Refusal("InvalidQuery", f"coordinate {index} is not LON,LAT: {pair!r:.60}")
    return [(float(lat), float(lon)) for lon, lat in (pair.split(",") for pair in pairs)]


def _checked(service: str, points: list[Point], given: Iterable[tuple[str, str]]) -> Request:
    patterns, options = _OPTIONS[service], {}
    for name, value in given:
        if name not in patterns:
            raise Refusal("InvalidQuery", f"{service} has no option {name!r:.60}")
        if not re.fullmatch(patterns[name], value, re.ASCII):
            raise Refusal("InvalidQuery", f"{name} cannot be {value!r:.60}")
        options[name] = value
    request = Request(service, points, options)
    if len(points) < (least := 1 if service == "nearest" else 2):
        raise Refusal("InvalidOptions", f"Number of coordinates needs to be at least {least}.")
    for name in _PER_POINT:
        if (size := len(request.per_point(name))) != len(points):
            message = f"Number of elements in {name} size {size} does not match coordinate size {len(points)}"
            raise Refusal("InvalidOptions", message)
    for index, (lat, lon) in enumerate(points):
        if not (-90 <= lat <= 90 and -180 <= lon <= 180):
            raise Refusal("InvalidValue", f"Invalid coordinate value: number {index} is no LON,LAT on earth")
    return request
