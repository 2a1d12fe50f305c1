"""Picks the scenery out of OpenStreetMap files, by policy.toml."""

import tomllib
from collections.abc import Callable
from importlib.resources import files
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mapdisc_compiler.arrays import locate, offsets
from mapdisc_compiler.sources.osm._opl import TagSets
from mapdisc_compiler.sources.osm.extract import Extracts, Ids, Nodes, Tags, Ways, decode_tags
from mapdisc_compiler.sources.osm.tags import printable
from mapdisc_compiler.sources.tiles.tiling import Wants
from mapdisc_formats.disc.scenery import Kind

_POLICY = {
    Kind[name.upper()]: rules for name, rules in tomllib.loads((files(__package__) / "policy.toml").read_text()).items()
}
_KINDS = {
    (key, value): kind for kind, rules in _POLICY.items() for key, values in rules["tags"].items() for value in values
}
_HIDING = {key for rules in _POLICY.values() for key in rules.get("unless", ())}
_LONGEST_NAME = 80

FIRST_ZOOM: dict[Kind, int] = {kind: rules["zoom"] for kind, rules in _POLICY.items()}

_KEYS = sorted({key for (key, _), kind in _KINDS.items() if kind < Kind.CITY})
_AREAS = [f"{key}={value}" for (key, value), kind in _KINDS.items() if kind < Kind.RIVER and kind != Kind.SEA]
WANTS = (
    Wants(
        ways=tuple("=".join(tag) for tag, kind in _KINDS.items() if kind < Kind.CITY),
        nodes=tuple("=".join(tag) for tag, kind in _KINDS.items() if kind >= Kind.CITY),
        relations=tuple(_AREAS),
    ),
)


class Line(NamedTuple):
    """The points that the files have, in millionths of a degree."""

    lat: NDArray[np.int32]
    lon: NDArray[np.int32]


class Object(NamedTuple):
    kind: Kind
    source: str  # such as "way/12"
    lines: list[Line]
    name: str = ""


def listen(extracts: Extracts, _: Ids) -> Callable[[Ids, Nodes], list[Object]]:
    """See `sources.osm.Listener`."""
    sets, node_sets, no_tags = TagSets([*_KEYS, *_HIDING]), TagSets(["place"], whole=True), TagSets(())
    with extracts.aside():
        ways, relations = extracts.ways(sets, no_tags, _AREAS, _KEYS)
        outlines = [[number for _, element, number in each.members if element == "w"] for each in relations]
        members = extracts.ways_by_id(np.unique(np.fromiter(chain(*outlines), np.int64)), no_tags, no_tags)
    kinds = [[kind for kind in _kinds(decode_tags(text)) if kind < Kind.CITY] for text in sets.texts]
    ways = ways.take(np.flatnonzero(np.array([*map(bool, kinds)])[ways.tags]))
    later = extracts.want_nodes(np.union1d(ways.nodes, members.nodes), node_sets, and_tagged=True)

    def finish(_roads: Ids, _road_nodes: Nodes) -> list[Object]:
        with extracts.aside():
            nodes = later()
        objects = [
            Object(kind, f"way/{number}", [line])
            for (number, line), tags in zip(_lines(ways, nodes).items(), ways.tags.tolist(), strict=True)
            for kind in kinds[tags]
        ]
        lines = _lines(members, nodes)
        for relation, outline in zip(relations, outlines, strict=True):
            own = [lines[number] for number in outline if number in lines]
            objects += [
                Object(kind, f"relation/{relation.id}", own) for kind in _kinds(relation.tags) if kind < Kind.RIVER
            ]
        texts = node_sets.texts
        for row in np.flatnonzero(nodes.found & (nodes.tags > 0)).tolist():
            tags, point = decode_tags(texts[nodes.tags[row]]), Line(nodes.lat[row : row + 1], nodes.lon[row : row + 1])
            if name := printable(tags.get("name", ""))[:_LONGEST_NAME]:
                objects += [
                    Object(kind, f"node/{nodes.id[row]}", [point], name) for kind in _kinds(tags) if kind >= Kind.CITY
                ]
        return objects

    return finish


def _kinds(tags: Tags) -> list[Kind]:
    kinds = sorted({_KINDS[tag] for tag in tags.items() if tag in _KINDS})
    return [kind for kind in kinds if all(tags.get(key, "no") == "no" for key in _POLICY[kind].get("unless", ()))]


def _lines(ways: Ways, nodes: Nodes) -> dict[int, Line]:
    places = locate(nodes.id, ways.nodes)
    found = nodes.found[places]
    lat, lon = nodes.lat[places[found]], nodes.lon[places[found]]
    spans = pairwise(offsets(found.astype(np.int8))[offsets(ways.node_count)].tolist())
    return {number: Line(lat[a:b], lon[a:b]) for number, (a, b) in zip(ways.id.tolist(), spans, strict=True)}
