"""The times of GDF and of link tables, at the place of their road."""

import re

from mapdisc_compiler import almanac, schedules
from mapdisc_compiler.findings import Action
from mapdisc_compiler.locality import Place, Setting
from mapdisc_compiler.schedules import NEVER
from mapdisc_compiler.sources.osm.hours import Times, is_worked_out, parse_hours
from mapdisc_compiler.sources.time_domains import MAX_LENGTH, UNKNOWN, parse_time_domain
from mapdisc_formats.disc.roads import UNITS_PER_DEGREE

Note = tuple[Action, str]
"""A finding without its source."""

_UNSURE: Note = "repaired", "times are missing or were not understood, and were taken on the legal side"
_ENDED: Note = "ignored", "condition ended before the map's date"


def place_of(setting: Setting, point: tuple[int, int], text: str) -> Place:
    """`point` is in millionths of a degree."""
    return almanac.place_at(setting, point[0] / UNITS_PER_DEGREE, point[1] / UNITS_PER_DEGREE, text)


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
