"""Traces as people save them."""

import gzip
import lzma
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import pytest

from drives import gpx_of
from mapdisc_formats.errors import InputError
from mapdisc_formats.files.traces import named_columns, read_traces, traces_in
from mapdisc_formats.files.traces.fixes import Skipped

ZONE = ZoneInfo("Europe/Berlin")
START = datetime(2026, 7, 14, 6, 30, tzinfo=UTC).timestamp()  # 08:30 there
TABLE = "trip,time,lat,lon\na,2026-07-14T06:30:00Z,50.1,-8.5\na,2026-07-14T06:30:15Z,50.2,-8.5\n"
FIXES = [(50.1, -8.5, START), (50.2, -8.5, START + 15)]


@pytest.fixture
def read(tmp_path):
    def call(content, columns=None):
        (tmp_path / "t").write_bytes(content if isinstance(content, bytes) else content.encode())
        traces = read_traces(tmp_path / "t", ZONE, call.skipped, named_columns(columns))
        return [(name, [fix[:3] for fix in fixes]) for name, fixes in traces]

    call.skipped = Skipped()
    return call


@pytest.mark.parametrize(
    "content",
    [
        TABLE,
        gzip.compress(TABLE.encode()),
        lzma.compress(TABLE.encode()),
        TABLE.replace(",", "\t").encode("utf-16"),
        "Export\n\nLongitude;Latitude;Timestamp;Trip ID\n-8,5;50,2;14.07.2026 08:30:15;a\n-8,5;50,1;14.07.26 8:30;a\n",
        f"track_id|ts|y|x\na|{START:.0f}|50.1|-8.5\na|{START + 15:.0f}000|50.2|-8.5\n",
        "vehicle,date,time,lat,lng\na,7/14/2026,8:30:00 AM,50.1 N,8°30'W\na,7/14/2026,8:30:15 AM,N50.2,8.5° W\n",
        "trip,time,lat,lon\na,46217.35416667,50.1,-8.5\n,46217.35434028,50.2,-8.5\n",
        "id,trip,time,lat,lon\n1,a,20260714083000,50.1,-8.5\n2,a,2026-07-14 06:30:15 UTC,50.2,-8.5\n",
        gpx_of(FIXES, [datetime.fromtimestamp(fix[2], UTC) for fix in FIXES], "a"),
    ],
)
def test_every_spelling_gives_the_same_trace(read, content):
    assert read(content) == [("a", FIXES)]
    assert not read.skipped.counts


def test_nmea_is_a_trace(read):
    log = "$GPRMC,063000,A,5006.0,N,00830.0,W,9,0,140726,,\n$GPRMC,063005,V,,,,,,,140726,,\n"
    assert read(log + "$GPRMC,063015,A,5012.0,N,00830.0,W,9,0,140726,,\n") == [("t", FIXES)]
    assert read.skipped.counts == {"the receiver had no fix": 1}


def test_rows_are_sorted_into_trips(read):
    found = read("trip,seconds,lat,lon\nb,9,1,1\na,2,2,2\nb,3,3,3\na,1,4,4\n")
    assert found == [("b", [(3, 3, 3), (1, 1, 9)]), ("a", [(4, 4, 1), (2, 2, 2)])]
    assert read("id,lat,lon\n1,2,2\n2,1,1\n") == [("t", [(2, 2, None), (1, 1, None)])]


def test_other_rows_tell_whether_the_day_comes_first(read):
    table = "trip,time,lat,lon\na,01/07/2026 08:30,1,1\n"
    with pytest.raises(InputError, match="day first or month first"):
        read(table)
    assert read(table + "b,14/07/2026 08:30,1,1\n")[0][1][0][2] == START - 13 * 86_400
    assert datetime.fromtimestamp(read(table + "b,07/14/2026 08:30,1,1\n")[0][1][0][2], ZONE).month == 1


def test_bad_rows_are_counted_by_cause(read):
    bad = ["a,soon,50,8", "a,1.78E+09,50,8", "a,5,north,8", "a,5,95,8", "a,1,0,0", "a,5,50,8,9", TABLE.splitlines()[1]]
    assert read(TABLE + "\n".join(bad)) == [("a", FIXES)]
    assert read.skipped.counts == {
        "a row's time cannot be read": 2,
        "a row's position cannot be read": 2,
        "the position is 0,0": 1,
        "a row is malformed": 1,
        "a row repeats another": 1,
    }
    assert "t:4: time: 'soon' is not a time" in next(read.skipped.lines())


def test_what_precedes_the_damage_in_a_file_is_kept(read):
    whole = gpx_of([(1, 1), (2, 2), (95, 3), (4, 4)])
    assert read(whole[:-30]) == [("drive", [(1, 1, None), (2, 2, None)])]
    assert read.skipped.counts == {"a point cannot be read": 1, "the rest of a file cannot be read": 1}
    packed = gzip.compress(("lat,lon\n" + "".join(f"1.{n},2\n" for n in range(20_000))).encode())
    assert 5000 < len(read(packed[: len(packed) // 2])[0][1]) < 20_000


def test_a_user_may_name_the_columns(read):
    table = TABLE.replace("trip,time,lat,lon", "R,W,N,E")
    with pytest.raises(InputError, match="--columns"):
        read(table)
    assert read(table, "trip=R, time=W, lat=N, lon=E") == [("a", FIXES)]
    with pytest.raises(InputError, match="lacks the column 'When'"):
        read(TABLE, "time=When")


def test_a_bad_file_does_not_stop_the_others(tmp_path):
    (tmp_path / "good").write_text(TABLE)
    (tmp_path / "bad").write_text("<html></html>")
    skipped = Skipped()
    assert [name for name, _ in traces_in([tmp_path / "bad", tmp_path / "good"], ZONE, skipped, {})] == ["a"]
    assert skipped.counts == {"a file cannot be read": 1}
    for names, cause in (["bad"], "not GPX"), (["good", "absent"], "No such file"):
        with pytest.raises(InputError, match=cause):
            list(traces_in([tmp_path / name for name in names], ZONE, skipped, {}))
