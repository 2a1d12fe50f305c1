"""Tiny tiles and tasks give the places and the answers that one tile gives."""

import random

import pytest

import mapdisc
from county import boundary, compile_county
from drawing import draw
from in_tiles import contents, tiny_tiles
from mapdisc_compiler import compile

NAMES = [
    f"{one} {other}" for one in ("Mill", "Church", "Kiln", "Ferry", "Orchard") for other in ("Lane", "Road", "Row")
]
SIDE, STEP = 14, 0.003


def answers(path, texts, near):
    with mapdisc.open(path) as disc:
        return {text: sorted((place.label, place.point) for place in disc.find(text, near=near)) for text in texts}


@pytest.mark.parametrize("origin", [(50.0, 8.0), (-16.8, 179.985)])
def test_the_county_is_the_same(tmp_path, origin):
    path, at, report = compile_county(tmp_path, origin=origin, jobs=1)
    whole = path.rename(tmp_path / "whole.disc")
    with tiny_tiles(weight=30) as tiles:
        _, _, other = compile_county(tmp_path, origin=origin, jobs=1)
    assert len(tiles) > 6
    assert contents(path)[:2] == contents(whole)[:2] and other["findings"] == report["findings"]
    texts = "high st 12a", "n1", "1234 ab", "market walk 6", "5th ave & 42nd st", "fuel near easton", "cfx", "w", "m"
    found = answers(path, texts, at["D"])
    assert found == answers(whole, texts, at["D"]) and all(found.values())


def town(rng):
    """A grid whose streets change their names and numbers at random, with houses, shops and three villages."""
    nodes, ways = [], []

    def node(row, column, **tags):
        at = f'lat="{50 + row * STEP:.6f}" lon="{8 + column * STEP:.6f}"'
        nodes.append(f'<node id="{len(nodes) + 1}" {at}>{tagged(tags)}</node>')
        return len(nodes)

    def tagged(tags):
        return "".join(f'<tag k="{key.replace("_", ":")}" v="{value}"/>' for key, value in tags.items() if value)

    ids = {(row, column): node(row, column) for row in range(SIDE) for column in range(SIDE)}
    for line in [[(a, b)[::way] for b in range(SIDE)] for a in range(SIDE) for way in (1, -1)]:
        ref, start = rng.choice(["", "", "B7", "B9"]), 0
        while start < SIDE - 1:
            points, name = line[start : (start := start + rng.randint(1, 7)) + 1], rng.choice(NAMES)
            refs = "".join(f'<nd ref="{ids[point]}"/>' for point in points)
            ways.append(
                f'<way id="{len(ways) + 1}">{refs}{tagged({"highway": "tertiary", "name": name, "ref": ref})}</way>'
            )
            for row, column in points:
                address = {"addr_street": name, "addr_housenumber": len(nodes), "addr_postcode": f"90{row // 5}"}
                node(row + rng.uniform(-0.1, 0.1), column + rng.uniform(-0.1, 0.1), **address)
    for name in "Ash", "Birch", "Cedar":
        node(rng.uniform(0, SIDE), rng.uniform(0, SIDE), place="village", name=name)
    for _ in range(20):  # each mapped twice
        row, column = rng.uniform(0, SIDE), rng.uniform(0, SIDE)
        for off in 0, 0.1:
            node(row + off, column + off, shop="bakery", name=f"Bakery {int(row)}")
    return f'<osm version="0.6">{"".join(nodes)}{"".join(ways)}</osm>'


@pytest.mark.parametrize("seed", range(2))
def test_nothing_on_a_border_is_lost_or_listed_twice(tmp_path, seed):
    (tmp_path / "map.osm").write_text(town(random.Random(seed)))
    compile(tmp_path / "map.osm", tmp_path / "whole.disc", jobs=1)
    with tiny_tiles(weight=400) as tiles:
        compile(tmp_path / "map.osm", tmp_path / "tiled.disc", jobs=1)
    assert len(tiles) > 6
    (places, crossings, _), whole = contents(tmp_path / "tiled.disc"), contents(tmp_path / "whole.disc")
    # The street that a label adds to tell namesakes apart is left out: it may be added where it is not needed.
    assert sorted(place[:7] + place[8:] for place in places) == sorted(place[:7] + place[8:] for place in whole[0])
    assert crossings == whole[1]
    assert [place[0] for place in places if place[1] in ("road", "postcode")] == [
        (name,) for name in ("900", "901", "902", "B7", "B9")
    ]
    with mapdisc.open(tmp_path / "tiled.disc") as disc:
        for names, *_, houses in random.Random(0).sample([place for place in places if place[-1]], 10):
            assert disc.find(f"{names[0]} {houses[-1].number}", near=houses[-1].point)[0].point == houses[-1].point


def test_numbers_are_kept_in_tiles_and_when_the_tiles_change(tmp_path):
    (tmp_path / "map.osm").write_text(town(random.Random(2)))
    with tiny_tiles(weight=800):
        compile(tmp_path / "map.osm", tmp_path / "old.disc", jobs=1)
        compile(tmp_path / "map.osm", tmp_path / "same.disc", jobs=1, like=tmp_path / "old.disc")
    old = contents(tmp_path / "old.disc")
    assert contents(tmp_path / "same.disc") == old
    with tiny_tiles(weight=500):
        compile(tmp_path / "map.osm", tmp_path / "other.disc", jobs=1, like=tmp_path / "old.disc")
    other = contents(tmp_path / "other.disc")
    assert [place[:4] for place in other[0]] == [place[:4] for place in old[0]] and other[1] == old[1]


FAR = """
    1       2
      V
    A---B-------C---D---E---F---G---H---I
    4       3
"""


def test_what_lies_in_another_tile_still_names_a_town(tmp_path):
    """The village's boundary keeps its name from the far street, whose addresses name the town of the shop on it."""
    ways = {name: "name=Long Road, ref=L1" for name in ("AB", "BC", "CD", "DE", "EF", "FG", "GH", "HI")}
    ways["12341"] = "highway=no"
    nodes = {"V": "place=village, name=Vale", "I": "shop=bakery, name=Crumb"}
    nodes["D"] = "addr:street=Long Road, addr:housenumber=1, addr:city=Posting"
    draw(tmp_path / "map.osm", FAR, ways, nodes, [boundary("Vale", "12341")], metres=120)
    with tiny_tiles(weight=8) as tiles:
        compile(tmp_path / "map.osm", tmp_path / "map.disc", jobs=1)
    places, crossings, _ = contents(tmp_path / "map.disc")
    assert len(tiles) > 3 and {place[0][0]: place[6] for place in places}["Crumb"] == "Posting"
    assert not crossings  # of the road's name with its own number, at the boundary
