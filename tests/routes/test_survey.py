"""The roads and cells that pictures are drawn from."""

import math
from itertools import pairwise

import pytest

import mapdisc
from mapdisc.roads.survey import cells_around, cells_in, roads_in
from mapdisc_formats.disc.roads import RoadClass
from random_maps import random_map, write_map

WORLD = (-90, -180, 90, 180)


@pytest.fixture(scope="module", params=range(3))
def surveyed(request, tmp_path_factory):
    described = random_map(request.param, 9)
    with mapdisc.open(write_map(described, tmp_path_factory.mktemp("survey") / "map.disc", request.param)) as disc:
        yield described, disc._map.volume, disc._map.request().account


def undirected(points):
    return min(tuple(points), tuple(points[::-1]))


def in_units(line):
    return [(round(lat * 1e6), round(lon * 1e6)) for lat, lon in line]


def distance_to_line(point, line):
    squeeze = math.cos(math.radians(48))
    here, *corners = (complex(lon * squeeze, lat) for lat, lon in (point, *line))
    return 0.111195 * min(
        abs(a + min(max(((here - a) / (b - a or 1)).real, 0), 1) * (b - a) - here) for a, b in pairwise(corners)
    )


def test_every_road_is_there_once_and_one_way_roads_in_their_direction(surveyed):
    described, volume, account = surveyed
    roads = list(roads_in(volume, account, WORLD).roads())
    assert sorted(undirected(in_units(road.line)) for road in roads) == sorted(
        undirected(road.points) for road in described.roads
    )
    assert sorted(in_units(road.line) for road in roads if road.is_one_way) == sorted(
        road.points[:: 1 if road.durations[0] else -1] for road in described.roads if 0 in road.durations
    )


def test_a_box_and_a_class_select_roads(surveyed):
    described, volume, account = surveyed
    survey = roads_in(volume, account, (48.005, 9.005, 48.015, 9.015), road_class=RoadClass.MOTORWAY)
    found = {undirected(in_units(road.line)) for road in survey.roads()}
    motorways = {undirected(road.points) for road in described.roads if "motorway" in road.tags}
    inside = {line for line in motorways if any(48_005e3 < y < 48_015e3 and 9_005e3 < x < 9_015e3 for y, x in line)}
    assert inside and inside <= found < motorways


def test_simplified_roads_stay_within_the_tolerance(surveyed):
    _, volume, account = surveyed
    whole = {road.edge: in_units(road.line) for road in roads_in(volume, account, WORLD).roads()}
    simple = {road.edge: in_units(road.line) for road in roads_in(volume, account, WORLD, tolerance=10).roads()}
    assert sum(map(len, simple.values())) < sum(map(len, whole.values()))
    assert max(distance_to_line(point, line) for edge, line in simple.items() for point in whole[edge]) < 10.5


def test_a_full_survey_gives_up_classes_and_then_detail(surveyed):
    _, volume, account = surveyed
    motorways = roads_in(volume, account, WORLD, road_class=RoadClass.MOTORWAY)
    fitted = roads_in(volume, account, WORLD, most_bytes=len(motorways.packed))
    assert fitted.packed == motorways.packed and fitted.road_class < RoadClass.SECONDARY
    coarse = roads_in(volume, account, WORLD, most_bytes=len(motorways.packed) // 2)
    assert len(coarse.packed) <= len(motorways.packed) // 2 and coarse.tolerance > 0


@pytest.mark.parametrize("level", [1, 2, 50])
def test_the_cells_of_a_level_hold_all_roads(surveyed, level):
    _, volume, account = surveyed
    cells = {cell.id: cell for cell in cells_in(volume, account, WORLD, level)}
    assert all(cell.level == level or cell.is_leaf for cell in cells.values())
    for road in roads_in(volume, account, WORLD, level=level).roads():
        assert cells[road.cell].floor < road.edge.address <= road.cell


def test_the_cells_around_a_leaf_are_one_on_each_level(surveyed):
    _, volume, account = surveyed
    for leaf in cells_in(volume, account, WORLD, 50):
        around = list(cells_around(volume, account, {leaf.id}))
        assert [cell.level for cell in around] == list(range(1, leaf.level + 1)) and around[-1] == leaf
