"""How often `find` is right, with queries drawn from the maps themselves.

    python benchmarks/finding.py MAP... [--queries 500] [--discs FOLDER] [--misses] [--house-bytes]

The maps are read with pyosmium, and nothing of the compiler's. Queries are drawn in turns from streets, addresses,
settlements, named destinations and crossings, each once, as far as a map has them. A result is right if it has the
name (for an address, the street and number) and lies within 100 m of an object that the query describes. Typed
sloppily, a query is in lower case and without accents, and lacks one letter, drawn from all its letters.

visitors.csv has queries as a visitor might type them, written and labelled by a model.
"""

import argparse
import csv
import itertools
import math
import random
import tempfile
import unicodedata
from collections import defaultdict
from pathlib import Path

import osmium

import mapdisc
import mapdisc_compiler

ROADS = {"motorway", "trunk", "primary", "secondary", "tertiary", "unclassified", "residential", "living_street"}
SETTLEMENTS = {"city", "town", "village", "suburb", "quarter", "neighbourhood", "hamlet"}
DESTINATIONS = {
    "amenity": {"fuel", "charging_station", "parking", "hospital", "restaurant", "cafe", "fast_food", "pharmacy"},
    "tourism": {"hotel", "museum", "attraction"},
    "railway": {"station"},
    "aeroway": {"aerodrome"},
}


def described(path):
    """By sort and query: the names that a right result has, and the points of all objects with that description."""
    found, lines, at_node = defaultdict(lambda: defaultdict(list)), defaultdict(list), defaultdict(set)
    for item in osmium.FileProcessor(path, osmium.osm.NODE | osmium.osm.WAY).with_locations():
        if not item.tags:
            continue
        tags, nodes = dict(item.tags), [item] if item.is_node() else item.nodes
        points = [(node.location.lat, node.location.lon) for node in nodes if node.location.valid()]
        if not points:
            continue
        name, street, number = (tags.get(key, "") for key in ("name", "addr:street", "addr:housenumber"))
        spread = [*points, tuple(sum(side) / len(points) for side in zip(*points, strict=True))]
        if name and item.is_way() and "highway" in tags:
            halves = (((a[0] + b[0]) / 2, (a[1] + b[1]) / 2) for a, b in itertools.pairwise(points))
            lines[name] += [*points, *halves]
            if tags["highway"] in ROADS and len(points) > 1:
                found["street"][name, (name,)] = lines[name]
                for node in (node for node in nodes if node.location.valid()):
                    at_node[node.location.lat, node.location.lon].add(name)
        if street and number and not set(number) & set(",;"):
            found["address"][f"{street} {number}", (street, number)] += spread
        if name and tags.get("place") in SETTLEMENTS and item.is_node():
            found["settlement"][name, (name,)] += spread
        if name and ("shop" in tags or any(tags.get(key) in values for key, values in DESTINATIONS.items())):
            found["destination"][name, (name,)] += spread
    for point, names in at_node.items():
        for pair in itertools.combinations(sorted(names), 2):
            found["crossing"][" & ".join(pair), pair].append(point)
    return found


def plain(text):
    return "".join(letter for letter in unicodedata.normalize("NFD", text.lower()) if not unicodedata.combining(letter))


def sloppy(text, rng):
    text = unicodedata.normalize("NFC", plain(text))
    letters = [at for at, letter in enumerate(text) if letter.isalpha()]
    at = rng.choice(letters) if len(letters) > 1 else len(text)
    return text[:at] + text[at + 1 :]


def is_right(place, sort, names, points):
    def bare(text):
        return "".join(filter(str.isalnum, plain(text).replace("ß", "ss")))

    if sort == "address":
        has_name = place.kind == "address" and bare(place.number) == bare(names[1])
    else:
        has_name = all(bare(name) in bare(place.label) for name in names) and (
            sort == "crossing" or bare(names[0]) == bare(place.name) or f"({names[0]})" in place.label
        )
    (lat, lon), squeeze = place.point, math.cos(math.radians(place.point[0]))
    return has_name and min(math.hypot(a - lat, (b - lon) * squeeze) for a, b in points) * 111_195 < 100


def measure(path, disc, count, shows_misses):
    rng, columns = random.Random(0), []
    for sort, queries in sorted(described(path).items()):
        columns.append([(sort, *key, queries[key]) for key in rng.sample(sorted(queries), len(queries))])
    drawn = [one for row in itertools.zip_longest(*columns) for one in row if one][:count]
    clean = rough = 0
    for sort, text, names, points in drawn:
        for typed, most in (text, 1), (sloppy(text, rng), 3):
            places = disc.find(typed)[:most]
            hit = any(is_right(place, sort, names, points) for place in places)
            clean, rough = clean + (hit and most == 1), rough + (hit and most == 3)
            if shows_misses and not hit:
                print(f"    {sort} {text!r} as {typed!r}: {[place.label for place in places[:2]]}")
    return len(drawn), clean / len(drawn), rough / len(drawn)


def visitors(name, disc):
    """Whether the first result's label has what was meant, for each query of visitors.csv on this map."""
    with Path(__file__).with_name("visitors.csv").open(encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file) if row["map"] == name]
    return {row["query"]: any(row["meant"] in place.label for place in disc.find(row["query"])[:1]) for row in rows}


def bytes_per_house(path, disc, scratch):
    """What the index grows by for each house number after the first of its street."""
    streets = set()
    with osmium.SimpleWriter(scratch / "few.osm.pbf", overwrite=True) as writer:
        for item in osmium.FileProcessor(path):
            if "addr:housenumber" in item.tags and item.tags.get("addr:street") in streets:
                item = item.replace(tags={key: value for key, value in item.tags if key != "addr:housenumber"})
            elif "addr:housenumber" in item.tags:
                streets.add(item.tags.get("addr:street"))
            writer.add(item)
    mapdisc_compiler.compile(scratch / "few.osm.pbf", scratch / "few.disc")
    with mapdisc.open(scratch / "few.disc") as few:
        sizes = [one.info()["sections"]["search"] for one in (few, disc)]
        counts = [one._map.volume.entry("search")["house_numbers"] for one in (few, disc)]
    return counts[1] - counts[0], (sizes[1] - sizes[0]) / max(counts[1] - counts[0], 1)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("maps", nargs="+", type=Path)
    parser.add_argument("--queries", type=int, default=500)
    parser.add_argument("--discs", type=Path, help="where the discs are kept between runs")
    parser.add_argument("--misses", action="store_true")
    parser.add_argument("--house-bytes", action="store_true", help="also what a further house number takes")
    options = parser.parse_args()
    print("| Map | Queries | Clean, first | Sloppy, first three |\n|---|--:|--:|--:|")
    typed = {}
    with tempfile.TemporaryDirectory() as scratch:
        for path in options.maps:
            name = path.name.partition(".")[0]
            if not (target := (options.discs or Path(scratch)) / f"{name}.disc").exists():
                mapdisc_compiler.compile(path, target)
            with mapdisc.open(target) as disc:
                count, clean, rough = measure(path, disc, options.queries, options.misses)
                typed |= visitors(name, disc)
            print(f"| {name} | {count} | {100 * clean:.1f} % | {100 * rough:.1f} % |", flush=True)
            if options.house_bytes:
                with mapdisc.open(target) as disc:
                    print(
                        "{:,} further house numbers take {:.1f} bytes each.".format(
                            *bytes_per_house(path, disc, Path(scratch))
                        )
                    )
    missed = [query for query, is_found in typed.items() if not is_found]
    print(f"\nOf {len(typed)} queries as a visitor types them, {len(typed) - len(missed)} are right; missed: {missed}")


if __name__ == "__main__":
    main()
