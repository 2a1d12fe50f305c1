"""Turns the rows of link tables into roads."""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

from mapdisc_compiler import schedules
from mapdisc_compiler.findings import Findings
from mapdisc_compiler.graph import CLOSED, Mark
from mapdisc_compiler.locality import Setting
from mapdisc_compiler.profiles.links import Highway, parse_highway
from mapdisc_compiler.schedules import ALWAYS, NEVER
from mapdisc_compiler.sources.links import fitness
from mapdisc_compiler.sources.links.fields import (
    FIRST_HASHED_KEY,
    SECONDS,
    Entry,
    MappedTable,
    one_of,
    parse_direction,
    parse_key,
    parse_sides,
    parse_speed,
    parse_yes,
)
from mapdisc_compiler.sources.links.patterns import Patterns
from mapdisc_compiler.sources.links.restrictions import Closure
from mapdisc_compiler.sources.links.sheets import parse_wkt
from mapdisc_compiler.sources.local_times import Note, place_of, schedule_at, times_at
from mapdisc_compiler.sources.mapping import FIELDS
from mapdisc_compiler.sources.network import MAX_TEXT, End, Link, Network, Passage, Point
from mapdisc_compiler.sources.projection import Projection
from mapdisc_compiler.vehicle import Vehicle
from mapdisc_formats.disc.roads import Flag, RoadClass, Signs
from mapdisc_formats.disc.schedule import Schedule
from mapdisc_formats.errors import InputError
from mapdisc_formats.files.spellings import folded, parse_number
from mapdisc_formats.files.text import quoted

MAX_SECONDS = 7 * 86_400

_OWN_FIELDS = {"id", "geometry", "from_node", "to_node", "from_level", "to_level", "name", "ref", "duration"}
_OWN_FIELDS |= {"blocked_from", "blocked_to", "from_mark", "to_mark", "opening_hours"}
_STYLE_FIELDS = set(FIELDS["links"]) - _OWN_FIELDS
_MARKS: dict[str, Mark | None] = {mark.name.lower(): mark for mark in Mark}
_parse_mark = one_of(_MARKS | {"none": None}, f"{', '.join(_MARKS)} or none")


class _Style(NamedTuple):
    """What the rows with equal attributes share."""

    road_class: RoadClass
    passages: tuple[Passage, ...]  # as if the link were open both ways
    direction: tuple[bool, bool]
    has_speed: bool
    is_walkway: bool
    is_yard: bool


def _parse_class(text: str) -> Highway | None:
    try:
        return None if folded(text) == "none" else parse_highway(text)
    except InputError as error:
        raise InputError(f"{error}; say what it means in the values of a --mapping file") from None


def _parse_seconds(text: str) -> float:
    if not 0 <= (seconds := parse_number(text, SECONDS, large=True)) <= MAX_SECONDS:
        raise InputError(f"a duration must lie between zero and a week, not {quoted(text)}")
    return seconds


def _read_style(entry: Entry, vehicle: Vehicle, findings: Findings) -> _Style | None:
    """None if the row is no road."""
    highway = entry.get("class", _parse_class, Highway(False, RoadClass.UNCLASSIFIED))
    if highway is None:
        return None
    is_link = highway.only_links or entry.get("slip_road", parse_yes, False)
    is_open, flags, cap = fitness.judge(entry, vehicle, findings)
    is_walkway, is_yard = (entry.get(name, parse_yes, False) for name in ("walkway", "car_park"))
    flags |= Flag.LINK * is_link
    flags |= Flag.TUNNEL * entry.get("tunnel", parse_yes, False)
    flags |= Flag.ROUNDABOUT * entry.get("roundabout", parse_yes, False)

    passages, has_speed = [], False
    tolls, no_through = (entry.get(name, parse_sides, (False, False)) for name in ("toll", "no_through"))
    for side, toll, restricted in zip(("forward", "backward"), tolls, no_through, strict=True):
        speed, limit = (
            entry.get(f"{name}_{side}", parse_speed, 0) or entry.get(name, parse_speed, 0)
            for name in ("speed", "limit")
        )
        has_speed |= bool(speed)
        usual = vehicle.speed(highway.road_class, link=is_link, limit=limit)
        driven = min(speed, vehicle.top_speed) if speed and usual else min(usual, cap)
        own = flags | Flag.TOLL * toll | Flag.RESTRICTED * restricted
        passages.append(Passage(driven if is_open and not is_walkway else CLOSED, own, limit=limit))
    direction = entry.get("direction", parse_direction, (True, True))
    return _Style(highway.road_class, tuple(passages), direction, has_speed, is_walkway, is_yard)


class LinkReader:
    def __init__(self, network: Network, closures: dict[int, Closure], patterns: Patterns, setting: Setting) -> None:
        self._setting = setting
        self.roads: dict[int, list[int]] = {}  # of every link, by its id
        self.names: dict[int, str] = {}  # the ids that are no numbers, by their keys
        self.gates: dict[int, Schedule] = {}  # when the start of an edge cannot be passed, unless that is always
        self._network = network
        self._closures = closures
        self._patterns = patterns
        self._seen: set[int] = set()
        self._rows = 0

    def add_table(self, table: MappedTable, crs: str | None) -> None:
        """`crs` overrides what the file says."""
        projection = cache(lambda stated: Projection(crs or stated or table.sheet.crs, table.sheet.name))
        cells = [cell for name in _STYLE_FIELDS for cell, _ in table.sources.get(name, ()) if cell is not None]
        styles: dict[tuple[str, ...], _Style | None] = {}
        for entry in table:
            self._rows += 1
            link_id = entry.need("id", parse_key) if table.has("id") else self._rows
            self.roads.setdefault(link_id, [])
            if link_id >= FIRST_HASHED_KEY:
                self.names[link_id] = entry.need("id", str)[:MAX_TEXT]
            if (key := tuple(entry.cells[cell] for cell in cells)) not in styles:
                styles[key] = _read_style(entry, self._network.vehicle, self._network.findings)
            if (style := styles[key]) is None:
                self._network.findings.add("ignored", "link is no road", [entry.place])
                continue
            parts, stated = (
                (entry.parts, None) if table.sheet.has_lines else entry.get("geometry", parse_wkt, ([], None))
            )
            lines = _joined([projection(stated).points(xs, ys, entry.place) for xs, ys in parts if xs])
            self._add_link(entry, link_id, style, lines)

    def _add_link(self, entry: Entry, link_id: int, style: _Style, lines: Sequence[list[Point]]) -> None:
        findings = self._network.findings
        if not lines:
            findings.add("ignored", "link has no line", [entry.place])
            return
        if len(lines) > 1:
            findings.add("repaired", "link's line has gaps, so each part became a road", [entry.place])
        timed_whole = len(lines) == 1 and (style.road_class == RoadClass.FERRY or not style.has_speed)
        seconds = entry.get("duration", _parse_seconds, 0) if timed_whole else 0
        closure, after_hours = self._closures.get(link_id, Closure()), self._after_hours(entry, lines[0][0])
        closed = [schedule_at(when, self._setting, lines[0][0]) for when in closure.schedules]
        closed = [schedules.union(times, after_hours) for times in closed] if after_hours else closed
        forward, backward = (self._passage(link_id, style, seconds, side, closed[side]) for side in (False, True))
        if after_hours is None:  # hours that cannot be read: only for those who must
            forward, backward = (side._replace(flags=side.flags | Flag.RESTRICTED) for side in (forward, backward))
        passages = forward, backward
        signs = Signs(entry.get("name", str, ""), entry.get("ref", str, ""))
        # A link's own flags know nothing of times, so the rows of a restriction stand in for them.
        at_start, at_end = (
            schedule_at(times, self._setting, lines[0][0])
            or (ALWAYS if entry.get(f"blocked_{side}", parse_yes, False) else NEVER)
            for side, times in zip(("from", "to"), closure.blocked, strict=True)
        )
        if ALWAYS in (at_start, at_end):
            findings.add("cut off", "link's passage is blocked, so it joins no other at that end", [entry.place])
        traffic = (False, False) if style.is_walkway else style.direction
        for end, point in ("from", lines[0][0]), ("to", lines[-1][-1]):
            if mark := entry.get(f"{end}_mark", _parse_mark, None):
                self._network.marks[_end(entry, end, point, NEVER).key] = mark
        for points in lines:
            tail = _end(entry, "from", points[0], at_start) if points is lines[0] else End((points[0], 0))
            head = _end(entry, "to", points[-1], at_end) if points is lines[-1] else End((points[-1], 0))
            if (fingerprint := hash((link_id, *points, passages))) in self._seen:
                findings.add("ignored", "link is listed twice", [entry.place])
                continue
            self._seen.add(fingerprint)
            if points is lines[0] and self.roads[link_id]:
                findings.add("repaired", "link has the id of another, so what names that id is for both", [entry.place])
            link = Link(
                entry.place, link_id, (tail, head), points, style.road_class, signs, passages, traffic, style.is_yard
            )
            road = self._network.add(link)
            self.roads[link_id] += [] if road is None else [road]
            for side, times in enumerate((at_start, at_end)):
                if road is not None and points is lines[-side] and times not in (NEVER, ALWAYS):
                    self.gates[2 * road + side] = times

    def _after_hours(self, entry: Entry, point: Point) -> Schedule | None:
        """When the link may be closed by its own opening hours."""
        if not (text := entry.get("opening_hours", str, "")):
            return NEVER
        notes: set[Note] = set()
        times = times_at(text, place_of(self._setting, point, text), notes)
        for action, cause in notes:
            self._network.findings.add(action, cause, [entry.place])
        return schedules.difference(ALWAYS, times.surely) if times.surely or not times.possibly else None

    def _passage(self, link_id: int, style: _Style, seconds: float, backward: bool, closed: Schedule) -> Passage:
        passage, closure = style.passages[backward], self._closures.get(link_id, Closure())
        if passage.speed == CLOSED or closed == ALWAYS or not (style.direction[backward] or closure.replaces_direction):
            return Passage(CLOSED, passage.flags if passage.speed == CLOSED else 0)
        timed = () if closed == NEVER else ((closed, CLOSED),)
        if free_flow := self._patterns.free_flow(link_id, backward):
            return Passage(min(free_flow, self._network.vehicle.top_speed), passage.flags, timed, limit=passage.limit)
        return passage._replace(timed=timed, seconds=seconds)


def _end(entry: Entry, side: str, point: Point, blocked: Schedule) -> End:
    """Without node ids, links meet where they end at one point and on one level. A blocked end meets nothing."""
    node = entry.need(f"{side}_node", parse_key) if entry.table.has("from_node", "to_node") else None
    key = (point, entry.get(f"{side}_level", parse_number, 0)) if node is None else node
    return End((key, entry.place, side) if blocked == ALWAYS else key, node)


def _joined(lines: list[list[Point]]) -> list[list[Point]]:
    """With each line that starts where the one before it ends made part of that."""
    joined: list[list[Point]] = []
    for line in lines:
        if joined and joined[-1][-1] == line[0]:
            joined[-1] += line[1:]
        else:
            joined.append(line)
    return joined
