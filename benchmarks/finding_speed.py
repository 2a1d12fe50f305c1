"""The time and the reads of `find` beside a plain route's, and the size of the index.

    python benchmarks/finding_speed.py DISC PAIRS.csv [--cpu] [--worst N]

There are 1,000 queries: every letter, the 40 commonest words and their starts, and the rest made from the addresses
at the pairs' points, in turns as a street, with its town, with a number, with a letter missing, cut short, as a town
and as a crossing. Every second one is asked near another point. Times are taken at 8 MiB on one open disc, a route and
a query in turns. Reads are counted on a disc that is opened anew for each query, with the two that opening takes.
"""

import argparse
import csv
import random
import statistics
import string
import time
from collections import Counter
from contextlib import suppress

import mapdisc
from finding import sloppy
from mapdisc.engine.open_map import OpenMap

COUNT = 1000


def queries(disc, pairs):
    rng, places, beside = random.Random(0), [], []
    for start, _ in pairs:
        with suppress(mapdisc.Error):
            place = disc.place_at(start)
            other = disc.place_at((place.point[0] + 0.0005, place.point[1] + 0.0005))
            places.append(place)
            beside.append(other)
    counts = Counter(word for place in places for word in place.label.lower().replace(",", "").split())
    common = [word for word, _ in counts.most_common(40)]
    texts = [
        *string.ascii_lowercase,
        *common,
        *(word[:2] for word in common),
        *(f"{a} {b[0]}" for a in common[:5] for b in common[:5]),
    ]
    for number in range(COUNT - len(texts)):
        place, other = places[number % len(places)], beside[number % len(places)]
        street, town = place.street or place.name, place.town or place.suburb
        forms = (
            street,
            f"{street}, {town}",
            f"{street} {rng.randint(1, 99)} {town}",
            sloppy(f"{street} {town}", rng),
            street[: rng.randint(min(2, len(street)), len(street))],
            town or street,
            f"{street} & {other.street}" if other.street != street else sloppy(street, rng),
        )
        texts.append(forms[number % len(forms)])
    return [(text, rng.choice(pairs)[1] if number % 2 else None) for number, text in enumerate(texts)]


def timed(clock, call, *arguments, **options):
    began = clock()
    with suppress(mapdisc.NoRoute):
        call(*arguments, **options)
    return 1000 * (clock() - began)


def cold_reads(path, text, near):
    with OpenMap(path) as open_map, open_map.request() as request:
        request.resolver.find(text, near)
        return open_map.volume.opening_reads + request.account.reads


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("disc")
    parser.add_argument("pairs")
    parser.add_argument("--cpu", action="store_true", help="count processor time, on a busy machine")
    parser.add_argument("--worst", type=int, default=0, metavar="N", help="list the dearest queries")
    options = parser.parse_args()
    with open(options.pairs) as file:
        rows = [
            [float(row[f"{end}_{axis}"]) for end in ("from", "to") for axis in ("lat", "lon")]
            for row in csv.DictReader(file)
        ]
    pairs, clock = [(row[:2], row[2:]) for row in rows], time.process_time if options.cpu else time.perf_counter
    with mapdisc.open(options.disc) as disc:
        asked, info = queries(disc, pairs), disc.info()
    routes, finds = [], []
    with mapdisc.open(options.disc, memory="8MiB") as disc:
        for number, (text, near) in enumerate(asked):
            routes.append(timed(clock, disc.route, *pairs[number % len(pairs)]))
            finds.append(timed(clock, disc.find, text, near=near))
    reads, route, index = (
        [cold_reads(options.disc, *query) for query in asked],
        statistics.median(routes),
        info["sections"]["search"],
    )
    print("| | Median | Worst |\n|---|--:|--:|")
    print(f"| Plain route | {route:.2f} ms | |")
    print("| `find` | {:.2f} ms | {:.1f} ms |".format(*(times := (statistics.median(finds), max(finds)))))
    print("| In plain routes | {:.1f} | {:.0f} |".format(*(one / route for one in times)))
    print(f"| Reads from cold | {statistics.median(reads):.0f} | {max(reads)} |")
    print(f"\nThe index has {index / 2**20:.2f} MiB: {100 * index / info['bytes']:.1f} % of the disc.")
    for figures in finds, reads:
        for figure, query in sorted(zip(figures, map(str, asked), strict=True), reverse=True)[: options.worst]:
            print(f"{figure:6.1f} {query}")


if __name__ == "__main__":
    main()
