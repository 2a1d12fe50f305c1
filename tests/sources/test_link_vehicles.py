"""Fields of link tables that depend on the vehicle or on the place, on link 1 of three in a row."""

import pytest

from mapdisc_formats.disc.roads import Flag
from osm_reading import in_force
from source_checks import read

LORRY = 'base = "lorry"'


def table(path, rows):
    columns = list(dict.fromkeys(column for row in rows for column in row))
    lines = [columns, *([row.get(column, "") for column in columns] for row in rows)]
    path.write_text("".join(",".join(f'"{cell}"' for cell in line) + "\n" for line in lines))
    return path


@pytest.fixture
def load(tmp_path):
    def load(first, vehicle=None, others=(), second=None):
        rows = [
            {"id": link, "class": "primary", "wkt": f"LINESTRING (11.{link} 48.14, 11.{link + 1} 48.14)", **(own or {})}
            for link, own in enumerate((first, second, None), 1)
        ]
        more = [table(tmp_path / f"other-{number}.csv", [row]) for number, row in enumerate(others)]
        return read(table(tmp_path / "links.csv", rows), *more, vehicle=vehicle)

    return load


@pytest.mark.parametrize(
    ("fields", "vehicle", "expected"),
    [
        ({"hgv": "no"}, None, "open"),
        ({"hgv": "no"}, LORRY, "closed"),
        ({"access": "no", "bus": "designated"}, 'base = "bus"', "open"),
        ({"hazmat": "no"}, LORRY, "open"),
        ({"hazmat": "no"}, f"{LORRY}\nhazmat = true", "closed"),
        ({"max_axle_load": "8"}, LORRY, "closed"),
        ({"max_weight": "7.5", "limits_exempt_deliveries": "yes"}, LORRY, "local"),
        ({"max_height": "3", "limits_exempt_deliveries": "yes"}, LORRY, "closed"),
        ({"width": "1.2"}, None, "closed"),
        ({"width": "wide", "bridge": "Old Bridge"}, None, "open"),
        ({"opening_hours": "ask"}, None, "local"),
    ],
)
def test_access(load, fields, vehicle, expected):
    result = load(fields, vehicle)
    assert ("closed" if 1 not in result.edges() else "local" if result.flagged(Flag.RESTRICTED) else "open") == expected


def test_flags_and_speeds(load):
    assert [load({"toll_hgv": "yes"}, vehicle).flagged(Flag.TOLL) for vehicle in (None, LORRY)] == [set(), {1, -1}]
    gravel, lane = load({"surface": "gravel", "ford": "yes"}), load({"single_track": "yes", "limit": "100"})
    assert gravel.flagged(Flag.UNPAVED) == gravel.flagged(Flag.FORD) == {1, -1}
    assert (gravel.speeds()[1], lane.speeds()[1], lane.graph.limit[0]) == (40, 35, 100)


def test_times_are_read_at_the_link(load):
    result = load(
        {"opening_hours": "sunrise-sunset"},
        others=[{"id": 2, "closed": "both", "when": "PH"}, {"from_link": 2, "to_link": 3, "when": "[(t8){d1}]"}],
    )
    assert [in_force(result.rules()[1, 0], f"2027-{month}-15 18:00") for month in ("06", "12")] == [False, True]
    for schedule in (result.rules()[2, 0], result.bans()[2, 3]):
        assert [in_force(schedule, f"2027-01-0{day} 12:00") for day in (6, 7)] == [True, False]


def test_what_has_ended_is_dropped_and_reported(load):
    result = load({}, others=[{"id": 2, "closed": "both", "when": "2019 Mar-2019 Jun"}])
    assert not result.rules() and 2 in result.edges() and result.reported("ended before")


@pytest.mark.parametrize(("access", "restricted"), [("customers", set()), ("private", {2, -2})])
def test_the_lane_to_a_ferry(load, access, restricted):
    lane = {"access": access, "wkt": "LINESTRING (11.29 48.14, 11.3 48.14)"}
    ferry = {"class": "ferry", "wkt": "LINESTRING (11.1 48.14, 11.29 48.14)"}
    assert load(ferry, second=lane).flagged(Flag.RESTRICTED) == restricted


def test_a_class_keeps_to_the_general_limit_of_its_country(load):
    in_japan = {"class": "trunk", "wkt": "LINESTRING (139.0 36.0, 139.1 36.0)"}
    assert [load(fields).speeds()[1] for fields in ({"class": "trunk"}, in_japan, in_japan | {"speed": 70})] == [
        85,
        60,
        70,
    ]
