"""Compare the replies of `mapdisc serve` field by field with those of osrm-routed (MLD) on the same map.

    python benchmarks/server_replies.py DISC PAIRS.csv MAP.osrm [--osrm-routed PROGRAM] [--pairs 40]

Prints the requests whose status or code differs, the fields that only one server sends or that differ in type, and
how far the values are apart. The two weigh roads differently, so durations and some routes are expected to differ.
"""

import argparse
import itertools
import statistics
from collections import defaultdict
from contextlib import closing

from servers import connect, get, mapdisc_server, osrm_server, read_pairs

# {0} and {1} are the points of a pair, and {2} is the start of the pair before.
REQUESTS = """
    route/{0};{1} route/{0};{1}?steps=true&annotations=true&overview=full&geometries=geojson
    route/{0};{1}?alternatives=2&geometries=polyline6&steps=true route/{0};{1}?overview=by_legs&skip_waypoints=true
    route/{0};{1};{2} route/{0};{1};{2}?continue_straight=false&annotations=speed,distance&overview=false
    route/{0};{1};{2}?waypoints=0;2&steps=true route/{0};{1}?bearings=90,45;270,45&radiuses=1000;unlimited
    route/{0};{1}?approaches=curb;opposite&generate_hints=false route/{0};{1}?exclude=motorway&snapping=any
    nearest/{0} nearest/{0}?number=3&bearings=0,30 table/{0};{1};{2}
    trip/{0};{1};{2}?steps=true trip/{0};{1};{2}?roundtrip=false&source=first&destination=last
    table/{0};{1};{2}?sources=0&destinations=1;2&annotations=duration,distance&fallback_speed=10&scale_factor=2
"""
ODD_REQUESTS = """
    route/ plan/{0};{1} route/{0} route/a,b;c,d route/{0};{1}; route/{0};{1}/ route/{0};{1}.json route/200,41;{1}
    route/1e0,2;{1} route/{0};{1}?fast=true route/{0};{1}?steps=1 route/{0};{1}?steps= route/{0};{1}?steps=true&
    route/{0};{1}?steps=true&steps=false route/{0};{1}?alternatives=4 route/{0};{1}?alternatives=-1
    route/{0};{1}?bearings=1,2 route/{0};{1}?bearings=361,10; route/{0};{1}?bearings=; route/{0};{1}?bearings=1.5,5;
    route/{0};{1}?radiuses=1 route/0,0;{1}?radiuses=10; route/0,0;{1} route/{0};{1}?radiuses=-1;
    route/{0};{1}?approaches=x;x route/{0};{1}?exclude=mud route/{0};{1}?exclude= route/{0};{1}?hints=;
    route/{0};{1}?hints=;; route/{0};{1}?waypoints=0 route/{0};{1}?waypoints=0;5 route/{0};{1}?waypoints=0;0;1
    route/{0};{1}?annotations=true,speed route/{0};{1}?number=1 route/{0};{1}?geometries=wkt table/{0}
    table/{0};{1}?sources=2 table/{0};{1}?sources=0;0 table/{0};{1}?annotations=true table/{0};{1}?fallback_speed=0
    table/{0};{1}?scale_factor=0 nearest/{0};{1} nearest/{0}?number=0 nearest/{0}?number=101 nearest/0,0?radiuses=5
    trip/{0} trip/{0};{1}?source=last trip/{0};{1}?destination=last trip/{0};{1}?alternatives=true
"""


def fields_of(value, path=""):
    """Each field's path, without indices, and its type."""
    if isinstance(value, dict | list):
        items = value.items() if isinstance(value, dict) else (("", item) for item in value)
        for name, item in items:
            yield from fields_of(item, f"{path}.{name}" if name else f"{path}[]")
    elif value is not None:
        yield path.lstrip("."), "number" if type(value) in (int, float) else type(value).__name__


def is_same_place(a, b):
    return max(abs(a[0] - b[0]), abs(a[1] - b[1])) < 2e-5


def exits_of(ours, theirs):
    """Both exit numbers of each roundabout that two lists of steps enter and leave by the same roads."""
    for other, leaving in itertools.pairwise(theirs):
        if leaving["maneuver"]["type"].startswith("exit ") and isinstance(leaving["geometry"], dict):
            entry, way_out = other["maneuver"]["location"], leaving["geometry"]["coordinates"][:2]
            for own, after in itertools.pairwise(ours):
                if own["maneuver"].get("exit") and is_same_place(own["maneuver"]["location"], entry):
                    line = own["geometry"]["coordinates"] + after["geometry"]["coordinates"][1:2]
                    if any(all(map(is_same_place, segment, way_out)) for segment in itertools.pairwise(line)):
                        yield own["maneuver"]["exit"], other["maneuver"].get("exit")


def comparisons(ours, theirs):
    """The name of each kind of value that both replies have, and whether the two agree."""
    for points in "waypoints", "sources", "destinations":
        for own, other in list(zip(ours.get(points, ()), theirs.get(points, ()), strict=False))[:1]:
            if isinstance(own, list):  # the nearest roads to several points
                own, other = own[0], other[0]
            yield "first waypoint within 0.00002 degrees", is_same_place(own["location"], other["location"])
            yield "first waypoint's name equal", own["name"] == other["name"]
    for own, other in list(zip(ours.get("routes", ()), theirs.get("routes", ()), strict=False))[:1]:
        yield "number of legs equal", len(own["legs"]) == len(other["legs"])
        yield "distance within 5 %", abs(own["distance"] - other["distance"]) <= 0.05 * other["distance"]
        yield "duration within 10 %", abs(own["duration"] - other["duration"]) <= 0.1 * other["duration"]
        if abs(own["distance"] - other["distance"]) < 0.005 * other["distance"] and own["legs"][0]["steps"]:
            yield "summary equal, on routes of equal length", own["legs"][0]["summary"] == other["legs"][0]["summary"]
        for own_exit, other_exit in exits_of(own["legs"][0]["steps"], other["legs"][0]["steps"]):
            yield "roundabout's exit number equal", own_exit == other_exit
    for rows in zip(ours.get("durations", ()), theirs.get("durations", ()), strict=False):
        for own, other in zip(*rows, strict=True):
            yield (
                "table's duration within 10 %",
                own == other or (None not in (own, other) and 0.9 * other <= own <= 1.1 * other),
            )


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    for name in "disc", "pairs_file", "osrm":
        parser.add_argument(name)
    parser.add_argument("--osrm-routed")
    parser.add_argument("--pairs", type=int, default=40)
    args = parser.parse_args()
    pairs = read_pairs(args.pairs_file)[: args.pairs]
    requests = [each.format(*pair, pairs[at - 1][0]) for at, pair in enumerate(pairs) for each in REQUESTS.split()]
    requests += [each.format(*pairs[0]) for each in ODD_REQUESTS.split()]
    fields, agreements = (set(), set()), defaultdict(list)
    other_server = osrm_server(args.osrm, args.osrm_routed)
    with mapdisc_server(args.disc) as (_, own_port), other_server as (_, other_port):
        for request in requests:
            replies = []
            for port, seen in zip((own_port, other_port), fields, strict=True):
                with closing(connect(port)) as connection:
                    status, reply = get(connection, "/" + request.replace("/", "/v1/driving/", 1))
                replies.append({**reply, "outcome": f"{status} {reply['code']}"})
                seen.update(fields_of(reply, request.partition("/")[0]))
            ours, theirs = replies
            agreements["status and code equal"].append(ours["outcome"] == theirs["outcome"])
            if ours["outcome"] != theirs["outcome"]:
                print(f"{request}: {ours['outcome']} here, {theirs['outcome']} from OSRM")
            for name, agrees in comparisons(ours, theirs):
                agreements[name].append(agrees)
    print(f"{len(fields[0] & fields[1])} fields are in both, with the same type.")
    for server, only in ("mapdisc", fields[0] - fields[1]), ("OSRM", fields[1] - fields[0]):
        print(f"Only from {server}:", *(f"{path} ({kind})" for path, kind in sorted(only)), sep="\n  ")
    for name, results in agreements.items():
        print(f"{name}: {statistics.mean(results):.1%} of {len(results)}")


if __name__ == "__main__":
    main()
