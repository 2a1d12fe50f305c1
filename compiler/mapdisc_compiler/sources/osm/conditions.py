"""Conditional tags: `key:conditional = value @ condition; ...`.

Time is cut into phases in which the same clauses hold, and the plain rules judge each phase's tags. A condition that
may or may not hold gives two readings of the tags, and the stricter verdict counts.
"""

import itertools
import math
import operator
import re
from collections.abc import Callable, Hashable, Iterable
from typing import TypeVar

from mapdisc_compiler import schedules, units
from mapdisc_compiler.locality import Place
from mapdisc_compiler.schedules import ALWAYS, NEVER
from mapdisc_compiler.sources.osm.extract import Tags
from mapdisc_compiler.sources.osm.hours import Times, is_worked_out, parse_hours
from mapdisc_compiler.sources.osm.tags import OTHER_USERS, PURPOSES, Problems, quote
from mapdisc_compiler.vehicle import Vehicle
from mapdisc_formats.disc.schedule import Schedule

MAX_READINGS = 64  # of one object's tags: clauses, phases, or alternatives within one phase
MAX_PERIODS = 5000

_SUFFIX = ":conditional"
_TRUE, _FALSE, _UNKNOWN = Times(ALWAYS, ALWAYS), Times(NEVER, NEVER), Times(NEVER, ALWAYS)
_WEATHER = {"wet", "rain", "snow", "ice", "fog", "flood"}
_COMPARISON = re.compile(r"(?:max)?(height|width|length|weightrating|weight|axleload) ?([<>]=?|=) ?(.+)")
_DIMENSIONS = {"weightrating": "weight_rating", "axleload": "axle_load"}
_ENDED = "condition ended before the map's date"
_OPERATORS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge, "=": operator.eq}

T = TypeVar("T", bound=Hashable)
Timeline = dict[T, Schedule]
"""When each verdict holds. The schedules do not overlap, and together cover all time."""
_Choices = tuple[tuple[str, frozenset[str]], ...]  # the values that each conditional key may have


def timeline(
    tags: Tags,
    vehicle: Vehicle,
    judge: Callable[[Tags], T],
    strictest: Callable[[list[T]], T],
    problems: Problems,
    place: Place | None = None,
    *,
    local: bool = False,
) -> Timeline[T]:
    """The verdicts of `judge` over time. With `local`, for a trip that has business there (`@ delivery`)."""
    if not any(key.endswith(_SUFFIX) for key in tags):
        return {judge(tags): ALWAYS}
    clauses = _read_clauses(tags, vehicle, place, local, problems)
    if place and _size(clauses) > MAX_PERIODS:
        clauses = _read_clauses(tags, vehicle, place._replace(is_dated=True), local, problems)
    phases = _phases(tags, clauses) if len(clauses) <= MAX_READINGS and _size(clauses) <= MAX_PERIODS else None
    if phases is None:
        problems.add(("repaired", "too many conditions: the strictest always applies", ""))
        return {strictest([judge(tags), *(judge({**tags, key: value}) for key, value, _ in clauses)]): ALWAYS}
    verdicts = _gather(
        (strictest([judge({**tags, **reading}) for reading in _readings(choices)]), schedule)
        for choices, schedule in phases.items()
    )
    return _without_the_past(verdicts, place, problems) if place else verdicts


def _read_clauses(
    tags: Tags, vehicle: Vehicle, place: Place | None, local: bool, problems: Problems
) -> list[tuple[str, str, Times]]:
    clauses = []
    for key in sorted(key for key in tags if key.endswith(_SUFFIX)):
        for value, condition in split_clauses(key, tags[key], problems):
            times = _condition(condition, key, vehicle, place, local, problems)
            if place and schedules.has_ended(times.possibly, place.setting.map_date):
                problems.add(("ignored", _ENDED, quote(key, f"{value} @ {condition.strip()}")))
            else:
                clauses.append((key.removesuffix(_SUFFIX), value, times))
    return clauses


def _size(clauses: list[tuple[str, str, Times]]) -> int:
    return schedules.size(*(schedule for _, _, times in clauses for schedule in times))


def _without_the_past(verdicts: Timeline[T], place: Place, problems: Problems) -> Timeline[T]:
    """A verdict that never holds again, such as a closure until a road was opened, gives its times to another."""
    past = [verdict for verdict, times in verdicts.items() if schedules.has_ended(times, place.setting.map_date)]
    if not past or len(past) == len(verdicts):
        return verdicts
    problems.add(("ignored", _ENDED, ""))
    heir = next(verdict for verdict in verdicts if verdict not in past)
    return _gather((heir if verdict in past else verdict, times) for verdict, times in verdicts.items())


def with_purposes(
    tags: Tags,
    vehicle: Vehicle,
    judge: Callable[[Tags], T],
    strictest: Callable[[list[T]], T],
    merge: Callable[[T, T], T],
    problems: Problems,
    place: Place | None,
) -> Timeline[T]:
    """As `timeline`; `merge` makes one verdict of those for through traffic and for trips with business there."""
    through = timeline(tags, vehicle, judge, strictest, problems, place)
    conditions = [value.partition("@")[2] for key, value in tags.items() if key.endswith(_SUFFIX)]
    if not any(PURPOSES.intersection(re.findall("[a-z_]+", condition.lower())) for condition in conditions):
        return through
    local = timeline(tags, vehicle, judge, strictest, problems, place, local=True)
    return _gather(
        (merge(first, second), schedules.intersection(first_times, second_times))
        for first, first_times in through.items()
        for second, second_times in local.items()
    )


def during(verdicts: Timeline[T], schedule: Schedule, change: Callable[[T], T]) -> Timeline[T]:
    """The timeline with its verdicts changed while the schedule holds."""
    if schedule == ALWAYS:
        return _gather((change(verdict), times) for verdict, times in verdicts.items())
    changed = [(change(verdict), schedules.intersection(times, schedule)) for verdict, times in verdicts.items()]
    return _gather(
        [*changed, *((verdict, schedules.difference(times, schedule)) for verdict, times in verdicts.items())]
    )


def _gather(verdicts: Iterable[tuple[T, Schedule]]) -> Timeline[T]:
    gathered: Timeline[T] = {}
    for verdict, schedule in verdicts:
        if schedule:
            gathered[verdict] = schedules.union(gathered[verdict], schedule) if verdict in gathered else schedule
    return gathered


def _phases(tags: Tags, clauses: list[tuple[str, str, Times]]) -> Timeline[_Choices] | None:
    """None if there are too many."""
    phases: Timeline[_Choices] = {tuple({key: frozenset([tags.get(key, "")]) for key, _, _ in clauses}.items()): ALWAYS}
    for key, value, (surely, possibly) in clauses:  # the last clause that holds wins
        parts = []
        for choices, schedule in phases.items():
            certain = tuple((name, frozenset([value]) if name == key else values) for name, values in choices)
            uncertain = tuple((name, values | {value} if name == key else values) for name, values in choices)
            parts += [
                (choices, schedules.difference(schedule, possibly)),
                (certain, schedules.intersection(schedule, surely)),
                (uncertain, schedules.intersection(schedule, schedules.difference(possibly, surely))),
            ]
        phases = _gather(parts)
        if max(len(phases), *(math.prod(len(values) for _, values in choices) for choices in phases)) > MAX_READINGS:
            return None
    return phases


def _readings(choices: _Choices) -> Iterable[Tags]:
    return map(dict, itertools.product(*([(key, value) for value in sorted(values)] for key, values in choices)))


def split_clauses(key: str, text: str, problems: Problems) -> list[tuple[str, str]]:
    """Pairs of value and condition. A new clause starts at the last `;` before an `@`, so brackets may be missing."""
    value, *rest = text.split("@")
    if not rest:
        return [(text, "")] if text else []
    clauses = []
    for part in rest[:-1]:
        condition, separator, following = part.rpartition(";" if ";" in part else ",")
        if not separator:
            problems.add(("repaired", "condition not understood: the stricter reading applies", quote(key, text)))
            condition, following = "", part.rpartition(" ")[2] or value
        clauses.append((value.strip(), condition))
        value = following
    return [*clauses, (value.strip(), rest[-1])]


def comparisons(condition: str) -> list[tuple[str, str, float]]:
    """The dimension, the operator and the figure of each term such as `weight > 7.5`."""
    matches = filter(None, (_COMPARISON.fullmatch(term.lower()) for term in _terms(condition)))
    named = [(_DIMENSIONS.get(match[1], match[1]), match[2], match[3]) for match in matches]
    return [(name, sign, figure) for name, sign, text in named if (figure := units.dimension(name, text)) is not None]


def _terms(condition: str) -> list[str]:
    terms = [" ".join(term.split()).strip("(); ") for term in re.split(r"\b(?:AND|and)\b|&", condition)]
    # The brackets of `(sunset+01:00)` belong to it.
    return [re.sub(r"\(?\b((?:sun|dawn|dusk)[a-z]* ?[+-] ?0[0-3]:[0-9]{2})(?:\)|$)", _offset, term) for term in terms]


def _offset(match: re.Match[str]) -> str:
    is_span = "-" in match[1] and "(" not in match[0] and ")" not in match[0]  # as in `sunset-02:00`
    return match[0] if is_span else f"({match[1]})"


def _condition(text: str, key: str, vehicle: Vehicle, place: Place | None, local: bool, problems: Problems) -> Times:
    terms = {term: _term(term, key, vehicle, place, local) for term in _terms(text)}
    surely, possibly = ALWAYS, ALWAYS
    for times in terms.values():
        surely = schedules.intersection(surely, (times or _UNKNOWN).surely)
        possibly = schedules.intersection(possibly, (times or _UNKNOWN).possibly)
    doubts = [times for term, times in terms.items() if not times or not _is_settled(term, times, place)]
    if doubts and surely != possibly:
        cause = "not understood" if None in doubts else "has two readings, or depends on holidays, seasons or the sun"
        problems.add(("repaired", f"condition {cause}: the stricter reading applies", quote(key, f"@ {text.strip()}")))
    return Times(surely, possibly)


def _is_settled(text: str, times: Times, place: Place | None) -> bool:
    return times.surely == times.possibly or (times != _UNKNOWN and is_worked_out(text, place))


def _term(text: str, key: str, vehicle: Vehicle, place: Place | None, local: bool) -> Times | None:
    words = {word.strip() for word in re.split("[;,]", text.lower())}
    if words <= PURPOSES | OTHER_USERS:
        own = words.intersection((*vehicle.modes, *vehicle.loads))
        if local and words & PURPOSES:
            return _TRUE
        return _UNKNOWN if own == {"motorcar"} and vehicle.is_heavy else _TRUE if own else _FALSE
    if words <= _WEATHER and key.startswith("maxspeed"):
        return _FALSE  # durations are for fair weather, and no route becomes illegal by that
    if _COMPARISON.fullmatch(text.lower()):
        verdicts = (_OPERATORS[sign](vehicle.dimensions[name], figure) for name, sign, figure in comparisons(text))
        return next((_TRUE if holds else _FALSE for holds in verdicts), None)
    return parse_hours(text, place)
