import pytest

import mapdisc_compiler
from drawing import draw
from traffic import drive_along

TOWN = """
    E.......F.......G.......H

    A...a...B.......C.......D.t.............u.......V
                                                    Wx
            I.......J
                                                    Z
"""
WAYS = {
    "AaBCDt": "highway=primary, name=High Street, maxspeed=50",
    "tu": "highway=primary, name=High Street, tunnel=yes",
    "uV": "highway=primary, name=High Street, oneway=yes, lanes=2, turn:lanes=through|right",
    "VWZ": {"highway": "secondary", "name": "--path=/tmp [[h@loU]] <img src=x onerror=window.hacked=1>"},
    "Wx": "name=Last Lane",
    "VY": "highway=primary, name=High Street",
    **{way: f"name={way} Road, maxspeed=30" for way in ["EFGH", "AE", "BF", "CG", "DH", "BI", "IJ", "JC"]},
}


@pytest.fixture(scope="session")
def town(tmp_path_factory):
    """The disc, its points, and a function that gives the (point, heading) of each second along some letters."""
    folder = tmp_path_factory.mktemp("navigator")
    at = draw(folder / "map.osm", TOWN.replace(".V", ".V..Y"), WAYS, {"x": "amenity=fuel, name=Last Pump"}, metres=70)
    mapdisc_compiler.compile(folder / "map.osm", folder / "map.disc")

    def along(letters):
        return [*drive_along([at[letter] for letter in letters], 14.0), *[(at[letters[-1]], 90)] * 2]

    return folder / "map.disc", at, along
