"""Compare steps with those of osrm-routed, junction by junction, where both drive the same way.

    python benchmarks/steps.py MAP DISC OSRM_BUILD [MAP DISC OSRM_BUILD ...] [--pairs 300] [--cases FILE]

OSRM_BUILD is the map.osrm of an MLD build. Prints a Markdown table of the kinds of difference, counting each distinct
turn once. --cases writes them all as JSON lines.
"""

import argparse
import json
import sys
from collections import Counter
from itertools import accumulate, pairwise
from pathlib import Path

import mapdisc
from agreement import random_pairs
from servers import HOST, connect, get, running
from untold import metres

SAME_PLACE = 60  # metres along the route within which two steps are about one junction
SAME_WAY = 80  # the two routes must share this much before and after a step
RINGS = {"roundabout", "rotary", "roundabout turn"}
UNSPOKEN = {"depart", "arrive", "new name", "notification", "exit roundabout", "exit rotary"}
AROUND = ["uturn", "sharp left", "left", "slight left", "straight", "slight right", "right", "sharp right"]


def osrm_routed(build):
    import osrm

    program = Path(osrm.__file__).parent / "bin/osrm-routed"
    return running([program, build, "--algorithm", "MLD", "--threads", "1", "--ip", HOST, "--port"])


def units(lat, lon):
    return round(lat * 1e6), round(lon * 1e6)


def near(point):
    """The two programs round positions differently."""
    return [(point[0] + north, point[1] + east) for north in (0, -1, 1) for east in (0, -1, 1)]


def paired_steps(route, theirs):
    """(ours, theirs) with None for a missing one; a step is (metres along our route, point, type, modifier, exit)."""
    line = [units(*point) for point in route.coordinates]
    along = dict(zip(line, accumulate((metres(*pair) for pair in pairwise(line)), initial=0), strict=True))
    shared = {other for lon, lat in theirs["geometry"]["coordinates"] for other in near(units(lat, lon))}
    apart = [along[end] for pair in pairwise(line) if not shared.issuperset(pair) for end in pair]
    apart += [0, max(along.values())]

    def placed(steps):
        for point, *said in steps:
            at = next((along[other] for other in near(point) if other in along), None)
            if said[0] not in UNSPOKEN and at is not None:
                yield (at, point, *said)

    def is_comparable(step):
        return all(abs(step[0] - at) > SAME_WAY * (1 + 3 * (step[2] in RINGS)) for at in apart)

    ours = list(placed((units(*s.location), s.type, s.modifier, s.exit) for s in route.steps))
    moves = (step["maneuver"] for step in theirs["legs"][0]["steps"])
    others = list(placed((units(*m["location"][::-1]), m["type"], m.get("modifier"), m.get("exit")) for m in moves))
    pairs = []
    for gap, one, other in sorted((abs(a[0] - b[0]), a, b) for a in ours for b in others if abs(a[0] - b[0]) < 99):
        if gap <= SAME_PLACE and one in ours and other in others:
            pairs.append((one, other))
            ours.remove(one)
            others.remove(other)
    pairs += [(one, None) for one in ours] + [(None, other) for other in others]
    return [pair for pair in pairs if all(is_comparable(step) for step in pair if step)]


def difference(ours, theirs):
    if not ours or not theirs:
        _, _, kind, modifier, _ = ours or theirs
        is_turn = kind in ("turn", "continue", "end of road")
        what = (
            ("straight on" if modifier == "straight" else "bear" if "slight" in modifier else "turn")
            if is_turn
            else kind
        )
        return f"only {'mapdisc' if ours else 'OSRM'}: {what}"
    if ours[2] in RINGS or theirs[2] in RINGS:
        if not (ours[2] in RINGS and theirs[2] in RINGS):
            return "roundabout for one only"
        return "same" if ours[4] == theirs[4] else "other exit number"
    if (ours[3] == "uturn") != (theirs[3] == "uturn"):
        return "U-turn for one only"
    notches = abs(AROUND.index(ours[3]) - AROUND.index(theirs[3]))
    return "same" if not notches else "a grade apart" if notches == 1 else "other direction"


def compare(osm, disc_path, build, count):
    """The distinct turns of a map: their kind of difference, both steps, and a pair whose route has them."""
    found = {}
    with mapdisc.open(disc_path) as disc, osrm_routed(build) as (_, port):
        for start, end in random_pairs(osm, count):
            points = ";".join(f"{lon},{lat}" for lat, lon in (start, end))
            _, reply = get(connect(port), f"/route/v1/driving/{points}?steps=true&overview=full&geometries=geojson")
            try:
                pairs = paired_steps(disc.route(start, end), reply["routes"][0]) if reply["code"] == "Ok" else []
            except (mapdisc.NoRoute, mapdisc.OffMap):
                continue
            for pair in pairs:
                key = tuple(step and step[1:] for step in pair)
                found[key] = {"disc": str(disc_path), "kind": difference(*pair), "steps": key, "pair": (start, end)}
    return list(found.values())


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("files", type=Path, nargs="+")
    parser.add_argument("--pairs", type=int, default=300)
    parser.add_argument("--cases", type=Path)
    options = parser.parse_args()
    if len(options.files) % 3:
        sys.exit("give a map, its disc and its OSRM build for each map")
    files = iter(options.files)
    cases = [case for triple in zip(files, files, files, strict=True) for case in compare(*triple, options.pairs)]
    if options.cases:
        options.cases.write_text("".join(json.dumps(case) + "\n" for case in cases))
    print("| Kind | Turns | Share |\n|---|--:|--:|")
    for kind, count in Counter(case["kind"] for case in cases).most_common():
        print(f"| {kind} | {count:,} | {100 * count / len(cases):.1f} % |")


if __name__ == "__main__":
    main()
