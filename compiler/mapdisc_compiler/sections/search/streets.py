"""Joins pieces into streets, and finds where those cross."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mapdisc_compiler.arrays import least_of_each, run_starts
from mapdisc_compiler.graph import RoadGraph
from mapdisc_compiler.sections.search import plane
from mapdisc_compiler.sections.search.areas import Areas
from mapdisc_compiler.sections.search.attaching import attach
from mapdisc_compiler.sections.search.gazetteer import Gazetteer, Ints, Names, Numbering
from mapdisc_compiler.sections.search.pieces import Pieces, path_pieces, point_pieces, road_pieces, touches
from mapdisc_compiler.sections.search.policy import POLICY
from mapdisc_formats.words.folding import words

# Pieces of one name are one street across such gaps: where no town is known, within one town, and so on.
_GAP, _GAP_IN_TOWN, _GAP_OF_MAIN_ROAD, _GAP_OF_NUMBER = 250, 500, 1000, 10_000
_MAIN_RANK = 5
_STUB_METRES = 150  # so much of a street may reach across a boundary without becoming another
_MOST_ARMS = 12


class Streets(NamedTuple):
    names: list[Names]
    is_number: Ints
    rank: Ints
    points: Ints
    extent: Ints  # metres from its point
    towns: Ints  # rows of a street and an area that it passes
    postcodes: Ints  # rows of a street, a text, and a lat and lon
    crossings: Ints  # rows of two streets, lat and lon
    of_house: Ints  # -1 for a house without a street
    beside: Ints  # the street nearest to each of the other points, or -1


def find_streets(graph: RoadGraph, gazetteer: Gazetteer, areas: Areas, other_points: Ints) -> Streets:
    names = Numbering[Names]()
    pieces = road_pieces(graph, gazetteer, names).joined(path_pieces(gazetteer, names, len(graph.tail)))
    of_house, beside = attach(pieces, list(names), graph, gazetteer, areas, other_points)
    # A street that only addresses speak of is made of its houses.
    houses, texts = gazetteer.houses, list(gazetteer.texts)
    lone = np.flatnonzero((of_house < 0) & (houses[:, 2] > 0))
    of_house[lone] = len(pieces.names) + np.arange(len(lone))
    named = np.array([names[texts[text],] for text in houses[lone, 2].tolist()], np.int64)
    pieces = pieces.joined(point_pieces(named, houses[lone, :2]))

    listed, folded = list(names), Numbering[str]()
    key = np.array([folded["".join(words(name[0])) or name[0]] for name in listed], np.int64)[pieces.names]
    where = areas.locate(pieces.middle, in_full=False)
    street, lat = np.zeros(len(key), np.int64), int(graph.lat[0])
    for rows in plane.batches(key):
        street[rows] = rows[_join(pieces.take(rows), key[rows], where.municipality[rows], where.town[rows], lat)]
    street = plane.in_order(street)
    metres = np.bincount(street, pieces.metres)
    centres = np.column_stack([np.bincount(street, side) for side in pieces.middle.T]) / np.bincount(street)[:, None]
    chosen = least_of_each(street, pieces.drawback, plane.metres(pieces.middle, centres.astype(np.int64)[street]))
    points, extent, rank = (
        pieces.middle[chosen].astype(np.int64),
        np.zeros(len(chosen)),
        np.zeros(len(chosen), np.int64),
    )
    housed = of_house >= 0
    for owner, reached in (street, pieces.tail), (street, pieces.head), (street[of_house[housed]], houses[housed, :2]):
        np.maximum.at(extent, owner, plane.metres(points[owner], reached))
    np.maximum.at(rank, street, pieces.rank)
    coded, passed = np.flatnonzero(pieces.postcode), plane.distinct((street << 32 | where.town)[where.town > 0])
    of_piece = np.append(street, -1)
    return Streets(
        _names(street, pieces, listed, chosen),
        pieces.is_number[chosen].astype(np.int64),
        rank + np.searchsorted(POLICY["streets"]["long"], metres),
        points,
        extent.astype(np.int64),
        np.column_stack([passed >> 32, passed & 0xFFFFFFFF]),
        np.column_stack([street[coded], pieces.postcode[coded], pieces.middle[coded]]),
        _crossings(street, key, pieces, graph, gazetteer),
        of_piece[of_house],
        of_piece[beside],
    )


def _join(pieces: Pieces, key: Ints, municipality: Ints, town: Ints, lat: int) -> Ints:
    """A number for the street of each piece, below the count of pieces."""
    if not len(key):
        return key
    key = 2 * key + pieces.is_number
    owner, ends = np.tile(np.arange(len(key)), 2), np.concatenate([pieces.tail, pieces.head])
    one, other = plane.sharing(plane.mixed(key[owner], *ends.T), owner)
    is_across = municipality[one] != municipality[other]
    pairs = [(one[~is_across], other[~is_across])]
    in_town, is_main = plane.mixed(key, town * ~pieces.is_number)[owner], pieces.rank >= _MAIN_RANK
    gaps = np.select([pieces.is_number, is_main, town > 0], [_GAP_OF_NUMBER, _GAP_OF_MAIN_ROAD, _GAP_IN_TOWN], _GAP)
    least = np.where(town > 0, _GAP_IN_TOWN, _GAP)
    for gap in _GAP, _GAP_IN_TOWN, _GAP_OF_MAIN_ROAD, _GAP_OF_NUMBER:
        rows = np.flatnonzero(((gaps == gap) | (least == gap))[owner])
        near = plane.Grid(in_town[rows], ends[rows], gap, lat).neighbours()
        pairs.append((owner[rows[near[0]]], owner[rows[near[1]]]))
    street = plane.components(len(key), *pairs)
    one, other, metres = street[one[is_across]], street[other[is_across]], np.bincount(street, pieces.metres)
    stub, main = np.where(metres[one] < metres[other], [one, other], [other, one])
    rows = least_of_each(stub, -metres[main])
    rows = rows[(metres[stub[rows]] < _STUB_METRES) & (2 * metres[stub[rows]] < metres[main[rows]])]
    return plane.components(len(metres), (stub[rows], main[rows]))[street]


def _names(street: Ints, pieces: Pieces, listed: list[Names], chosen: Ints) -> list[Names]:
    names = [listed[number] for number in pieces.names[chosen].tolist()]
    differs = pieces.names != pieces.names[chosen][street]
    for pair in plane.distinct((street << 32 | pieces.names)[differs]).tolist():
        names[pair >> 32] = tuple(dict.fromkeys(names[pair >> 32] + listed[pair & 0xFFFFFFFF]))
    return names


def _crossings(street: Ints, key: Ints, pieces: Pieces, graph: RoadGraph, gazetteer: Gazetteer) -> Ints:
    """One point for each two streets that meet."""
    node, points, piece = touches(pieces, graph, gazetteer)
    parts = [_meetings(node[rows], points[rows], piece[rows], street, key, pieces) for rows in plane.batches(node)]
    table = np.concatenate(parts)
    pair = table[:, 0].astype(np.int64) << 32 | table[:, 1]
    return table[least_of_each(pair, table[:, 4], table[:, 2]), :4].astype(np.int64)


def _meetings(node: Ints, points: Ints, piece: Ints, street: Ints, key: Ints, pieces: Pieces) -> NDArray[np.int32]:
    """Rows of two streets at one node, its lat and lon, and their drawback."""
    arms = np.unique(node, return_inverse=True)[1] << 32 | street[piece]
    order = np.argsort(arms)
    order = np.minimum.reduceat(order, run_starts(arms[order])) if len(arms) else order
    node, points, piece = node[order], points[order], piece[order]
    found = []
    for step in range(1, _MOST_ARMS):
        rows = np.flatnonzero(node[step:] == node[:-step])
        one, other = piece[rows], piece[rows + step]
        drawback = np.maximum(pieces.drawback[one], pieces.drawback[other])
        table = np.column_stack(
            [np.minimum(street[one], street[other]), np.maximum(street[one], street[other]), points[rows], drawback]
        )
        # A road's name does not cross its own number.
        found.append(table[(key[one] != key[other]) & (pieces.line[one] != pieces.line[other])].astype(np.int32))
        if not len(rows):
            break
    return np.concatenate(found)
