"""Builds a road graph from links: roads that are already cut at their junctions, as in GDF and link tables."""

import unicodedata
from array import array
from collections.abc import Hashable, Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mapdisc_compiler import locality
from mapdisc_compiler.arrays import offsets
from mapdisc_compiler.findings import Findings
from mapdisc_compiler.geometry import durations, line_lengths
from mapdisc_compiler.graph import CLOSED, ONLY_FOR_ACCESS, ClosedArms, Mark, RoadGraph, Rule
from mapdisc_compiler.network.bearings import BEARING_POINTS, bearings_along
from mapdisc_compiler.sources.osm.maxspeed import national_limits
from mapdisc_compiler.vehicle import Vehicle
from mapdisc_formats.disc.roads import UNITS_PER_SECOND, Flag, RoadClass, Signs
from mapdisc_formats.disc.schedule import Schedule
from mapdisc_formats.errors import InputError

MAX_LINK_POINTS = 100_000
MAX_POINTS = 1_000_000_000
MAX_TEXT = 255

_FAR = 20  # millionths of a degree, about two metres

Point = tuple[int, int]
"""Latitude and longitude in millionths of a degree."""


class End(NamedTuple):
    """A link's junction. Ends with equal keys are joined."""

    key: Hashable
    node_id: int | None = None


class Passage(NamedTuple):
    """One direction of a link. Speeds are km/h."""

    speed: float  # or CLOSED
    flags: int = 0
    timed: tuple[tuple[Schedule, float], ...] = ()  # another speed, CLOSED or ONLY_FOR_ACCESS, at times that differ
    seconds: float = 0  # if given, what the link takes instead of its length over `speed`
    limit: float = 0  # as posted, if it is


class Link(NamedTuple):
    source: str  # for messages and findings
    way_id: int
    ends: tuple[End, End]
    points: Sequence[Point]  # the ends included
    road_class: RoadClass
    signs: Signs
    passages: tuple[Passage, Passage]  # along the points, and against them
    # Where both are closed: which way other traffic goes, so that a driver sees it as a road. Neither, for a footway.
    traffic: tuple[bool, bool] = (True, True)
    is_yard: bool = False  # in a car park, or a drive


class _Arm(NamedTuple):
    """One end of a closed link."""

    key: Hashable
    points: Sequence[Point]  # the first few
    road_class: RoadClass
    flags: int
    signs: Signs
    leads_away: bool


class Network:
    """Takes links one by one, and keeps them in arrays."""

    def __init__(self, vehicle: Vehicle, findings: Findings) -> None:
        self.vehicle = vehicle
        self.findings = findings
        self.junctions: dict[Hashable, int] = {}  # by the keys of ends
        self.marks: dict[Hashable, Mark] = {}  # likewise
        self._closed_arms: list[_Arm] = []
        self._yards: list[int] = []
        self._positions: list[Point] = []
        self._node_id = array("q")
        self._ends = array("i")  # tail and head of each road
        self._points = array("i")  # latitude and longitude of each point of each road
        self._first_point = array("q", [0])
        self._way_id = array("q")
        self._road_class = array("B")
        self._sign = array("i")
        self._passage = array("i")  # per edge
        self._signs: dict[Signs, int] = {Signs(): 0}
        self._passages: dict[Passage, int] = {}

    def add(self, link: Link) -> int | None:
        """The link's road, or None if it has no use for the vehicle."""
        if len(link.points) > MAX_LINK_POINTS:
            raise InputError(f"{link.source}: a link has more than {MAX_LINK_POINTS:,} points")
        if self._first_point[-1] > MAX_POINTS:
            raise InputError(f"{link.source}: the map has more than {MAX_POINTS:,} points")
        if all(passage.speed == CLOSED for passage in link.passages):
            self.findings.add("ignored", "link is closed to the vehicle", [link.source])
            self._add_closed(link)
            return None
        if len(link.points) < 2 or (link.ends[0].key == link.ends[1].key and len(set(link.points)) == 1):
            self.findings.add("ignored", "link has no line", [link.source])
            return None
        tail = self._junction(link.ends[0], link.points[0], link.source)
        head = self._junction(link.ends[1], link.points[-1], link.source)
        self._ends.extend((tail, head))
        for point in (self._positions[tail], *link.points[1:-1], self._positions[head]):
            self._points.extend(point)
        self._first_point.append(len(self._points) // 2)
        self._yards += [len(self._way_id)] if link.is_yard else []
        self._way_id.append(link.way_id)
        self._road_class.append(link.road_class)
        self._sign.append(self._signs.setdefault(self._tidied(link), len(self._signs)))
        self._passage.extend(self._passages.setdefault(passage, len(self._passages)) for passage in link.passages)
        return len(self._way_id) - 1

    def _add_closed(self, link: Link) -> None:
        if any(link.traffic) and len(set(link.points)) > 1:
            signs = self._tidied(link)
            for end, step, passage, leads_away in zip(link.ends, (1, -1), link.passages, link.traffic, strict=True):
                points = link.points[::step][: BEARING_POINTS + 1]
                self._closed_arms.append(_Arm(end.key, points, link.road_class, passage.flags, signs, leads_away))

    def _junction(self, end: End, point: Point, source: str) -> int:
        junction = self.junctions.setdefault(end.key, len(self.junctions))
        if junction == len(self._positions):
            self._positions.append(point)
            self._node_id.append(-1 - junction if end.node_id is None else end.node_id)
        elif max(abs(here - there) for here, there in zip(point, self._positions[junction], strict=True)) > _FAR:
            self.findings.add("repaired", "link ends away from its junction, and was drawn up to it", [source])
        return junction

    def _tidied(self, link: Link) -> Signs:
        if link.signs in self._signs:
            return link.signs
        if max(map(len, link.signs)) > MAX_TEXT:
            self.findings.add("repaired", f"name was cut to {MAX_TEXT} characters", [link.source])
        texts = (" ".join(text[:MAX_TEXT].replace("\0", " ").split()) for text in link.signs)
        return Signs(*(unicodedata.normalize("NFC", text) for text in texts))

    def graph(self, sources: Iterable[object], attribution: str = "") -> RoadGraph:
        """The links so far, without bans. Points with no id in the source get negative ones."""
        if not self._way_id:
            raise InputError(f"{', '.join(map(str, sources))}: there is no road that the vehicle may use")
        lat, lon = np.array(self._positions, np.int32).T.copy()
        tail, head = np.array(self._ends, np.int32).reshape(-1, 2).T.copy()
        point_lat, point_lon = np.array(self._points, np.int32).reshape(-1, 2).T
        first_point = np.array(self._first_point, np.int64)
        inner = np.ones(len(point_lat), bool)
        inner[first_point[:-1]] = inner[first_point[1:] - 1] = False
        length = line_lengths(point_lat, point_lon, first_point)
        road_class = np.array(self._road_class, np.uint8)
        duration, flags, rules = self._edges(
            np.repeat(length, 2), np.repeat(road_class, 2), self._caps(lat[tail], lon[tail])
        )
        left_hand = locality.drives_on_left(*locality.middle(lat, lon))
        closed_arms = self._arms_at_junctions()
        return RoadGraph(
            lat=lat,
            lon=lon,
            node_id=np.array(self._node_id, np.int64),
            tail=tail,
            head=head,
            length=length,
            road_class=road_class,
            sign=np.array(self._sign, np.int32),
            way_id=np.array(self._way_id, np.int64),
            first_shape=first_point - 2 * np.arange(len(first_point)),
            shape_lat=point_lat[inner],
            shape_lon=point_lon[inner],
            shape_node_id=-1 - len(lat) - np.arange(inner.sum(), dtype=np.int64),
            duration=duration,
            flags=flags | locality.side_flags(lat, lon, tail, left_hand),
            turn_costs=self.vehicle.turn_costs(left_hand),
            signs=list(self._signs),
            rules=rules,
            limit=np.array([min(round(each.limit), 255) for each in self._passages], np.uint8)[np.array(self._passage)],
            left_hand=left_hand,
            attribution=attribution,
            closed_arms=closed_arms,
            yards=self._yards,
            vehicle_length=self.vehicle.dimensions["length"],
            marks={self.junctions[key]: mark for key, mark in self.marks.items() if key in self.junctions},
        )

    def _arms_at_junctions(self) -> ClosedArms:
        arms = [arm for arm in self._closed_arms if arm.key in self.junctions]
        if not arms:
            return ClosedArms()
        lat, lon = np.array([point for arm in arms for point in arm.points], np.int32).T
        first = offsets(np.array([len(arm.points) for arm in arms]))
        start, end = ((lat[at], lon[at]) for at in (first[:-1], first[1:] - 1))
        road_class = np.array([arm.road_class for arm in arms], np.uint8)
        return ClosedArms(
            junction=np.array([self.junctions[arm.key] for arm in arms], np.int32),
            bearing=bearings_along(start, end, (lat, lon), first[:-1] + 1, np.diff(first) - 2, 1),
            road_class=road_class,
            flags=_with_class(np.array([arm.flags for arm in arms], np.uint32), road_class),
            sign=np.array([self._signs.setdefault(arm.signs, len(self._signs)) for arm in arms], np.int32),
            leads_away=np.array([arm.leads_away for arm in arms]),
        ).in_order()

    def _caps(self, lat: NDArray[np.int32], lon: NDArray[np.int32]) -> NDArray[np.float64]:
        """For each edge, its country's limit for a lorry or a bus; and the general one, where no speed is stated."""
        countries, of_road = locality.at_points(locality.country_at, lat, lon)
        table = [[national_limits(self.vehicle.access, country, kind) for kind in RoadClass] for country in countries]
        road_class = np.repeat(np.array(self._road_class), 2)
        general, own = np.array(table)[np.repeat(of_road, 2), road_class].T
        speed = np.array([0 if each.limit else each.speed for each in self._passages])[np.array(self._passage)]
        is_usual = speed == np.array([self.vehicle.speed(kind) for kind in RoadClass])[road_class]
        return np.asarray(np.where(is_usual, np.minimum(general, own), own))

    def _edges(
        self, length: NDArray[np.uint32], road_class: NDArray[np.uint8], caps: NDArray[np.float64]
    ) -> tuple[NDArray[np.uint32], NDArray[np.uint32], list[Rule]]:
        """The duration and flags of each edge, and the rules."""
        passages, of_edge = list(self._passages), np.array(self._passage, np.int32)
        speed = np.minimum(np.array([passage.speed for passage in passages], np.float64)[of_edge], caps)
        seconds = np.array([passage.seconds for passage in passages], np.float64)[of_edge]
        stated = np.maximum(np.rint(seconds * UNITS_PER_SECOND), durations(length, self.vehicle.top_speed))
        duration = np.where((seconds > 0) & (speed != CLOSED), stated, durations(length, speed)).astype(np.uint32)

        flags = _with_class(np.array([passage.flags for passage in passages], np.uint32)[of_edge], road_class)

        is_timed = np.array([bool(passage.timed) for passage in passages])[of_edge] & (speed != CLOSED)
        rules = [
            Rule(
                edge,
                schedule,
                int(then if then in (CLOSED, ONLY_FOR_ACCESS) else durations(length[edge], min(then, caps[edge]))),
            )
            for edge in np.flatnonzero(is_timed).tolist()
            for schedule, then in passages[of_edge[edge]].timed
        ]
        return duration, flags, rules


def _with_class(flags: NDArray[np.uint32], road_class: NDArray[np.uint8]) -> NDArray[np.uint32]:
    """Add the flags that follow from the class."""
    flags[road_class == RoadClass.MOTORWAY] |= int(Flag.MOTORWAY)
    flags[road_class == RoadClass.FERRY] |= int(Flag.FERRY)
    return flags
