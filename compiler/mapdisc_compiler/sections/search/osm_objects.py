"""Reads the objects of OpenStreetMap files that search may need."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mapdisc_compiler.arrays import distinct, locate
from mapdisc_compiler.sections.search import osm_tags
from mapdisc_compiler.sections.search.features import TERMINAL_METRES
from mapdisc_compiler.sections.search.policy import POLICY
from mapdisc_compiler.sources.osm._opl import TagSets
from mapdisc_compiler.sources.osm.extract import Extracts, Ids, Nodes, Relation, Tags, Ways, decode_tags
from mapdisc_compiler.sources.tiles.tiling import Wants

_WAY_KEYS = ["name", "addr:housenumber", "addr:interpolation", "amenity", "aeroway", *POLICY["others"]]
_RELATIONS = ["boundary", "multipolygon", "associatedStreet", "street", "site"]
_HALO_METRES = 500
_SMALL_BYTES = 8 << 20  # of files whose ways are all read at once, which saves a pass for the members of relations


class Objects(NamedTuple):
    road_tags: dict[int, Tags]  # by way, of the roads that have other names or a postcode
    ways: Ways  # that are no roads
    relations: list[Relation]
    members: Ways
    streets: dict[tuple[str, int], str]  # of the members of a street's relation
    nodes: Nodes
    texts: list[bytes]  # the tag sets of the ways
    node_texts: list[bytes]


def listen(extracts: Extracts, candidates: Ids) -> Callable[[Ids, Nodes], Objects]:
    """See `sources.osm.Listener`."""
    sets, node_sets, road_sets = TagSets(osm_tags.KEYS), TagSets(osm_tags.KEYS), TagSets(osm_tags.ROAD_KEYS)
    is_small = extracts.size < _SMALL_BYTES
    with extracts.aside():
        ways, relations = extracts.ways(sets, road_sets, *(((), ()) if is_small else (_RELATIONS, _WAY_KEYS)))
        relations = [relation for relation in relations if relation.tags.get("type") in _RELATIONS]
        streets = _streets_of_members(relations)
        relations = [relation for relation in relations if _is_wanted(relation.tags)]
        wanted = distinct(np.array([way for relation in relations for way in outline(relation)], np.int64))
        if is_small:
            members = ways.take(np.flatnonzero(locate(wanted, ways.id) >= 0))
        else:
            members = extracts.ways_by_id(wanted, TagSets(()), TagSets(()))
    ways = ways.take(np.flatnonzero(_telling(ways, sets.texts, locate(candidates, ways.id) >= 0)))
    own = np.repeat(locate(candidates, ways.id) < 0, ways.node_count)
    later = extracts.want_nodes(distinct(np.concatenate([ways.nodes[own], members.nodes])), node_sets, and_tagged=True)

    def finish(roads: Ids, road_nodes: Nodes) -> Objects:
        is_road, texts, road_texts = locate(roads, ways.id) >= 0, sets.texts, road_sets.texts
        rows = np.flatnonzero(is_road & (ways.signs > 0))
        named = zip(ways.id[rows].tolist(), ways.signs[rows].tolist(), strict=True)
        road_tags, others = {way: decode_tags(road_texts[at]) for way, at in named}, ways.take(np.flatnonzero(~is_road))
        kept, others.tags = np.unique(others.tags, return_inverse=True)
        with extracts.aside():
            nodes = _with_more(later(), distinct(others.nodes), road_nodes)
        return Objects(
            road_tags, others, relations, members, streets, nodes, [texts[at] for at in kept], node_sets.texts
        )

    return finish


def _telling(ways: Ways, texts: list[bytes], is_candidate: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Which ways may be roads, or else have a key that could make them a place."""
    keys, tells = {key.encode() for key in _WAY_KEYS}, np.zeros(len(texts), np.bool_)
    for number in distinct(ways.tags[~is_candidate]).tolist():
        tells[number] = any(tag.partition(b"=")[0] in keys for tag in texts[number].split(b","))
    return is_candidate | tells[ways.tags]


def _with_more(nodes: Nodes, wanted: Ids, others: Nodes) -> Nodes:
    """With the positions of those wanted nodes that only the others have."""
    rows = locate(others.id, wanted[locate(nodes.id, wanted) < 0])
    at = np.searchsorted(nodes.id, others.id[rows])
    return Nodes(
        np.insert(nodes.id, at, others.id[rows]),
        np.insert(nodes.found, at, others.found[rows]),
        np.insert(nodes.lat, at, others.lat[rows]),
        np.insert(nodes.lon, at, others.lon[rows]),
        np.insert(nodes.tags, at, 0),
    )


def _streets_of_members(relations: list[Relation]) -> dict[tuple[str, int], str]:
    return {
        (kind, member): relation.tags["name"]
        for relation in relations
        if relation.tags.get("type") in ("associatedStreet", "street") and "name" in relation.tags
        for role, kind, member in relation.members
        if role != "street"
    }


def boundary_level(tags: Tags) -> int | None:
    """Of an object that is a boundary."""
    if tags.get("boundary") == "postal_code" and "postal_code" in tags:
        return 0
    level = tags.get("admin_level", "") if tags.get("boundary") == "administrative" and "name" in tags else ""
    return int(level) if level in map(str, range(2, 13)) else None


def _is_wanted(tags: Tags) -> bool:
    is_place = "addr:housenumber" in tags or osm_tags.kind_and_rank(tags, osm_tags.names(tags)) is not None
    return is_place or boundary_level(tags) is not None or ("highway" in tags and "name" in tags)


def _may_bound_a_town(tags: Tags) -> bool:
    return boundary_level(tags) in range(6, 11)


def _is_kept(tags: Tags) -> bool:
    return tags.get("type") in ("associatedStreet", "street") or _is_wanted(tags)


def outline(relation: Relation) -> list[int]:
    is_boundary = boundary_level(relation.tags) is not None
    roles = ("outer", "", "perimeter", *(("inner", "enclave", "exclave") if is_boundary else ()))
    return list(dict.fromkeys(member for role, kind, member in relation.members if kind == "w" and role in roles))


WANTS = (
    Wants(
        ways=tuple(_WAY_KEYS),
        nodes=(*_WAY_KEYS, *POLICY["shown"], "name:*", "highway=services", "highway=rest_area", "tourism"),
        relations=tuple(f"type={kind}" for kind in _RELATIONS),
        keeps_relation=_is_kept,
        metres=_HALO_METRES,
    ),
    Wants(ways=("aeroway=terminal",), nodes=("aeroway=terminal",), metres=TERMINAL_METRES + _HALO_METRES),
    # A settlement names what lies around it, and may be mapped twice.
    Wants(ways=("place",), nodes=("place",), metres=13_000),
    Wants(ways=("place=city", "place=town"), nodes=("place=city", "place=town"), metres=25_000),
    # What lies outside a settlement's boundary is not named after it.
    Wants(
        ways=("admin_level=7", "admin_level=8"),
        relations=("boundary=administrative",),
        keeps_relation=_may_bound_a_town,
        metres=20_000,
    ),
    # A boundary with a place of its name within is no place itself.
    Wants(nodes=("place=municipality", "place=county", "place=island"), metres=50_000),
    Wants(nodes=("place=city", "place=region", "place=province", "place=state", "place=country"), metres=300_000),
)
