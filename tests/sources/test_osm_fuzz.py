"""Seeded fuzzing of the tag parsers. MAPDISC_FUZZ_SECONDS makes each test run that long instead of a few rounds."""

import itertools
import os
import random
import time

import numpy as np

from drawing import Relation
from mapdisc_compiler import schedules
from mapdisc_compiler.sources.osm.nodes import NodeRules
from mapdisc_compiler.sources.osm.ways import WayRules
from mapdisc_compiler.vehicle import load_vehicle
from osm_reading import Read

VALUES = [
    *("yes", "no", "-1", "private", "destination;no", "reversible", "alternating", "none", "residential", "ferry"),
    *("50", "30 mph", "DE:zone30", "6'7\"", "3,5 t", "01:30", "PT1H", "gate", "bollard", "no_u_turn", "only_left_turn"),
]
CONDITIONS = [
    *("Mo-Fr 07:00-09:30,16:00-18:30", "22:00-06:00", "Sa; PH off", "sunset-sunrise", "weight>1.5", "delivery"),
    *("Nov 01-Apr 15", "2025 Mar 03-2025 Jun 10", "Su[-1]", "wet", "Mo 10:00+", "week 01-10/2", "easter -2 days"),
]
SPLINTERS = [
    *"@;:,()-+/[]'\"|%= 0929.\u0663\u00b2\u202e\t\U0001f697",
    " AND ",
    "9" * 30,
    "nan",
    "24:00",
    "Feb 30",
    "off",
]


def seeds(quick):
    seconds = float(os.environ.get("MAPDISC_FUZZ_SECONDS", 0))
    end = time.monotonic() + seconds
    return itertools.takewhile(lambda seed: seed < quick or time.monotonic() < end, itertools.count())


def random_value(rng, key):
    text = rng.choice(VALUES)
    if key.endswith("conditional"):
        terms = (" AND ".join(rng.sample(CONDITIONS, rng.choice([1, 1, 2]))) for _ in range(rng.choice([1, 1, 2, 3])))
        text = "; ".join(f"{rng.choice(VALUES)} @ ({term})" for term in terms)
    for _ in range(rng.choice([0, 0, 1, 2, 5])):
        place = rng.randrange(len(text) + 1)
        text = text[:place] + rng.choice(["", *SPLINTERS]) + text[place + rng.randrange(3) :]
    return text[:255]


def random_tags(rng, keys):
    short = [key for key in keys if key.removesuffix(":conditional").count(":") == 0]
    return {key: random_value(rng, key) for key in [*rng.sample(short, rng.randrange(4)), rng.choice(keys)]}


def assert_covers_all_time_once(timeline):
    assert schedules.union(*timeline.values()) == schedules.ALWAYS
    assert not any(itertools.starmap(schedules.intersection, itertools.combinations(timeline.values(), 2)))


def test_any_tags_give_a_verdict_for_every_moment():
    ways, nodes = WayRules(load_vehicle()), NodeRules(load_vehicle())
    way_keys, node_keys = sorted(ways.relevant_keys()), sorted(nodes.relevant_keys())
    for seed in seeds(15):
        rng, problems = random.Random(seed), set()
        assert_covers_all_time_once(nodes.style(random_tags(rng, node_keys), problems).access)
        style = ways.style({"highway": "primary", **random_tags(rng, way_keys)}, problems)
        for direction in style.directions if style else ():
            assert_covers_all_time_once(direction.passages)
            assert all(0 < passage.kmh <= 140 for passage in direction.passages if passage.access), seed
        assert all(tag.isprintable() for _, _, tag in problems), seed


def test_any_tangle_of_ways_gives_a_sound_graph(tmp_path):
    way_keys = ["oneway", "access", "maxspeed", "duration", "route", "name", "destination", "access:conditional"]
    for seed in seeds(10):
        rng = random.Random(seed)
        names = ["".join(rng.choices("ABCDEFGHIJKLZ", k=rng.randrange(2, 6))) for _ in range(12)]  # Z is missing
        ways = {**{name: random_tags(rng, way_keys) for name in names}, "AB": {}}
        nodes = {letter: random_tags(rng, ["barrier", "access", "ref", "access:conditional"]) for letter in "CFK"}
        relations = [
            Relation(
                [("from", rng.choice(names)), ("via", rng.choice([*names, *"ABCDEFZ"])), ("to", rng.choice(names))],
                {"type": "restriction", "restriction": rng.choice(VALUES[-2:]), "hour_on": random_value(rng, "")},
            )
            for _ in range(40)
        ]
        graph = Read.drawn(tmp_path, "A B C D\nE F G H\nI J K L", ways, nodes, relations).graph
        tails, heads = graph.edge_tail, graph.edge_head
        assert np.array_equal(np.unique(tails), np.arange(len(graph.lat))), seed
        assert graph.duration.reshape(-1, 2).any(axis=1).all() and graph.length.all(), seed
        assert graph.first_shape[-1] == len(graph.shape_lat), seed
        for edges in (list(ban.edges) for ban in graph.bans):
            assert (heads[edges[:-1]] == tails[edges[1:]]).all() and graph.duration[edges].all(), seed
        assert all(
            rule.duration <= 0 < graph.duration[rule.edge] or rule.duration > graph.duration[rule.edge] > 0
            for rule in graph.rules
        ), seed
