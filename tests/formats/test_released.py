"""A disc of each released format opens and gives its known routes. These files are never written again.

format-1.disc is a random map with profiles, schedules and long bans. Its costs were found by the reference searches.
"""

import hashlib
import json
from pathlib import Path

import pytest

import mapdisc

DATA = Path(__file__).parents[1] / "data"
KNOWN = json.loads((DATA / "format-1.json").read_text())


@pytest.fixture(scope="module")
def disc():
    with mapdisc.open(DATA / "format-1.disc") as opened:
        yield opened


def test_the_disc_is_the_released_one_and_whole(disc):
    digest = hashlib.sha256((DATA / "format-1.disc").read_bytes()).hexdigest()
    assert digest == "e414a1f83ddaaa4dbd67d064d96611f63017fc195ee7205fe44e6a9551345e25"
    disc.verify()
    info = disc.info()
    assert (info["format_version"], info["junctions"], info["timezone"]) == (1, 28, "Europe/Berlin")
    assert info["profiles"] > 1


@pytest.mark.parametrize("flat", [False, True])
@pytest.mark.parametrize("known", KNOWN, ids=lambda known: str(known["options"]))
def test_it_gives_its_known_routes(disc, known, flat):
    route = disc.route(known["start"], known["end"], flat=flat, **known["options"])
    # With a time, the reference does not round the first and last edge.
    assert route.cost == pytest.approx(known["cost"], abs=0.25 if route.departure else 0)
    assert (route.steps[0].name, len(route.coordinates)) == (known["first_road"], known["points"])


def test_it_serves_cautious_drivers(disc):
    timed = [known for known in KNOWN if "depart" in known["options"]]
    for beta in (0, 2):
        routes = [disc.route(known["start"], known["end"], beta=beta, **known["options"]) for known in timed]
        flat = [disc.route(known["start"], known["end"], beta=beta, flat=True, **known["options"]) for known in timed]
        assert [route.cost for route in routes] == pytest.approx([route.cost for route in flat], rel=0.03)
        assert any(route.stddev for route in routes)


def test_features_that_it_has_no_data_for_say_to_compile_again(disc):
    ends = KNOWN[0]["start"], KNOWN[0]["end"]
    for asking in (
        lambda: disc.find("Road"),
        lambda: disc.place_at(ends[0]),
        lambda: disc.route(*ends, avoid=["unpaved"]),
        lambda: disc.route(*ends).ways,
    ):
        with pytest.raises(mapdisc.InputError, match=r"compile .*again"):
            asking()
    with pytest.warns(UserWarning, match="compile it again"):
        assert disc.trip(*ends).progress.speed_limit is None
