"""Bans, ferries, time zones and cut-off roads that straddle the borders of tiles and regions."""

from itertools import permutations

import pytest

import mapdisc
import mapdisc_compiler
from drawing import draw, restriction
from regions import tiny_regions
from tiling import tiny_tiles

# The border between Portugal and Spain runs between D and E. The roads from p to u lead nowhere, and so do those
# beyond the one-way road Lv.
DRAWING = """
    A---B---C---D-----------E---F---G
    |   |   |   |           |   |   |
    H---I---J---K-----------L---M---N
    |                       |       |
    O   p---q---r---s---t---v---w   |
    |                               |
    X~~~~~~~~~~~~~~~Y~~~~~~~~~~~~~~~Z
"""
WAYS = dict.fromkeys(("AB", "BC", "CD", "DE", "FG", "AH", "BI", "CJ", "DK", "EL", "FM", "GN", "HOX", "NZ"), "")
WAYS |= dict.fromkeys(("HI", "IJ", "JK", "KL", "LM", "MN", "pq", "qr", "rs", "st", "tv", "vw"), "")
WAYS |= {"EF": "access:conditional=no @ (07:00-12:00)", "Lv": "oneway=yes"}
WAYS |= {"XYZ": "route=ferry, motorcar=yes, duration=00:50"}
BAN = restriction("no_straight_on", "AB", "BC CD DE", "EF")


@pytest.fixture(scope="module")
def maps(tmp_path_factory):
    """The drawing's points, and its disc and report when compiled whole and in pieces."""
    folder = tmp_path_factory.mktemp("borders")
    at = draw(folder / "map.osm", DRAWING, WAYS, {"M": "barrier=bollard"}, [BAN], origin=(38.95, -7.5), metres=1800)
    whole = mapdisc_compiler.compile(folder / "map.osm", folder / "whole.disc", jobs=1)
    with pytest.MonkeyPatch.context() as monkeypatch:
        tiny_tiles(monkeypatch, 25, side=4000)
        tiny_regions(monkeypatch, 2)
        options = {"one": {"jobs": 1}, "other": {"jobs": 2, "memory": "1GiB", "scratch": folder / "scratch"}}
        reports = [mapdisc_compiler.compile(folder / "map.osm", folder / name, **its) for name, its in options.items()]
    with mapdisc.open(folder / "whole.disc") as one, mapdisc.open(folder / "one") as other:
        yield at, (one, whole), (other, reports[0]), folder


def test_the_bytes_do_not_depend_on_memory_and_jobs(maps):
    _, _, (_, report), folder = maps
    assert report["regions"] > 5 and (folder / "one").read_bytes() == (folder / "other").read_bytes()


def test_a_long_ban_holds(maps):
    at, _, (disc, _), _ = maps
    ab = at["A"][0], (at["A"][1] + at["B"][1]) / 2
    ef = at["E"][0], (at["E"][1] + at["F"][1]) / 2
    there, back = (disc.route(*ends, depart="2027-03-10T14:00").distance for ends in ((ab, ef), (ef, ab)))
    assert back == pytest.approx(24 * 1800, rel=0.01) and there > back + 3 * 1800


def test_a_ferry_keeps_its_duration_and_a_road_its_clock(maps):
    at, _, (disc, _), _ = maps
    assert disc.route(at["X"], at["Z"]).duration == pytest.approx(50 * 60, abs=1)
    is_direct = [
        disc.route(at["E"], at["F"], depart=f"2027-03-10T{hour}Z").duration < 1200 for hour in ("06:10", "11:10")
    ]
    assert is_direct == [False, True]


def test_cut_off_roads_are_found(maps):
    _, (_, whole), (_, report), _ = maps
    (cut_off,) = (finding["sources"] for finding in report["findings"] if finding["action"] == "cut off")
    assert {f"way/{list(WAYS).index(name) + 1}" for name in ("pq", "qr", "rs", "st", "tv", "vw", "Lv")} == set(cut_off)
    assert report["findings"] == whole["findings"]


@pytest.mark.parametrize("options", [{}, {"avoid": ["ferry"]}, {"by": "shortest"}, {"depart": "2027-03-10T06:20Z"}])
def test_every_route_is_that_of_the_whole_map(maps, options):
    at, (whole, _), (disc, _), _ = maps
    for ends in permutations((at[name] for name in "ABDEFGHKLNXZ"), 2):
        ours, theirs = (each.route(*ends, **options) for each in (disc, whole))
        assert (ours.cost, ours.notices) == (theirs.cost, theirs.notices)
