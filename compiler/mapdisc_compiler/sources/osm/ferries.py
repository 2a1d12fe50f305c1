"""What a ferry's way takes from its route relations."""

from collections.abc import Sequence

from mapdisc_compiler.sources.osm.extract import Tags

_NOT_INHERITED = ("type", "duration", "highway")  # a relation's duration is that of all its ways
_FOR_CARS = ("motorcar", "motor_vehicle", "vehicle", "hgv")


def inherited(way: Tags, relations: Sequence[Tags]) -> Tags:
    """The way's tags over those of its line. Where several lines share it, those that carry vehicles count.

    A road that is a member, such as the ramp to the quay, stays as it is.
    """
    if not relations or ("highway" in way and "route" not in way):
        return way
    lines = [line for line in relations if _carries_vehicles(line)]
    if not lines and len(relations) > 1 and _carries_vehicles(way):
        return way
    first, *others = lines or relations
    shared = {
        key: value
        for key, value in first.items()
        if key not in _NOT_INHERITED and (key in _FOR_CARS or all(line.get(key) == value for line in others))
    }
    if others and all(hours := [line.get("opening_hours", "") for line in lines or relations]):
        shared["opening_hours"] = " || ".join(dict.fromkeys(hours))
    if _carries_vehicles(way):  # the way's own word stands, also against a closer mode of the line
        shared = {key: value for key, value in shared.items() if key not in _FOR_CARS[:-1]}
    return {**shared, **way}


def _carries_vehicles(tags: Tags) -> bool:
    return next((tags[key] for key in _FOR_CARS if key in tags), "no") != "no"
