"""What is told beside a route, and two turns that are easily missed."""

import json
import warnings
from pathlib import Path

import pytest

import mapdisc
from guiding import said
from mapdisc.engine import notices
from mapdisc.engine.open_map import OpenMap
from mapdisc.engine.reaching import reach
from mapdisc.outputs.records import record


def test_lanes_of_a_disc_without_any_warn_only_when_they_are_asked_for(drive):
    old = Path(__file__).parents[1] / "data" / "format-1.disc"
    known = json.loads(old.with_suffix(".json").read_text())[0]
    with mapdisc.open(old) as disc:
        route = disc.route(known["start"], known["end"])
        with warnings.catch_warnings(action="error"):
            assert record(route)["steps"][0]["lanes"] == []
            assert drive("A  B", ["AB"])("AB").steps[0].lanes == ()
        for step in route.steps[0], route.steps[-1]._replace(name=""):
            with pytest.warns(UserWarning, match="format-1.disc has no speed limits or lanes; compile it again"):
                assert step.lanes == ()


def test_a_trip_searches_for_a_ferry_once_for_each_route(drive, monkeypatch):
    ways = {"AB": "", "BC": "route=ferry, motorcar=yes, opening_hours=06:00-22:00", "CD": "", "AEFD": ""}
    drawn, searches, search = drive("A-B-C-D" + "\n|" * 20 + "\nE-----F", ways, metres=200), [], notices.plan_journey
    monkeypatch.setattr(notices, "plan_journey", lambda *given: searches.append(1) or search(*given))
    with mapdisc.open(drawn.disc) as disc:
        trip = disc.trip(drawn.at["A"], drawn.at["D"])
        (ferry,) = trip.notices
        trip.add_incidents([mapdisc.Incident((51, 9), closed=True)])
        assert "matches no road" in trip.notices[0] and trip.notices[1:] == trip.route.notices == [ferry]
    assert len(searches) == 1


def test_an_area_has_the_notices_of_a_route(drive):
    drawn = drive("A    B    C", {"AB": "name=Mill Lane", "BC": ""})
    options = {"depart": "2199-03-04T08:00", "beta": 1}
    with OpenMap(drawn.disc) as open_map:
        (plan,) = open_map.plans(["mill lane", drawn.at["C"]], **options)
        assert reach(open_map, "mill lane", 60, **options).notices == plan.notices and len(plan.notices) == 4


def test_leaving_a_turning_loop_is_told(drive):
    loop = "    b\n\nc\n       a\n\n    d\n      X" + "\n" * 12 + "       S"
    route = drive(loop, {"XabcdX": "oneway=yes, name=Close", "XS": "name=Close"}, metres=4)("cS")
    assert said(route) == ["Turn right to stay on Close"]


def test_a_turn_past_an_oncoming_carriageway_is_told_if_it_begins_before_the_junction(drive):
    rows = [
        " " * 20 + "N",
        *[""] * 14,
        " " * 20 + "n",
        "",
        "",
        "",
        " " * 19 + "X",
        "",
        "W" + " " * 13 + "w",
        " " * 17 + "s",
    ]
    ways = {"NnX": "name=Main", "XwW": "name=Main, oneway=yes", "SsX": "name=Main, oneway=yes"}
    route = drive("\n".join([*rows, *[""] * 8, " " * 15 + "S"]), ways, metres=3)("NW")
    assert len(said(route)) == 1 and "right" in said(route)[0]
