"""Measures `reach`: how well it agrees with `route`, and its time beside Valhalla's isochrones.

    python benchmarks/reach.py agreement DISC PAIRS.csv [--minutes 60] [--places 3] [--options 'depart=Mon 08:00' ...]
    python benchmarks/reach.py time DISC PAIRS.csv --valhalla settings.json [--places 10]

`agreement` draws 1,000 random points from the box around each area, moves each to its nearest road, and compares the
side of the border that it is on with the duration of its route. `time` is CPU time, with the two sides taking turns.
"""

import argparse
import csv
import json
import random
import time
from contextlib import suppress
from statistics import median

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


def hour_times(path, places, settings, memory="8MiB"):
    """The median CPU seconds of one hour's polygons: ours, and Valhalla's."""
    import valhalla

    actor, ours, theirs = valhalla.Actor(str(settings)), [], []
    with mapdisc.open(path, memory=memory) as disc:
        for lat, lon in [places[0], *places]:
            asked = {"locations": [{"lat": lat, "lon": lon}], "costing": "auto", "contours": [{"time": 60}]}
            began = time.process_time()
            json.dumps(disc.reach((lat, lon), [3600]))
            between = time.process_time()
            actor.isochrone(json.dumps({**asked, "polygons": True}))
            ours.append(between - began)
            theirs.append(time.process_time() - between)
    return median(ours[1:]), median(theirs[1:])


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("part", choices=["agreement", "time"])
    parser.add_argument("disc")
    parser.add_argument("pairs")
    parser.add_argument("--valhalla")
    parser.add_argument("--minutes", type=float, default=60)
    parser.add_argument("--places", type=int)
    parser.add_argument("--points", type=int, default=POINTS)
    parser.add_argument("--options", nargs="*", default=[""], help="a row each, as 'reverse=1,avoid=toll'")
    args = parser.parse_args()
    with open(args.pairs, newline="") as file:
        places = [(float(row["from_lat"]), float(row["from_lon"])) for row in csv.DictReader(file)]
    if args.part == "time":
        if not args.valhalla:
            parser.error("time needs --valhalla")
        ours, theirs = hour_times(args.disc, places[: args.places or 10], args.valhalla)
        return print(f"One hour: {ours * 1e3:.0f} ms against Valhalla's {theirs * 1e3:.0f} ms, {ours / theirs:.2f}")
    with mapdisc.open(args.disc) as disc:
        for row in args.options:
            options = dict(option.split("=") for option in row.split(",") if option)
            found = [
                agreement(disc, place, 60 * args.minutes, points=args.points, **options)
                for place in places[: args.places or 3]
            ]
            print(f"{row or 'plain'}: " + ", ".join(f"{right:.1%} ({inside:.0%} inside)" for right, inside in found))


if __name__ == "__main__":
    main()
