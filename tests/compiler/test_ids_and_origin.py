"""What a disc says of itself, and the ids of its source."""

import contextlib
import hashlib
import itertools
import json
import random
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import mapdisc
import mapdisc_compiler
from damage import mutate_value, recording_blocks, sealed, with_metadata
from drawing import draw, restriction
from map_writers import save_csv, save_shapefile
from mapdisc.roads.ids import SourceIds
from mapdisc_compiler.sections import ids
from serving import serving

DATE = "2024-05-06T07:08:09Z"
LETTERS = [[chr(0x4E00 + 33 * row + column) for column in range(33)] for row in range(33)]
STREETS = [*map("".join, LETTERS[::2]), *map("".join, list(zip(*LETTERS, strict=True))[::2])]


@pytest.fixture(scope="module")
def grid(tmp_path_factory):
    """Streets with a point between each two junctions, and a ban over a via way, which makes copies of edges."""
    folder = tmp_path_factory.mktemp("ids")
    top, halves = STREETS[0], [STREETS[0][:3], STREETS[0][2:5], STREETS[0][4:]]
    ways = [*halves, *STREETS[1:]]
    at = draw(folder / "map.osm", "\n".join(map("".join, LETTERS)), ways, {}, [restriction("no_straight_on", *halves)])
    (folder / "map.osm").write_text((folder / "map.osm").read_text().replace("<osm ", f'<osm timestamp="{DATE}" '))
    with recording_blocks() as blocks, pytest.MonkeyPatch.context() as patch:
        patch.setattr(ids, "_LEAVES_PER_PAGE", 2)
        mapdisc_compiler.compile(folder / "map.osm", folder / "ids.disc", ids=True)
    mapdisc_compiler.compile(folder / "map.osm", folder / "plain.disc")
    steps = {
        pair: way for way, name in enumerate(ways, 1) for a, b in itertools.pairwise(name) for pair in (a + b, b + a)
    }
    return folder, at, steps, blocks, top


def somewhere(rng, at):
    """On a street: at one of its points, or between two."""
    street, index = rng.choice(STREETS), rng.randrange(32)
    share = rng.choice([0, 0.3, 0.5])
    return tuple(a + share * (b - a) for a, b in zip(at[street[index]], at[street[index + 1]], strict=True))


def test_the_server_gives_the_nodes_of_each_point_and_the_date(grid):
    folder, at, steps, _, top = grid
    rng, disc = random.Random(0), mapdisc.open(folder / "ids.disc")
    assert disc.info()["cells"] > 2
    with serving(folder / "ids.disc") as server:
        for start, end in [(at[top[0]], at[top[3]]), *((somewhere(rng, at), somewhere(rng, at)) for _ in range(40))]:
            points = ";".join(f"{lon:.6f},{lat:.6f}" for lat, lon in (start, end))
            reply = server.ask(f"/route/v1/car/{points}?annotations=true&overview=full&geometries=geojson").json
            (route,) = reply["routes"]
            annotation, line = route["legs"][0]["annotation"], route["geometry"]["coordinates"]
            letters = "".join(map(chr, annotation["nodes"]))
            assert len(letters) == len(line) == len(annotation["distance"]) + 1 and reply["data_version"] == DATE
            assert [list(at[letter][::-1]) for letter in letters[1:-1]] == line[1:-1]
            assert all(a + b in steps for a, b in itertools.pairwise(letters))

        lat, lon = at[top[5]]
        (nearest,) = server.ask(f"/nearest/v1/car/{lon + 0.0002:.6f},{lat + 0.0001:.6f}").json["waypoints"]
        assert sorted(nearest["nodes"]) == [ord(top[5]), ord(top[6])]
        points = ";".join(f"{lon + east:.6f},{lat:.6f}" for east in (0.0002, 0.001, 0.002))
        (leg,) = server.ask(f"/route/v1/car/{points}?annotations=nodes,speed&waypoints=0;2").json["routes"][0]["legs"]
        assert len(leg["annotation"]["nodes"]) == len(leg["annotation"]["speed"]) + 1 == 5


def test_a_route_lists_its_ways_and_reads_them_only_then(grid):
    folder, at, steps, _, _ = grid
    rng, letter_at = random.Random(1), {point: letter for letter, point in at.items()}
    for _ in range(20):
        ends = [at[rng.choice(rng.choice(STREETS))] for _ in range(2)]
        route, plain = (mapdisc.open(folder / name).route(*ends) for name in ("ids.disc", "plain.disc"))
        letters = [letter_at[point] for point in route.coordinates]
        assert route.coordinates == plain.coordinates and route.stats.reads == plain.stats.reads
        assert route.ways == [way for way, _ in itertools.groupby(steps[a + b] for a, b in itertools.pairwise(letters))]
        assert route.stats.reads > plain.stats.reads
    with pytest.raises(mapdisc.InputError, match="compile it again with --ids"):
        _ = plain.ways
    command = [sys.executable, "-m", "mapdisc", "route", folder / "ids.disc", *(f"{a},{b}" for a, b in ends)]
    assert json.loads(subprocess.check_output([*command, "--format", "json"]))["ways"] == route.ways


def test_a_table_keeps_its_link_ids_as_numbers_or_texts(tmp_path):
    names = [528_000_000_000_001, "A-17/Süd", -3]
    rows = [{"id": name, "from_node": 10 + index, "to_node": 11 + index} for index, name in enumerate(names)]
    lines = [[(8 + index / 100, 50), (8.005 + index / 100, 50.001), (8.01 + index / 100, 50)] for index in range(3)]
    mapdisc_compiler.compile(save_csv(tmp_path / "links.csv", rows, lines), tmp_path / "disc", ids=True)
    route = mapdisc.open(tmp_path / "disc").route((50, 8.03), (50, 8))
    journey = route._plan.journey
    assert route.ways == names[::-1]
    assert SourceIds(journey.planner.volume, journey.account).nodes(journey.paths[0].pieces()) == [
        13,
        0,
        12,
        0,
        11,
        0,
        10,
    ]


def test_damaged_ids_raise_only_a_disc_error(grid, tmp_path):
    folder, at, _, blocks, top = grid
    data, outcomes = (folder / "ids.disc").read_bytes(), set()
    sections = {
        name: range(at, at + size) for name, at, size, _ in mapdisc.open(folder / "ids.disc")._map.volume.sections
    }
    for seed in range(200):
        rng, altered = random.Random(seed), bytearray(data)
        offset, size = rng.choice([block for block in blocks if block[0] in sections["ids"]])
        altered[rng.randrange(offset + 4, offset + size)] = rng.randrange(256)
        altered = sealed(altered, offset, size)
        if seed % 4 == 0:
            altered = with_metadata(data, lambda fields, rng=rng: mutate_value(fields["entries"], rng))
        (tmp_path / "disc").unlink(missing_ok=True)
        (tmp_path / "disc").write_bytes(altered)
        outcome = "refused"
        with contextlib.suppress(mapdisc.DiscError), mapdisc.open(tmp_path / "disc") as disc:
            route = disc.route(at[top[1]], at[LETTERS[-1][-2]])
            journey = route._plan.journey
            nodes = SourceIds(journey.planner.volume, journey.account).nodes(journey.paths[0].pieces())
            outcome = bool(route.ways) and len(nodes) >= len(route.coordinates)
        outcomes.add(outcome)
    assert outcomes == {True, "refused"}


def test_a_disc_says_what_it_is_and_is_the_same_from_any_folder(grid, tmp_path):
    folder = grid[0]
    info = mapdisc.open(folder / "plain.disc").info()
    digest = hashlib.sha256((folder / "map.osm").read_bytes()).hexdigest()
    assert (info["sources"], info["map_date"]) == ([{"name": "map.osm", "sha256": digest}], DATE)
    assert info["compiler"] == f"mapdisc {mapdisc.__version__}"
    assert (info["vehicle"]["name"], info["vehicle"]["class"]) == ("car", "motorcar")
    mapdisc_compiler.compile(shutil.copy(folder / "map.osm", tmp_path), tmp_path / "disc", ids=True)
    mapdisc_compiler.compile(folder / "map.osm", tmp_path / "again", ids=True, jobs=1)
    assert (tmp_path / "disc").read_bytes() == (tmp_path / "again").read_bytes()


def test_the_sources_are_all_files_that_were_read_and_the_vehicle_is_the_given_one(tmp_path):
    links = save_shapefile(tmp_path / "links", [{"id": 1}], [[(8, 50), (8.01, 50)]])
    (tmp_path / "speeds.csv").write_text("")
    (tmp_path / "tall.toml").write_text('access = "hgv"\n[dimensions]\nheight = 4.2')
    mapdisc_compiler.compile(links, tmp_path / "disc", speeds=[tmp_path / "speeds.csv"], vehicle=tmp_path / "tall.toml")
    info = mapdisc.open(tmp_path / "disc").info()
    assert [source["name"] for source in info["sources"]] == ["links.dbf", "links.shp", "speeds.csv"]
    name, kind, dimensions = info["vehicle"].values()
    assert (Path(name).stem, kind, dimensions["height"], info["map_date"]) == ("tall", "hgv", 4.2, None)
    assert str(tmp_path).encode() not in (tmp_path / "disc").read_bytes()
