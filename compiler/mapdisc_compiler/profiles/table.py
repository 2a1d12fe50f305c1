"""Reads the profiles table: samples of weekly speed patterns."""

from array import array
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from mapdisc_compiler.findings import Findings
from mapdisc_compiler.speeds import Floats, SpeedProfile
from mapdisc_formats.errors import InputError
from mapdisc_formats.files.spellings import (
    DAY_NAMES,
    SECONDS_PER_DAY,
    SPEED_UNITS,
    day_languages,
    folded,
    keyword,
    parse_days,
    parse_number,
    parse_time_of_day,
)
from mapdisc_formats.files.tables import Row, Table, open_table
from mapdisc_formats.files.text import StrPath, quoted

MIN_SPEED = 0.1  # in percent or km/h
MAX_SPEED = 500
MAX_CV = 10
MAX_SAMPLES = 20_000_000

PROFILE_ALIASES = ("profile_id", "profile_name")
_ALIASES = {
    "profile": PROFILE_ALIASES,
    "day": ("days", "weekday", "day_of_week"),
    "time": ("time_of_day",),
    "percent": ("pct", "percentage", "speed_percent"),
    "kmh": ("kph", "speed_kmh", "speed_kph"),
    "mph": ("speed_mph",),
}
# For each speed column: its own unit, and the units that a cell may name, in percent or km/h.
_SPEED_COLUMNS: dict[str, tuple[str, Mapping[str, float]]] = {
    "percent": ("%", {"%": 1.0}),
    "kmh": ("kmh", SPEED_UNITS),
    "mph": ("mph", SPEED_UNITS),
}


class _Sample(NamedTuple):
    days: int  # the number of their spelling
    second: int  # of the day
    value: float
    cv: float  # -1 without
    line: int


@dataclass
class _Draft:
    name: str
    relative: bool
    has_cv: bool
    line: int
    figures: "array[float]" = field(default_factory=lambda: array("d"))  # of all samples in a row

    def samples(self) -> Floats:
        return np.frombuffer(self.figures).reshape(-1, len(_Sample._fields))


def checked_speed(speed: float) -> float:
    """A profile's value, in percent or km/h."""
    if speed <= 0:
        raise InputError(f"a speed must be above zero, not {speed:g}")
    if not MIN_SPEED <= speed <= MAX_SPEED:
        raise InputError(f"a speed must lie between {MIN_SPEED} and {MAX_SPEED}, not {speed:g}")
    return speed


def _parse_speed(column: str, text: str) -> float:
    own, units = _SPEED_COLUMNS[column]
    has_unit = folded(text).endswith(tuple(units))
    return checked_speed(parse_number(text, units) * (1 if has_unit else units[own]))


def _parse_cv(text: str) -> float:
    cv = parse_number(text, {"%": 0.01})
    if not 0 <= cv <= MAX_CV:
        raise InputError(f"a deviation over the mean must lie between 0 and {MAX_CV}, not {cv:g}")
    return cv


def read_profiles(path: StrPath, findings: Findings) -> dict[str, SpeedProfile]:
    """The table's profiles by their names as keywords."""
    with open_table(path, ["profile", "day", "time"], [*_SPEED_COLUMNS, "cv"], aliases=_ALIASES) as table:
        drafts, day_rows = _read_rows(table)
    if not drafts:
        raise InputError(f"{table.name}: the table has no rows")
    parser = partial(parse_days, languages=day_languages(day_rows))
    days = [row.parse("day", parser) for _, row in day_rows.values()]
    counts = np.array([*map(len, days)])
    if sum(counts[draft.samples()[:, 0].astype(int)].sum() for draft in drafts.values()) > MAX_SAMPLES:
        raise InputError(f"{table.name}: the table has more than {MAX_SAMPLES:,} samples")
    lines = {key: draft.line for key, draft in drafts.items()}
    profiles = {key: _spread_over_week(table.name, drafts.pop(key), days) for key in lines}

    percents = [profile.values.max() for profile in profiles.values() if profile.relative]
    if percents and max(percents) <= 1.5:
        raise table.error("every percent is 1.5 or less, which looks like fractions; write 80 for 80 %")
    note_table(table, findings)
    findings.add(
        "repaired",
        "profile has days without samples; they run in a straight line from the sample before to the one after",
        (f"{table.name}:{lines[key]} {gap}" for key in profiles if (gap := _gap(profiles[key]))),
    )
    return profiles


def note_table(table: Table, findings: Findings) -> None:
    """Once it is read: what was guessed, and what was passed over."""
    note_encoding(table.warning, findings)
    findings.add("ignored", "column is not read", (f"{table.name}: {quoted(name)}" for name in table.unread))


def note_encoding(warning: str | None, findings: Findings) -> None:
    findings.add("repaired", "the encoding of a file was guessed", [warning] if warning else [])


def _read_rows(table: Table) -> tuple[dict[str, _Draft], dict[str, tuple[int, Row]]]:
    """The samples by profile, and for each spelling of days its number and its first row."""
    speed_parsers: dict[str, Callable[[str], float]] = {
        column: cache(partial(_parse_speed, column)) for column in _SPEED_COLUMNS if column in table.columns
    }
    if not speed_parsers:
        raise table.error("the header lacks a column percent or kmh")
    parse_second = cache(parse_time_of_day)
    drafts: dict[str, _Draft] = {}
    day_rows: dict[str, tuple[int, Row]] = {}
    for count, row in enumerate(table):
        if count >= MAX_SAMPLES:
            raise row.error(f"the table has more than {MAX_SAMPLES:,} samples")
        name, days, second = row.parse("profile", str), row.parse("day", str), row.parse("time", parse_second)
        filled = [column for column in speed_parsers if row.text(column)] or list(speed_parsers)[:1]
        if len(filled) > 1:
            raise row.error(f"both {filled[0]} and {filled[1]} are given; keep one")
        value, relative = row.parse(filled[0], speed_parsers[filled[0]]), filled[0] == "percent"
        cv = row.parse_optional("cv", _parse_cv)
        if not (draft := drafts.get(key := keyword(name))):
            draft = drafts[key] = _Draft(name, relative, cv is not None, row.line)
        spelling, _ = day_rows.setdefault(days, (len(day_rows), row))
        draft.figures.extend(_Sample(spelling, second, value, -1 if cv is None else cv, row.line))
        if relative != draft.relative:
            raise row.error(f"profile {quoted(name)} mixes percent with km/h (see line {draft.line})")
        if draft.has_cv != (cv is not None):
            raise row.error(f"profile {quoted(name)} needs a cv in all of its rows or none (see line {draft.line})")
    return drafts, day_rows


def _spread_over_week(file: str, draft: _Draft, days: Sequence[tuple[int, ...]]) -> SpeedProfile:
    spelling, second, value, cv, _ = (samples := draft.samples()).T
    of_samples = [days[number] for number in spelling.astype(int).tolist()]
    sample = np.repeat(np.arange(len(samples)), [*map(len, of_samples)])
    day = np.array([day for own in of_samples for day in own])
    seconds = (day * SECONDS_PER_DAY + second[sample]).astype(np.int32) % (7 * SECONDS_PER_DAY)
    order = np.argsort(seconds, kind="stable")
    seconds, sample = seconds[order], sample[order]

    # 24:00 may restate the next day's 00:00; any other repeat is a mistake.
    repeats = np.flatnonzero(seconds[1:] == seconds[:-1])
    for at in repeats:
        one, other = (_Sample(*samples[index]) for index in sample[at : at + 2])
        restated = one.second != other.second and (one.value, one.cv) == (other.value, other.cv)
        if not restated or at + 1 in repeats:
            weekday, minutes = divmod(int(seconds[at]) // 60, 1440)
            raise InputError(
                f"{file}:{other.line:.0f}: repeated time: profile {quoted(draft.name)} already has "
                f"{DAY_NAMES[weekday]} {minutes // 60:02}:{minutes % 60:02} from line {one.line:.0f}"
            )
    seconds, sample = np.delete(seconds, repeats), np.delete(sample, repeats)
    return SpeedProfile(draft.name, seconds, value[sample], draft.relative, cv[sample] if draft.has_cv else None)


def _gap(profile: SpeedProfile) -> str:
    """The days without samples of a profile that is not constant."""
    missing = sorted(set(range(7)) - set(np.unique(profile.seconds // SECONDS_PER_DAY).tolist()))
    if not missing or len(profile.seconds) == 1:
        return ""
    return f"{quoted(profile.name)} lacks {', '.join(DAY_NAMES[day] for day in missing)}"
