"""GDF attributes that depend on the vehicle or on the place, on line 1 of two."""

import pytest

from gdf_writer import GdfWriter
from mapdisc_formats.disc.roads import Flag
from osm_reading import in_force
from source_checks import read

LORRY = 'base = "lorry"'


@pytest.fixture
def load(tmp_path):
    def load(records, vehicle=None, code=4110):
        writer = GdfWriter()
        for node in (1, 2, 3):
            writer.node(node, (48.14, 11.5 + node / 100))
        attributes = [
            writer.attributes(text.partition(" VP=")[0], **{"VP": text.partition(" VP=")[2]} if " VP=" in text else {})
            for text in ["FC=2", *records.split("; ")]
        ]
        writer.line(1, [writer.edge(1, 2)], attributes, code=code)
        writer.line(2, [writer.edge(2, 3)], [writer.attributes("FC=2")])
        (tmp_path / "map.gdf").write_bytes(writer.content())
        return read(tmp_path / "map.gdf", vehicle=vehicle)

    return load


@pytest.mark.parametrize(
    ("records", "vehicle", "expected"),
    [
        ("DF=4; DF=1 VT=11", None, "open"),
        ("DF=4; DF=1 VT=11", LORRY, "closed"),
        ("DF=4 VT=21; DF=1 VT=20", LORRY, "local"),
        ("DF=4 VT=30", LORRY, "open"),
        ("DF=4 VT=30", f"{LORRY}\nhazmat = true", "closed"),
        ("MH=380", LORRY, "closed"),
        ("MH=400 MT=400", LORRY, "open"),
        ("MT=75", LORRY, "closed"),
        ("MH=4", None, "open"),
    ],
)
def test_access(load, records, vehicle, expected):
    result = load(records, vehicle)
    assert ("closed" if 1 not in result.edges() else "local" if result.flagged(Flag.RESTRICTED) else "open") == expected


@pytest.mark.parametrize(("records", "paying"), [("TR=1 VT=21", [LORRY]), ("TR=1; TR=0 VT=11", [LORRY]), ("TR=0", [])])
def test_tolls(load, records, paying):
    assert [vehicle for vehicle in (None, LORRY) if load(records, vehicle).flagged(Flag.TOLL)] == paying


def test_a_train_and_a_lorry_at_its_national_limit(load):
    assert load("FT=2", code=4130).flagged(Flag.TRAIN) == {1, -1}
    assert load("SP=100", LORRY).speeds()[1] == 60


@pytest.mark.parametrize(
    ("domain", "closed", "opened"),
    [
        ("[(t8){d1}]", "2027-01-06 12:00", "2027-01-07 12:00"),
        ("[(t1t8h7){h13}]", "2027-01-06 19:00", "2027-01-06 21:00"),
        ("[[(h7){h2}]-[(t8){d1}]]", "2027-01-07 08:00", "2027-01-06 08:00"),
        ("[(z2)(z1)]", "2027-12-15 17:00", "2027-07-15 17:00"),
        ("[(z2){z51}]", "2027-12-15 07:00", "2027-07-15 07:00"),
        ("[(z1){h2}]", "2027-12-15 09:00", "2027-07-15 09:00"),
        ("[[(z2)(z1)]*[(t8){d1}]]", "2027-01-06 20:00", "2027-01-07 20:00"),
        ("[(z5){z55}]", "2027-01-15 12:00", "2027-07-15 12:00"),
    ],
)
def test_holidays_the_sun_and_seasons(load, domain, closed, opened):
    schedule = load(f"DF=4 VP={domain}").rules()[1, 0]
    assert in_force(schedule, closed) and not in_force(schedule, opened)


def test_what_has_ended_is_dropped_and_reported(load):
    result = load("DF=4 VP=[(y2019M3){M4}]")
    assert not result.rules() and 1 in result.edges() and result.reported("ended before")
