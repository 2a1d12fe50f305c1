import csv
import io
import json
import subprocess

import gpxpy
import pytest

HEADER = "from_lat,from_lon,to_lat,to_lon"


@pytest.fixture
def batch(cli, tmp_path):
    def call(disc, table, *options):
        path = tmp_path / "pairs.csv"
        path.write_bytes(table if isinstance(table, bytes) else table.encode())
        return cli("batch", disc, path, *options)

    return call


def rows_of(outcome):
    assert outcome.status == 0
    return list(csv.DictReader(io.StringIO(outcome.out)))


@pytest.mark.parametrize(
    "options",
    ["", "--by shortest --flat", "--avoid toll --medium cd", "--depart 2026-03-02T08:00 --beta 1 --gamma 1"],
)
def test_a_row_is_what_route_gives(cli, batch, demo, options):
    (row,) = rows_of(batch(demo.disc, f"id,{HEADER}\n007,{demo.start},{demo.end}\n", *options.split()))
    route = json.loads(cli("route", *demo, "--format", "json", *options.split()).out)
    assert (row["id"], row["status"], row["error"]) == ("007", "ok", "")
    assert all(float(row[name]) == route[name] for name in ("cost", "duration", "distance"))
    assert row.get("arrival") == route["arrival"]
    assert int(row["evaluated_edges"]) == route["stats"]["evaluated_edges"]


def test_batch_has_every_option_of_route(cli):
    route, batch = (
        {word for word in cli(name, "--help").out.split() if word[:2] == "--"} for name in ("route", "batch")
    )
    assert "--max-read" in route and route <= batch


def test_a_failed_row_gets_its_reason_and_the_rest_go_on(batch, south):
    disc, at = south
    cases = [
        (f"{at['A']},{at['X']}", "no route", "no route from"),
        (f"{at['A']},0,0", "off map", "km away"),
        (f"{at['A']},north,0", "bad input", "to_lat: 'north' is not a number"),
        (f"{at['A']},120,0", "bad input", "latitude"),
        (at["A"], "bad input", "to_lat is empty"),
        (f"{at['A']},{at['E']},,9", "bad input", "6 cells"),
        (f"{at['A']},{at['E']},01/02/2026 08:00", "bad input", "depart: '01/02/2026' could be"),
        (f"{at['A']},{at['E']}", "ok", ""),
    ]
    outcome = batch(disc, "\n".join([f"{HEADER},depart", *(line for line, _, _ in cases)]))
    for row, (_, status, cause) in zip(rows_of(outcome), cases, strict=True):
        assert row["status"] == status and cause in row["error"] and bool(row["duration"]) == (status == "ok")
    assert outcome.err == "8 rows: 1 ok, 1 no route, 1 off map, 5 bad input\n"


@pytest.mark.parametrize("format", ["csv", "json"])
def test_a_budget_that_ends_late_fails_its_row_alone(batch, demo, format):
    table = f"{HEADER}\n{demo.start},{demo.end}\n"
    out = batch(demo.disc, table, "--format", format).out
    used = json.loads(out)["stats"] if format == "json" else next(csv.DictReader(io.StringIO(out)))
    outcome = batch(demo.disc, table * 2, "--format", format, "--max-read", int(used["bytes_read"]) - 1)
    assert (outcome.status, outcome.err) == (0, "2 rows: 1 ok, 1 over budget\n")


def test_a_rows_own_time_replaces_the_options(batch, demo):
    pair = f"{demo.start},{demo.end}"
    table = f"{HEADER},depart,arrive\n{pair},2026-03-02 03:00,\n{pair},,\n{pair},,2026-03-02 12:00\n"
    night, rush, noon = rows_of(batch(demo.disc, table, "--depart", "2026-03-02T08:00"))
    assert (night["departure"], rush["departure"]) == ("2026-03-02T03:00:00+01:00", "2026-03-02T08:00:00+01:00")
    assert float(night["duration"]) < float(rush["duration"])
    assert "2026-03-02T11:55" < noon["arrival"] < "2026-03-02T12:00:01"


def test_caution_may_rely_on_the_depart_column(batch, demo):
    pair = f"{demo.start},{demo.end}"
    timed, untimed = rows_of(batch(demo.disc, f"{HEADER},depart\n{pair},Mon 08:00\n{pair},\n", "--beta", 1))
    assert float(timed["cost"]) > float(timed["duration"]) and "time" in untimed["error"]


def test_other_columns_pass_through_as_text(batch, hostile):
    table = f'=name,{HEADER},distance,note\n=1+1,{hostile.start},{hostile.end},far,"a,\n""b""\x1b"\n'
    (row,) = rows_of(batch(hostile.disc, table))
    assert (row["'=name"], row["distance"], row["note"]) == ("'=1+1", "far", 'a,\n"b"\\x1b')
    assert row["from_lat"] == "-30.03" and round(float(row["route_distance"]), -1) == 600


def test_a_table_as_a_spreadsheet_saves_it(batch, hostile):
    numbers = f"{hostile.start},{hostile.end}".replace(",", ";").replace(".", ",")
    table = f"Trips\r\nStart Lat;Start Lng;End Lat;End Lng;Ort\r\n\r\n{numbers};Köln\r\n"
    for encoding in "utf-8-sig", "utf-16", "cp1252":
        outcome = batch(hostile.disc, table.encode(encoding))
        (row,) = rows_of(outcome)
        assert (row["Ort"], round(float(row["distance"]), -1)) == ("Köln", 600)
        assert ("Windows-1252" in outcome.err) == (encoding == "cp1252")
    russian = table.replace("Köln", "Омск").encode("cp1251")
    assert rows_of(batch(hostile.disc, russian, "--encoding", "cp1251"))[0]["Ort"] == "Омск"


def test_alternatives_get_columns(batch, drawn):
    disc, at = drawn("  B----------------C\nA-D                E-F\n  G----------------H", ["AD", "DBCE", "DGHE", "EF"])
    (row,) = rows_of(batch(disc, f"{HEADER}\n{at['A']},{at['F']}", "--alternatives", 3))
    assert float(row["alternative_1_cost"]) >= float(row["cost"]) and row["alternative_2_cost"] == ""


def test_the_other_formats_keep_the_failed_rows(batch, hostile):
    table = f"{HEADER},cost\n{hostile.start},{hostile.end},<b>\n{hostile.start},0,0,low\n"
    good, bad = map(json.loads, batch(hostile.disc, table, "--format", "json").out.splitlines())
    assert (good["row"]["cost"], bad["status"]) == ("<b>", "off map") and good["cost"] > 0
    line, empty = json.loads(batch(hostile.disc, table, "--format", "geojson").out)["features"]
    assert line["properties"]["row_cost"] == "<b>" and len(line["geometry"]["coordinates"]) == len(good["coordinates"])
    assert empty["geometry"] is None and empty["properties"]["error"] == bad["error"]
    track, no_track = gpxpy.parse(batch(hostile.disc, table, "--format", "gpx").out).tracks
    assert track.get_points_no() == len(good["coordinates"]) and no_track.description == bad["error"]


@pytest.mark.parametrize(
    ("table", "options", "cause"),
    [
        ("from_lat,from_lon,to_lat\n1,2,3\n", "", "to_lon"),
        ("", "", "empty"),
        (f"{HEADER}\n1,2,3,4\n", "--by prettiest", "prettiest"),
        (f"{HEADER}\n1,2,3,4\n", "--beta 1", "time"),
        (f"{HEADER},depart\n1,2,3,4,\n", "--depart soon", "soon"),
        (f"{HEADER}\n1,2,3,4\n", "--incidents missing.geojson", "missing.geojson"),
    ],
)
def test_what_would_fail_every_row_is_refused_at_once(batch, hostile, table, options, cause):
    assert cause in batch(hostile.disc, table, *options.split()).failure(2)


def test_a_row_is_answered_before_the_next_is_read(spawn, hostile):
    with spawn("batch", hostile.disc, "-", stdin=subprocess.PIPE) as child:
        print(f"{HEADER}\n{hostile.start},{hostile.end}", file=child.stdin, flush=True)
        assert child.stdout.readline().startswith(HEADER) and ",ok," in child.stdout.readline()
        assert child.communicate() == ("", "1 row: 1 ok\n")


@pytest.mark.parametrize("later", ["c", '"c"'])
def test_a_stray_quote_spoils_only_its_own_row(batch, demo, later):
    names = ['"open', "b", later, '"two\nlines" ' if later != "c" else "d"]
    rows = rows_of(batch(demo.disc, "\n".join([f"{HEADER},n", *(f"{demo.start},{demo.end},{name}" for name in names)])))
    assert [row["status"] for row in rows] == ["bad input", "ok", "ok", "ok"]
    assert "quote" in rows[0]["error"]
    assert [row["n"] for row in rows[1:3]] == ["b", "c"]


@pytest.mark.parametrize(
    ("column", "time"), [("Depart (UTC)", "07:30Z"), ("departure_utc", "07:30Z"), ("Departure time", "07:30")]
)
def test_other_headings_of_the_departure(batch, demo, column, time):
    given, plain = (
        rows_of(batch(demo.disc, f"{HEADER},{name}\n{demo.start},{demo.end},2026-07-06T{when}\n"))[0]
        for name, when in ((column, "07:30"), ("depart", time))
    )
    assert given["departure"] == plain["departure"] != ""


def test_a_departure_that_is_only_passed_through_is_pointed_out(batch, demo):
    assert "name it depart" in batch(demo.disc, f"{HEADER},Departure\n{demo.start},{demo.end},08:00\n").err


@pytest.mark.parametrize(
    "header",
    [
        "pickup_latitude,pickup_longitude,dropoff_latitude,dropoff_longitude",
        "orig_lat,orig_lon,dest_lat,dest_lon",
        "Home Y,Home X,Work Y,Work X",
        "start station latitude,start station longitude,end station latitude,end station longitude",
        "lat1,lon1,lat2,lon2",
        f"{HEADER},home_lat,home_lon",
    ],
)
def test_other_headings_of_the_points(batch, hostile, header):
    (row,) = rows_of(batch(hostile.disc, f"{header}\n{hostile.start},{hostile.end}\n"))
    assert round(float(row["distance"]), -1) == 600


@pytest.mark.parametrize("header", ["a,b,c,d,e", "home_lat,home_lon,work_lat,work_lon,pickup_lat", "a,b,c,d,from_lat"])
def test_options_name_the_columns_that_it_cannot_tell(batch, hostile, header):
    table = f"{header},when\n{hostile.start},{hostile.end},0,2026-03-02 08:00\n"
    message = batch(hostile.disc, table).failure(2)
    assert header.replace(",", ", ") in message and "--from-lat" in message
    options = [
        f"--{name.replace('_', '-')}={own}" for name, own in zip(HEADER.split(","), header.split(","), strict=False)
    ]
    (row,) = rows_of(batch(hostile.disc, table, *options, "--depart-column", "When"))
    assert round(float(row["distance"]), -1) == 600 and row["departure"].startswith("2026-03-02T08:00")
    assert "lacks the column 'later'" in batch(hostile.disc, table, *options, "--depart-column", "later").failure(2)
