"""Reads a table of fixes, whose rows may come in any order. They are sorted in a temporary file."""

import re
import sqlite3
from collections.abc import Iterator, Mapping
from contextlib import closing
from datetime import tzinfo
from functools import partial

from mapdisc_formats.errors import InputError
from mapdisc_formats.files.positions import checked_position
from mapdisc_formats.files.spellings import parse_number
from mapdisc_formats.files.tables import Naming, Row, Table
from mapdisc_formats.files.text import Text
from mapdisc_formats.files.traces.clocks import Clock
from mapdisc_formats.files.traces.fixes import Fix, Skip

# Each of these tells trips apart, and the first that a table has does so.
_TRIPS = {
    "trip": "trip_id trip_no trip_number ride ride_id journey journey_id fahrt viagem rit",
    "trace": "trace_id track track_id track_name track_fid trajectory trajectory_id traj_id route_id session_id",
    "vehicle": "vehicle_id car car_id taxi taxi_id device device_id unit unit_id driver driver_id",
    "id": "name",
}
_GUESSES = {
    **_TRIPS,
    "time": "timestamp datetime time_utc utc utc_time gps_time local_time timestamp_utc timestamp_ms datetime_utc "
    "unix_time epoch ts t seconds recorded_at zeit uhrzeit zeitstempel hora tijd heure",
    "date": "day utc_date datum data fecha",
    "lat": "latitude lat_deg latitude_deg gps_lat gps_latitude position_lat y breite breitengrad latitud",
    "lon": "lng long longitude lon_deg longitude_deg gps_lon gps_lng gps_longitude position_long x länge längengrad "
    "longitud",
}
_ADVICE = "name the headings with --columns, as in trip=Ride,time=When,lat=North,lon=East"

_Stored = tuple[int, float | None, float | None, float, float]  # the trip, two readings of the time, lat and lon


def table_fixes(
    text: Text, zone: tzinfo, skip: Skip, chosen: Mapping[str, str]
) -> Iterator[tuple[tuple[int, str], Fix]]:
    """Each with the number and the name of its trip; trips in the order of their first rows, and fixes by time."""
    naming = Naming(chosen, {name: words.split() for name, words in _GUESSES.items()}, _ADVICE)
    table, clock = Table(text, ["lat", "lon"], [*_TRIPS, "time", "date"], {}, naming), Clock(zone)
    if missing := [heading for name, heading in chosen.items() if name not in table.columns]:
        raise table.error(f"the header lacks the column {missing[0]!r}")
    column = next((name for name in _TRIPS if name in table.columns), "trip")
    try:
        with closing(sqlite3.connect("")) as store:
            store.executescript(
                "PRAGMA journal_mode = OFF; PRAGMA temp_store = FILE; CREATE TABLE trips (name TEXT UNIQUE);"
                "CREATE TABLE fixes (trip, time0, time1, lat, lon)"
            )
            store.executemany("INSERT INTO fixes VALUES (?, ?, ?, ?, ?)", _rows(table, column, clock, store, skip))
            time = f"time{clock.choice(table.name)}"
            trips, rows = store.execute("SELECT max(trip), count(*) FROM fixes").fetchone()
            # An id of its own for each row tells no trips apart.
            trip = "0 + 0" if column == "id" and trips == rows else "trip"
            before, name = None, ""
            for row in store.execute(f"SELECT {trip}, {time}, lat, lon FROM fixes ORDER BY 1, 2, rowid"):
                if row == before and row[1] is not None:
                    skip("a row repeats another", f"{table.name}: {row[2]},{row[3]}")
                    continue
                if not before or row[0] != before[0]:
                    name = "".join(*store.execute("SELECT name FROM trips WHERE rowid = ?", row[:1]).fetchall() or [""])
                yield (row[0], name), Fix(row[2], row[3], row[1])
                before = row
    except sqlite3.OperationalError as error:
        raise InputError(f"{table.name}: cannot sort it in a temporary file: {error}; TMPDIR says where") from None


def _rows(table: Table, column: str, clock: Clock, store: sqlite3.Connection, skip: Skip) -> Iterator[_Stored]:
    name, number, first_fault = None, 0, ""
    lat_of, lon_of = partial(_degrees, "ns"), partial(_degrees, "ew")
    is_timed = bool({"time", "date"} & table.columns.keys())
    try:
        for row in table:
            cause = "a row is malformed"
            try:
                trip, cause = row.text(column), "a row's position cannot be read"
                lat, lon = row.parse("lat", lat_of), row.parse("lon", lon_of)
                if not (-90 <= lat <= 90 and -180 <= lon <= 180):
                    row.parse("lat", lambda _: checked_position(lat, lon))  # noqa: B023
                cause = "a row's time cannot be read"
                times = _times(row, clock) if is_timed else (None, None)
            except InputError as error:
                skip(cause, str(error))
                first_fault = first_fault or str(error)
                continue
            if trip != name and (trip or name is None):  # a spreadsheet may name a trip in its first row only
                name = trip
                store.execute("INSERT OR IGNORE INTO trips VALUES (?)", (name,))
                (number,) = store.execute("SELECT rowid FROM trips WHERE name = ?", (name,)).fetchone()
            yield number, times[0], times[1], lat, lon
    except InputError as error:
        if name is None:
            raise
        skip("the rest of a file cannot be read", str(error))
    if name is None and first_fault:
        raise InputError(f"{first_fault}; and no other row can be read")


def _times(row: Row, clock: Clock) -> tuple[float, float]:
    day, time = row.text("date"), row.text("time")
    if not day:
        return row.parse("time", clock.read)
    if not time:
        return row.parse("date", clock.read if ":" in day or day[:5].isdecimal() else _without_time)
    is_whole = len(time) > 18 or (len(time) > 8 and ":" not in time) or not any(map(str.isdigit, day))
    return row.parse("time", lambda _: clock.read(time if is_whole else f"{day} {time}"))


def _without_time(_: str) -> tuple[float, float]:
    raise InputError("the time of day is missing")


def _degrees(sides: str, text: str) -> float:
    """Also as in 8,61° W, or 8°36'37" W."""
    try:
        return parse_number(text)
    except InputError:
        number = r"\d+(?:[.,]\d+)?"
        found = re.fullmatch(
            rf"([{sides}-]?) ?({number}) ?[°º]? ?(?:({number}) ?['\u2032] ?)?(?:({number}) ?[\"\u2033] ?)?([{sides}]?)",
            text[:40].lower(),
        )
        if not found or (found[1] and found[5]):
            raise
    degrees = sum(parse_number(found[2 + index] or "0") / 60**index for index in range(3))
    return -degrees if (found[1] or found[5]) in (sides[1], "-") else degrees
