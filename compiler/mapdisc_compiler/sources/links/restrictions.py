"""The tables that restrict links: manoeuvres with their links, closures, and the times at which they hold."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from mapdisc_compiler.findings import Findings
from mapdisc_compiler.graph import RoadGraph
from mapdisc_compiler.locality import Setting
from mapdisc_compiler.schedules import ALWAYS
from mapdisc_compiler.sources.links.fields import Entry, MappedTable, one_of, parse_key, parse_sides, parse_yes
from mapdisc_compiler.sources.local_times import AT_ALL_TIMES, AT_NO_TIME, Note, When, checked, schedule_at
from mapdisc_compiler.sources.manoeuvres import Manoeuvre
from mapdisc_formats.errors import InputError
from mapdisc_formats.files.spellings import folded, parse_id

_KINDS = {kind: kind for kind in ("prohibited", "mandatory", "closed", "none")}
_parse_plain_kind = one_of(_KINDS | {"no": "prohibited", "only": "mandatory"}, "prohibited, mandatory, closed or none")
_parse_end = one_of({"from": True, "to": False}, "from or to")
_ENDS = {"from": (True, False), "to": (False, True), "both": (True, True), "no": (False, False)}
_parse_ends = one_of(_ENDS, "from, to, both or no")


class Closure(NamedTuple):
    """When a link is closed along its points, and against them."""

    schedules: tuple[When, When] = (AT_NO_TIME, AT_NO_TIME)
    replaces_direction: bool = False
    blocked: tuple[When, When] = (AT_NO_TIME, AT_NO_TIME)  # when its start, and its end, cannot be passed


class _Listed(NamedTuple):
    """A manoeuvre by the ids of its links and its junction."""

    manoeuvre: Manoeuvre
    links: list[int]
    junction: int | None
    when: When


def _parse_kind(text: str) -> str:
    return _parse_plain_kind(re.sub(r"^(no|only)_\w+$", r"\1", folded(text)))


def _parse_keys(text: str) -> list[int]:
    return [parse_key(key) for key in re.split(r"[\s,;|]+", text) if key]


def _entries(tables: Iterable[MappedTable]) -> Iterator[Entry]:
    return (entry for table in tables for entry in table)


class Restrictions:
    """Read before the links, whose closures it gives; afterwards it finds the roads of its manoeuvres."""

    def __init__(self, tables: Mapping[str, Sequence[MappedTable]], findings: Findings, setting: Setting) -> None:
        self._setting = setting
        self.closures: dict[int, Closure] = {}  # by link
        self._findings = findings
        self._places: dict[int, str] = {}  # of each link's first closure
        self._listed: list[_Listed] = []
        self._times: dict[int, dict[int | None, When]] = {}  # by id and sequence
        self._times_of_manoeuvre: dict[int | None, bool] = {}  # for each id, who has taken its times
        self._binding: dict[int, When] = {}  # when the manoeuvres that have restrictions bind the vehicle
        self._binding_places: dict[int, str] = {}  # of the first restriction of each

        timed = [(self._add_times(entry), entry.place) for entry in _entries(tables["times"])]
        restricted = {self._add_restriction(entry) for entry in _entries(tables["restrictions"])}
        paths: dict[int, dict[int, tuple[int, str]]] = {}  # by manoeuvre and sequence: link and place
        for entry in _entries(tables["manoeuvre_links"]):
            path, link = paths.setdefault(entry.need("manoeuvre", parse_key), {}), entry.need("link", parse_key)
            if path.setdefault(entry.need("sequence", parse_id), (link, entry.place))[0] != link:
                raise entry.error("the manoeuvre has another link at this place in its sequence")
        for table in tables["manoeuvres"]:
            if not (table.has("to_link") or tables["manoeuvre_links"]):
                raise InputError(f"{table.sheet.name}: the table of these manoeuvres' links must be given too")
        named = {self._add_manoeuvre(entry, paths) for entry in _entries(tables["manoeuvres"])}
        orphans = (min(path.items())[1][1] for key, path in paths.items() if key not in named)
        findings.add("ignored", "links of a manoeuvre that is missing", orphans)
        orphans = (place for key, place in self._binding_places.items() if key not in named)
        findings.add("ignored", "restriction of a manoeuvre that is missing", orphans)
        orphans = (place for key, place in timed if key not in restricted and key not in named)
        findings.add("ignored", "times of a restriction or manoeuvre that is missing", orphans)

    def _add_times(self, entry: Entry) -> int:
        """Returns the id that they are for."""
        key, sequence = entry.need("id", parse_key), entry.get("sequence", parse_id, None)
        if (when := self._when(entry)) is None:
            self._findings.add("repaired", "times are empty, and were taken on the legal side", [entry.place])
            when = AT_ALL_TIMES
        times = self._times.setdefault(key, {})
        times[sequence] = times.get(sequence, AT_NO_TIME) | when
        return key

    def _when(self, entry: Entry) -> When | None:
        """The row's own times, as a GDF time domain or in OpenStreetMap's words."""
        if not (text := entry.get("when", str, "")):
            return None
        notes: set[Note] = set()
        when = checked(text, self._setting, notes)
        for action, cause in notes:
            self._findings.add(action, cause, [entry.place])
        return when

    def _schedule(self, entry: Entry, key: int | None, *, of_manoeuvre: bool) -> When:
        """When the row binds the vehicle: its own times, else those of the times table, else always."""
        if not entry.get("applies", parse_yes, True):
            return AT_NO_TIME
        if (own := self._when(entry)) is not None:
            return own
        sequence = entry.get("sequence", parse_id, None)
        listed = self._times.get(key, {}).items() if key is not None else ()
        times = [schedule for number, schedule in listed if sequence is None or number in (None, sequence)]
        if times and self._times_of_manoeuvre.setdefault(key, of_manoeuvre) != of_manoeuvre:
            raise entry.error("a link and a manoeuvre have this id, so its times could be for either; renumber one")
        return AT_NO_TIME.union(*times) if times else AT_ALL_TIMES

    def _add_restriction(self, entry: Entry) -> int:
        """Returns the id of its link or manoeuvre."""
        key, of_manoeuvre = entry.need("id", parse_key), entry.get("of_manoeuvre", parse_yes, False)
        schedule = self._schedule(entry, key, of_manoeuvre=of_manoeuvre)
        if of_manoeuvre:
            self._binding[key] = self._binding.get(key, AT_NO_TIME) | schedule
            self._binding_places.setdefault(key, entry.place)
            return key
        sides, ends = (
            entry.get("closed", parse_sides, (False, False)),
            entry.get("blocked", _parse_ends, (False, False)),
        )
        if not any((*sides, *ends)):
            self._findings.add("ignored", "restriction of a kind that is not read", [entry.place])
        elif schedule != AT_NO_TIME:
            replaces_direction = any(sides) and entry.get("replaces_direction", parse_yes, False)
            self._close(entry, key, sides, schedule, ends=ends, replaces_direction=replaces_direction)
        return key

    def _close(
        self,
        entry: Entry,
        link: int,
        sides: tuple[bool, bool],
        schedule: When,
        *,
        ends: tuple[bool, bool] = (False, False),
        replaces_direction: bool,
    ) -> None:
        before = self.closures.get(link, Closure())
        forward, backward, start, end = (
            earlier | schedule if closes else earlier
            for earlier, closes in zip((*before.schedules, *before.blocked), (*sides, *ends), strict=True)
        )
        self.closures[link] = Closure(
            (forward, backward), replaces_direction or before.replaces_direction, (start, end)
        )
        self._places.setdefault(link, entry.place)

    def _add_manoeuvre(self, entry: Entry, paths: Mapping[int, Mapping[int, tuple[int, str]]]) -> int | None:
        """Returns its id."""
        key, kind = entry.get("id", parse_key, None), entry.get("kind", _parse_kind, "prohibited")
        if kind == "none":
            self._findings.add("ignored", "manoeuvre or condition of a kind that is not read", [entry.place])
            return key
        schedule = self._binding[key] if key in self._binding else self._schedule(entry, key, of_manoeuvre=True)
        links = [entry.need("from_link", parse_key)] if entry.table.has("from_link") else []
        links += entry.get("via_links", _parse_keys, [])
        if key is not None and key in paths:
            links += [link for _, (link, _) in sorted(paths[key].items())]
        elif entry.table.has("to_link") and kind != "closed":
            links.append(entry.need("to_link", parse_key))
        if kind == "closed":
            for link in links[:1]:
                self._close(entry, link, (True, True), schedule, replaces_direction=False)
        elif schedule != AT_NO_TIME:
            manoeuvre = Manoeuvre(
                entry.place, [], kind == "mandatory", ALWAYS, None, entry.get("end", _parse_end, None)
            )
            self._listed.append(_Listed(manoeuvre, links, entry.get("junction", parse_key, None), schedule))
        return key

    def manoeuvres(
        self, graph: RoadGraph, roads: Mapping[int, Sequence[int]], junctions: Mapping[object, int]
    ) -> Iterator[Manoeuvre]:
        """`roads` has every link, with its roads if it is open."""
        unmatched = (place for link, place in self._places.items() if link not in roads)
        self._findings.add("ignored", "restriction matches no link", unmatched)
        for manoeuvre, links, junction, when in self._listed:
            found = [roads.get(link, ()) for link in links]
            at = graph.tail[next((road for each in found for road in each), 0)]
            if schedule := schedule_at(when, self._setting, (int(graph.lat[at]), int(graph.lon[at]))):
                yield manoeuvre._replace(links=found, junction=junctions.get(junction), schedule=schedule)
