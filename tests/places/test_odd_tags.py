"""Whatever mappers write and users type, the compile ends well and a query raises only our errors."""

import contextlib
import random

import pytest

import mapdisc
from drawing import Relation, draw
from mapdisc_compiler import compile

GRID = "A--B--C\n d e f\nG--H--I\n j k l"
TEXTS = [
    "",
    " ",
    "#1",
    "!",
    "^a",
    ";",
    "1;;2",
    "9" * 300,
    "-3",
    "1-99999999999",
    "²",
    "٣",
    "ﷺ" * 99,
    "𠮷" * 255,
    "a\nb",
]
TEXTS += ["Main St", "7", "1a", "9c", "st", "&", "é" * 255, "ь", "東京"]
CHOICES = {
    "place": ["city", "village", "suburb", "country"],
    "amenity": ["fuel", "parking", "x"],
    "aeroway": ["aerodrome", "terminal"],
    "boundary": ["administrative", "postal_code"],
    "admin_level": ["8", "10", "x"],
    "addr:interpolation": ["all", "odd", "alphabetic", "0", "3"],
    "highway": ["residential", "pedestrian", "footway"],
    "type": ["boundary", "multipolygon", "associatedStreet"],
    **dict.fromkeys(["name", "name", "name:ru", "alt_name", "ref", "brand", "population", "postal_code"], TEXTS),
    **dict.fromkeys(["addr:street", "addr:housenumber", "addr:postcode", "addr:city"], TEXTS),
}


@pytest.mark.parametrize("seed", range(8))
def test_odd_tags_and_queries(tmp_path, seed):
    rng = random.Random(seed)

    def tags():
        return {key: rng.choice(values) for key, values in CHOICES.items() if rng.random() < 0.5}

    ways = {
        "ABC": {"name": "Kept Road"},
        **{way: tags() for way in ("GHI", "BH", "AG", "defd", "jkl", "jZ", "YZ", "CI")},
    }
    relations = [
        Relation([("outer", way) for way in rng.sample(list(ways), rng.randrange(3))], tags()) for _ in range(4)
    ]
    at = draw(tmp_path / "map.osm", GRID, ways, {node: tags() for node in "defjklH"}, relations)
    compile(tmp_path / "map.osm", tmp_path / "map.disc")
    with mapdisc.open(tmp_path / "map.disc") as disc:
        assert disc.find("kept road")[0].name == "Kept Road"
        for _ in range(60):
            text = rng.choice(" ,&/").join(rng.choices([*TEXTS, "near", "fuel", "and", "\ud800"], k=rng.randint(1, 4)))
            with contextlib.suppress(mapdisc.InputError, mapdisc.NoRoute, mapdisc.OffMap):
                assert all(place.label for place in disc.find(text, near=rng.choice([None, at["A"]])))
                disc.route(text, at["A"])
        assert all(disc.place_at(point).label for point in at.values())
