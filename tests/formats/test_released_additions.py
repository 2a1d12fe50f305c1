"""Discs with every addition to format 1, and a patch of format 1 for each. These files are never written again.

tools/freeze_format.py has their drawing, from which the names, ids and limits here are read off.
"""

import hashlib
import itertools
import json
import math
from datetime import timedelta
from pathlib import Path

import pytest

import mapdisc
from mapdisc.engine.open_map import OpenMap
from mapdisc.scenery.tiles import scenery_on
from mapdisc_formats.disc.scenery import Kind
from mapdisc_formats.patch.apply import apply_patch
from plain_patcher import PlainPatcher
from plain_reader import PlainReader

DATA = Path(__file__).parents[1] / "data"
KNOWN = json.loads((DATA / "format-1-additions.json").read_text())
AT = KNOWN["points"]
KINDS = ["sections", "bands"]
AGES = ["old", "new"]


@pytest.fixture(scope="module")
def paths(tmp_path_factory):
    found = {}
    for kind in KINDS:
        found[kind, "old"] = DATA / f"format-1-{kind}.disc"
        found[kind, "new"] = tmp_path_factory.mktemp(kind) / "new.disc"
        apply_patch(found[kind, "old"], DATA / f"format-1-{kind}.patch", found[kind, "new"])
    return found


@pytest.fixture(params=AGES)
def age(request):
    return request.param


@pytest.fixture
def disc(paths, age):
    with mapdisc.open(paths["sections", age]) as opened:
        yield opened


@pytest.mark.parametrize("kind", KINDS)
def test_each_is_whole_and_gives_its_known_routes(paths, kind, age):
    known = KNOWN[kind][age]
    assert hashlib.sha256(paths[kind, age].read_bytes()).hexdigest() == known["sha256"]
    asked = itertools.product(KNOWN["trips"], KNOWN["wishes"])
    with mapdisc.open(paths[kind, age]) as disc:
        disc.verify()
        for ((start, end), wishes), cost in zip(asked, known["costs"], strict=True):
            route = disc.route(AT[start], AT[end], **wishes)
            assert route.cost == pytest.approx(cost, rel=0.03 if route.departure else 0, abs=0.01), (start, end, wishes)
            assert [*route.coordinates[0], *route.coordinates[-1]] == pytest.approx(AT[start] + AT[end], abs=2e-6)


@pytest.mark.parametrize("kind", KINDS)
def test_the_patch_is_as_its_page_says(paths, kind):
    patcher = PlainPatcher(paths[kind, "old"].read_bytes(), (DATA / f"format-1-{kind}.patch").read_bytes())
    assert patcher.new_disc() == paths[kind, "new"].read_bytes()


def test_they_have_every_addition(paths, age):
    reader = PlainReader(paths["sections", age])
    assert reader.metadata["requires"] == ["sides", "turning", "weeks", "zones"]
    assert set(reader.metadata["entries"]) == {"ids", "scenery", "search", "zones"}
    assert any(len(cell) == 18 + len(cell[1]) + 2 for cell in reader.cells() if cell[0][0]), "no stored ways"
    assert len(reader.metadata["regions"]) > 2
    reader = PlainReader(paths["bands", age])
    banded = [cell for cell in reader.cells() if cell[0][0] and len(cell[0]) == 3]
    assert "bands" in reader.metadata["requires"] and len(banded) > 2
    assert all(any(cell[17][link] for cell in banded if len(cell[17]) > link) for link in (0, 11, 12, 14, 15))


def test_names_lanes_limits_and_ids(disc, age):
    assert disc.route(AT["A"], AT["B"]).steps[0].name == {"old": "Rua 1", "new": "Rua da Liberdade"}[age]
    route = disc.route(AT["G"], AT["C"], via=[[(h + i) / 2 for h, i in zip(AT["H"], AT["I"], strict=True)]])
    lanes = next(step.lanes for step in route.steps if step.modifier == "left")
    assert [(list(lane.indications), lane.valid) for lane in lanes] == [
        (["left"], True),
        (["straight", "right"], False),
    ]
    limits = [disc.trip(AT["L"], AT["e"], depart=f"2027-03-10T{hour}:00").progress.speed_limit for hour in (12, 23)]
    assert limits == [120, 100]
    assert list(disc.route(AT["G"], AT["e"]).ways) == [2, 23]


def test_clocks_and_congestion(disc):
    closed, opened = (disc.route(AT["e"], AT["h"], depart=f"2027-03-10T{time}") for time in ("07:30", "09:30"))
    assert closed.departure.utcoffset() == timedelta(hours=1) and closed.distance > 1.3 * opened.distance
    rush, night = (disc.route(AT["L"], AT["e"], depart=f"2027-03-10T{time}") for time in ("08:00", "03:00"))
    assert rush.departure.utcoffset() == timedelta(0) and rush.duration > 1.1 * night.duration


def test_places(disc, age):
    assert list(disc.find("Rua 3 12")[0].point) == pytest.approx(AT["2"], abs=1e-4)
    assert disc.find("gasolinera")[0].name == {"old": "Gasolinera Sol", "new": "Gasolinera Luna"}[age]
    assert disc.find("vila oeste")[0].kind == "town"


def test_scenery(paths, age):
    lat, lon = AT["4"]
    x, y = int(4096 * (lon / 360 + 0.5)), int(4096 * (0.5 - math.asinh(math.tan(math.radians(lat))) / math.tau))
    with OpenMap(paths["sections", age]) as open_map, open_map.request() as request:
        kinds = {feature.kind for feature in scenery_on(request.volume, request.account, 12, x, y)}
    assert {Kind.WATER, Kind.RAILWAY} <= kinds
