"""Every way to partition gives a disc with optimum routes."""

import itertools
import random

import pytest

import mapdisc
from mapdisc_compiler.partition import LEVELS, PARTITIONERS
from mapdisc_compiler.partition._objective import ROUTE_GRAPHS
from mapdisc_compiler.pipeline import compile_graph
from random_maps import random_map, road_graph
from reference import Reference


@pytest.fixture(scope="module")
def trips():
    """The reference search is slow, so it answers only the first two."""
    rng, described = random.Random(7), random_map(7, side=21, conditional=False)
    ends = [(described.random_place(rng), described.random_place(rng), by) for by in ("fastest", "shortest") * 10]
    costs = [Reference(described, by).best(start, end)[1] / 10 for start, end, by in ends[:2]]
    return road_graph(described), [(start.point, end.point, by) for start, end, by in ends], costs


def cost_of(disc, start, end, by, flat=False):
    try:
        return disc.route(start, end, by=by, flat=flat).cost
    except mapdisc.NoRoute:
        return None


@pytest.mark.parametrize(
    ("partitioner", "levels", "objective", "refined"),
    list(itertools.product(PARTITIONERS, LEVELS, ROUTE_GRAPHS, (True, False))),
)
def test_routes_are_optimal(partitioner, levels, objective, refined, trips, tmp_path):
    graph, ends, reference_costs = trips
    with (tmp_path / "map.disc").open("wb") as file:
        method = {"partitioner": partitioner, "levels": levels, "objective": objective, "refined": refined}
        compile_graph(graph, file, timezone="UTC", runs=1, **method)
    with mapdisc.open(tmp_path / "map.disc") as disc:
        costs = [cost_of(disc, *trip) for trip in ends]
        assert costs[:2] == reference_costs
        assert costs == [cost_of(disc, *trip, flat=True) for trip in ends]
