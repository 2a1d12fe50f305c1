"""The memory budget, the limit on reads, what is counted, laziness and threads."""

import random
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise

import pytest

import mapdisc
from mapdisc_compiler.pipeline import compile_graph
from mapdisc_formats.files.sizes import parse_size
from towns import graph_of, town

SIDE = 110
TIGHT = 500 << 10


@pytest.fixture(scope="module")
def city(tmp_path_factory):
    """The path of a disc of about 1 MiB, and pairs of its junctions."""
    graph, path = town(SIDE, gaps=0.15), tmp_path_factory.mktemp("city") / "city.disc"
    with path.open("wb") as file:
        compile_graph(graph, file, timezone="UTC")
    points = sorted(zip((graph.lat / 1e6).tolist(), (graph.lon / 1e6).tolist(), strict=True))
    rng = random.Random(1)
    return path, [(rng.choice(points[:1000]), rng.choice(points[-1000:])) for _ in range(30)]


def answers(disc, pairs, **options):
    routes = [disc.route(*pair, **options) for pair in pairs]
    return [(route.cost, list(route.coordinates)) for route in routes], [route.stats for route in routes]


def test_a_smaller_budget_costs_reads_and_never_the_optimum(city):
    path, pairs = city
    with mapdisc.open(path, memory="64MiB") as roomy, mapdisc.open(path, memory=TIGHT) as tight:
        expected, roomy_stats = answers(roomy, pairs)
        found, tight_stats = answers(tight, pairs)
    assert found == expected
    assert max(stats.peak_memory for stats in tight_stats) <= TIGHT < roomy_stats[-1].peak_memory
    assert sum(stats.reads for stats in tight_stats) > 2 * sum(stats.reads for stats in roomy_stats)


def test_every_budget_gives_the_optimum_or_refuses_and_recovers(city):
    path, pairs = city
    with mapdisc.open(path) as disc:
        expected = answers(disc, pairs[:3])[0]
    served = []
    for budget in [1, 1000, *range(100_000, TIGHT, 20_000)]:
        with mapdisc.open(path, memory=budget) as disc:
            with pytest.raises(mapdisc.BudgetExceeded, match="more memory"):
                disc.route(*pairs[0], flat=True)
            try:
                assert answers(disc, pairs[:3])[0] == expected
                served.append(True)
            except mapdisc.BudgetExceeded:
                served.append(False)
    assert not served[0]
    assert served[-1]


def test_a_mapped_disc_gives_up_its_pages_before_it_refuses(tmp_path):
    """One long road takes little of a disc, and a flat search along it needs several times that."""
    count, path = 20_000, tmp_path / "road.disc"
    graph = graph_of([(0, index / 5) for index in range(count)], list(pairwise(range(count))))
    with path.open("wb") as file:
        compile_graph(graph, file, timezone="UTC")
    ends, size = [(graph.lat[index] / 1e6, graph.lon[index] / 1e6) for index in (0, -1)], path.stat().st_size
    options = {"flat": True, "depart": "Mon 08:00"}
    with mapdisc.open(path, memory="64MiB") as roomy:
        expected = roomy.route(*ends, **options)
    with mapdisc.open(path, memory=expected.stats.peak_memory - size) as disc:
        assert disc._map.volume.store.used > size
        route = disc.route(*ends, **options)
    assert route.cost == expected.cost
    assert route._plan.journey.account.store.used < size


def test_the_first_step_needs_only_the_start_of_the_route(city):
    path, pairs = city
    with mapdisc.open(path) as disc:
        route = disc.route(*pairs[0])
        assert route.steps[0].type == "depart"
        first = route.stats
        assert len(route.coordinates) > SIDE // 2
        whole = route.stats
    assert 0 < first.reads < whole.reads
    assert first.bytes_read < whole.bytes_read < path.stat().st_size
    assert first.evaluated_edges == whole.evaluated_edges


def test_reads_are_counted_once_and_priced_by_the_medium(city):
    path, pairs = city
    with mapdisc.open(path, medium="cd") as disc:
        cold, warm = answers(disc, pairs[:1] * 2)[1]
    assert cold.io_seconds == pytest.approx(cold.reads * 0.15 + cold.bytes_read / 1_228_800)
    assert (warm.reads, warm.bytes_read, warm.io_seconds) == (0, 0, 0)
    assert warm.evaluated_edges == cold.evaluated_edges


def test_max_read_bounds_each_query(city):
    path, pairs = city
    with mapdisc.open(path) as disc:
        expected, (needed,) = answers(disc, pairs[:1])
    with mapdisc.open(path, max_read=needed.bytes_read) as disc:
        assert answers(disc, pairs[:1])[0] == expected
    with mapdisc.open(path, max_read=needed.bytes_read - 1) as disc:
        route = disc.route(*pairs[0])
        for _ in range(2):  # a route that could not be read does not pass for a shorter one afterwards
            with pytest.raises(mapdisc.BudgetExceeded, match="read more"):
                len(route.coordinates)
        assert route.stats.bytes_read < needed.bytes_read


def test_threads_share_a_disc_and_its_budget(city):
    path, pairs = city
    with mapdisc.open(path, memory=TIGHT) as disc:
        expected = answers(disc, pairs)[0]
        shared = disc.route(*pairs[0])
        with ThreadPoolExecutor(6) as pool:
            distances = set(pool.map(lambda _: shared.distance, range(6)))
            results = list(pool.map(lambda _: answers(disc, pairs), range(6)))
    assert len(distances) == 1
    assert all(found == expected for found, _ in results)
    assert max(stats.peak_memory for _, all_stats in results for stats in all_stats) <= TIGHT


def test_a_route_outlives_its_disc(city):
    path, pairs = city
    with mapdisc.open(path) as disc:
        expected = answers(disc, pairs[:1])[0]
        route = disc.route(*pairs[0])
    assert [(route.cost, route.coordinates)] == expected
    with pytest.raises(mapdisc.Error, match="closed"):
        disc.route(*pairs[0])


@pytest.mark.parametrize(
    ("written", "size"), [("8MiB", 8 << 20), ("8 m", 8 << 20), ("8MB", 8_000_000), ("1.5kib", 1536), (77, 77)]
)
def test_sizes(written, size):
    assert parse_size(written, "memory") == size


@pytest.mark.parametrize("written", ["", "lots", "-1MiB", 0, "8 parsecs", None])
def test_bad_sizes_are_refused(written):
    with pytest.raises(mapdisc.InputError, match="memory must be a size"):
        parse_size(written, "memory")
