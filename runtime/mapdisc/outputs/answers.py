"""The answers to a table of pairs, each written as soon as it is known."""

import csv
import io
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from mapdisc.engine.plan import Stats
from mapdisc.outputs import geojson, gpx, records
from mapdisc.route import Route
from mapdisc_formats.files.escaping import cell_text, json_text

ROUTED = "ok"


class Answer(NamedTuple):
    line: int  # in the table
    cells: list[str]
    routes: list[Route]  # the optimum first; none if the row failed
    status: str = ROUTED
    error: str = ""

    def name(self, number: int) -> str:
        return f"Line {self.line}, alternative {number}" if number else f"Line {self.line}"


def csv_line(cells: Iterable[object]) -> str:
    line = io.StringIO()
    # The default line end makes the writer quote a cell with either kind of line break.
    csv.writer(line).writerow(cell_text(cell) if isinstance(cell, str) else cell for cell in cells)
    return line.getvalue().removesuffix("\r\n") + "\n"


def as_csv(answers: Iterable[Answer], header: Sequence[str], *, is_timed: bool, most: int) -> Iterator[str]:
    """The table's own columns, then ours. `most` is the number of routes that a row may have."""
    others = [f"alternative_{number}_{name}" for number in range(1, most) for name in records.TOTALS]
    ours = [
        "status",
        *records.TOTALS,
        *(records.TIMES if is_timed else ()),
        *others,
        *Stats._fields,
        "notices",
        "error",
    ]
    yield csv_line([*header, *_apart_from(header, ours)])
    for answer in answers:
        values = {"status": answer.status, "error": answer.error}
        for number, route in enumerate(answer.routes):
            prefix = f"alternative_{number}_" if number else ""
            values |= {prefix + name: value for name, value in records.figures(route).items()}
        for best in answer.routes[:1]:
            values |= {"notices": " ".join(best.notices), **records.stats(best)}
        yield csv_line([*answer.cells, *map(values.get, ours)])


def as_json(answers: Iterable[Answer], header: Sequence[str], attribution: str) -> Iterator[str]:
    keys = _apart_from((), header, "row_")
    for answer in answers:
        best, *others = [records.record(route) for route in answer.routes] or [{}]
        row = {"row": dict(zip(keys, answer.cells, strict=True)), "status": answer.status, "error": answer.error}
        yield (
            json_text({**row, **best, **({"alternatives": others} if others else {}), "attribution": attribution})
            + "\n"
        )


def as_geojson(answers: Iterable[Answer], header: Sequence[str], attribution: str) -> Iterator[str]:
    ours = ["status", "error", "alternative", *records.TOTALS, *records.TIMES, "notices", "stops", "steps", "stats"]
    keys = [*_apart_from(ours, header, "row_"), *ours[:3]]
    features = (
        geojson.feature(route, dict(zip(keys, [*answer.cells, answer.status, answer.error, number], strict=True)))
        for answer in answers
        for number, route in enumerate[Route | None](answer.routes or [None])
    )
    return geojson.collection(features, attribution)


def as_gpx(answers: Iterable[Answer], _header: Sequence[str], attribution: str) -> Iterator[str]:
    tracks = (
        "".join(gpx.track(route, answer.name(number)) for number, route in enumerate(answer.routes))
        or gpx.empty_track(answer.name(0), answer.error)
        for answer in answers
    )
    return gpx.document(tracks, attribution)


DOCUMENTS = {"json": as_json, "geojson": as_geojson, "gpx": as_gpx}


def _apart_from(taken: Iterable[str], names: Iterable[str], prefix: str = "route_") -> list[str]:
    """The names, with a prefix on any that is taken or comes twice."""
    used, result = {name.strip().lower() for name in taken}, []
    for name in names:
        unique, count = name, 0
        while unique.strip().lower() in used:
            count += 1
            unique = f"{prefix}{name}{f'_{count}' if count > 1 else ''}"
        used.add(unique.strip().lower())
        result.append(unique)
    return result
