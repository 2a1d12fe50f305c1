"""The profiles of route edges, read from a disc as docs/disc-format-profiles.md says, against a plain search."""

import heapq
import math
import random
import struct
from itertools import product

import msgpack
import numpy as np
import pytest

import mapdisc
from mapdisc_compiler.costs.cell_graphs import build_cell_graphs
from mapdisc_compiler.findings import Findings
from mapdisc_compiler.network.prepare import prepare
from mapdisc_compiler.profiles import route_edges
from mapdisc_compiler.profiles.congestion import Congestion
from mapdisc_compiler.profiles.consistency import make_consistent
from mapdisc_compiler.profiles.counting import count_profiles
from mapdisc_compiler.profiles.precision import most_edges, route_error
from mapdisc_compiler.profiles.timeline import timeline_of
from mapdisc_compiler.speeds import RoadProfiles, SpeedProfile
from mapdisc_compiler.stages import Stages
from mapdisc_compiler.writer.disc import write_disc
from mapdisc_formats.disc._codec import checksum
from mapdisc_formats.disc._layout import InnerColumn, Metric
from random_maps import random_map, random_tree, road_graph

DAY, WEEK = 86_400, 604_800


def random_profile(rng, name, *, is_smooth):
    """Working days are alike. Samples are at odd seconds, or else hours apart."""
    seconds, values = [], []
    for days in (range(5), [5], [6]):
        times = range(0, DAY, 14_400) if is_smooth else [0, *sorted(rng.sample(range(1, DAY), 30))]
        speeds = [rng.uniform(45, 115) for _ in times]
        seconds += [day * DAY + time for day in days for time in times]
        values += speeds * len(days)
    cv = np.array(values) / 400 if rng.random() < 0.4 else None
    return SpeedProfile(name, np.array(seconds, np.int32), np.array(values), rng.random() < 0.7, cv)


class Case:
    def __init__(self, seed, *, is_smooth=True, count=6, side=7):
        rng = random.Random(seed)
        self.map = random_map(seed, side, conditional=False)
        graph = road_graph(self.map)
        profiles = [random_profile(rng, f"p{number}", is_smooth=is_smooth) for number in range(count)]
        of_edge = [rng.randrange(count) if duration and rng.random() < 0.4 else -1 for duration in graph.duration]
        self.roads = make_consistent(graph, RoadProfiles.of_used(profiles, np.array(of_edge, np.int32)), Findings())
        self.network = prepare(graph, Findings())
        self.graphs = build_cell_graphs(self.network, random_tree(self.map, rng))

    def write(self, path, epsilon, jobs=1):
        with open(path, "wb") as file:
            congestion = Congestion(self.roads, epsilon)
            write_disc(file, self.network, self.graphs, congestion, timezone="UTC", jobs=jobs, stages=Stages())
        return path

    def drive(self, edge, second):
        """The mean and the deviation in tenths of a second; in free flow if `second` is None."""
        graph, number = self.network.graph, self.roads.of_edge[self.network.source_edge[edge]]
        free_flow = int(graph.duration[edge])
        if number < 0 or second is None:
            return free_flow, 0
        profile = self.roads.profiles[number]
        value = np.interp(second, profile.seconds, profile.values, period=WEEK)
        mean = free_flow * 100 / value if profile.relative else graph.length[edge // 2] * 3.6 / value
        if profile.cv is None:
            return mean, max(mean - free_flow, 0) / 1.5
        return mean, mean * np.interp(second, profile.seconds, profile.cv, period=WEEK)

    def quickest(self, cell, entry, second):
        """(mean, variance) to the end of each edge that can be reached without leaving the cell."""
        tree, turns, head = self.graphs.tree, self.network.turns, self.network.graph.edge_head
        inside, found, queue = set(tree.order[tree.first[cell] : tree.end[cell]]), {}, [(0.0, 0.0, entry)]
        while queue:
            clock, variance, edge = heapq.heappop(queue)
            if edge in found:
                continue
            found[edge] = clock, variance
            for turn in range(turns.first[edge], turns.first[edge + 1]) if head[edge] in inside else ():
                if not turns.restricted[turn]:
                    start = clock + int(turns.duration[turn])
                    mean, sigma = self.drive(turns.onto[turn], None if second is None else second + start / 10)
                    heapq.heappush(queue, (start + mean, variance + sigma**2, turns.onto[turn]))
        return found

    def boundary(self, cell):
        graphs = self.graphs
        edges = graphs.slot_edge[graphs.first_slot[cell] :]
        entries = graphs.entry_slot[graphs.first_entry[cell] : graphs.first_entry[cell + 1]]
        return edges[entries], edges[graphs.exit_slot[graphs.first_exit[cell] : graphs.first_exit[cell + 1]]]


class Reader:
    """A second reader of the format."""

    def __init__(self, path):
        self.data, self.blocks = path.read_bytes(), {}
        self.metadata = msgpack.unpackb(self.data[struct.unpack_from("<Q", self.data, 12)[0] :])

    def block(self, address, size):
        if address not in self.blocks:
            assert self.data[4 * address + 4] == 0
            stream = iter(self.data[4 * address + 5 : 4 * address + size])
            self.blocks[address] = [self._column(stream) for _ in range(self._varint(stream))]
        return self.blocks[address]

    def _varint(self, stream):
        byte = next(stream)
        return byte if byte < 128 else byte - 128 + (self._varint(stream) << 7)

    def _column(self, stream):
        count = self._varint(stream)
        width, base = (self._varint(stream), self._varint(stream)) if count else (0, 0)
        bits = int.from_bytes(bytes(next(stream) for _ in range((count * width + 7) // 8)), "little")
        return [base + (bits >> index * width) % (1 << width) for index in range(count)]

    def listed(self, columns, index, first=0):
        return self.block(columns[first][index], columns[first + 1][index])

    def cell(self, graphs, cell):
        if cell == graphs.root:
            return self.block(*self.metadata["root"])
        parent = graphs.tree.parent[cell]
        child = graphs.children_of(parent).tolist().index(cell)
        return self.listed(self.cell(graphs, parent), child, InnerColumn.CHILD_ADDRESS)

    def route_edge(self, graphs, cell, index, free_flow, day, sample):
        """The stored mean, deviation and count of timed edges."""
        parent = graphs.tree.parent[cell]
        block, child = self.cell(graphs, parent), graphs.children_of(parent).tolist().index(cell)
        if not any(block[InnerColumn.LINK_SIZE][Metric.METRICS :][:1]):
            return free_flow, 0, 1
        directory, timetable = self.listed(block, Metric.METRICS, InnerColumn.LINK_ADDRESS), self.metadata["timetable"]
        bundle, index = directory[4][child] - 1, directory[5][child] + index
        if bundle < 0:
            return free_flow, 0, 1
        windows, (window, first) = max(timetable["days"])[0] + 1, timetable["days"][day]
        read = []
        for quantity, (unit, bits) in enumerate(timetable["precisions"]):
            profile, factor, third = (
                column[index] for column in self.listed(directory, (2 * bundle + quantity) * windows + window)
            )
            (samples,) = self.listed(self.listed(directory, 2 * bundle + quantity, 2), first + sample)
            read.append((short_float(factor, bits) * samples[profile] * unit, third))
        (excess, base), (spread, edges) = read
        mean = free_flow * short_float(base, timetable["precisions"][0][1]) * (1 + excess)
        return mean, free_flow * spread / math.sqrt(max(edges, 1)), max(edges, 1)


def short_float(code, bits):
    return struct.unpack("<f", struct.pack("<I", code << 23 - bits))[0]


def stored_and_true(case, reader, cells, rng, count):
    for _ in range(count):
        cell = rng.choice(cells)
        entries, exits = case.boundary(cell)
        if not len(entries):
            continue
        row, day, sample = rng.randrange(len(entries)), rng.randrange(7), rng.choice([0, 95, 96, rng.randrange(96)])
        free_flow, timed = (case.quickest(cell, entries[row], second) for second in (None, day * DAY + 900 * sample))
        for column, edge in enumerate(exits):
            if edge in timed:
                index = row * len(exits) + column
                stored = reader.route_edge(case.graphs, cell, index, free_flow[edge][0], day, sample)
                yield stored, (timed[edge][0], math.sqrt(timed[edge][1]))


@pytest.mark.parametrize(("seed", "epsilon"), list(enumerate([0.0001, 0.001, 0.03, 0.03, 0.2])))
def test_a_leaf_is_within_epsilon_at_every_sample_as_stored(tmp_path, seed, epsilon):
    case = Case(seed, is_smooth=False, count=2 + seed)
    reader, leaves = Reader(case.write(tmp_path / "disc", epsilon)), np.flatnonzero(case.graphs.is_leaf)
    checked = list(stored_and_true(case, reader, leaves, random.Random(seed), 120))
    assert sum(sigma > 0 for _, (_, sigma) in checked) > 50
    for (mean, sigma, edges), (true_mean, true_sigma) in checked:
        assert abs(mean - true_mean) <= epsilon * true_mean
        assert abs(sigma - true_sigma) <= max(2 * epsilon, 0.06) * true_mean / math.sqrt(edges)


@pytest.mark.parametrize("seed", range(4))
def test_errors_do_not_stack_by_level(tmp_path, seed):
    case = Case(seed)
    reader, inner = Reader(case.write(tmp_path / "disc", 0.02)), np.flatnonzero(~case.graphs.is_leaf)[:-1]
    assert reader.metadata["levels"] >= 3
    errors = [
        abs(stored[0] / true[0] - 1) for stored, true in stored_and_true(case, reader, inner, random.Random(seed), 40)
    ]
    # Children are read between their samples, which costs a little.
    assert 0.005 < max(errors) < 0.024


@pytest.mark.parametrize("seed", range(4))
def test_routes_are_close_to_the_flat_search(tmp_path, seed):
    case, rng = Case(seed), random.Random(seed)
    with mapdisc.open(case.write(tmp_path / "disc", 0.002)) as disc:
        choices = [{}, {"avoid": ["toll"]}, {"by": "more-motorways"}, {"by": "fewer-motorways"}, {"by": "shortest"}]
        for options in [*choices, {"beta": 1.5}, {"beta": 1, "gamma": 2}] * 8:
            ends = [case.map.random_place(rng).point for _ in "ab"]
            options = {"depart": f"{rng.choice(['Tue', 'Fri', 'Sun'])} {rng.randrange(24)}:52", **options}
            try:
                least = disc.route(*ends, flat=True, **options).cost
            except mapdisc.NoRoute:
                continue
            assert disc.route(*ends, **options).cost == pytest.approx(least, rel=0.02 if "beta" in options else 0.005)


def test_the_disc_is_the_same_for_any_number_of_threads(tmp_path, monkeypatch):
    monkeypatch.setattr(route_edges, "_DISTRICT_EDGES", 1)
    monkeypatch.setattr(route_edges, "_DISTRICT_EDGES_OF_ONE_PROFILE", 1)
    case = Case(5, side=10)
    one, several = (case.write(tmp_path / f"{jobs}.disc", 0.01, jobs) for jobs in (1, 4))
    assert len(case.graphs.subtrees()) > 1
    assert one.read_bytes() == several.read_bytes()
    cells = np.flatnonzero(case.graphs.is_leaf)
    errors = [abs(a[0] / b[0] - 1) for a, b in stored_and_true(case, Reader(several), cells, random.Random(0), 60)]
    assert 0 < max(errors) <= 0.01


def test_factors_save_profiles_and_the_middle_saves_most(tmp_path):
    case = Case(1, count=1)
    before, after = count_profiles(case.network, case.graphs, Congestion(case.roads), [0.01, 0.05])
    assert before > after[0.01, "none"] > after[0.01, "mean"] > after[0.01, "middle"] > after[0.05, "middle"] > 1
    with mapdisc.open(case.write(tmp_path / "disc", 0.01)) as disc:
        info = disc.info()
    assert (info["profiles_before"], info["profiles"]) == (before, after[0.01, "middle"])
    assert info["error_bound"]["error_of_10_edges"] > info["epsilon"] == 0.01
    assert 0.3 < info["mean_fit"]["exponent"] < 0.55
    assert min(info["mean_fit"]["r2"], info["sigma_fit"]["r2"]) > 0.7


def test_repeated_days_are_timed_once():
    profiles = [random_profile(random.Random(seed), str(seed), is_smooth=True) for seed in range(6)]
    timeline = timeline_of(profiles)
    assert (timeline.days, timeline.stand_in) == ([3, 4, 5, 6], [0, 0, 0, 0, 1, 2, 3])
    assert timeline.windows == [range(2), range(2, 3), range(3, 4)]
    for seconds, days in (([0], 1), ([0, 3 * DAY + 5], 7)):
        sparse = SpeedProfile("", np.array(seconds, np.int32), np.array([50.0, 90.0])[: len(seconds)], True)
        assert len(timeline_of([sparse]).days) == days


def test_the_worked_values_of_theorem_5_1():
    assert route_error(0.05, 0.1, 10) == pytest.approx(0.12281, abs=1e-5)
    assert route_error(0.001, 0.5, 10) == pytest.approx(0.03856, abs=1e-5)
    assert [most_edges(0.01, 0.0001, 0.05), most_edges(0.001, 0.5, 0.05)] == [15_936, 10]
    assert {most_edges(*case, 0.05) for case in product([0.05], [0.0001, 1])} == {1}
    assert most_edges(0.1, 0.001, 0.05) == 0


def test_altered_blocks_with_right_checksums_give_a_route_or_a_disc_error(tmp_path):
    case, rng = Case(2), random.Random(0)
    reader = Reader(case.write(tmp_path / "disc", 0.03))
    sizes, timetable = {}, reader.metadata["timetable"]
    plain_block = reader.block
    reader.block = lambda address, size: plain_block(address, sizes.setdefault(address, size))
    reader.listed(reader.listed(reader.block(*timetable["roads"]), 2), 0)
    for cell in np.flatnonzero(np.diff(case.graphs.first_cost)):
        reader.route_edge(case.graphs, cell, 0, 1, 0, 32)
    cells = next(section for section in reader.metadata["sections"] if section["name"] == "cells")
    blocks = [(address, size) for address, size in sizes.items() if 4 * address < cells["offset"]]
    refused = 0
    for _ in range(150):
        data = bytearray(reader.data)
        for address, size in rng.sample(blocks, 3):
            start = 4 * address
            data[start + rng.randrange(5, size)] = rng.randrange(256)
            struct.pack_into("<I", data, start, checksum(bytes(data[start + 4 : start + size]), address))
        (tmp_path / "altered").write_bytes(data)
        try:
            with mapdisc.open(tmp_path / "altered") as disc:
                ends = [case.map.random_place(rng).point for _ in "ab"]
                assert math.isfinite(disc.route(*ends, depart="Mon 08:00", beta=1, gamma=1).cost)
        except mapdisc.DiscError:
            refused += 1
        except mapdisc.NoRoute:
            pass
    assert 15 < refused < 135
