"""A map in several time zones: each road keeps its own clock, and times are those of their stop."""

import contextlib
import random
from datetime import timedelta

import msgpack
import pytest

import mapdisc
import mapdisc_compiler
from drawing import draw
from mapdisc_compiler import locality
from mapdisc_compiler.sections import zones
from mapdisc_formats.disc.container import ContainerWriter

# The border between Portugal and Spain runs between C and D. Most junctions are Portuguese.
DRAWING = """
    P
    Q
    R
    S
    T
    A-B-C-------------------D-E-F-G
    U                         H-I
    V
    W
    X
    Y
"""
RUSH_HOUR = "access:conditional=no @ (07:00-12:00)"
WAYS = {name: "" for name in ("PQ", "QR", "RS", "ST", "TA", "AU", "UV", "VW", "WX", "XY", "AB", "FG", "EHIF")}
WAYS |= {"BC": RUSH_HOUR, "CDE": "highway=primary", "EF": RUSH_HOUR}


def compiled(folder, **options):
    at = draw(folder / "map.osm", DRAWING, WAYS, origin=(38.95, -7.5), metres=2500)
    mapdisc_compiler.compile(folder / "map.osm", folder / "map.disc", jobs=1, **options)
    return mapdisc.open(folder / "map.disc"), at


@pytest.fixture(scope="module")
def border(tmp_path_factory):
    return compiled(tmp_path_factory.mktemp("border"))


@pytest.mark.parametrize(
    ("depart", "is_closed"), [("06:45", False), ("07:30", True), ("07:30+01:00", True), ("11:30+00:00", False)]
)
def test_a_road_closes_by_its_own_clock(border, depart, is_closed):
    disc, at = border
    assert disc.info()["timezone"] == "Europe/Lisbon"
    assert (disc.route(at["E"], at["F"], depart=f"2027-03-10T{depart}").distance > 6000) == is_closed


def test_times_are_those_of_their_stop(border):
    disc, at = border
    route = disc.route(at["A"], at["G"], depart="2027-03-10T14:00")
    assert route.departure.isoformat() == "2027-03-10T14:00:00+00:00"
    assert route.arrival.utcoffset() == route.latest_arrival.utcoffset() == timedelta(hours=1)
    assert route.arrival - route.departure == timedelta(seconds=route.duration)
    assert [str(route.steps[index].time.tzinfo) for index in (0, -1)] == ["Europe/Lisbon", "Europe/Madrid"]
    due = disc.route(at["A"], at["G"], arrive="2027-03-10T18:00")
    assert "17:58" < f"{due.arrival:%H:%M}" <= "18:00" and due.departure.utcoffset() == timedelta(0)
    assert disc.trip(at["A"], at["G"], depart="2027-03-10T14:00").progress.arrival.utcoffset() == timedelta(hours=1)


def test_a_wait_is_told_by_the_clock_of_its_place(border):
    disc, at = border
    assert any("until Wed 12:00" in line for line in disc.route(at["A"], at["G"], depart="2027-03-10T11:00").notices)


def test_a_given_zone_is_for_all_roads(tmp_path):
    disc, at = compiled(tmp_path, timezone="Europe/Lisbon")
    route = disc.route(at["E"], at["F"], depart="2027-03-10T07:30+01:00")
    assert route.distance < 6000 and route.arrival.utcoffset() == timedelta(0)


def test_zones_with_the_same_clocks_are_one(tmp_path):
    draw(tmp_path / "map.osm", "A--B--C", {"AB": RUSH_HOUR, "BC": RUSH_HOUR}, origin=(50.85, 5.7), metres=10_000)
    mapdisc_compiler.compile(tmp_path / "map.osm", tmp_path / "map.disc", jobs=1)
    assert "zones" not in mapdisc.open(tmp_path / "map.disc").info()["sections"]


def test_the_tree_gives_the_zone_of_every_junction_through_several_blocks(tmp_path, monkeypatch):
    monkeypatch.setattr(zones, "SPLITS_PER_BLOCK", 2)
    rows = ["ABCDEFG", "HIJKLMN", "OPQRSTU", "VWXYZab", "cdefghi"]
    ways = [row[index : index + 2] for row in rows for index in range(6)] + ["AHOVc"]
    at = draw(tmp_path / "map.osm", "\n".join(rows), ways, origin=(39.6, -7.8), metres=20_000)
    mapdisc_compiler.compile(tmp_path / "map.osm", tmp_path / "map.disc", jobs=1)
    disc = mapdisc.open(tmp_path / "map.disc")
    found = {point: str(disc.route(point, point, depart="Mon 08:00").departure.tzinfo) for point in at.values()}
    assert found == {point: locality.timezone_at(*point) for point in found} and len(set(found.values())) == 2


def test_a_forged_tree_or_schedule_gives_a_route_or_a_clear_error(tmp_path, monkeypatch):
    rng, pack, finish = random.Random(1), msgpack.packb, ContainerWriter.finish
    junk = [None, -1, 1 << 40, 0.5, "../x", "", [], [9, 20], [0, 0, [], []], [[127, 9, 9999, 101, 1231, 5]], {"a": 1}]

    def spoilt(node):
        if not isinstance(node, list | tuple) or not node or rng.random() < 0.2:
            return rng.choice(junk)
        index = rng.randrange(len(node))
        return [*node[:index], spoilt(node[index]), *node[index + 1 :]]

    def forging(node):
        return pack(spoilt(node) if "Europe/Madrid" in repr(node) and not isinstance(node, dict) else node)

    def finishing(writer, metadata):
        entries = metadata["entries"] | ({"zones": rng.choice(junk)} if rng.random() < 0.3 else {})
        finish(writer, metadata | {"entries": entries})

    monkeypatch.setattr(msgpack, "packb", forging)
    monkeypatch.setattr(ContainerWriter, "finish", finishing)
    routed = 0
    for _ in range(25):
        disc, at = compiled(tmp_path)
        with disc, contextlib.suppress(mapdisc.DiscError):
            routed += bool(disc.route(at["D"], at["G"], depart="2027-03-10T14:00").arrival)
    assert routed < 25
