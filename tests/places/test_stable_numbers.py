"""With `like`, a small change of the map changes few numbers of the index, and none of its answers."""

import random

import pytest

import mapdisc
from in_tiles import contents
from mapdisc.engine.open_map import OpenMap
from mapdisc.places.index import PlaceIndex
from mapdisc_compiler import compile
from mapdisc_compiler.sections.search import dictionary
from mapdisc_formats.disc.search import Root

ROAD = """<node id="1" lat="50" lon="8"/><node id="2" lat="50.5" lon="8.5"/>{}
<way id="1"><nd ref="1"/><nd ref="2"/><tag k="highway" v="primary"/></way>"""


def cafes(rng, count, south=50.0, side=0.5):
    names = ("".join(rng.choices("abdeiklmnoprstu", k=9)).title() for _ in range(count))
    return {name: (round(south + rng.random() * side, 6), round(8 + rng.random() * side, 6)) for name in names}


def compiled(path, places, kind="cafe", **options):
    nodes = (
        f'<node id="{number}" lat="{lat}" lon="{lon}"><tag k="name" v="{name}"/><tag k="amenity" v="{kind}"/></node>'
        for number, (name, (lat, lon)) in enumerate(places.items(), 3)
    )
    path.with_suffix(".osm").write_text(f'<osm version="0.6">{ROAD.format("".join(nodes))}</osm>')
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(dictionary, "BLOCK_BYTES", 2000)
        compile(path.with_suffix(".osm"), path, jobs=1, **options)
    return path


def numbers(path):
    return {place[0][0]: number for number, place in contents(path)[2].items()}


def first_keys(path):
    with OpenMap(path) as open_map, open_map.request() as request:
        index = PlaceIndex(open_map.volume, request.account)
        return bytes(index.integers(index.root, Root.FIRST_KEYS)[0].tolist()).split(b"\n")


@pytest.fixture(scope="module")
def old(tmp_path_factory):
    places = cafes(random.Random(0), 1500)
    return compiled(tmp_path_factory.mktemp("stable") / "old.disc", places), places


def test_an_unchanged_map_gives_the_same_index(old, tmp_path):
    new = compiled(tmp_path / "new.disc", old[1], like=old[0])
    assert numbers(new) == numbers(old[0]) and first_keys(new) == first_keys(old[0])


def test_edits_renumber_at_most_one_other_place_each(old, tmp_path):
    rng, places = random.Random(1), dict(old[1])
    gone, moved = rng.sample(sorted(places), 10), rng.sample(sorted(places), 10)
    places |= {name: (round(places[name][0] + 0.0005, 6), places[name][1]) for name in moved} | cafes(rng, 10)
    places = {name: point for name, point in places.items() if name not in gone}
    new = compiled(tmp_path / "new.disc", places, like=old[0])
    before, after = numbers(old[0]), numbers(new)
    assert sum(before[name] != after[name] for name in before.keys() & after.keys()) <= len(gone)
    assert len(first_keys(new)) == len(first_keys(old[0])) > 10
    assert len(set(first_keys(new)) - set(first_keys(old[0]))) <= 2
    assert contents(new)[0] == contents(compiled(tmp_path / "fresh.disc", places))[0]


def test_a_sheet_that_overflows_leaves_the_others_as_they_are(old, tmp_path):
    added = cafes(random.Random(2), 300, side=0.01)
    before, after = numbers(old[0]), numbers(compiled(tmp_path / "new.disc", old[1] | added, like=old[0]))
    assert len({before[name] >> 8 for name in before if before[name] != after[name]}) == 1
    with mapdisc.open(tmp_path / "new.disc") as disc:
        assert all(disc.find(name)[0].point == added[name] for name in list(added)[::15])


@pytest.mark.parametrize("keeps", [lambda lat: lat > 50.3, lambda lat: False])
def test_sheets_that_empty_leave_no_gaps(old, tmp_path, keeps):
    places = {name: at for name, at in old[1].items() if keeps(at[0])} | cafes(random.Random(3), 20, south=51)
    new = compiled(tmp_path / "new.disc", places, "fuel", like=old[0])
    assert numbers(new).keys() == places.keys()
    with mapdisc.open(new) as disc:
        assert all(disc.find(name)[0].point == places[name] for name in list(places)[::15])
        assert len(disc.find("fuel")) == 10 and not disc.find("cafe")
