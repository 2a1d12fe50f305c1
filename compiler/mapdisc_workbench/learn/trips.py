"""Cuts traces into trips, and matches those into runs: stretches whose times can be trusted."""

from collections import Counter
from collections.abc import Iterable, Iterator
from datetime import datetime, timedelta, tzinfo
from functools import cache
from itertools import pairwise, zip_longest
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mapdisc.engine.open_map import OpenMap
from mapdisc.matching._trail import Ending
from mapdisc.matching.matcher import Matcher
from mapdisc.planning.snapping import metres_between
from mapdisc_compiler.speeds import DAY, Floats
from mapdisc_formats.disc.roads import METRES_PER_DEGREE
from mapdisc_formats.files.traces.fixes import Fix, is_dated
from mapdisc_workbench.learn.discs import MEMORY

MOST_FIXES = 10_000  # of a trace in one go
_STANDING_METRES = 30
_PARKED = 600  # seconds of standing, or without a fix, that end a trip
_PULLING_OUT = 120  # seconds of standing at either end that count as part of a trip, and of no road
_NO_TRAFFIC = 180  # seconds of standing, or without a fix, that say nothing about a road
_LEAST_METRES, _LEAST_SPEED, _TOP_SPEED = 300, 1.5, 50  # of a run, and in metres a second
_SURGE = 16  # metres a second by which no car outruns its own speed just before and after

# As `Trail` writes them.
_PIECE = np.dtype({"names": ["address", "size", "previous", "edge", "start", "end", "ending"], "formats": [*"IIIIddq"]})
_PLACED = np.dtype([("piece", "i8"), ("fraction", "f8"), ("rest", "V24")])
TRIP = np.dtype([("day", "i4"), ("depart", "f8"), ("seconds", "f8"), ("metres", "f8"), ("ends", "f8", 4)])


class Run(NamedTuple):
    day: int  # local, from 1970
    second: float  # of the local week, at its start
    pieces: NDArray[Any]
    places: Floats  # of its fixes: the number of a piece, plus the fraction of its edge
    clock: Floats  # of its fixes, from 0


class Digest(NamedTuple):
    """What some traces came to."""

    trips: list[tuple[int, float, float, float, tuple[float, ...]]]  # as TRIP
    runs: list[list[Run]]  # by trip
    left_out: Counter[str]  # fixes, by cause
    examples: dict[str, str]
    fixes: int


@cache
def _open(disc: Path) -> tuple[Matcher, tzinfo]:
    open_map = OpenMap(disc, memory=MEMORY)
    return Matcher(open_map.request().planner), open_map.zone


def forget_discs() -> None:
    _open.cache_clear()


def digest(disc: Path, traces: Iterable[tuple[str, list[tuple[float, float, float | None]]]]) -> Digest:
    (matcher, zone), result, count = _open(disc), Digest([], [], Counter(), {}, 0), 0
    for name, given in traces:
        fixes = [fix for fix in (Fix(*values) for values in given) if is_dated(fix)]
        left_out = Counter({"it has no date and time": len(given) - len(fixes)})
        left_out["the car is parked, or waits at either end of a trip"] = len(fixes)
        for moving, seconds, depart in _trips(fixes):
            left_out["the car is parked, or waits at either end of a trip"] -= len(moving)
            runs = list(_runs(matcher, moving, zone, left_out))
            if runs:
                metres = sum(metres_between(a[:2], b[:2]) for a, b in pairwise(moving))
                result.trips.append((runs[0].day, depart, seconds, metres, (*moving[0][:2], *moving[-1][:2])))
                result.runs.append(runs)
        result.left_out.update(+left_out)
        result.examples.update({cause: name for cause in +left_out if cause not in result.examples})
        count += len(given)
    return result._replace(fixes=count)


def _stands(fixes: list[Fix]) -> Iterator[tuple[int, int]]:
    """Ranges of fixes, both ends included, that stay near their first."""
    first = 0
    for index, fix in enumerate(fixes):
        if metres_between(fixes[first][:2], fix[:2]) > _STANDING_METRES:
            yield first, index - 1
            first = index
    yield first, len(fixes) - 1


def _trips(fixes: list[Fix]) -> Iterator[tuple[list[Fix], float, float]]:
    """For each, its fixes from when it moves off until it stops, its seconds, and its departure."""
    if not fixes:
        return
    times, stands = [fix.time or 0.0 for fix in fixes], list(_stands(fixes))
    start = stands[0]
    for stand, following in zip_longest(stands, stands[1:]):
        is_cut = following is None or times[following[0]] - times[stand[1]] > _PARKED
        if is_cut or times[stand[1]] - times[stand[0]] > _PARKED:
            if stand > start:
                depart = max(times[start[0]], times[start[1]] - _PULLING_OUT)
                arrive = min(times[stand[1]], times[stand[0]] + _PULLING_OUT)
                yield fixes[start[1] : stand[0] + 1], arrive - depart, depart
            start = following if is_cut and following else stand


def _runs(matcher: Matcher, fixes: list[Fix], zone: tzinfo, left_out: Counter[str]) -> Iterator[Run]:
    _, *records = zip(*matcher.records(fixes), strict=True)
    pieces, placed = np.frombuffer(b"".join(records[0]), _PIECE), np.frombuffer(b"".join(records[1]), _PLACED)
    lat, lon, times = np.array([fix[:3] for fix in fixes]).T
    is_waiting = np.zeros(len(fixes), np.bool_)  # since the fix before
    for first, last in _stands(fixes):
        is_waiting[first + 1 : last + 1] = times[last] - times[first] > _NO_TRAFFIC
    kept = np.flatnonzero(placed["piece"] >= 0)
    left_out["it is an outlier, or off the map"] += len(fixes) - len(kept)
    if not len(kept):
        return
    lat, lon, times, piece, fraction = (
        lat[kept],
        lon[kept],
        times[kept],
        placed["piece"][kept],
        placed["fraction"][kept],
    )
    east = ((np.diff(lon) + 180) % 360 - 180) * np.cos(np.radians(lat[1:]))
    metres, seconds = METRES_PER_DEGREE * np.hypot(np.diff(lat), east), np.diff(times)
    speed = np.maximum(metres - _STANDING_METRES, 0) / np.maximum(seconds, 1)
    beside = np.maximum(np.append(0, speed)[:-1], np.append(speed, 0)[1:])
    leg = np.append(0, np.cumsum(pieces["ending"] != Ending.GOES_ON))[piece]
    faults = {
        "the car stands for over three minutes": is_waiting[kept[1:]],
        "it follows a gap of over three minutes": seconds > _NO_TRAFFIC,
        "it follows a jump that no car can make": (speed > _TOP_SPEED) | (speed > beside + _SURGE),
        "the match breaks off or turns round before it": np.diff(leg) != 0,
    }
    starts = np.flatnonzero(np.any(list(faults.values()), axis=0)) + 1
    for first, end in pairwise([0, *starts.tolist(), len(kept)]):
        driven, clock = metres[first : end - 1].sum(), times[first:end] - times[first]
        if driven >= _LEAST_METRES and _LEAST_SPEED * clock[-1] <= driven:
            own = pieces[piece[first] : piece[end - 1] + 1].copy()
            own["start"][0], own["end"][-1] = fraction[first], fraction[end - 1]
            places = np.maximum.accumulate(piece[first:end] - piece[first] + fraction[first:end])
            local = (
                times[first] + (datetime.fromtimestamp(times[first], zone).utcoffset() or timedelta()).total_seconds()
            )
            yield Run(int(local // DAY), (local + 3 * DAY) % (7 * DAY), own, places, clock)
        elif end == first + 1 and first:
            left_out[next(cause for cause, where in faults.items() if where[first - 1])] += 1
        else:
            left_out[f"its stretch is {'under 300 m' if driven < _LEAST_METRES else 'as slow as a walk'}"] += (
                end - first
            )
