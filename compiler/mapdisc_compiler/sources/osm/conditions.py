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
from mapdisc_compiler.schedules import ALWAYS, NEVER
from mapdisc_compiler.sources.osm.extract import Tags
from mapdisc_compiler.sources.osm.hours import Times, parse_hours
from mapdisc_compiler.sources.osm.tags import OTHER_USERS, PURPOSES, Problems, quote
from mapdisc_compiler.vehicle import Vehicle
from mapdisc_formats.disc.schedule import Schedule

MAX_READINGS = 64  # of one object's tags: clauses, phases, or alternatives within one phase
MAX_PERIODS = 1000

_SUFFIX = ":conditional"
_TRUE, _FALSE, _UNKNOWN = Times(ALWAYS, ALWAYS), Times(NEVER, NEVER), Times(NEVER, ALWAYS)
_WEATHER = {"wet", "rain", "snow", "ice", "fog", "winter", "flood"}
_COMPARISON = re.compile(r"(?:max)?(height|width|length|weightrating|weight|axleload) ?([<>]=?|=) ?(.+)")
_DIMENSIONS = {"weightrating": "weight_rating", "axleload": "axle_load"}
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
    *,
    local: bool = False,
) -> Timeline[T]:
    """The verdicts of `judge` over time. With `local`, for a trip that has business there (`@ delivery`)."""
    clauses = [
        (key.removesuffix(_SUFFIX), value, _condition(condition, key, vehicle, local, problems))
        for key in sorted(tags)
        if key.endswith(_SUFFIX)
        for value, condition in _clauses(key, tags[key], problems)
    ]
    if not clauses:
        return {judge(tags): ALWAYS}
    size = schedules.size(*(schedule for _, _, times in clauses for schedule in times))
    phases = _phases(tags, clauses) if len(clauses) <= MAX_READINGS and size <= MAX_PERIODS else None
    if phases is None:
        problems.add(("repaired", "too many conditions: the strictest always applies", ""))
        return {strictest([judge(tags), *(judge({**tags, key: value}) for key, value, _ in clauses)]): ALWAYS}
    return _gather(
        (strictest([judge({**tags, **reading}) for reading in _readings(choices)]), schedule)
        for choices, schedule in phases.items()
    )


def with_purposes(
    tags: Tags,
    vehicle: Vehicle,
    judge: Callable[[Tags], T],
    strictest: Callable[[list[T]], T],
    merge: Callable[[T, T], T],
    problems: Problems,
) -> Timeline[T]:
    """As `timeline`; `merge` makes one verdict of those for through traffic and for trips with business there."""
    through = timeline(tags, vehicle, judge, strictest, problems)
    conditions = [value.partition("@")[2] for key, value in tags.items() if key.endswith(_SUFFIX)]
    if not any(PURPOSES.intersection(re.findall("[a-z_]+", condition.lower())) for condition in conditions):
        return through
    local = timeline(tags, vehicle, judge, strictest, problems, local=True)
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


def _clauses(key: str, text: str, problems: Problems) -> list[tuple[str, str]]:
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


def _condition(text: str, key: str, vehicle: Vehicle, local: bool, problems: Problems) -> Times:
    terms = [
        _term(" ".join(term.split()).strip("(); "), key, vehicle, local)
        for term in re.split(r"\b(?:AND|and)\b|&", text)
    ]
    surely, possibly = ALWAYS, ALWAYS
    for term in terms:
        surely = schedules.intersection(surely, (term or _UNKNOWN).surely)
        possibly = schedules.intersection(possibly, (term or _UNKNOWN).possibly)
    if surely != possibly:
        cause = "condition not understood" if None in terms else "condition depends on holidays, the sun or the year"
        problems.add(("repaired", f"{cause}: the stricter reading applies", quote(key, f"@ {text.strip()}")))
    return Times(surely, possibly)


def _term(text: str, key: str, vehicle: Vehicle, local: bool) -> Times | None:
    words = {word.strip() for word in re.split("[;,]", text.lower())}
    if words <= PURPOSES | OTHER_USERS:
        return _TRUE if (local and words & PURPOSES) or words.intersection(vehicle.modes) else _FALSE
    if words <= _WEATHER and key.startswith("maxspeed"):
        return _FALSE  # durations are for fair weather, and no route becomes illegal by that
    if match := _COMPARISON.fullmatch(text.lower()):
        dimension = _DIMENSIONS.get(match[1], match[1])
        if (figure := units.dimension(dimension, match[3])) is None:
            return None
        return _TRUE if _OPERATORS[match[2]](vehicle.dimensions[dimension], figure) else _FALSE
    return parse_hours(text)
