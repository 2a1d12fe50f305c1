"""A supplier's speed patterns: a table of daily patterns, and one that gives each link a pattern per weekday."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from mapdisc_compiler.findings import Findings
from mapdisc_compiler.graph import CLOSED, RoadGraph
from mapdisc_compiler.profiles.table import checked_speed
from mapdisc_compiler.sources.links.fields import (
    SECONDS,
    Entry,
    MappedTable,
    parse_direction,
    parse_key,
    parse_speed,
)
from mapdisc_compiler.sources.mapping import WEEKDAYS, code_key
from mapdisc_compiler.speeds import NO_PROFILE, Days, RoadProfiles, Weeks
from mapdisc_formats.errors import InputError
from mapdisc_formats.files.spellings import SECONDS_PER_DAY, SPEED_UNITS, parse_number, parse_time_of_day
from mapdisc_formats.files.text import quoted

MAX_SAMPLES = 50_000_000  # of all patterns together

Week = tuple[str, ...]
"""The pattern of each day from Monday; empty for a day without one."""


class _Use(NamedTuple):
    week: Week
    free_flow: float  # or 0
    place: str


def _parse_second(text: str) -> int:
    is_count = text.endswith((" s", " min"))
    second = round(parse_number(text, SECONDS)) if is_count else parse_time_of_day(text)
    if not 0 <= second < SECONDS_PER_DAY:
        raise InputError(f"{quoted(text)} is not within one day")
    return second


def _parse_percent(text: str) -> float:
    return checked_speed(parse_number(text, {"%": 1}))


def _parse_kmh(text: str) -> float:
    return checked_speed(parse_number(text, SPEED_UNITS))


class Patterns:
    def __init__(self, tables: Mapping[str, Sequence[MappedTable]]) -> None:
        self._days: dict[str, dict[int, float]] = {}  # by pattern and second
        self._uses: dict[tuple[int, bool], _Use] = {}  # by link and whether backward
        self._weeks: dict[Week, Week] = {}  # so that links share one tuple
        self._samples = 0
        patterns, links = tables["patterns"], tables["pattern_links"]
        if bool(patterns) != bool(links):
            lacking = "that gives links these patterns" if patterns else "of the speed patterns that it names"
            raise InputError(f"{(patterns or links)[0].sheet.name}: the table {lacking} must be given too")
        self._relative = any(table.has("percent") for table in patterns)
        for table in patterns:
            if table.has("percent") != self._relative:
                raise InputError(f"{table.sheet.name}: has speeds, where another table of patterns has percent")
            for entry in table:
                self._add_samples(entry)
        for entry in (entry for table in links for entry in table):
            self._add_use(entry)

    def _add_samples(self, entry: Entry) -> None:
        table, samples = entry.table, []
        if not table.slots:
            value = entry.need("percent", _parse_percent) if self._relative else entry.need("speed", _parse_kmh)
            samples.append((entry.need("time", _parse_second), value))
        for cell, second in table.slots.items():
            if text := entry.cells[cell]:
                column = table.sheet.columns[table.wanted[cell]]
                samples.append((second % SECONDS_PER_DAY, entry.parsed(column, text, _parse_kmh, table.speed_unit)))
        self._samples += len(samples)
        if self._samples > MAX_SAMPLES:
            raise entry.error(f"the speed patterns have more than {MAX_SAMPLES:,} samples")
        for second, value in samples:
            if self._days.setdefault(entry.need("id", code_key), {}).setdefault(second, value) != value:
                raise entry.error(f"repeated time: the pattern already has {second // 3600:02}:{second // 60 % 60:02}")

    def _add_use(self, entry: Entry) -> None:
        week = tuple(entry.get(day, code_key, "") for day in WEEKDAYS)
        for unknown in (pattern for pattern in week if pattern and pattern not in self._days):
            raise entry.error(f"unknown pattern {quoted(unknown)}")
        use = _Use(self._weeks.setdefault(week, week), entry.get("free_flow", parse_speed, 0), entry.place)
        link = entry.need("link", parse_key)
        for backward, holds in zip((False, True), entry.get("direction", parse_direction, (True, True)), strict=True):
            if holds and (earlier := self._uses.setdefault((link, backward), use))[:2] != use[:2]:
                raise entry.error(f"{earlier.place} gives the same link other patterns")

    def free_flow(self, link: int, backward: bool) -> float:
        """The km/h that the patterns' table gives the link, or 0."""
        return use.free_flow if (use := self._uses.get((link, backward))) else 0

    def road_profiles(
        self, graph: RoadGraph, roads: Mapping[int, Sequence[int]], findings: Findings
    ) -> RoadProfiles | None:
        of_edge = np.full(len(graph.duration), NO_PROFILE, np.int32)
        numbers: dict[Week, int] = {}
        matched: dict[str, bool] = {}  # by place
        for (link, backward), (week, _, place) in self._uses.items():
            edges = [edge for road in roads.get(link, ()) if graph.duration[edge := 2 * road + backward] != CLOSED]
            matched[place] = matched.get(place, False) or bool(edges)
            if edges and any(week):
                of_edge[edges] = numbers.setdefault(week, len(numbers))
        findings.add("ignored", "speed pattern matches no open link", (p for p, found in matched.items() if not found))
        unused = self._days.keys() - {pattern for week in numbers for pattern in week}
        findings.add("ignored", "speed pattern is used by no link", (f"pattern/{name}" for name in sorted(unused)))
        if not self._relative:
            gaps = (f"profile/{'/'.join(week)}" for week in numbers if not all(week))
            findings.add("repaired", "link has no speed pattern for some days, which were interpolated", gaps)
        return RoadProfiles(self._as_weeks(list(numbers)), of_edge) if numbers else None

    def _as_weeks(self, weeks: list[Week]) -> Weeks:
        """With percent, a day without a pattern is in free flow."""
        patterns = {**self._days, "": {0: 100.0, SECONDS_PER_DAY - 900: 100.0} if self._relative else {}}
        samples = (np.array(sorted(day.items())).reshape(-1, 2).T for day in patterns.values())
        days = Days.of([(seconds, values, np.full(len(values), -1.0)) for seconds, values in samples])
        number = {pattern: index for index, pattern in enumerate(patterns)}
        day_of = np.array([[number[pattern] for pattern in week] for week in weeks], np.int32)
        names, ones = ["/".join(week) for week in weeks], np.ones(len(weeks))
        return Weeks(days, day_of, np.full(len(weeks), self._relative), names, ones, ones)
