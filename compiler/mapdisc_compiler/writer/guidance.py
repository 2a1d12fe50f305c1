"""What a leaf holds for guidance: closed arms, and copies of the signs of its through roads."""

from collections.abc import Sized

import numpy as np
from numpy.typing import NDArray

from mapdisc_compiler.arrays import offsets
from mapdisc_compiler.graph import Mark, RoadGraph
from mapdisc_compiler.network.prepare import Network
from mapdisc_compiler.writer.texts import Texts, packed_signs
from mapdisc_formats.disc._guide_layout import BarredKind, GuideColumn
from mapdisc_formats.disc.guidance import Look
from mapdisc_formats.disc.roads import Flag, Signs

# A road of this reach carries routes through a larger area than one block of texts covers.
THROUGH_REACH = 3

_KINDS = {
    Flag.SERVICE_ROAD: BarredKind.BARRED_SERVICE_ROAD,
    Flag.LINK: BarredKind.BARRED_LINK,
    Flag.ROUNDABOUT: BarredKind.BARRED_ROUNDABOUT,
}
_LOOKS = {
    Mark.MINI_ROUNDABOUT: Look.MINI_ROUNDABOUT,
    Mark.TURNING_CIRCLE: Look.TURNING_CIRCLE,
    Mark.TURNING_LOOP: Look.TURNING_CIRCLE,
}


def guide_flags(network: Network) -> NDArray[np.uint32]:
    """The flags that edges get from the junction that they leave, and from the map's side."""
    graph = network.graph
    marks = np.zeros(len(graph.lat), np.uint32)
    marks[list(graph.marks)] = [_LOOKS.get(mark, 0) for mark in graph.marks.values()]
    flags: NDArray[np.uint32] = marks[graph.edge_tail]
    if graph.left_hand and not (graph.flags & Flag.LEFT_HAND.value).any():
        flags |= np.uint32(Flag.LEFT_HAND)
    return flags


class GuideEncoder:
    def __init__(self, graph: RoadGraph, leaf_of: NDArray[np.int32], cells: int) -> None:
        arms, self._graph = graph.closed_arms, graph
        kind = arms.road_class + ~arms.leads_away * int(BarredKind.BARRED_NO_ENTRY)
        for flag, bit in _KINDS.items():
            kind += (arms.flags & flag.value != 0) * int(bit)
        order = np.argsort(leaf_of[arms.junction], kind="stable")
        self._junction, self._bearing, self._kind = arms.junction[order], arms.bearing[order], kind[order]
        self._first_arm = offsets(np.bincount(leaf_of[arms.junction], minlength=cells))

    def columns(
        self, leaf: int, own: NDArray[np.int32], roads: NDArray[np.int32], texts: Texts, reach: NDArray[np.uint32]
    ) -> dict[int, Sized]:
        """`own` are the leaf's junctions, rising, and `reach` is that of the edges of its `roads`."""
        columns: dict[int, Sized] = {}
        arms = slice(self._first_arm[leaf], self._first_arm[leaf + 1])
        if arms.start < arms.stop:
            columns[GuideColumn.BARRED_JUNCTION] = np.searchsorted(own, self._junction[arms]).astype(np.int32)
            columns[GuideColumn.BARRED_BEARING] = self._bearing[arms].astype(np.int32)
            columns[GuideColumn.BARRED_KIND] = self._kind[arms].astype(np.int32)
        through = texts.road_signs[np.flatnonzero(reach >= THROUGH_REACH) // 2].tolist()
        if through:
            numbers = zip(texts.road_signs.tolist(), self._graph.sign[roads].tolist(), strict=True)
            signs = {record: self._graph.signs[sign] for record, sign in numbers}
            copied = sorted(_with_those_alike(set(through), signs))
            packed = [packed_signs(signs[record]) for record in copied]
            columns[GuideColumn.NEAR_RECORD] = np.array(copied, np.uint32)
            columns[GuideColumn.NEAR_LENGTH] = np.array([len(record) for record in packed], np.uint32)
            columns[GuideColumn.NEAR_BYTES] = b"".join(packed)
        return columns


def _with_those_alike(records: set[int], signs: dict[int, Signs]) -> set[int]:
    """A reader takes a sign that is not copied to share no name or number with one that is."""
    words = {record: _words(sign) for record, sign in signs.items()}
    while True:
        known = set().union(*(words[record] for record in records))
        alike = {record for record, its in words.items() if not known.isdisjoint(its)}
        if alike == records:
            return records
        records = alike


def _words(signs: Signs) -> list[str]:
    """Signs with neither a name nor a number are alike too."""
    return ([signs.name] if signs.name else []) + (signs.ref.split(", ") if signs.ref else []) or [""]
