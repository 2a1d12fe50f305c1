"""Road events of the Work Zone Data Exchange (WZDx 2 to 4), as incidents. wzdx.toml has the policy."""

import math
import re
import tomllib
from importlib.resources import files
from typing import Any

from mapdisc.incidents.incident import Incident, Terms, with_terms
from mapdisc.incidents.shapes import Line, Shape, members, position_of, shape_of
from mapdisc.planning.snapping import metres_between
from mapdisc.roads.model import Point, wrapped
from mapdisc.roads.places import angle_between, bearing_to
from mapdisc_formats.disc.roads import METRES_PER_DEGREE
from mapdisc_formats.errors import InputError
from mapdisc_formats.files.spellings import SPEED_UNITS, folded, parse_number
from mapdisc_formats.files.text import quoted

_POLICY = tomllib.loads((files(__package__) / "wzdx.toml").read_text("utf-8"))
_BOTH_WAYS = ("both", "both-directions", "bidirectional")  # not in the standard, but in feeds
_OVER = ("cancelled", "canceled", "completed")
# A road's signed direction may be far from its heading, so only a line that runs against it is turned round.
_AGAINST_DEGREES = 135
_PLACE_METRES = 10  # to either side of an event that is one point


def road_event(feature: dict[str, Any], properties: dict[str, Any]) -> Incident:
    """A detour, and an event that is over or hinders nobody, gives an incident without effect."""
    said = members(properties.get("core_details", {}), "core_details") | properties
    if "device_type" in said:
        raise InputError("this is a WZDx device feed, which mapdisc does not read; give the work-zone feed")
    name = said.get("name", feature.get("id", said.get("road_event_id", "")))
    if _word(said.get("event_type")) == "detour" or _word(said.get("event_status")) in _OVER:
        return Incident(Shape(), delay=0, name=name)
    effects = {"delay": 0, **_impact(said), **_speed_limit(said)}
    where = _shape(feature["geometry"], _word(said.get("direction"))) if "geometry" in feature else Shape()
    start, end = (_time(said.get(key)) for key in ("start_date", "end_date"))
    return with_terms(Incident(where, start=start, end=end, name=name, **effects), _terms(said))


def _word(value: Any) -> str:
    return re.sub(r"[\s_]+", "-", folded(str(value or "")))


def _objects(said: dict[str, Any], name: str) -> list[dict[str, Any]]:
    """Before version 4, a restriction was a bare word."""
    items = said.get(name, [])
    if not isinstance(items, list | tuple):
        raise InputError(f"{name} must be a list")
    return [{"type": item} if isinstance(item, str) else members(item, f"each of the {name}") for item in items]


def _driven_lanes(said: dict[str, Any]) -> list[dict[str, Any]]:
    return [lane for lane in _objects(said, "lanes") if _word(lane.get("type")) not in _POLICY["lanes"]["not-driven"]]


def _impact(said: dict[str, Any]) -> dict[str, Any]:
    impact = _word(said.get("vehicle_impact", "unknown"))
    if impact == "unknown" and any(shut := [_word(lane.get("status")) == "closed" for lane in _driven_lanes(said)]):
        impact = "all-lanes-closed" if all(shut) else "some-lanes-closed"
    for known, effects in _POLICY["impacts"].items():
        if impact.startswith(known):
            return dict(effects)
    raise InputError(f"vehicle_impact is {quoted(impact)}, and must be one of {', '.join(_POLICY['impacts'])}")


def _speed_limit(said: dict[str, Any]) -> dict[str, float]:
    """Feeds write 0 for none, which would close the road."""
    for name, factor in ("reduced_speed_limit_kph", 1.0), ("reduced_speed_limit", SPEED_UNITS["mph"]):
        if name in said and (kmh := _number(said[name], name) * factor) > 0:
            return {"kmh": kmh}
    return {}


def _number(value: Any, name: str) -> float:
    try:
        return parse_number(str(value))
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def _time(value: Any) -> Any:
    """The standard's times are in UTC. Feeds write the year 1 or 9999 for none."""
    if isinstance(value, str) and value.strip().startswith(("0001-", "9999-")):
        return None
    is_bare = isinstance(value, str) and re.search(r"\d[Tt ]\d\d?:\d\d(:\d\d(\.\d+)?)?$", value.strip())
    return f"{value.strip()}Z" if is_bare else value


def _terms(said: dict[str, Any]) -> Terms:
    """A lane's restriction counts only as far as every open lane has it."""
    own = _restrictions(said)
    lanes = [_restrictions(lane) for lane in _driven_lanes(said) if _word(lane.get("status")) != "closed"]
    for name in lanes[0] if lanes else ():
        own[name] = min(own.get(name, math.inf), max(lane.get(name, math.inf) for lane in lanes))
    holding = {name: most for name, most in own.items() if most < math.inf}
    limits = tuple(sorted(item for item in holding.items() if item[0] in _POLICY["restrictions"].values()))
    return Terms(limits, "no-trucks" in holding, "local-access-only" in holding)


def _restrictions(said: dict[str, Any]) -> dict[str, float]:
    """The most of each dimension, and 0 for each restriction that has no figure."""
    found: dict[str, float] = {}
    for item in _objects(said, "restrictions"):
        kind = _word(item.get("type", item.get("restriction_type")))
        value, unit = item.get("value", item.get("restriction_value")), item.get("unit", item.get("restriction_units"))
        if kind not in _POLICY["restrictions"]:
            found[kind] = 0
        elif value is not None and (amount := _number(value, kind)) > 0:
            if _word(unit) not in _POLICY["units"]:
                raise InputError(f"{kind} needs a unit: one of {', '.join(_POLICY['units'])}")
            name = _POLICY["restrictions"][kind]
            found[name] = min(found.get(name, math.inf), amount * _POLICY["units"][_word(unit)])
    return found


def _shape(geometry: Any, direction: str) -> Shape:
    """A MultiPoint holds the ends of a stretch, and not two places."""
    given, heading = members(geometry, "a geometry"), _POLICY["directions"].get(direction)
    coordinates = given.get("coordinates")
    if _word(given.get("type")) in ("multipoint", "linestring") and isinstance(coordinates, list | tuple):
        points = [position_of(position) for position in coordinates]
        shape = shape_of(points if len(set(points)) != 1 else points[0]) if points else Shape()
    else:
        shape = shape_of(given)
    if direction in _BOTH_WAYS:
        return shape._replace(lines=(*shape.lines, *(line[::-1] for line in shape.lines)))
    if heading is None:
        return shape
    lines = [_along(line, heading) for line in shape.lines] + [_through(point, heading) for point in shape.points]
    return Shape((), tuple(lines), shape.areas)


def _along(line: Line, heading: float) -> Line:
    """The ends of a loop, such as a slip road, say nothing of its direction."""
    is_straight = 2 * metres_between(line[0], line[-1]) > sum(map(metres_between, line, line[1:]))
    is_against = angle_between(bearing_to(line[0], line[-1]), heading) > _AGAINST_DEGREES
    return line[::-1] if is_straight and is_against else line


def _through(point: Point, heading: float) -> Line:
    step, angle = _PLACE_METRES / METRES_PER_DEGREE, math.radians(heading)
    north, east = step * math.cos(angle), step * math.sin(angle) / max(math.cos(math.radians(point[0])), 0.01)
    return tuple((min(max(point[0] + side * north, -90), 90), wrapped(point[1] + side * east)) for side in (-1, 1))
