"""Measures how well `reach` agrees with `route`. Its time is a row of versus.py.

    python benchmarks/reach.py DISC PAIRS.csv [--minutes 60] [--places 3] [--options '' 'reverse=1,depart=Mon 08:00']

It draws 1,000 random points from the box around each area, moves each to its nearest road, and compares the side of the
border that it is on with the duration of its route. The places are the starts of the first pairs.
"""

import argparse
import csv
import random
from contextlib import suppress

import shapely
from shapely.geometry import shape

import mapdisc

POINTS = 1000
NEAR_A_ROAD = 200  # metres; a point that is farther is drawn again, so that the sea adds none to the coast


def seconds_of(disc, start, end, options):
    with suppress(mapdisc.NoRoute):
        route = disc.route(start, end, **options)
        if "arrive" in options:
            return (disc._map.local_time(options["arrive"]) - route.departure).total_seconds()
        return (route.latest_arrival - route.departure).total_seconds() if "confidence" in options else route.duration
    return float("inf")


def agreement(disc, place, seconds, *, reverse=False, points=POINTS, **options):
    """The share of points on the right side, and the share that lie inside."""
    area, rng = shape(disc.reach(place, [seconds], reverse=reverse, **options)[0]), random.Random(1)
    if not area.is_valid:
        raise ValueError(shapely.is_valid_reason(area))
    shapely.prepare(area)
    west, south, east, north = area.bounds
    sides = []
    while len(sides) < points:
        with suppress(mapdisc.OffMap), disc._map.request() as request:
            (stop,) = request.stops([(rng.uniform(south, north), rng.uniform(west, east))])
            if stop.gap <= NEAR_A_ROAD:
                lat, lon = point = stop.spots[0].point
                trip = (point, place) if reverse else (place, point)
                sides.append((seconds_of(disc, *trip, options) <= seconds, shapely.contains_xy(area, lon, lat)))
    return sum(said == drawn for said, drawn in sides) / points, sum(said for said, _ in sides) / points


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("disc")
    parser.add_argument("pairs")
    parser.add_argument("--minutes", type=float, default=60)
    parser.add_argument("--places", type=int, default=3)
    parser.add_argument("--points", type=int, default=POINTS)
    parser.add_argument("--options", nargs="*", default=[""], help="a row each, as 'reverse=1,avoid=toll'")
    args = parser.parse_args()
    with open(args.pairs, newline="") as file:
        places = [(float(row["from_lat"]), float(row["from_lon"])) for row in csv.DictReader(file)]
    with mapdisc.open(args.disc) as disc:
        for row in args.options:
            options = dict(option.split("=") for option in row.split(",") if option)
            found = [
                agreement(disc, place, 60 * args.minutes, points=args.points, **options)
                for place in places[: args.places]
            ]
            print(f"{row or 'plain'}: " + ", ".join(f"{right:.1%} ({inside:.0%} inside)" for right, inside in found))


if __name__ == "__main__":
    main()
