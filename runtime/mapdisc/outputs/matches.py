"""Matched traces in each format, a part at a time. The text is not escaped yet, and the documents are."""

from collections.abc import Iterable, Iterator
from datetime import UTC, datetime, tzinfo
from itertools import groupby
from tempfile import SpooledTemporaryFile
from typing import Any

from mapdisc.engine.matches import Matched
from mapdisc.matching.matcher import Part
from mapdisc.outputs import geojson, gpx
from mapdisc.outputs.records import record
from mapdisc.outputs.wording import distance_words, duration_words
from mapdisc.route import Route
from mapdisc_formats.console import counted
from mapdisc_formats.files.escaping import json_text
from mapdisc_formats.files.traces.fixes import Fix, is_dated

Traces = Iterable[tuple[str, Iterable[Matched]]]

_HELD = 1 << 20  # characters of a trace's points, beyond which they wait in a temporary file


def lines(traces: Traces, zone: tzinfo, attribution: str) -> Iterator[str]:
    for name, parts in traces:
        yield f"Trace {name}"
        metres, fixes, placed, drives = 0.0, 0, 0, 0
        for part, plan in parts:
            fixes, placed = fixes + len(part.places), placed + sum(map(bool, part.places))
            if plan:
                metres, drives = metres + plan.distance, drives + (not part.is_cut)
                facts = _facts(part, zone)
                took = "" if facts["seconds"] is None else f" in {duration_words(facts['seconds'])}"
                since = f" from {facts['start'][:19].replace('T', ' ')}" if facts["start"] else ""
                roads = ", ".join(road for road, _ in groupby(filter(None, (s.name or s.ref for s in plan.steps))))
                yield f"  {distance_words(plan.distance)}{took}{since}{roads and ': '}{roads}"
        total = f"Matched {distance_words(metres)} in {counted(drives, 'part')}" if drives else "No match"
        yield f"  {total}; {placed:,} of {fixes:,} fixes are on the road."
    if attribution:
        yield attribution


def as_json(traces: Traces, zone: tzinfo, attribution: str) -> Iterator[str]:
    yield f'{{"attribution": {json_text(attribution)}, "traces": ['
    for number, (name, parts) in enumerate(traces):
        yield f'{"," if number else ""}\n{{"name": {json_text(name)}, "routes": ['
        with SpooledTemporaryFile(_HELD, "w+") as points:
            comma = ""
            for part, plan in parts:
                if plan:
                    yield comma + json_text(_facts(part, zone) | record(Route(plan)))
                    comma = ", "
                if part.places:
                    listed = json_text([place and place.point for place in part.places])[1:-1]
                    points.write(f", {listed}" if points.tell() else listed)
            yield '], "points": ['
            points.seek(0)
            while text := points.read(_HELD):
                yield text
        yield "]}"
    yield "\n]}\n"


def as_geojson(traces: Traces, zone: tzinfo, attribution: str) -> Iterator[str]:
    def features() -> Iterator[dict[str, Any]]:
        for name, parts in traces:
            is_matched = False
            for part, plan in parts:
                if plan:
                    is_matched = True
                    yield geojson.feature(Route(plan), {"name": name, **_facts(part, zone)})
            if not is_matched:
                yield geojson.feature(None, {"name": name, "error": "no match"})

    return geojson.collection(features(), attribution)


def as_gpx(traces: Traces, _: tzinfo, attribution: str) -> Iterator[str]:
    def tracks() -> Iterator[str]:
        for name, parts in traces:
            is_matched = False
            for _, plan in parts:
                if plan:
                    is_matched = True
                    yield gpx.track(Route(plan), name)
            if not is_matched:
                yield gpx.empty_track(name, "no match")

    return gpx.document(tracks(), attribution)


def _facts(part: Part, zone: tzinfo) -> dict[str, Any]:
    """What the fixes say of a drive, beside what the map does."""
    fixes = [fix for fix, place in zip(part.fixes, part.places, strict=True) if place]
    timed = [fix for fix in fixes if fix.time is not None]
    return {
        "fixes": len(fixes),
        "start": _moment(timed[0], zone) if timed else None,
        "end": _moment(timed[-1], zone) if timed else None,
        "seconds": round((timed[-1].time or 0) - (timed[0].time or 0), 3) if timed else None,
        "continues": part.is_cut,
    }


def _moment(fix: Fix, zone: tzinfo) -> str | None:
    return (
        datetime.fromtimestamp(fix.time or 0, UTC).astimezone(zone).isoformat("T", "seconds") if is_dated(fix) else None
    )
