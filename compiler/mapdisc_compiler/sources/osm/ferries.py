"""What a ferry's way takes from its route relations."""

from collections.abc import Sequence

import numpy as np

from mapdisc_compiler.arrays import locate
from mapdisc_compiler.sources.osm._opl import TagSets
from mapdisc_compiler.sources.osm.extract import Extracts, Relation, Tags, Ways, decode_tags

_ROUTES = ("ferry", "shuttle_train")
RELATIONS = tuple(f"route={route}" for route in _ROUTES)

_NOT_INHERITED = ("type", "duration", "highway")  # a line's duration is that of all its ways
_FOR_CARS = ("motorcar", "motor_vehicle", "vehicle", "hgv")


def with_lines(
    extracts: Extracts, ways: Ways, relations: list[Relation], tags: TagSets, signs: TagSets
) -> tuple[Ways, list[Relation]]:
    """The ways with the tags of their lines, and the relations that are no lines. It adds sets to `tags`."""
    lines: dict[int, list[Tags]] = {}
    for line in (relation for relation in relations if relation.tags.get("route") in _ROUTES):
        members = {number for role, kind, number in line.members if kind == "w" and not role.startswith("platform")}
        for number in members:
            whole = {"duration:whole": line.tags["duration"]} if len(members) == 1 and "duration" in line.tags else {}
            lines.setdefault(number, []).append(line.tags | whole)
    ids = np.array(sorted(lines), np.int64)
    if len((untagged := extracts.ways_by_id(ids[locate(ways.id, ids) < 0], tags, signs)).id):
        both = Ways(*map(np.concatenate, zip(vars(ways).values(), vars(untagged).values(), strict=True)))
        ways = both.take(np.argsort(both.id))
    for number, row in zip(ids.tolist(), locate(ways.id, ids).tolist(), strict=True):
        if row >= 0:
            merged = inherited(decode_tags(tags.texts[ways.tags[row]]), lines[number])
            ways.tags[row] = len(tags.texts)
            tags.texts.append(",".join(f"{_escaped(key)}={_escaped(text)}" for key, text in merged.items()).encode())
    return ways, [relation for relation in relations if relation.tags.get("route") not in _ROUTES]


def _escaped(text: str) -> str:
    return text.replace("%", "%25%").replace(",", "%2c%").replace("=", "%3d%")


def inherited(way: Tags, relations: Sequence[Tags]) -> Tags:
    """The way's tags over those of its line. Where several lines share it, those that carry vehicles count.

    A road that is a member, such as the ramp to the quay, stays as it is.
    """
    if not relations or ("highway" in way and "route" not in way):
        return way
    lines = [line for line in relations if _carries_vehicles(line)]
    if not lines and _carries_vehicles(way) and any("foot" in line or "motorcar" in line for line in relations):
        return {"route": relations[0]["route"], **way}  # a passenger line that shares the course of a car ferry
    first, *others = lines or relations
    shared = {
        key: value
        for key, value in first.items()
        if key not in _NOT_INHERITED and (key in _FOR_CARS or all(line.get(key) == value for line in others))
    }
    if others and all(hours := [line.get("opening_hours", "") for line in lines or relations]):
        shared["opening_hours"] = " || ".join(dict.fromkeys(hours))
    if any(key in way for key in _FOR_CARS[:-1]):  # its own word stands, also against a closer mode of the line
        shared = {key: value for key, value in shared.items() if key not in _FOR_CARS[:-1]}
    if "duration:whole" in shared:
        shared["duration"] = shared.pop("duration:whole")
    return {**shared, **way}


def _carries_vehicles(tags: Tags) -> bool:
    return next((tags[key] for key in _FOR_CARS if key in tags), "no") != "no"
