"""Alternative routes: their limits, judged on their geometry, and what must never count as one."""

import csv
import random
from datetime import UTC, datetime, timedelta
from itertools import combinations, groupby, islice, pairwise

import pytest

import mapdisc
import mapdisc_compiler
from drawing import draw
from mapdisc.search.query import CRITERIA
from random_maps import random_map, write_map
from reference import Reference
from traffic import changes, metres_apart, random_report


def check_limits(routes):
    assert [route.cost for route in routes] == sorted(route.cost for route in routes)
    assert routes[-1].cost <= 1.25 * routes[0].cost
    for earlier, later in combinations(routes, 2):
        known, segments = set(pairwise(earlier.coordinates)), list(pairwise(later.coordinates))
        shared = sum(metres_apart(*segment) for segment in segments if segment in known)
        assert shared <= 0.75 * sum(metres_apart(*segment) for segment in segments)


@pytest.mark.parametrize("seed", range(500, 504))
def test_alternatives_are_legal_and_within_their_limits(seed, tmp_path):
    rng, described = random.Random(seed), random_map(seed, side=9, restricted=False, conditional=False)
    others = 0
    with mapdisc.open(write_map(described, tmp_path / "map.disc", seed)) as disc:
        for _ in range(25):
            start, end, by = described.random_place(rng), described.random_place(rng), rng.choice(list(CRITERIA))
            reports = [random_report(described, rng) for _ in range(rng.choice([0, 5]))]
            options = {"by": by, "incidents": [report.feature for report in reports]}
            try:
                routes = disc.alternatives(start.point, end.point, count=4, **options)
            except mapdisc.NoRoute:
                continue
            assert routes[0].cost == disc.route(start.point, end.point, **options).cost
            check_limits(routes)
            reference = Reference(described, by, changed=changes(described, reports))
            for route in routes[1:] if not routes[0].notices else ():
                edges = reference.edges_of(route.coordinates, start, end)
                assert reference.total(edges, start, end)[:2] == (0, round(route.cost * 10))
                others += 1
    assert others


def compiled(tmp_path, drawing, ways, metres):
    at = draw(tmp_path / "map.osm", drawing, ways, metres=metres)
    mapdisc_compiler.compile([tmp_path / "map.osm"], tmp_path / "map.disc", timezone="UTC")
    return mapdisc.open(tmp_path / "map.disc"), at


THREE_WAYS = """
       c.................d
    S.A...................B.T.......U
        e...............f





       g.................h
"""


def test_each_reasonable_way_is_found_in_order_and_with_the_options(tmp_path):
    ways = {"SA": "", "AB": "", "BTU": "", "AcdB": "toll=yes", "AefB": "", "AghB": ""}
    disc, at = compiled(tmp_path, THREE_WAYS, ways, 100)

    def found(end="T", **options):
        routes = disc.alternatives(at["S"], at[end], **options)
        return ["".join(letter for letter in "ceg" if at[letter] in route.coordinates) for route in routes]

    assert found(count=9) == found(flat=True) == found(end="U", via=[at["T"]]) == ["", "e", "c"]
    assert found(count=1) == [""]
    assert found(avoid=["toll"]) == ["", "e"]
    assert found(incidents=[mapdisc.Incident(at["e"], closed=True)]) == ["", "c"]
    timed = disc.alternatives(at["S"], at["T"], depart="Mon 08:00")
    assert timed[0].arrival < timed[1].arrival
    punctual = disc.alternatives(at["S"], at["T"], arrive="Mon 08:00", confidence=0.9, beta=1)
    assert punctual[0].departure > punctual[1].departure
    assert all(route.arrival <= timed[0].departure for route in punctual)
    assert timed[1].steps[-1].type == "arrive"
    assert len(disc.alternatives(at["S"], at["S"])) == 1
    for count in 0, -1, 2.5, "3", True:
        with pytest.raises(mapdisc.InputError, match="whole number"):
            found(count=count)


def test_a_via_point_on_a_road_that_has_just_closed_keeps_its_alternatives(tmp_path):
    drawing = """
                      c.............d
        S.P.....v...Q.A...............B.T
    """
    closing = {"motor_vehicle:conditional": "no @ (08:00-20:00)"}
    disc, at = compiled(tmp_path, drawing, {"SP": "", "PvQ": closing, "QABT": "", "AcdB": ""}, 100)
    entering = disc.route(at["S"], at["P"]).duration
    depart = datetime(2026, 3, 2, 8, tzinfo=UTC) - timedelta(seconds=round(entering) + 5)
    assert disc.route(at["S"], at["v"], depart=depart).arrival.hour == 8
    routes = disc.alternatives(at["S"], at["T"], via=[at["v"]], depart=depart)
    assert [at["c"] in route.coordinates for route in routes] == [False, True]
    assert all(route.duration < 3600 for route in routes)


def test_detours_that_cost_too_much_together_are_offered_one_by_one(tmp_path):
    drawing = """
          c.........d   e.........f

        S.A.........B.V.C.........D.T
    """
    disc, at = compiled(tmp_path, drawing, {"SABVCDT": "", "AcdB": "", "CefD": ""}, 100)
    routes = disc.alternatives(at["S"], at["T"], via=[at["V"]])
    assert [sum(at[letter] in route.coordinates for letter in "ce") for route in routes][:2] == [0, 1]
    check_limits(routes)


@pytest.mark.parametrize(("ways", "ends"), [(["AcB", "AdB"], "AB"), (["AcB", "AdB"], "cd"), (["AcBdA"], "AB")])
def test_an_alternative_may_be_only_its_first_and_last_road(tmp_path, ways, ends):
    disc, at = compiled(tmp_path, "...c\nA.....B\n...d", ways, 100)
    routes = disc.alternatives(at[ends[0]], at[ends[1]])
    assert len(routes) == 2
    assert {route.coordinates[-1] for route in routes} == {at[ends[1]]}
    check_limits(routes)


def test_leaving_a_motorway_to_join_it_again_is_no_alternative(tmp_path):
    ramp = "highway=motorway_link, oneway=yes, maxspeed=100"
    ways = {"SABCDT": "highway=motorway, oneway=yes, maxspeed=100", "AxB": ramp, "CyD": ramp}
    disc, at = compiled(tmp_path, "S.A...........B.C...........D.T\n........x.............y", ways, 50)
    assert len(disc.alternatives(at["S"], at["T"])) == 1


def test_most_long_routes_in_a_real_town_have_one_without_loops(tmp_path, data_dir):
    mapdisc_compiler.compile([data_dir / "osm" / "it-milan.osm.pbf"], tmp_path / "milan.disc", jobs=1)
    with mapdisc.open(tmp_path / "milan.disc") as disc, open(data_dir / "pairs" / "it-milan.csv") as file:
        rows = [[float(cell) for cell in row[:4]] for row in islice(csv.reader(file), 1, 41)]
        found = [disc.alternatives(row[:2], row[2:]) for row in rows]
        long = [routes for routes in found if routes[0].distance > 5000]
        assert sum(len(routes) > 1 for routes in long) >= 0.9 * len(long) > 0
        for routes in found:
            check_limits(routes)
            revisits = [len(list(groupby(route.coordinates))) - len(set(route.coordinates)) for route in routes]
            assert max(revisits) <= revisits[0]


@pytest.mark.parametrize(("slip_road", "count"), [([], 1), (["ab"], 2)])
def test_out_along_one_carriageway_and_back_on_the_other_is_no_alternative(tmp_path, slip_road, count):
    drawing = """
        S.A...................................................B.T

          e...................a........x
                              b...........................f
    """
    one_way = dict.fromkeys(["Aea", "ax", "xb", "bfB", *slip_road], "highway=primary, oneway=yes, maxspeed=110")
    disc, at = compiled(tmp_path, drawing, {"SABT": "highway=primary, maxspeed=80", **one_way}, 200)
    assert len(disc.alternatives(at["S"], at["T"])) == count
