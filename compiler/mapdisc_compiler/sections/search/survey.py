"""What a tile holds: its features, and its pieces of streets with their houses."""

from dataclasses import replace
from hashlib import blake2b
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mapdisc_compiler.arrays import mixed, run_starts
from mapdisc_compiler.graph import RoadGraph
from mapdisc_compiler.sections.search.areas import Areas
from mapdisc_compiler.sections.search.attaching import attach
from mapdisc_compiler.sections.search.bundles import Bundle
from mapdisc_compiler.sections.search.features import SETTLEMENTS, distinct_features
from mapdisc_compiler.sections.search.gazetteer import TURN, Feature, Gazetteer, Ints, Names, Numbering, points_of
from mapdisc_compiler.sections.search.osm import fill_gazetteer
from mapdisc_compiler.sections.search.osm_objects import Objects
from mapdisc_compiler.sections.search.pieces import IN_HALO, Pieces, path_pieces, point_pieces, road_pieces, touches
from mapdisc_compiler.work import Kept, Store
from mapdisc_formats.words.folding import words

_MOST_ARMS = 12


class Sites(NamedTuple):
    """What stays in the tile."""

    features: list[Feature]
    beside: list[str]  # the name of the street beside each, or ""
    areas: Areas


class Touches(NamedTuple):
    """What refers to the pieces of the tile's bundle, until their streets are known."""

    meetings: NDArray[np.int32]  # rows of two pieces, lat, lon, and the drawback of that point
    beside: Ints  # the piece beside each feature, or -1
    name: NDArray[np.int32]  # of each piece
    is_number: NDArray[np.bool_]
    names: list[str]


class Survey(NamedTuple):
    sites: Kept[Sites]
    bundle: Kept[Bundle]
    touches: Kept[Touches]
    rows: int  # of the bundle
    features: int
    box: list[int]  # south, west, north and east of what it holds; those of two tiles do not overlap


def survey(store: Store, gazetteer: Gazetteer, graph: RoadGraph | None, objects: Objects | None) -> Survey:
    """A piece belongs to the tile that holds its tail. One of the halo is sent too if something here refers to it."""
    graph = graph or _no_roads()
    graph = replace(graph, lon=gazetteer.turned(graph.lon), shape_lon=gazetteer.turned(graph.shape_lon))
    if objects:
        fill_gazetteer(gazetteer, objects, graph)
    gazetteer.houses = gazetteer.houses[gazetteer.held(gazetteer.houses[:, :2])]
    features = distinct_features(gazetteer)
    areas = Areas(features, gazetteer.boundaries)
    features = [features[row] for row in np.flatnonzero(gazetteer.held(points_of(features))).tolist()]
    pieces, listed, of_house, beside = _attached(graph, gazetteer, areas, features)
    key = np.frombuffer(b"".join([_key(names[0]) for names in listed]), "<i8")[pieces.names]
    where = areas.locate(pieces.middle, in_full=False)
    meetings = _meetings(pieces, key, where.municipality, graph, gazetteer)

    is_held = gazetteer.held(pieces.tail)
    own = np.concatenate([pieces.tail[is_held], points_of(features), gazetteer.houses[:, :2]])
    is_sent = np.append(is_held, False)
    for referred in of_house, beside, meetings[:, :2]:
        is_sent[referred] = True
    rows = np.flatnonzero(is_sent[:-1])
    row = np.append(np.cumsum(is_sent[:-1], dtype=np.int32) - 1, np.int32(-1))
    meetings[:, :2] = row[meetings[:, :2]]
    codes, houses = _codes(gazetteer, pieces, is_held), _houses(gazetteer, row[of_house])
    near = [listed[pieces.names[piece]][0] if piece >= 0 else "" for piece in beside.tolist()]
    pieces.drawback[~is_held], pieces.metres[~is_held] = IN_HALO, 0
    pieces = pieces.take(rows)._replace(line=np.arange(len(rows), dtype=np.int32))
    lies_in = np.column_stack([where.municipality[rows], where.town[rows]]).astype(np.int32)
    return Survey(
        store.put(Sites(features, near, areas)),
        store.put(Bundle(pieces, key[rows], lies_in, houses, codes, listed, areas.identities, list(gazetteer.texts))),
        store.put(Touches(meetings, row[beside], pieces.names, pieces.is_number, [names[0] for names in listed])),
        len(rows) + len(houses) + len(codes),
        len(features),
        [*own.min(axis=0, initial=2 * TURN).tolist(), *own.max(axis=0, initial=-TURN).tolist()],
    )


def _no_roads() -> RoadGraph:
    none, ids, counts = np.empty(0, np.int32), np.empty(0, np.int64), np.empty(0, np.uint32)
    roads = none, none, counts, np.empty(0, np.uint8), none, ids, np.zeros(1, np.int64)
    return RoadGraph(none, none, ids, *roads, none, none, ids, counts, counts, np.empty(0, np.uint16), [])


def _key(name: str) -> bytes:
    return blake2b(("".join(words(name)) or name).encode(errors="replace"), digest_size=8).digest()


def _attached(
    graph: RoadGraph, gazetteer: Gazetteer, areas: Areas, features: list[Feature]
) -> tuple[Pieces, list[Names], Ints, Ints]:
    """The pieces and their names; and the piece of each house, and that beside each feature, or -1."""
    names, beside = Numbering[Names](), np.full(len(features), -1)
    visited = [row for row, feature in enumerate(features) if feature.kind not in SETTLEMENTS]
    pieces = road_pieces(graph, gazetteer, names).joined(path_pieces(gazetteer, names, len(graph.tail)))
    of_house, beside[visited] = attach(pieces, list(names), graph, gazetteer, areas, points_of(features)[visited])
    # A street that only addresses speak of is made of its houses.
    houses, texts = gazetteer.houses, list(gazetteer.texts)
    lone = np.flatnonzero((of_house < 0) & (houses[:, 2] > 0))
    of_house[lone] = len(pieces.names) + np.arange(len(lone))
    named = np.array([names[texts[text],] for text in houses[lone, 2].tolist()], np.int64)
    return pieces.joined(point_pieces(named, houses[lone, :2])), list(names), of_house, beside


def _houses(gazetteer: Gazetteer, piece: Ints) -> NDArray[np.int32]:
    houses, texts = np.column_stack([piece, gazetteer.houses[:, [0, 1, 3, 4, 5]]]), list(gazetteer.texts)
    sources = (f"{texts[number]} at {lat / 1e6},{lon / 1e6}" for lat, lon, number in houses[piece < 0, 1:4].tolist())
    gazetteer.findings.add("ignored", "house number has no street", sources)
    return houses[piece >= 0].astype(np.int32)


def _codes(gazetteer: Gazetteer, pieces: Pieces, is_held: NDArray[np.bool_]) -> NDArray[np.int32]:
    """All in the tile that has a postcode."""
    texts = gazetteer.texts
    coded = [(texts[one.address.postcode], one.lat, one.lon) for one in gazetteer.features if one.address.postcode]
    for names, level, segments in gazetteer.boundaries:
        if not level:
            lat, lon = segments[:, :2].sum(axis=0) // len(segments)
            coded.append((texts[names[0]], lat, lon))
    others, rows = np.array(coded, np.int64).reshape(-1, 3), np.flatnonzero(is_held & (pieces.postcode > 0))
    streets = np.column_stack([pieces.postcode[rows], pieces.middle[rows]])
    table = np.concatenate([gazetteer.houses[:, [4, 0, 1]], streets, others[gazetteer.held(others[:, 1:])]])
    return table[table[:, 0] > 0].astype(np.int32)


def _meetings(
    pieces: Pieces, key: Ints, municipality: Ints, graph: RoadGraph, gazetteer: Gazetteer
) -> NDArray[np.int32]:
    node, points, piece = touches(pieces, graph, gazetteer)
    # Of the pieces with one name at one node, the first stands for all those in its municipality.
    arms = mixed(node, key[piece], pieces.is_number[piece].view(np.uint8))
    order = np.argsort(arms)
    starts = run_starts(arms[order])
    first = np.repeat(np.minimum.reduceat(order, starts) if len(arms) else order, np.diff(starts, append=len(arms)))
    rows = np.flatnonzero((order == first) | (municipality[piece[order]] != municipality[piece[first]]))
    rows = rows[np.argsort(node[order[rows]], kind="stable")]
    order, line = order[rows], pieces.line[piece[first[rows]]]
    node, points, piece = node[order], points[order], piece[order]
    found = []
    for step in range(1, _MOST_ARMS):
        rows = np.flatnonzero(node[step:] == node[:-step])
        one, other = piece[rows], piece[rows + step]
        table = np.column_stack([one, other, points[rows], np.maximum(pieces.drawback[one], pieces.drawback[other])])
        # A road's name does not cross its own number.
        found.append(table[(key[one] != key[other]) & (line[rows] != line[rows + step])].astype(np.int32))
        if not len(rows):
            break
    meetings = np.concatenate(found)
    return meetings[gazetteer.held(meetings[:, 2:4])]
