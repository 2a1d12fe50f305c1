"""The rules of an opening_hours text, and the minutes in which they surely and possibly hold on a run of days."""

import re
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mapdisc_compiler import almanac
from mapdisc_compiler.almanac import SUN_EVENTS
from mapdisc_compiler.locality import Place
from mapdisc_compiler.schedules import MINUTES_PER_DAY, WHOLE_DAY, minutes
from mapdisc_compiler.sources.osm.days import NO, YES, Days

MAX_RULES = 64
SUN_STEP = 10  # minutes to which the sun's times are rounded, each towards the legal side

_EVENT = f"(?:{'|'.join(SUN_EVENTS)})"
_CLOCK = "[0-9]{1,2}:[0-5][0-9]"
_TIME = rf"(?:{_CLOCK}|{_EVENT}|\({_EVENT} ?[+-] ?{_CLOCK}\))"
_SPAN = rf"({_TIME})(?: ?- ?({_TIME})(\+)?|(\+))"
_RULE = re.compile(
    rf'(?P<days>[^;|"]*?) ?(?P<spans>(?<![0-9]){_SPAN}(?:(?: ?, ?| ){_SPAN})*)?'
    r' ?(?P<state>\b(?:open|closed|off|unknown))? ?(?P<comment>"[^"]*")?'
    r" ?(?P<next>;|\|\||$|(?(spans),?|(?(state),|(?(comment),|(?!))))) ?"
)
_NOON = MINUTES_PER_DAY // 2
_OPEN_END = MINUTES_PER_DAY + 6 * 60  # how long `18:00+` may last
_ANYWHERE = {"dawn": (0, 780), "sunrise": (0, 780), "sunset": (660, 1560), "dusk": (660, 1560)}


class Moment(NamedTuple):
    event: str  # of the sun, or ""
    minutes: int  # after it, or after midnight


class Span(NamedTuple):
    start: Moment
    end: Moment
    ends_next_day: bool
    may_go_on: bool


class HourRule(NamedTuple):
    joint: str  # to the rules before: ";" replaces their hours on its days, "," adds to them, "||" is a fallback
    days: str
    spans: tuple[Span, ...]
    is_closed: bool
    is_unsure: bool


class _Day(NamedTuple):
    """Minutes as bits, which run on into the next day."""

    surely: int
    possibly: int
    first_overnight: int  # the first rule that runs past midnight
    last_replacing: int  # the last rule that may replace those before it
    may_be_closed: int
    is_closed: int


def parse_rules(text: str) -> list[HourRule]:
    """Raises ValueError if the text is no opening_hours expression."""
    rules: list[HourRule] = []
    at, joint = 0, ";"
    while at < len(text):
        match = _RULE.match(text, at)
        if not match or not any(match.group("days", "spans", "state", "comment")) or len(rules) == MAX_RULES:
            raise ValueError
        spans = tuple(_span(*parts) for parts in re.findall(_SPAN, match["spans"] or ""))
        is_unsure = bool(match["comment"]) or match["state"] == "unknown"
        rules.append(HourRule(joint, match["days"].strip(), spans, match["state"] in ("closed", "off"), is_unsure))
        at, joint = match.end(), match["next"] or ","
    if not rules:
        raise ValueError
    # `PH off` alone leaves the other days to the reader's guess.
    is_bare = all(rule.is_closed for rule in rules) and (rules[0].days or rules[0].spans)
    return [HourRule(";", "", (), False, True), *rules] if is_bare else rules


def _moment(text: str) -> Moment:
    event, clock = re.search(_EVENT, text), re.search("([0-9]+):([0-9]+)", text)
    offset = int(clock[1]) * 60 + int(clock[2]) if clock else 0
    return Moment(event[0] if event else "", -offset if "-" in text else offset)


def _span(first: str, last: str, may_go_on: str, has_no_end: str) -> Span:
    start, end = _moment(first), _moment(last or first)
    if start.minutes > MINUTES_PER_DAY or end.minutes > 2 * MINUTES_PER_DAY:
        raise ValueError
    # Whether a span passes midnight must not depend on the season: `18:00-sunset` is empty in winter.
    if has_no_end or end.event in SUN_EVENTS[2:]:
        wraps = False
    elif end.event:
        wraps = start.event in SUN_EVENTS[2:] or (not start.event and start.minutes >= _NOON)
    elif start.event:
        wraps = end.minutes <= (_NOON if start.event in SUN_EVENTS[2:] else 4 * 60)
    else:
        wraps = end.minutes <= start.minutes
    return Span(start, end, wraps, bool(may_go_on or has_no_end))


def evaluate(
    rules: Sequence[HourRule], days: Days, place: Place | None, is_dated: bool
) -> tuple[list[tuple[int, int]], NDArray[np.intp]]:
    """The kinds of day, each as its sure and its possible minutes; and the kind of each day after the first."""
    events = sorted({moment.event for rule in rules for span in rule.spans for moment in span[:2]} - {""})
    columns = [days.selected(rule.days, place) for rule in rules]
    for event in events:
        earliest, latest = _sun(event, days, place, is_dated)
        columns += [earliest, latest, np.append(earliest[1:], earliest[-1]), np.append(latest[1:], latest[-1])]
    table = np.ascontiguousarray(np.column_stack(columns), np.int16)
    _, first, of_day = np.unique(table.view(f"V{2 * len(columns)}").ravel(), return_index=True, return_inverse=True)
    own = []
    for row in table[first].tolist():
        sun = {event: row[len(rules) + 4 * index :][:4] for index, event in enumerate(events)}
        own.append(_day(rules, row, sun))
    pairs, kinds = np.unique(of_day[:-1] * len(own) + of_day[1:], return_inverse=True)
    return [_after(own[pair // len(own)], own[pair % len(own)]) for pair in pairs.tolist()], kinds


def _sun(event: str, days: Days, place: Place | None, is_dated: bool) -> NDArray[np.int64]:
    if place is None or place.sky is None:
        return np.repeat(np.array(_ANYWHERE[event])[:, None], days.count, axis=1)
    bounds = almanac.sun_minutes(place.sky, event, days.first, days.count)
    if is_dated:
        # Every year then needs periods of its own: one for each half month of the calendar, and one for all the rest.
        half_month = days.number // 100 * 2 + (days.number % 100 > 15)
        starts = np.flatnonzero(np.diff(half_month * days.within(place.setting.calendar), prepend=-1))
        extremes = [np.minimum.reduceat(bounds[0], starts), np.maximum.reduceat(bounds[1], starts)]
        bounds = np.repeat(extremes, np.diff(starts, append=days.count), axis=1)
    return np.array([bounds[0] - bounds[0] % SUN_STEP, bounds[1] + -bounds[1] % SUN_STEP])


@cache
def _between(start: int, end: int) -> int:
    start, end = max(start, 0), min(end, 2 * MINUTES_PER_DAY)
    return minutes(start, end) if start < end else 0


def _hours(rule: HourRule, sun: dict[str, list[int]]) -> tuple[int, int]:
    """`sun` has the earliest and the latest minute of each event, today and tomorrow."""
    surely = possibly = 0 if rule.spans else WHOLE_DAY
    for start, end, ends_next_day, may_go_on in rule.spans:
        early_start, late_start = (start.minutes + at for at in sun.get(start.event, [0] * 4)[:2])
        ends = sun.get(end.event, [0] * 4)[2 * ends_next_day :][:2]
        early_end, late_end = (end.minutes + at + MINUTES_PER_DAY * ends_next_day for at in ends)
        surely |= _between(late_start, early_end)
        possibly |= _between(early_start, max(late_end, _OPEN_END * may_go_on))
        possibly |= _between(MINUTES_PER_DAY + early_start, MINUTES_PER_DAY)  # a sun that rises before midnight
    return surely, possibly


def _day(rules: Sequence[HourRule], marks: Sequence[int], sun: dict[str, list[int]]) -> _Day:
    surely = possibly = may_be_closed = is_closed = 0
    first_overnight, last_replacing, is_covered = len(rules), -1, False
    for index, (rule, mark) in enumerate(zip(rules, marks, strict=False)):
        if mark == NO:
            continue
        least, most = _hours(rule, sun)
        if rule.is_closed and rule.joint != "||":
            if not rule.spans:
                least = most = -1
                last_replacing = index
            least *= mark == YES and not (rule.is_unsure and rule.spans)
            surely, possibly = surely & ~most, possibly & ~least
            may_be_closed |= most * bool(rule.spans)
            is_closed |= least * bool(rule.spans)
        elif not rule.is_closed:
            least *= not rule.is_unsure
            if rule.joint == ";":
                # A rule for the very days of an earlier one was hardly meant to wipe it out.
                is_repeat = any(earlier.days == rule.days and earlier.spans for earlier in rules[:index])
                surely = least if mark == YES else surely & least
                possibly = most if mark == YES and not (is_repeat or rule.is_unsure) else possibly | most
                last_replacing = index
                first_overnight = len(rules) if mark == YES else first_overnight
            else:
                surely |= least * (mark == YES and not (rule.joint == "||" and is_covered))
                possibly |= most
            first_overnight = min(first_overnight, index) if most > WHOLE_DAY else first_overnight
            is_closed = 0
        is_covered = True
    return _Day(surely, possibly, first_overnight, last_replacing, may_be_closed, is_closed)


def _after(yesterday: _Day, today: _Day) -> tuple[int, int]:
    """Strictly, a later rule for today ends last night's hours at midnight. Most mappers mean them to go on."""
    goes_on = today.last_replacing <= yesterday.first_overnight
    surely = today.surely | (yesterday.surely >> MINUTES_PER_DAY & ~today.may_be_closed) * goes_on
    possibly = today.possibly | yesterday.possibly >> MINUTES_PER_DAY & ~today.is_closed
    surely &= ~(yesterday.may_be_closed >> MINUTES_PER_DAY)
    possibly &= ~((yesterday.is_closed & today.is_closed) >> MINUTES_PER_DAY)
    return surely & WHOLE_DAY, possibly & WHOLE_DAY
