"""The named lines of a map: its roads, and the streets that are no roads for the vehicle."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mapdisc_compiler.arrays import offsets, ranges, run_starts, sums_by
from mapdisc_compiler.graph import CLOSED, RoadGraph
from mapdisc_compiler.network._components import strong_components
from mapdisc_compiler.sections.search import plane
from mapdisc_compiler.sections.search.gazetteer import Gazetteer, Ints, Names, Numbering
from mapdisc_compiler.sections.search.policy import POLICY
from mapdisc_formats.disc.roads import UNITS_PER_METRE, Flag, RoadClass

# Where a street's point had better not lie, the worst last.
_DRAWBACKS = (Flag.LINK | Flag.ROUNDABOUT, Flag.TUNNEL, Flag.RESTRICTED)
_CUT_OFF, NO_ROAD, IN_HALO = range(len(_DRAWBACKS) + 1, len(_DRAWBACKS) + 4)
_NETWORK_ROADS = 500
_SAMPLE_METRES = 30


class Pieces(NamedTuple):
    """A road with a name and a number is a piece of each."""

    names: Ints  # a number of the caller's `Numbering`
    is_number: NDArray[np.bool_]
    rank: Ints
    drawback: Ints
    metres: NDArray[np.floating]
    postcode: Ints  # a number of the gazetteer's texts
    tail: NDArray[Any]  # points
    middle: NDArray[Any]
    head: NDArray[Any]
    line: Ints  # its road; or the count of roads plus its path; or -1

    def joined(self, other: "Pieces") -> "Pieces":
        """In half the bytes: a country has a million."""
        pairs = zip(self, other, strict=True)
        kinds = (np.int32 if column.dtype.kind == "i" else column.dtype for column in self)
        return Pieces._make(np.concatenate(pair, dtype=kind) for pair, kind in zip(pairs, kinds, strict=True))

    def take(self, rows: Ints) -> "Pieces":
        return Pieces._make(column[rows] for column in self)


def road_pieces(graph: RoadGraph, gazetteer: Gazetteer, names: Numbering[Names]) -> Pieces:
    flags = graph.flags[::2] | graph.flags[1::2]
    usable = np.flatnonzero((flags & Flag.COPY.value == 0) & (graph.road_class != RoadClass.FERRY))
    signs = graph.sign[usable]
    of_road = np.array([names[sign.name,] if sign.name else -1 for sign in graph.signs], np.int64)[signs]
    for row in np.flatnonzero(np.isin(graph.way_id[usable], list(gazetteer.other_names))).tolist():
        own, others = graph.signs[signs[row]].name, gazetteer.other_names[int(graph.way_id[usable[row]])]
        of_road[row] = names[tuple(dict.fromkeys(filter(None, (own, *others))))]
    numbers = [[names[ref,] for ref in sign.ref.split(", ")] if sign.ref else () for sign in graph.signs]
    counts = np.array([len(refs) for refs in numbers], np.int64)
    refs = np.array([ref for refs in numbers for ref in refs], np.int64)[ranges(offsets(counts)[signs], counts[signs])]
    road = np.concatenate([usable[of_road >= 0], np.repeat(usable, counts[signs])])

    postcode, ways = np.zeros(len(road), np.int64), graph.way_id[road]
    for row in np.flatnonzero(np.isin(ways, list(gazetteer.postcodes))).tolist():
        postcode[row] = gazetteer.texts[gazetteer.postcodes[int(ways[row])]]
    drawback = np.zeros(len(road), np.int64)
    for level, flag in enumerate(_DRAWBACKS, 1):
        drawback[flags[road] & flag.value != 0] = level
    drawback[_seems_cut_off(graph, gazetteer)[road]] = _CUT_OFF
    junctions = np.column_stack([graph.lat, graph.lon])
    tail, head = junctions[graph.tail[road]], junctions[graph.head[road]]
    first, end, middle = graph.first_shape[road], graph.first_shape[road + 1], (tail + head) // 2
    shape = (first + end)[first < end] // 2
    middle[first < end] = np.column_stack([graph.shape_lat[shape], graph.shape_lon[shape]])
    rank = np.array(POLICY["streets"]["classes"])[graph.road_class[road]]
    is_number = np.arange(len(road)) >= len(road) - len(refs)
    named = np.concatenate([of_road[of_road >= 0], refs])
    return Pieces(
        named,
        is_number,
        rank,
        drawback,
        graph.length[road] / UNITS_PER_METRE,
        postcode,
        tail,
        middle,
        head,
        road,
    )


def _seems_cut_off(graph: RoadGraph, gazetteer: Gazetteer) -> NDArray[np.bool_]:
    """For each road, by one-way streets alone. What reaches out of the tile may be joined to the network there."""
    is_open = graph.duration != CLOSED
    if not is_open.any():
        return np.zeros(len(graph.tail), np.bool_)
    tail, head = graph.edge_tail[is_open], graph.edge_head[is_open]
    part = strong_components(offsets(np.bincount(tail, minlength=len(graph.lat))), head[np.argsort(tail)])
    sizes = np.bincount(part[graph.tail], minlength=len(part))
    is_network = (sizes >= _NETWORK_ROADS) | (2 * sizes > sizes.max())
    is_network[part[~gazetteer.held(np.column_stack([graph.lat, graph.lon]))]] = True
    return np.asarray(~(is_network[part[graph.tail]] & is_network[part[graph.head]]))


def path_pieces(gazetteer: Gazetteer, names: Numbering[Names], roads: int) -> Pieces:
    path, points = gazetteer.path_points[:, 0], gazetteer.path_points[:, 2:]
    first = run_starts(path)
    last, paths = np.append(first, len(path))[1:] - 1, path[first]
    steps = plane.metres(points[:-1], points[1:]) * (path[1:] == path[:-1])
    named = np.array([names[gazetteer.path_names[at]] for at in paths.tolist()], np.int64)
    return point_pieces(named, points[(first + last + 1) // 2])._replace(
        rank=np.array(gazetteer.path_ranks, np.int64)[paths],
        metres=sums_by(path[1:], steps, len(gazetteer.path_names))[paths],
        tail=points[first],
        head=points[last],
        line=roads + paths,
    )


def point_pieces(names: Ints, points: Ints) -> Pieces:
    """For the streets that only addresses speak of."""
    zeros = np.zeros(len(names), np.int64)
    return Pieces(names, zeros > 0, zeros + 2, zeros + NO_ROAD, zeros + 1.0, zeros, points, points, points, zeros - 1)


def samples(pieces: Pieces, rows: Ints, graph: RoadGraph, gazetteer: Gazetteer) -> tuple[Ints, Ints]:
    """Points all along these pieces, and the piece of each."""
    roads, paths = rows[pieces.line[rows] < len(graph.tail)], rows[pieces.line[rows] >= len(graph.tail)]
    shapes = np.diff(graph.first_shape)[pieces.line[roads]]
    first = offsets(shapes + 2)
    points, shape = np.empty((first[-1], 2), np.int64), ranges(graph.first_shape[pieces.line[roads]], shapes)
    points[first[:-1]], points[first[1:] - 1] = pieces.tail[roads], pieces.head[roads]
    points[ranges(first[:-1] + 1, shapes)] = np.column_stack([graph.shape_lat[shape], graph.shape_lon[shape]])
    path = pieces.line[paths] - len(graph.tail)
    start, end = np.searchsorted(gazetteer.path_points[:, 0], [path, path + 1])
    points = np.concatenate([points, gazetteer.path_points[ranges(start, end - start), 2:]])
    owner = np.concatenate([np.repeat(roads, shapes + 2), np.repeat(paths, end - start)])
    following = np.where(
        np.roll(owner, -1) == owner, np.arange(1, len(owner) + 1) % max(len(owner), 1), range(len(owner))
    )
    following = following.astype(np.int64)
    parts = np.minimum(plane.metres(points, points[following]) // _SAMPLE_METRES, 100).astype(np.int64) + 1
    step, at = ranges(np.zeros(len(parts), np.int64), parts), np.repeat(np.arange(len(parts)), parts)
    return points[at] + (points[following] - points)[at] * step[:, None] // parts[at, None], owner[at]


def touches(pieces: Pieces, graph: RoadGraph, gazetteer: Gazetteer) -> tuple[Ints, Ints, Ints]:
    """Where pieces may meet: a key of the node, its point, and the piece. A roundabout counts as one node."""
    roads = np.flatnonzero((pieces.line >= 0) & (pieces.line < len(graph.tail)))
    is_round = (graph.flags[::2] | graph.flags[1::2]) & Flag.ROUNDABOUT.value != 0
    group = plane.components(len(graph.lat), (graph.tail[is_round], graph.head[is_round]))
    node = graph.node_id[run_starts(np.maximum.accumulate(group))][group]
    line = pieces.line[roads]
    found = [(node[graph.tail[line]], pieces.tail[roads], roads), (node[graph.head[line]], pieces.head[roads], roads)]
    if len(gazetteer.path_points):
        piece = np.full(len(graph.tail) + len(gazetteer.path_names), -1)
        named = np.flatnonzero(~pieces.is_number & (pieces.line >= 0))
        piece[pieces.line[named]] = named
        path, ids = gazetteer.path_points[:, :2].T
        found.append((ids, gazetteer.path_points[:, 2:], piece[len(graph.tail) + path]))
        shape = np.flatnonzero(np.isin(graph.shape_node_id, ids))
        owner = piece[np.searchsorted(graph.first_shape, shape, "right") - 1]
        shape, owner = shape[owner >= 0], owner[owner >= 0]
        found.append(
            (graph.shape_node_id[shape], np.column_stack([graph.shape_lat[shape], graph.shape_lon[shape]]), owner)
        )
    nodes, points, owners = (np.concatenate(column) for column in zip(*found, strict=True))
    return nodes, points, owners
