"""What tags mean for the built-in vehicles and their loads: one row per case."""

from functools import cache

import pytest

from drawing import parse_tags
from mapdisc_compiler.locality import Place, Setting
from mapdisc_compiler.sources.osm.nodes import NodeRules
from mapdisc_compiler.sources.osm.ways import WayRules
from mapdisc_compiler.vehicle import load_vehicle
from mapdisc_formats.disc.roads import Flag
from osm_reading import Read, in_force

FILES = {
    "tanker": 'base = "lorry"\nhazmat = true',
    "tanker D": 'base = "lorry"\nhazmat = "D"',
    "rigid": 'base = "lorry"\n[dimensions]\nlength = 9\nweight = 11',
    "caravan": "trailer = true",
}
LETTERS = "xLo"  # closed, local, open


@pytest.fixture(scope="module")
def vehicle(tmp_path_factory):
    @cache
    def named(name):
        if name not in FILES:
            return load_vehicle(name)
        (path := tmp_path_factory.mktemp("vehicle") / "own.toml").write_text(FILES[name])
        return load_vehicle(path)

    return named


def sides(tags, vehicle, country="DE"):
    """The passage at a Monday's noon and the flags, for each direction."""
    rules, given = WayRules(vehicle), {"highway": "residential", **parse_tags(tags)}
    given = {key: value for key, value in given.items() if key in rules.relevant_keys()}
    style = rules.style(given, set(), Place(Setting(), country))
    assert style is None or rules.may_serve(given)
    return [
        (passage, side.flags)
        for side in (style.directions if style else ())
        for passage, times in side.passages.items()
        if in_force(times, "2027-03-08 12:00")
    ]


@pytest.mark.parametrize(
    ("name", "tags", "expected"),
    [
        # Values that name vehicles
        ("lorry", "access=motorcar", "xx"),
        ("car", "access=motorcar", "oo"),
        ("car", "motor_vehicle=snowmobile", "xx"),
        ("car", "access=agricultural,forestry", "xx"),
        ("lorry", "hgv=local", "oo"),
        ("bus", "motor_vehicle=psv", "oo"),
        ("bus", "access=taxi;hgv", "xx"),
        ("lorry", "motor_vehicle=no, motorcar=yes", "xx"),
        ("lorry", "access=no, access:conditional=yes @ motorcar", "xx"),
        ("lorry", "oneway=yes, oneway:motorcar=no", "ox"),
        ("car", "junction=roundabout, oneway=alternating", "ox"),
        ("car", "highway=motorway, oneway=alternating", "ox"),
        # Tracks, and limits that exempt deliveries
        ("car", "highway=track, tracktype=grade2", "LL"),
        ("car", "highway=track, tracktype=grade5", "xx"),
        ("car", "highway=track, motor_vehicle=forestry", "xx"),
        ("car", "4wd_only=yes", "LL"),
        ("lorry", "maxweight=6, hgv:conditional=destination @ (weight > 6)", "LL"),
        ("lorry", "maxweight=20, hgv:conditional=destination @ (weight > 6)", "xx"),
        ("lorry", "maxweight=6, hgv:conditional=delivery @ (weight>6 AND 06:00-11:00)", "xx"),
        ("lorry", "maxweight=6, hgv:conditional=delivery @ (weight>6 AND 06:00-13:00)", "LL"),
        ("lorry", "maxlength=10, access:conditional=delivery @ (length>10)", "LL"),
        ("lorry", "maxweight=7.5, hgv=delivery", "LL"),
        ("lorry", "maxweight=7.5, hgv=delivery, bridge=yes", "xx"),
        ("lorry", "maxweight=7.5, hgv=delivery, maxheight=3", "xx"),
        ("lorry", "maxweightrating:hgv=12, maxweightrating:destination=none", "LL"),
        ("car", "maxweight=6, hgv:conditional=destination @ (weight > 6)", "oo"),
        # Loads and trailers
        ("lorry", "hazmat=no", "oo"),
        ("tanker", "hazmat=no, hgv=yes", "xx"),
        ("tanker", "hazmat=designated, hgv=no", "xx"),
        ("tanker", "hazmat:water=destination", "LL"),
        ("tanker", "hazmat:conditional=no @ (06:00-21:00)", "xx"),
        ("tanker", "access:conditional=no @ hazmat", "xx"),
        ("tanker", "hazmat:C=no", "xx"),
        ("tanker D", "hazmat:C=no", "oo"),
        ("tanker D", "hazmat:adr_tunnel_cat=E", "xx"),
        ("lorry", "hgv_articulated=no", "xx"),
        ("rigid", "hgv_articulated=no, trailer=no", "oo"),
        ("caravan", "trailer=no", "xx"),
        ("van", "goods=no", "xx"),
        ("van", "hgv=no", "oo"),
        ("van", "maxheight=2.2", "xx"),
        # Buses and lanes
        ("bus", "highway=busway, access=no", "oo"),
        ("bus", "highway=busway, bus=no", "xx"),
        ("bus", "highway=bus_guideway", "xx"),
        ("lorry", "highway=busway", "xx"),
        ("bus", "oneway=yes, busway:left=opposite_lane", "oo"),
        ("car", "oneway=yes, busway:left=opposite_lane", "ox"),
        ("car", "hov:lanes:backward=designated|designated", "oL"),
        ("bus", "hov:lanes:backward=designated|designated", "oo"),
        ("car", "oneway=yes, lanes=2, bus:lanes=|designated", "ox"),
        ("car", "oneway=yes, lanes=2, bus:lanes=designated", "ox"),
        ("car", "lanes=2, lanes:psv:backward=1", "oL"),
        ("car", "oneway=yes, lanes=2, lanes:bus=2, hgv=destination", "ox"),
        ("car", "highway=secondary, smoothness=very_horrible", "oo"),
        ("car", "lanes=4, lanes:psv:backward=1", "oo"),
        ("car", "lanes=2, lanes:bus=1", "oo"),
        ("car", "motor_vehicle:lanes:forward=no|no", "xo"),
        ("car", "oneway=yes, access:lanes=no|yes", "ox"),
        ("car", "access=private, access:lanes=yes|yes", "LL"),
        ("bus", "oneway=yes, access:lanes=no|no, bus:lanes=|designated", "ox"),
        ("car", "oneway=yes, motor_vehicle:lanes:conditional=no|no @ (Mo 10:00-14:00)", "xx"),
        ("lorry", "oneway=yes, hgv:lanes=no|yes, maxheight:lanes=4.5|3.8", "xx"),
        ("lorry", "oneway=yes, maxheight:lanes=4.5|3.8", "ox"),
        # The width of the road
        ("car", "width=1.2", "xx"),
        ("car", "width=1.8", "LL"),
        ("car", "width=2.2", "oo"),
        ("lorry", "est_width=2", "xx"),
        ("lorry", "highway=primary, lanes=2, width=2", "oo"),
    ],
)
def test_access(vehicle, name, tags, expected):
    assert ("".join(LETTERS[passage.access] for passage, _ in sides(tags, vehicle(name))) or "xx") == expected


@pytest.mark.parametrize(
    ("name", "country", "tags", "kmh", "limit"),
    [
        ("car", "GB", "highway=unclassified, maxspeed=60 mph, lanes=1", 35, 96.6),
        ("car", "DE", "highway=tertiary, maxspeed=100, width=3.5", 35, 100),
        ("car", "DE", "highway=tertiary, maxspeed=100, width=4.5", 55, 100),
        ("car", "DE", "highway=tertiary, maxspeed=100, lanes=1, oneway=yes", 80, 100),
        ("car", "DE", "maxspeed=80, surface=asphalt;snow", 30, 80),
        ("car", "DE", "highway=motorway, maxspeed=none", 120, 0),
        ("car", "DE", "highway=primary, maxspeed:type=rural", 80, 100),
        ("car", "FR", "highway=primary, maxspeed:type=rural", 64, 80),
        ("car", "GB", "highway=primary, maxspeed=national", 77.2, 96.6),
        ("car", "DE", "highway=trunk", 85, 0),
        ("car", "JP", "highway=trunk", 60, 0),
        ("lorry", "DE", "highway=primary, maxspeed=100", 60, 60),
        ("lorry", "FR", "highway=motorway, maxspeed=130", 85, 90),
        ("caravan", "DE", "maxspeed=100, maxspeed:trailer=60", 48, 60),
    ],
)
def test_speeds_and_limits(vehicle, name, country, tags, kmh, limit):
    passage, _ = sides(tags, vehicle(name), country)[0]
    assert (passage.kmh, passage.limit) == pytest.approx((kmh, limit), abs=0.1)


@pytest.mark.parametrize(
    ("tags", "paying"),
    [
        ("toll:N3=yes", "lorry"),
        ("toll:N2=yes", "lorry rigid"),
        ("toll:hgv=yes, toll:N2=no", "lorry"),
        ("toll:N1=yes, toll:M3=yes", "van bus"),
        ("toll=yes, toll:motorcar=no", "lorry rigid bus"),
        ("toll=yes, toll:bus=no", "car van lorry rigid"),
        ("toll=hgv", "lorry rigid"),
        ("toll:conditional=yes @ (weight > 12)", "lorry bus"),
        ("toll=yes, toll:conditional=no @ (weight <= 3.5)", "lorry rigid bus"),
        ("toll:hgv:conditional=yes @ (Mo-Fr 07:00-09:00)", "lorry rigid"),
    ],
)
def test_tolls(vehicle, tags, paying):
    names = ("car", "van", "lorry", "rigid", "bus")
    assert " ".join(name for name in names if sides(tags, vehicle(name))[0][1] & Flag.TOLL) == paying


@pytest.mark.parametrize(
    ("way", "node", "flag", "edges"),
    [
        ("", "barrier=toll_booth", Flag.TOLL, ["AC", "CA"]),
        ("", "barrier=toll_booth, direction=backward", Flag.TOLL, ["CA"]),
        ("", "barrier=toll_booth, toll:hgv=yes", Flag.TOLL, []),
        ("toll:hgv=yes", "barrier=toll_booth", Flag.TOLL, []),
        ("", "highway=toll_gantry", Flag.TOLL, []),
        ("", "highway=toll_gantry, toll=yes", Flag.TOLL, ["AC", "CA"]),
        ("", "ford=yes", Flag.FORD, ["AC", "CA"]),
        ("driving_side=left", "", Flag.LEFT_HAND, ["AC", "CA"]),
    ],
)
def test_flags_of_a_road_with_a_node(tmp_path, way, node, flag, edges):
    read = Read.drawn(tmp_path, "A-B-C-D", {"ABC": way, "CD": ""}, {"B": node})
    assert [name for name in read.open_edges() if read.graph.flags[read.edge(name)] & flag] == edges


@pytest.mark.parametrize(
    ("name", "tags", "expected"),
    [
        ("car", "barrier=kerb, kerb=rolled", "o"),
        ("car", "barrier=kerb, height=0.15", "x"),
        ("car", "barrier=kerb, kerb=raised, highway=crossing", "o"),
        ("car", "barrier=bus_trap", "x"),
        ("bus", "barrier=bus_trap", "o"),
        ("lorry", "barrier=gate, width=2.3", "x"),
        ("tanker", "hazmat=no", "x"),
        ("car", "opening_hours=Mo 10:00-11:00", "o"),
    ],
)
def test_barriers(vehicle, name, tags, expected):
    assert [LETTERS[verdict] for verdict in NodeRules(vehicle(name)).style(parse_tags(tags), set()).access] == [
        expected
    ]
