"""The times of GDF and of link tables, at the place of their road."""

import re

from mapdisc_compiler import almanac, schedules
from mapdisc_compiler.findings import Action
from mapdisc_compiler.locality import Place, Setting
from mapdisc_compiler.schedules import ALWAYS, NEVER
from mapdisc_compiler.sources.osm.hours import Times, is_worked_out, parse_hours
from mapdisc_compiler.sources.time_domains import MAX_LENGTH, MAX_PERIODS, UNKNOWN, parse_time_domain
from mapdisc_formats.disc.roads import UNITS_PER_DEGREE
from mapdisc_formats.disc.schedule import Schedule

Note = tuple[Action, str]
"""A finding without its source."""

When = frozenset[str]
"""Texts of times whose place is not yet known. It holds whenever one of them may."""
AT_NO_TIME: When = frozenset()
AT_ALL_TIMES: When = frozenset({"24/7"})
_SOMEWHERE = 50_000_000, 9_000_000

_UNSURE: Note = "repaired", "times were not understood or are missing, and were taken on the legal side"
_ENDED: Note = "ignored", "condition ended before the map's date"


def place_of(setting: Setting, point: tuple[int, int], text: str) -> Place:
    """`point` is in millionths of a degree."""
    return almanac.place_at(setting, point[0] / UNITS_PER_DEGREE, point[1] / UNITS_PER_DEGREE, text)


def checked(text: str, setting: Setting, notes: set[Note]) -> When:
    """Notes what is wrong with a text, wherever it is for."""
    times = times_at(text, place_of(setting, _SOMEWHERE, text), notes)
    return frozenset([text] if times.possibly or _ENDED not in notes else [])


def schedule_at(when: When, setting: Setting, point: tuple[int, int]) -> Schedule:
    if when <= AT_ALL_TIMES:
        return ALWAYS if when else NEVER
    place = place_of(setting, point, " ".join(when))
    found = [times_at(text, place, set()).possibly for text in when]
    if schedules.size(*found) > MAX_PERIODS:
        found = [times_at(text, place._replace(is_dated=True), set()).possibly for text in when]
    return schedules.union(*found)


def times_at(text: str, place: Place | None, notes: set[Note]) -> Times:
    """For a GDF time domain, or OpenStreetMap's words. What has ended never holds."""
    if re.match(r"[\[\s]*\([a-zM]\d", text) or len(text) > MAX_LENGTH:
        times = parse_time_domain(text, place)
        is_settled = place is not None and bool(times.surely) and bool(re.search(r"t8|z[12]\b", text))
    else:
        times, is_settled = parse_hours(text, place) or UNKNOWN, is_worked_out(text, place)
    if place and schedules.has_ended(times.possibly, place.setting.map_date):
        notes.add(_ENDED)
        return Times(NEVER, NEVER)
    if times == UNKNOWN or (times.surely != times.possibly and not is_settled):
        notes.add(_UNSURE)
    return times
