"""Judges the objects of a map. Each distinct set of tags is interpreted once for each place that matters to it."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from mapdisc_compiler import almanac, locality
from mapdisc_compiler.arrays import locate, offsets
from mapdisc_compiler.findings import Findings
from mapdisc_compiler.locality import Place, Setting
from mapdisc_compiler.sources.osm.extract import Ids, Nodes, Relation, Tags, Ways, decode_tags
from mapdisc_compiler.sources.osm.implied import HOURS_KEYS
from mapdisc_compiler.sources.osm.tags import Problems, report
from mapdisc_formats.disc.roads import UNITS_PER_DEGREE

Style = TypeVar("Style")
Interpreter = Callable[[bytes, Place], tuple[Style, Problems]]

_REMEMBERED = 8000  # styles, for the next tile
_interpreters: dict[str, tuple[object, Interpreter[Any]]] = {}  # by element

_TIMED = (b"conditional=", b"surface=ice", *(f"{key}=".encode() for key in HOURS_KEYS))


def interpreter(element: str, vehicle: object, style: Callable[[Tags, Problems, Place], Style]) -> Interpreter[Style]:
    """`style` for sets of tags as text. It remembers while the vehicle is the same, since tiles have many in common."""

    def interpret(text: bytes, place: Place) -> tuple[Style, Problems]:
        return style(decode_tags(text), problems := Problems(), place), problems

    known = _interpreters.get(element)
    if known is None or known[0] != vehicle:
        known = _interpreters[element] = vehicle, lru_cache(_REMEMBERED)(interpret)
    return known[1]


class Judge:
    """A way's place is that of its first node in the file."""

    def __init__(
        self, setting: Setting, ways: Ways, way_nodes: NDArray[np.int32], nodes: Nodes, findings: Findings
    ) -> None:
        self._setting, self._ways, self._nodes, self._findings = setting, ways, nodes, findings
        found = np.append(np.flatnonzero(nodes.found[way_nodes]), 0)
        first = found[np.searchsorted(found[:-1], offsets(ways.node_count)[:-1])]
        self._first_node = way_nodes[first] if len(way_nodes) else first

    def ways(self, texts: list[bytes], interpret: Interpreter[Style | None]) -> tuple[list[Style], Ids]:
        """The styles in use, and for each way the number of its style, or -1."""
        lat, lon = self._nodes.lat[self._first_node], self._nodes.lon[self._first_node]
        countries, of_way = locality.at_points(locality.country_at, lat, lon)
        places = {Place(self._setting, country): number for number, country in enumerate(countries)}
        return self._judge("way", self._ways.id, self._ways.tags, texts, self._first_node, places, of_way, interpret)

    def nodes(self, texts: list[bytes], interpret: Interpreter[Style]) -> tuple[list[Style], Ids]:
        """As `ways`. Only a node with conditions has a place that matters."""
        nodes, places = self._nodes, {Place(self._setting, ""): 0}
        tagged = np.flatnonzero(nodes.tags)
        ids, sets, anywhere = nodes.id[tagged], nodes.tags[tagged], np.zeros(len(tagged), np.int32)
        styles, of_tagged = self._judge("node", ids, sets, texts, tagged, places, anywhere, interpret)
        of_node = np.full(len(nodes.id), len(styles))
        of_node[tagged] = of_tagged
        return [*styles, interpret(b"", Place(self._setting, ""))[0]], of_node

    def place_of(self, relation: Relation) -> Place:
        """That of its first way."""
        text = " ".join(value for key, value in relation.tags.items() if key.endswith(":conditional"))
        if text:
            members = np.array([number for _, kind, number in relation.members if kind == "w"], np.int64)
            for row in (row for row in locate(self._ways.id, members).tolist() if row >= 0):
                return self._place(self._first_node[row], text)
        return Place(self._setting, "")

    def _place(self, node: int, text: str) -> Place:
        lat, lon = (int(axis[node]) / UNITS_PER_DEGREE for axis in (self._nodes.lat, self._nodes.lon))
        return almanac.place_at(self._setting, lat, lon, text)

    def _judge(
        self,
        element: str,
        ids: Ids,
        sets: NDArray[np.integer],
        texts: list[bytes],
        at_node: NDArray[np.integer],
        places: dict[Place, int],
        place: NDArray[np.int32],
        interpret: Interpreter[Style | None],
    ) -> tuple[list[Style], Ids]:
        timed = {
            number: " ".join(decode_tags(text).values())
            for number, text in enumerate(texts)
            if any(mark in text for mark in _TIMED)
        }
        for row in np.flatnonzero(np.isin(sets, list(timed))).tolist():
            place[row] = places.setdefault(self._place(at_node[row], timed[sets[row]]), len(places))
        cases, of_row = np.unique(place.astype(np.int64) * len(texts) + sets, return_inverse=True)
        listed = list(places)
        styles: list[Style] = []
        of_case = np.full(len(cases), -1)
        troubled: dict[int, Problems] = {}
        for number, case in enumerate(cases.tolist()):
            style, problems = interpret(texts[case % len(texts)], listed[case // len(texts)])
            if style is not None:
                of_case[number] = len(styles)
                styles.append(style)
            if problems:
                troubled[number] = problems
        for row in np.flatnonzero(np.isin(of_row, list(troubled))).tolist():
            report(self._findings, troubled[of_row[row]], f"{element}/{ids[row]}")
        return styles, of_case[of_row]
