"""The index of a larger map, in many blocks: against a plain search, within its reads, reproducible, and damaged."""

import contextlib
import os
import random
import time

import pytest

import mapdisc
from county import compile_county
from damage import mutate_value, recording_blocks, sealed, with_metadata
from mapdisc.engine.open_map import OpenMap
from mapdisc.planning.snapping import metres_between
from mapdisc_compiler import compile
from mapdisc_compiler.sections.search import dictionary, osm_objects

SYLLABLES = [first + second for first in "bdklmprt" for second in ("a", "o", "u", "is")]


@pytest.fixture(scope="module")
def country(tmp_path_factory):
    """A disc with small blocks, and the name, kind and point of each of its 4,000 places."""
    rng, folder, places = random.Random(0), tmp_path_factory.mktemp("country"), []
    for _ in range(4000):
        name = "".join(rng.choices(SYLLABLES, k=4)) + rng.choice(["", " Grand", " Grand", " Royal"])
        point = round(50 + rng.random() / 2, 6), round(8 + rng.random() / 2, 6)
        places.append((name.title(), rng.choice(["fuel", *["restaurant"] * 9]), point))
    nodes = (
        f'<node id="{number}" lat="{lat}" lon="{lon}"><tag k="name" v="{name}"/><tag k="amenity" v="{kind}"/></node>'
        for number, (name, kind, (lat, lon)) in enumerate(places, 1)
    )
    road = '<way id="1"><nd ref="1"/><nd ref="2"/><tag k="highway" v="primary"/></way>'
    (folder / "map.osm").write_text(f'<osm version="0.6">{"".join(nodes)}{road}</osm>')
    with pytest.MonkeyPatch.context() as patch:
        for name, value in {"BLOCK_BYTES": 1500, "LONGEST_LIST": 100, "PART_POSTINGS": 700}.items():
            patch.setattr(dictionary, name, value)
        compile(folder / "map.osm", folder / "map.disc")
    return folder / "map.disc", places


def test_every_name_is_found_whole_begun_and_with_a_letter_missing(country):
    path, places = country
    rng = random.Random(1)
    with mapdisc.open(path, memory="400KiB") as disc:
        for name, _, point in rng.sample(places, 60):
            at = rng.randrange(8)
            assert disc.find(name, near=point)[0].point == point
            for typed in name[:-1], name[:at] + name[at + 1 :]:
                assert point in [place.point for place in disc.find(typed, near=point, limit=3)], (name, typed)


def test_the_nearest_of_a_kind_and_of_a_common_word_are_those_of_a_plain_search(country):
    path, places = country
    rng = random.Random(2)
    with mapdisc.open(path) as disc:
        for _ in range(10):
            near = 50 + rng.random() / 2, 8 + rng.random() / 2
            by_distance = sorted(places, key=lambda place: metres_between(near, place[2]))
            fuel = [point for _, kind, point in by_distance if kind == "fuel"]
            grand = [point for name, kind, point in by_distance if name.endswith("Grand") and kind != "fuel"]
            assert [place.point for place in disc.find("fuel", near=near)] == fuel[:10]
            assert [place.point for place in disc.find("grand", near=near) if place.kind != "fuel"][:5] == grand[:5]


@pytest.mark.parametrize("text", ["b", "ba", "grand", "grand b", "royal grand", "fuel", "bakolumo & grand", "akolumo"])
def test_a_query_reads_few_blocks(country, text):
    for near in None, (50.2, 8.2):
        with OpenMap(country[0]) as open_map, open_map.request() as request:
            found = request.resolver.find(text, near)
            assert open_map.volume.opening_reads + request.account.reads <= 20
        assert found or " " in text or len(text) > 5


def test_a_name_of_common_words_is_found_among_thousands_that_begin_alike(tmp_path, monkeypatch):
    monkeypatch.setattr(dictionary, "LONGEST_LIST", 100)
    longer = [f"Monte{first}{second}" for first in SYLLABLES[:8] for second in SYLLABLES[:6]]
    names = [*longer * 90, *["Monte", "Pedro"] * 150, "Pedro Monte"]
    nodes = (
        f'<node id="{at}" lat="{50 + at // 70 / 500}" lon="{8 + at % 70 / 500}">'
        f'<tag k="name" v="{name}"/><tag k="amenity" v="cafe"/></node>'
        for at, name in enumerate(names, 1)
    )
    road = '<way id="1"><nd ref="1"/><nd ref="2"/><tag k="highway" v="primary"/></way>'
    (tmp_path / "map.osm").write_text(f'<osm version="0.6">{"".join(nodes)}{road}</osm>')
    compile(tmp_path / "map.osm", tmp_path / "map.disc")
    with mapdisc.open(tmp_path / "map.disc") as disc:
        assert disc.find("pedro monte")[0].name == "Pedro Monte"


def test_the_bytes_do_not_depend_on_how_the_map_is_read(county, tmp_path, monkeypatch):
    monkeypatch.setattr(osm_objects, "_SMALL_BYTES", 0)
    assert compile_county(tmp_path, jobs=1)[0].read_bytes() == county[0].read_bytes()


def uses(disc, at):
    texts = "high st 12a", "w", "muhlenstrase", "5th ave & 42nd st", "fuel near weston", "cfx", "glass museum", "ulitsa"
    yield from (lambda text=text: disc.find(text, near=at["D"]) for text in texts)
    yield lambda: disc.find("parking")
    yield lambda: disc.find("esso", along=disc.route("Weston", "Market Walk 4"))
    yield from (lambda point=point: disc.place_at(at[point]) for point in "aM")


def test_fuzzing_under_right_checksums_raises_only_our_errors(tmp_path, monkeypatch):
    monkeypatch.setattr(dictionary, "BLOCK_BYTES", 300)
    monkeypatch.setattr(dictionary, "LONGEST_LIST", 2)
    monkeypatch.setattr("mapdisc_formats.disc.container._WORTHWHILE_RATIO", 0)  # or zstd would refuse most changes
    with recording_blocks() as blocks:
        path, at, _ = compile_county(tmp_path)
    with mapdisc.open(path) as disc:
        start, size = next(section[1:3] for section in disc._map.volume.sections if section[0] == "search")
    data, blocks = path.read_bytes(), [block for block in blocks if start <= block[0] < start + size]
    deadline, seed, served, damaged = time.monotonic() + float(os.environ.get("MAPDISC_FUZZ_SECONDS", "0")), 0, 0, 0
    while seed < 150 or time.monotonic() < deadline:
        rng, seed, altered = random.Random(seed), seed + 1, bytearray(data)
        # The root, the sheet, its houses and its crossings are read by most queries.
        for offset, size in rng.sample(rng.choice([blocks, [*blocks[:3], blocks[-1]]]), rng.randint(1, 2)):
            for _ in range(rng.choice([1, 1, 2, 8])):
                where = offset + 4 + rng.randrange(min(size - 4, rng.choice([60, size])))
                altered[where] = rng.choice([0, 255, rng.randrange(256), altered[where] ^ 1 << rng.randrange(8)])
            sealed(altered, offset, size)
        if rng.random() < 0.1:
            altered = with_metadata(data, lambda fields, rng=rng: mutate_value(fields["entries"], rng))
        path.unlink()
        path.write_bytes(altered)
        with contextlib.suppress(mapdisc.DiscError), mapdisc.open(path) as disc:
            for use in uses(disc, at):
                try:
                    served += bool(use())
                except mapdisc.Error as error:
                    damaged += isinstance(error, mapdisc.DiscError)
    assert served and damaged
