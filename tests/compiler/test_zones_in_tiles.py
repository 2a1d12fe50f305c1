"""The tree of time zones, from the branches of tiny tiles."""

import mapdisc
from drawing import draw
from in_tiles import tiny_tiles
from mapdisc_compiler import compile, locality

# Across the border of Portugal and Spain.
DRAWING = """
    A-B-C-D-E-F-G-H-I-J-K-L-M-N-O
    |           |               |
    P-Q-R-S-T-U-V-W-X-Y-Z-a-b-c-d
"""


def test_each_junction_has_its_own_zone(tmp_path):
    rows = "ABCDEFGHIJKLMNO", "PQRSTUVWXYZabcd"
    ways = ["AP", "GV", "Od", *(row[at : at + 2] for row in rows for at in range(len(row) - 1))]
    at = draw(tmp_path / "map.osm", DRAWING, {way: f"name={way}" for way in ways}, origin=(38.95, -7.5), metres=2500)
    with tiny_tiles(weight=20) as tiles:
        compile(tmp_path / "map.osm", tmp_path / "map.disc", jobs=1)
    with mapdisc.open(tmp_path / "map.disc") as disc:
        starts = [point for name, point in at.items() if name != "G"]
        zones = [str(disc.route(point, at["G"], depart="2027-03-10T14:00").departure.tzinfo) for point in starts]
    assert zones == [locality.timezone_at(*point) for point in starts]
    assert len(tiles) > 4 and len(set(zones)) == 2
