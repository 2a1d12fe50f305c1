"""Routes as a person reads them. The lines are not escaped yet."""

from collections.abc import Iterator, Sequence
from datetime import UTC, datetime, timedelta

from mapdisc.engine.plan import Stats
from mapdisc.outputs.wording import distance_words, duration_words, route_name, totals_words
from mapdisc.route import Route
from mapdisc_formats.console import counted, size_words

_MEDIA = {"cd": "a CD", "dvd": "a DVD", "sd": "an SD card"}


def lines(routes: Sequence[Route], attribution: str, medium: str, units: str = "metric") -> Iterator[str]:
    best = routes[0]
    best.steps[0]
    first_step = best.stats
    for number, route in enumerate(routes):
        yield f"{route_name(number)}: {totals_words(route, units)}"
        yield from _times(route)
        yield ""
        for step in route.steps:
            clock = f"{_later(step.time, 0 if step.time == route.departure else 30):%H:%M}  " if step.time else ""
            yield f"  {clock}{distance_words(step.distance, units) if step.distance else '':>8}  {step.instruction}"
        yield ""
    yield from _usage(best.stats, first_step if len(routes) == 1 else None, _MEDIA[medium.lower()])
    if attribution:
        yield attribution


def _times(route: Route) -> Iterator[str]:
    if route.departure and route.arrival and route.latest_arrival:
        # Rounded to the safe side: leaving at the time shown is early enough.
        leave, expected = _later(route.departure, 0), _later(route.arrival, 30)
        yield f"Leave:            {leave:%a %Y-%m-%d %H:%M %Z}"
        yield f"Expected arrival: {_clock(expected, leave)}"
        if not route.knows_traffic:
            yield "Latest likely:    not known; the time is for empty roads"
        elif route.confidence and route.latest_arrival != route.arrival:
            latest = _later(route.latest_arrival, 59)
            yield f"Latest likely:    {_clock(latest, leave)}, with a chance of {route.confidence * 100:g} %"
        else:
            yield f"Latest likely:    {_clock(expected, leave)}; the disc knows of no delays on these roads"


def _usage(stats: Stats, first_step: Stats | None, medium: str) -> Iterator[str]:
    yield f"Evaluated {counted(stats.evaluated_edges, 'edge')} in {size_words(stats.peak_memory)} of memory."
    early = f"; first step after {_seconds(first_step.io_seconds)}" if first_step else ""
    reads = f"{size_words(stats.bytes_read)} in {counted(stats.reads, 'read')}"
    yield f"Read {reads}: {_seconds(stats.io_seconds)} from {medium}{early}."


def _seconds(seconds: float) -> str:
    if seconds < 1:
        return f"{seconds * 1000:.0f} ms"
    return f"{seconds:.1f} s" if seconds < 100 else duration_words(seconds)


def _later(time: datetime, seconds: int) -> datetime:
    """Counted in UTC, since a local clock may jump."""
    return (time.astimezone(UTC) + timedelta(seconds=seconds)).astimezone(time.tzinfo)


def _clock(time: datetime, since: datetime) -> str:
    day = "" if time.date() == since.date() else f"{time:%a %Y-%m-%d} "
    return f"{day}{time:%H:%M}{'' if time.tzname() == since.tzname() else f' {time:%Z}'}"
