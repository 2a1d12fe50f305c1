"""Writes tiny discs with all that the format has gained since its release, a patch for each, and their known answers.

    python tools/freeze_format.py FOLDER

The files in tests/data came from here, and are never written again. A map with congestion data has no upper cells, so
there are two discs. Each route's cost is that of the flat search, which reads only the leaves.
"""

import hashlib
import itertools
import json
import sys
import tempfile
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "tests" / "support"))

import pytest

import mapdisc
from drawing import draw, restriction
from mapdisc_compiler import compile
from mapdisc_compiler.diff.writing import write_patch

# The border between Portugal and Spain runs between the two towns.
ORIGIN, METRES = (38.89, -7.1), 250
DRAWING = """
    A-B-C-D-E-F                         a-b-c-d
    | |0| | | |                         | |1| |
    G-H-I-J-K-L=========================e-f-g-h
    | | | | | |                         | | | |
    M-N-O-P-Q-R-------------y-----------i-j-k-l
    |2| | | | |                         | |3| |
    S-T-U-V-W-X~~~~~~~~~~~~~~~~~~~~~~~~~m-n-o-p
    | | | | | |   4   5                 | | | |
    α-β-γ-δ-ε-ζ                         q-r-s-t
    | | | | | |   7   6                 | | | |
    η-θ-ι-κ-λ-μ-Y-Z                     u-v-w-x
                    8         9
"""  # noqa: RUF001
WEST = ["ABCDEF", "GHIJKL", "MNOPQR", "STUVWX", "αβγδεζ", "ηθικλμ"]
EAST = ["abcd", "efgh", "ijkl", "mnop", "qrst", "uvwx"]
WAYS = {
    **{row: f"name=Rua {number}" for number, row in enumerate(WEST, 1)},
    **{"".join(way): f"name=Travessa {number}" for number, way in enumerate(zip(*WEST, strict=True), 1)},
    **{row: f"name=Calle {number}, driving_side=left" for number, row in enumerate(EAST, 1)},
    **{"".join(way): f"name=Paseo {number}" for number, way in enumerate(zip(*EAST, strict=True), 1)},
    "GHIJKL": "highway=primary, name=Avenida Nova, maxspeed=60, lanes=4, turn:lanes:forward=left|through;right",
    "efgh": "highway=primary, name=Calle Mayor, access:conditional=no @ (07:00-09:00)",
    "Le": "highway=motorway, oneway=no, ref=A 6, toll=yes, maxspeed=120, maxspeed:conditional=100 @ (22:00-06:00)",
    "Ry": "highway=secondary, name=Estrada Velha, tunnel=yes",
    "yi": "highway=secondary, name=Camino Viejo, surface=gravel",
    "Xm": "route=ferry, motor_vehicle=yes, name=Barca, duration=00:25",
    "μYZ": "highway=service, name=Beco",
    "45674": {"highway": "", "natural": "water", "name": "Lago"},
    "89": {"highway": "", "railway": "rail"},
}
NODES = {
    "0": "place=town, name=Vila Oeste",
    "1": "place=town, name=Villa Este",
    "2": "addr:street=Rua 3, addr:housenumber=12",
    "3": "amenity=fuel, name=Gasolinera Sol",
    "Z": "highway=turning_circle",
}
BANS = [restriction("no_right_turn", "Ry", "y", "yi"), restriction("no_left_turn", "Le", "L", "FLRXζμ")]
# The update renames, slows, closes one way and opens a street, and renames the fuel station.
NEW_WAYS = WAYS | {
    "ABCDEF": "name=Rua da Liberdade",
    "MNOPQR": "name=Rua 3, maxspeed=20",
    "ijkl": "name=Calle 3, oneway=yes",
    "Zu": "highway=tertiary, name=Ponte Nova",
}
NEW_NODES = NODES | {"3": "amenity=fuel, name=Gasolinera Luna"}

# What makes a map of 60 junctions come out as a continent does.
SMALL_CELLS = {
    "partition.levels.LEAF": 3,
    "partition.levels.UNDIVIDED": 4,
    "partition.levels.FAN_OUT": 3,
    "partition.hierarchy.READ_PRICE": -1e9,  # every level stays
    "regions.sketch.REGION": 8,
    "regions.sketch.UPPER_CELLS_FROM": 0,
    "regions.sketch.UPPER_LEVELS": "all",
    "writer.bands.BAND_VALUES": 24,
    "writer.ways.LEAST_JUNCTIONS": 1,
}
KINDS = {
    "sections": {"ids": True, "profiles": "typical"},
    "bands": {"without": ["search", "scenery"]},
}
TRIPS = ["Ax", "xA", "ηd", "Gh", "lM", "Zu", "Fη"]
WISHES = [
    {},
    {"by": "shortest"},
    {"by": "fewer-motorways"},
    {"avoid": ["toll", "tunnel"]},
    {"avoid": ["toll", "ferry"]},
    {"avoid": ["motorway", "unpaved"]},
    {"depart": "2027-03-10T06:45"},
    {"depart": "2027-03-13T23:00"},
]


def compiled(folder, ways, nodes, **options):
    folder.mkdir()
    at = draw(folder / "map.osm", DRAWING, ways, nodes, BANS, origin=ORIGIN, metres=METRES)
    text = (folder / "map.osm").read_text("utf-8").replace('<tag k="highway" v=""/>', "")
    (folder / "map.osm").write_text(text, "utf-8")
    with pytest.MonkeyPatch.context() as patch:
        for name, value in SMALL_CELLS.items():
            patch.setattr(f"mapdisc_compiler.{name}", value)
        compile(folder / "map.osm", folder / "map.disc", jobs=1, **options)
    return folder / "map.disc", at


def known_of(path, at):
    with mapdisc.open(path) as disc:
        costs = [
            disc.route(at[start], at[end], flat=True, **wishes).cost
            for (start, end), wishes in itertools.product(TRIPS, WISHES)
        ]
    return {"sha256": hashlib.sha256(path.read_bytes()).hexdigest(), "costs": [round(cost, 2) for cost in costs]}


def main(output):
    known = {"trips": TRIPS, "wishes": WISHES}
    for kind, options in KINDS.items():
        with tempfile.TemporaryDirectory() as folder:
            old, at = compiled(Path(folder, "old"), WAYS, NODES, **options)
            new, _ = compiled(Path(folder, "new"), NEW_WAYS, NEW_NODES, like=old, **options)
            (output / f"format-1-{kind}.disc").write_bytes(old.read_bytes())
            size = write_patch(old, new, output / f"format-1-{kind}.patch").size
            known |= {"points": at, kind: {"old": known_of(old, at), "new": known_of(new, at)}}
            print(f"{kind}: a disc of {old.stat().st_size:,} bytes, and a patch of {size:,}")
    lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in known.items())
    (output / "format-1-additions.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    main(Path(sys.argv[1])) if len(sys.argv) == 2 else sys.exit(__doc__)
