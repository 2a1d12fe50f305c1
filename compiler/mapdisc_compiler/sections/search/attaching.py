"""Finds the street of each house, and the street beside other places."""

import numpy as np

from mapdisc_compiler.arrays import distinct, mixed, offsets, ranges
from mapdisc_compiler.graph import RoadGraph
from mapdisc_compiler.sections.search import plane
from mapdisc_compiler.sections.search.areas import Areas
from mapdisc_compiler.sections.search.gazetteer import Gazetteer, Ints, Names, Numbering
from mapdisc_compiler.sections.search.pieces import Pieces, samples
from mapdisc_formats.words.folding import words
from mapdisc_formats.words.vocabulary import FILLERS, keys

_SEARCHED_METRES = (40, 250, 1000)
_BAND = 1 << 17  # units of latitude that are dealt with at a time, which bounds the memory
_TILE = 1 << 15


def attach(
    pieces: Pieces, listed: list[Names], graph: RoadGraph, gazetteer: Gazetteer, areas: Areas, other_points: Ints
) -> tuple[Ints, Ints]:
    """The nearest piece of each house's street, and the nearest of any name to the other points; -1 for none."""
    houses = gazetteer.houses
    origins, rows = np.concatenate([houses[:, :2], other_points]), np.flatnonzero(~pieces.is_number)
    found = np.full(len(origins), -1)
    if len(rows) and len(origins):
        names = _Names(listed, gazetteer)
        wanted = np.concatenate([names.of_house, np.full(len(other_points), -1)])
        tiles = np.stack([_tiles(ends[rows]) for ends in (pieces.tail, pieces.middle, pieces.head)])
        for band in distinct(origins[:, 0] // _BAND).tolist():
            own = np.flatnonzero(origins[:, 0] // _BAND == band)
            steps = [(north << 32) + east for north in (-1, 0, 1) for east in (-1, 0, 1)]
            around = distinct((distinct(_tiles(origins[own]))[:, None] + steps).ravel())
            near = np.flatnonzero(((tiles >= around[0]) & (tiles <= around[-1])).any(axis=0))
            near = rows[near[np.isin(tiles[:, near], around).any(axis=0)]]
            found[own] = _in_band(
                pieces, *samples(pieces, near, graph, gazetteer), origins[own], wanted[own], names, areas
            )
    return found[: len(houses)], found[len(houses) :]


def _tiles(points: Ints) -> Ints:
    return (points[:, 0].astype(np.int64) // _TILE << 32) + points[:, 1] // _TILE


class _Names:
    """Numbers for the streets' names in addresses, and which of those each piece's names answer."""

    def __init__(self, listed: list[Names], gazetteer: Gazetteer) -> None:
        texts, loose = list(gazetteer.texts), Numbering[str]()
        used, of_house = np.unique(gazetteer.houses[:, 2], return_inverse=True)
        self.of_house = np.array([loose[_loosely(texts[at])] if at else -1 for at in used.tolist()], np.int64)[of_house]
        self._listed, self._loose = listed, loose

    def answered(self, names: Ints) -> tuple[Ints, Ints]:
        """Pairs of an index into `names` and a number."""
        used, inverse = np.unique(names, return_inverse=True)
        keyed = (map(_loosely, self._listed[at]) for at in used.tolist())
        fitting = [sorted({self._loose[key] for key in its if key in self._loose}) for its in keyed]
        counts = np.array([len(found) for found in fitting], np.int64)
        flat = np.array([key for found in fitting for key in found], np.int64)
        return np.repeat(np.arange(len(names)), counts[inverse]), flat[
            ranges(offsets(counts)[inverse], counts[inverse])
        ]


def _loosely(name: str) -> str:
    """The same for "W 42nd St" and "West 42nd Street", and in any order."""
    return " ".join(sorted(min(keys(word), key=len) for word in words(name) if word not in FILLERS)) or name


def _in_band(
    pieces: Pieces, points: Ints, piece: Ints, origins: Ints, wanted: Ints, names: _Names, areas: Areas
) -> Ints:
    found, unnamed, named = np.full(len(origins), -1), np.flatnonzero(wanted < 0), np.flatnonzero(wanted >= 0)
    # Footpaths and cycleways are not what addresses are counted by.
    major = np.flatnonzero(pieces.rank[piece] > 1)
    nearest = plane.nearest(0 * major, points[major], 0 * unnamed, origins[unnamed], _SEARCHED_METRES[:1])
    found[unnamed] = np.append(piece[major], -1)[nearest]
    if len(named):
        sample, offered = names.answered(pieces.names[piece])
        points, origins, wanted = points[sample], origins[named], wanted[named]
        # A street in the house's own municipality comes first.
        theirs, its = (areas.municipality(at) for at in (points, origins))
        nearest = plane.nearest(mixed(offered, theirs), points, mixed(wanted, its), origins, _SEARCHED_METRES[:2])
        left = np.flatnonzero(nearest < 0)
        nearest[left] = plane.nearest(offered, points, wanted[left], origins[left], _SEARCHED_METRES)
        found[named] = np.append(piece[sample], -1)[nearest]
    return found
