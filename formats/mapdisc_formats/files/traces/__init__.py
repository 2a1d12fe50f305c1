"""Reads GPS traces from GPX, NMEA or a table, plain or packed, in memory that does not grow with the file."""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import tzinfo
from itertools import groupby

from mapdisc_formats.errors import InputError
from mapdisc_formats.files.nmea import NmeaReader, is_nmea
from mapdisc_formats.files.text import StrPath, Text, open_bytes, reading
from mapdisc_formats.files.traces.fixes import Fix, Skip, Trace

_COLUMNS = ("trip", "time", "date", "lat", "lon")
_SNIFFED = 4096  # bytes

_Named = tuple[tuple[int, str], Fix]  # with the number and the name of its trace


def named_columns(text: str | None) -> dict[str, str]:
    """The headings in an option such as `trip=Ride,time=When`."""
    pairs = [item.partition("=")[::2] for item in (text or "").split(",") if item.strip()]
    named = {column.strip().lower(): heading.strip() for column, heading in pairs}
    if not (named.keys() <= set(_COLUMNS) and all(named.values())):
        raise InputError(f"--columns takes COLUMN=HEADING with commas between, for any of {', '.join(_COLUMNS)}")
    return named


def traces_in(paths: Sequence[StrPath], zone: tzinfo, skip: Skip, columns: Mapping[str, str]) -> Iterator[Trace]:
    """Those of several files. It is an InputError only if a file is missing, or none can be read."""
    if missing := [path for path in paths if not os.path.exists(path)]:
        raise InputError(f"{os.fspath(missing[0])}: No such file or directory")
    errors = []
    for path in paths:
        try:
            yield from read_traces(path, zone, skip, columns)
        except InputError as error:
            errors.append(error)
            skip("a file cannot be read", str(error))
    if len(errors) == len(paths):
        raise errors[0] if errors else InputError("no file of traces was given")


def read_traces(path: StrPath, zone: tzinfo, skip: Skip, columns: Mapping[str, str] | None = None) -> Iterator[Trace]:
    """A file's traces, each in the order of time. It is an InputError only if no fix at all can be read.

    `zone` is for a table's times that have no offset, and `columns` gives headings that a user has named.
    """
    name = os.fspath(path)
    for (_, title), own in groupby(_sound(_named_fixes(name, zone, skip, columns), name, skip), lambda item: item[0]):
        yield Trace(title or os.path.basename(name), (fix for _, fix in own))


def _named_fixes(name: str, zone: tzinfo, skip: Skip, columns: Mapping[str, str] | None) -> Iterator[_Named]:
    with open_bytes(name) as file:
        with reading(name):
            start = file.peek(_SNIFFED)[:_SNIFFED]
        if start.decode("ascii", "ignore").replace("\0", "").lstrip().startswith("<"):
            yield from _from_gpx(Text(name, file, None), skip)
        elif is_nmea(start):
            yield from _from_nmea(name, iter(lambda: file.read1(_SNIFFED), b""), skip)
        else:
            from mapdisc_formats.files.traces.table import table_fixes

            yield from table_fixes(Text(name, file, None), zone, skip, columns or {})


def _from_nmea(name: str, chunks: Iterable[bytes], skip: Skip) -> Iterator[_Named]:
    reader = NmeaReader()
    with reading(name):
        for position, heading, time, *_ in reader.read(chunks):
            if position:
                yield (0, ""), Fix(*position, time.timestamp() if time else None, heading)
            else:
                skip("the receiver had no fix", f"{name}{f', {time:%Y-%m-%d %H:%M:%S} UTC' if time else ''}")
    for _ in range(reader.spoilt):
        skip("a sentence has a wrong checksum or an impossible field", name)


def _from_gpx(text: Text, skip: Skip) -> Iterator[_Named]:
    from mapdisc_formats.files.traces.gpx import Fault, gpx_points

    for point in gpx_points(text.chunks(), text.name):
        if isinstance(point, Fault):
            skip("a point cannot be read", f"{text.name}:{point.line}: {point.cause}")
        else:
            yield point.track, Fix(*point.position, point.time.timestamp() if point.time else None, point.heading)


def _sound(fixes: Iterable[_Named], name: str, skip: Skip) -> Iterator[_Named]:
    """Without what receivers write in place of a position. Where the clock goes back, a new trace begins."""
    count, number, last, latest = 0, 0, None, None
    try:
        for trace, fix in fixes:
            count += 1
            if fix.lat == fix.lon == 0:
                skip("the position is 0,0", f"{name}: fix {count:,}")
                continue
            if trace != last or (fix.time is not None and latest is not None and fix.time < latest):
                number, last, latest = number + 1, trace, None
            latest = latest if fix.time is None else fix.time
            yield (number, trace[1]), fix
    except InputError as error:
        if not number:
            raise
        skip("the rest of a file cannot be read", str(error))
    if not number:
        raise InputError(f"{name}: the file has no positions")
