"""The names, numbers and signposts of roads."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from mapdisc_compiler.graph import CLOSED, RoadGraph
from mapdisc_compiler.sources.osm.extract import Ids, Tags, decode_tags
from mapdisc_compiler.sources.osm.nodes import NodeStyle
from mapdisc_compiler.sources.osm.tags import printable
from mapdisc_formats.disc.roads import Flag, Signs

_DESTINATIONS = ("destination", "destination:ref", "destination:street")
KEYS = {"name", "ref", "junction:ref", *(key + side for key in _DESTINATIONS for side in ("", ":forward", ":backward"))}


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
        sign = Signs(sign.name, sign.ref, towards[0], towards[1], sign.exit_ref or node.exit_ref)
        graph.sign[road] = numbers.setdefault(sign, len(numbers))
    graph.signs = list(numbers)


def _exit_ramps(graph: RoadGraph, junctions: list[int]) -> NDArray[np.intp]:
    links = np.flatnonzero((graph.flags & Flag.LINK.value != 0) & (graph.duration != CLOSED))
    return links[np.isin(graph.edge_tail[links], junctions)]


def _signs(tags: Tags, is_reversed: bool) -> Signs:
    name, ref = printable(tags.pop("name", "")), _listed(tags.pop("ref", ""))
    if not tags:
        return Signs(name, ref)
    forward, backward = _towards(tags, ":forward", not is_reversed), _towards(tags, ":backward", is_reversed)
    return Signs(name, ref, forward, backward, printable(tags.get("junction:ref", "")))


def _towards(tags: Tags, side: str, is_main_side: bool) -> str:
    """As in "A 5: Basel, Karlsruhe"."""
    places, refs, streets = (
        _listed(tags.get(key + side) or (tags.get(key, "") if is_main_side else "")) for key in _DESTINATIONS
    )
    return ": ".join(filter(None, (refs, places or streets)))


def _listed(value: str) -> str:
    return printable(", ".join(filter(None, map(str.strip, value.split(";")))))
