"""The names, numbers, signposts and lanes of roads, and how they look to a driver."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from mapdisc_compiler.graph import CLOSED, RoadGraph
from mapdisc_compiler.sources.osm.extract import Ids, Tags, decode_tags
from mapdisc_compiler.sources.osm.nodes import NodeStyle
from mapdisc_compiler.sources.osm.tags import printable
from mapdisc_formats.disc.guidance import ARROWS, MOST_LANES, RESERVED_LANE, Look
from mapdisc_formats.disc.roads import Flag, Signs

_DESTINATIONS = ("destination", "destination:ref", "destination:street")
# The value by which each of these keeps a lane for other traffic.
_RESERVING = {
    **dict.fromkeys(("access:lanes", "vehicle:lanes", "motor_vehicle:lanes"), "no"),
    **dict.fromkeys(("bus:lanes", "psv:lanes"), "designated"),
}
_SIDED = (*_DESTINATIONS, "turn:lanes", *_RESERVING)
KEYS = {"name", "ref", "junction:ref", *(key + side for key in _SIDED for side in ("", ":forward", ":backward"))}

_LETTERS = {word.replace(" ", "_"): letter for letter, word in ARROWS.items()} | {"through": "t", "reverse": "U"}
_PRIVATE_SERVICES = {"driveway", "parking_aisle", "drive-through", "emergency_access"}


def add_signs(graph: RoadGraph, sign_sets: Ids, texts: list[bytes], exits: Mapping[int, NodeStyle]) -> None:
    """Fill in `sign` and `signs` from each road's sign set, and from the motorway exits, given by junction."""
    numbers = {Signs(): 0}
    reversed_road = graph.duration[0::2] == CLOSED
    kinds, kind_of_road = np.unique(sign_sets * 2 + reversed_road, return_inverse=True)
    signs = [_signs(decode_tags(texts[kind // 2]), bool(kind % 2)) for kind in kinds.tolist()]
    graph.sign = np.array([numbers.setdefault(sign, len(numbers)) for sign in signs], np.int32)[kind_of_road]
    for edge in _exit_ramps(graph, list(exits)).tolist():
        road, sign = edge // 2, signs[kind_of_road[edge // 2]]
        node = exits[int((graph.head if edge % 2 else graph.tail)[road])]
        towards = [sign.towards_forward, sign.towards_backward]
        towards[edge % 2] = towards[edge % 2] or _listed(node.exit_to)
        sign = sign._replace(
            towards_forward=towards[0], towards_backward=towards[1], exit_ref=sign.exit_ref or node.exit_ref
        )
        graph.sign[road] = numbers.setdefault(sign, len(numbers))
    graph.signs = list(numbers)


def add_looks(graph: RoadGraph, tag_sets: Ids, texts: list[bytes]) -> None:
    """Flag what tells a driver how much an arm matters, given the tag set of each road's way."""
    used, of_road = np.unique(tag_sets, return_inverse=True)
    looks = np.array([_looks(decode_tags(texts[number])) for number in used.tolist()], np.uint32)[of_road].repeat(2)
    looks[graph.duration != CLOSED] &= ~np.uint32(Look.BARRED)
    graph.flags |= looks


def is_service_road(tags: Tags) -> bool:
    return (
        tags.get("highway") == "service"
        and tags.get("service") not in _PRIVATE_SERVICES
        and tags.get("access") not in ("private", "no")
    )


def _looks(tags: Tags) -> int:
    is_implied = tags.get("junction") in ("roundabout", "circular") or tags.get("highway", "").startswith("motorway")
    is_two_way = tags.get("oneway", "yes" if is_implied else "no") in ("no", "alternating")
    return Flag.SERVICE_ROAD.value * is_service_road(tags) | Look.BARRED.value * is_two_way


def _exit_ramps(graph: RoadGraph, junctions: list[int]) -> NDArray[np.intp]:
    links = np.flatnonzero((graph.flags & Flag.LINK.value != 0) & (graph.duration != CLOSED))
    return links[np.isin(graph.edge_tail[links], junctions)]


def _signs(tags: Tags, is_reversed: bool) -> Signs:
    name, ref = printable(tags.pop("name", "")), _listed(tags.pop("ref", ""))
    if not tags:
        return Signs(name, ref)
    forward, backward = _towards(tags, ":forward", not is_reversed), _towards(tags, ":backward", is_reversed)
    lanes = _lanes(tags, ":forward", not is_reversed), _lanes(tags, ":backward", is_reversed)
    return Signs(name, ref, forward, backward, printable(tags.get("junction:ref", "")), *lanes)


def _sided(tags: Tags, key: str, side: str, is_main_side: bool) -> str:
    return tags.get(key + side) or (tags.get(key, "") if is_main_side else "")


def _lanes(tags: Tags, side: str, is_main_side: bool) -> str:
    """Empty unless some lane has an arrow. One that cannot be read counts as unmarked."""
    values = _sided(tags, "turn:lanes", side, is_main_side).split("|")
    lanes = ["".join(sorted({_LETTERS.get(word.strip(), "-") for word in value.split(";")})) for value in values]
    if len(lanes) > MOST_LANES or set(lanes) == {"-"}:
        return ""
    for key, reserving in _RESERVING.items():
        if len(values := _sided(tags, key, side, is_main_side).split("|")) == len(lanes):
            lanes = [lane + RESERVED_LANE * (value == reserving) for lane, value in zip(lanes, values, strict=True)]
    return "|".join(lanes)


def _towards(tags: Tags, side: str, is_main_side: bool) -> str:
    """As in "A 5: Basel, Karlsruhe"."""
    places, refs, streets = (_listed(_sided(tags, key, side, is_main_side)) for key in _DESTINATIONS)
    return ": ".join(filter(None, (refs, places or streets)))


def _listed(value: str) -> str:
    return printable(", ".join(filter(None, map(str.strip, value.split(";")))))
