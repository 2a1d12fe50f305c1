"""What a map alone tells of an edge's traffic: its kind, its surroundings, its junction, and its neighbours."""

import numpy as np
from numpy.typing import NDArray

from mapdisc_compiler.arrays import sums_by
from mapdisc_compiler.graph import CLOSED, RoadGraph
from mapdisc_compiler.speeds import Floats
from mapdisc_formats.disc.roads import (
    METRES_PER_DEGREE,
    UNITS_PER_DEGREE,
    UNITS_PER_METRE,
    UNITS_PER_SECOND,
    Flag,
    RoadClass,
)

Numbers = NDArray[np.int64]

KINDS = (*(member.name.lower() for member in RoadClass if member != RoadClass.FERRY), "motorway_link", "link")
DENSITIES = ("country", "outskirts", "suburb", "town", "centre")
# How an edge ends. `halt` is a signal, a stop sign or a gate on it; the last three compare its class with the others'.
JUNCTIONS = ("none", "halt", "roundabout", "motorway", "major", "equal", "minor")
GROUPS = ("streets", "motorways")  # each has a week of its own

_DENSITY_BOUNDS = (10, 40, 80, 120)  # junctions of streets a square kilometre
# By kind, the free flow that its speed refers to; and the power by which an edge's own free flow scales that speed.
# It is below 1 in towns, where a limit says less about traffic than the kind of street does.
_USUAL_KMH = (90, 85, 50, 45, 40, 30, 25, 10, 15, 10, 45, 25)
_POWERS = (1, 0.5, 0.5, 0.5, 0.5)  # by density
_SQUARE_METRES = 500
_HOPS, _FADE_METRES = 6, 400  # along a street


class Streets:
    """Its arrays have an item for each edge."""

    def __init__(self, graph: RoadGraph) -> None:
        self.tail, self.head = graph.edge_tail.astype(np.int64), graph.edge_head.astype(np.int64)
        self.road_class = road_class = np.repeat(graph.road_class, 2).astype(np.int64)
        self.is_driven = (graph.duration != CLOSED) & (road_class != RoadClass.FERRY)
        self.metres = np.maximum(np.repeat(graph.length, 2), 1) / UNITS_PER_METRE
        self.free_flow = np.maximum(graph.duration, 1) / UNITS_PER_SECOND
        self.group = (road_class <= RoadClass.TRUNK).astype(np.int64)
        self.kind = np.where(graph.flags & Flag.LINK.value, len(KINDS) - 1 - self.group, road_class)
        self.kind[~self.is_driven] = 0

        is_street = (road_class <= RoadClass.LIVING_STREET) & (self.tail != self.head)
        arms = np.bincount(self.tail[is_street], minlength=len(graph.lat))
        square, self._squares_around = _squares(graph)
        self._square = square[self.head]
        crossings = self._over_squares(sums_by(square, arms >= 3))
        self.density = np.searchsorted(_DENSITY_BOUNDS, crossings / (2 * _SQUARE_METRES / 1000) ** 2)
        free_kmh, usual_kmh = self.metres * 3.6 / self.free_flow, np.array(_USUAL_KMH)[self.kind]
        self.plain = (
            self.metres * 3.6 / usual_kmh / (free_kmh / usual_kmh) ** np.array(_POWERS)[self.density]
        )  # seconds
        self.junction = self._junctions(graph, arms)

        # A street goes on where edges of one class meet.
        ends = np.concatenate([self.tail, self.head]) * len(RoadClass) + np.tile(road_class, 2)
        self._starts, self._ends = np.unique(ends, return_inverse=True)[1].reshape(2, -1)
        self._fade = np.exp(-self.metres / _FADE_METRES)

    def _junctions(self, graph: RoadGraph, arms: Numbers) -> Numbers:
        ranks = self.road_class
        counts = np.zeros((len(graph.lat), len(RoadClass)), np.int16)
        np.add.at(counts, (self.tail, ranks), 1)
        up_to = np.cumsum(counts, axis=1, dtype=np.int16)[self.head, ranks]
        is_ring = graph.flags & Flag.ROUNDABOUT.value != 0
        at_ring = np.bincount(self.head, is_ring, len(graph.lat))[self.head] > 0
        cases = {
            "halt": graph.halts if len(graph.halts) else np.zeros(len(ranks), np.bool_),
            "none": (arms[self.head] < 3) & (ranks <= RoadClass.LIVING_STREET) | is_ring,
            "roundabout": at_ring,
            "motorway": (self.group == 1) & (up_to >= 2),
            "minor": up_to > counts[self.head, ranks],
            "equal": up_to >= 3,
        }
        return np.select(list(cases.values()), list(map(JUNCTIONS.index, cases)), JUNCTIONS.index("major"))

    def _over_squares(self, of_squares: Floats) -> Floats:
        """For each edge, the sum over its square and, at less weight, those around: about a square kilometre."""
        padded = np.append(of_squares, 0)
        weights = np.outer([0.5, 1, 0.5], [0.5, 1, 0.5]).ravel()
        return np.asarray((padded[self._squares_around] * weights).sum(axis=1))[self._square]

    def in_area(self, values: Floats) -> Floats:
        """For each edge, the sum of the values of the other edges of its group in the area."""
        sums = [
            self._over_squares(sums_by(self._square, values * (self.group == group), len(self._squares_around)))
            for group in range(len(GROUPS))
        ]
        return np.asarray(np.choose(self.group, sums) - values)

    def along_street(self, values: Floats) -> Floats:
        """For each edge, the sum of the values of those before and after it in its direction, faded by distance."""
        total, places, back = np.zeros(len(values)), int(max(self._starts.max(), self._ends.max())) + 1, np.s_[:, ::-1]
        for near, far in (self._starts, self._ends), (self._ends, self._starts):
            # What passes a fork is shared out.
            ways = np.bincount(near, self.is_driven, places)[far] - self.is_driven.reshape(-1, 2)[back].ravel()
            passed, wave = self._fade / np.maximum(ways, 1), values
            for _ in range(_HOPS):
                wave = wave * passed
                wave = (np.bincount(far, wave, places)[near] - wave.reshape(-1, 2)[back].ravel()) * self.is_driven
                total += wave
        return total


def _squares(graph: RoadGraph) -> tuple[Numbers, Numbers]:
    """Each junction's square of a grid, and for each square the nine around it; one past the last where none is."""
    side = _SQUARE_METRES / METRES_PER_DEGREE * UNITS_PER_DEGREE
    row = np.floor(graph.lat / side).astype(np.int64)
    # Whole degrees share a scale, so that columns line up and do not move with the extract's bounds.
    squeeze = np.cos(np.radians(np.floor(graph.lat / UNITS_PER_DEGREE) + 0.5))
    keys, square = np.unique((row << 20) + np.floor(graph.lon * squeeze / side).astype(np.int64), return_inverse=True)
    wanted = keys[:, None] + np.add.outer(np.arange(-1, 2) << 20, np.arange(-1, 2)).ravel()
    found = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
    return square, np.where(keys[found] == wanted, found, len(keys))
