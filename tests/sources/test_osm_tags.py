"""What single tags mean: one row per case."""

from datetime import datetime

import pytest

from drawing import parse_tags
from mapdisc_compiler import units
from mapdisc_compiler.sources.osm.hours import parse_hours
from mapdisc_compiler.sources.osm.maxspeed import parse_maxspeed
from mapdisc_compiler.sources.osm.nodes import NodeRules
from mapdisc_compiler.sources.osm.ways import WayRules
from mapdisc_compiler.vehicle import load_vehicle
from mapdisc_formats.disc.roads import Flag
from osm_reading import in_force

CAR = load_vehicle()
MONDAY, SATURDAY = "2025-03-03", "2025-03-08"
LETTERS = "xLo"  # closed, local, open


@pytest.fixture(scope="module")
def lorry(tmp_path_factory):
    path = tmp_path_factory.mktemp("vehicle") / "lorry.toml"
    path.write_text('access = "hgv"\ntop_speed = 80\n[dimensions]\nheight = 4\nwidth = 2.5\nlength = 16\nweight = 30')
    return load_vehicle(path)


def style_of(tags, vehicle=CAR):
    """The style of a residential way as the reader would see it, and the causes of its problems."""
    rules, problems = WayRules(vehicle), set()
    given = parse_tags(tags)
    given = given if "route" in given else {"highway": "residential", **given}
    keys = rules.relevant_keys()
    style = rules.style({key: value for key, value in given.items() if key in keys}, problems)
    return style, " ".join(cause for _, cause, _ in problems)


def at(timeline, moment):
    (verdict,) = [verdict for verdict, schedule in timeline.items() if in_force(schedule, moment)]
    return verdict


def access(tags, moment=f"{MONDAY} 12:00", vehicle=CAR):
    """A letter for each direction."""
    style, _ = style_of(tags, vehicle)
    return "".join(LETTERS[at(side.passages, moment).access] for side in style.directions) if style else "xx"


def kmh(tags, moment=f"{MONDAY} 12:00", vehicle=CAR):
    return [at(side.passages, moment).kmh for side in style_of(tags, vehicle)[0].directions]


@pytest.mark.parametrize(
    ("tags", "expected"),
    [
        ("", "oo"),
        ("highway=footway", "xx"),
        ("highway=footway, access=yes", "xx"),
        ("highway=footway, motorcar=yes", "oo"),
        ("highway=pedestrian, motor_vehicle=destination", "LL"),
        ("highway=steps, motorcar=yes", "xx"),
        ("highway=track", "LL"),
        ("highway=track, access=yes", "oo"),
        ("highway=road", "oo"),
        ("area=yes", "xx"),
        ("construction=yes", "xx"),
        ("construction=minor", "oo"),
        ("smoothness=impassable", "xx"),
        ("highway=service, service=emergency_access", "xx"),
        ("access=no, motor_vehicle=designated", "oo"),
        ("access=yes, motor_vehicle=no", "xx"),
        ("motor_vehicle=no, motorcar=yes", "oo"),
        ("hgv=no", "oo"),
        ("access=agricultural;forestry", "xx"),
        ("access=agricultural; destination", "LL"),
        ("access=private", "LL"),
        ("access=psv", "xx"),
        ("access=gibberish", "LL"),
        ("hov:lanes=designated|designated", "LL"),
        ("hov:lanes=designated|", "oo"),
        ("vehicle:forward=no", "xo"),
        ("vehicle=no, vehicle:backward=yes", "xo"),
        ("oneway=yes", "ox"),
        ("oneway=1", "ox"),
        ("oneway=-1", "xo"),
        ("oneway=yes, oneway:motorcar=no", "oo"),
        ("oneway=yes, oneway:bus=no", "ox"),
        ("oneway=reversible", "xx"),
        ("oneway=alternating", "oo"),
        ("oneway=perhaps", "ox"),
        ("highway=motorway", "ox"),
        ("highway=motorway, oneway=no", "oo"),
        ("highway=motorway_link", "oo"),
        ("junction=roundabout", "ox"),
        ("junction=circular", "ox"),
        ("maxheight=1.9", "xx"),
        ("maxheight=2", "oo"),
        ("maxheight=6'6\"", "xx"),
        ("maxheight=6'7\"", "oo"),
        ("maxheight=default, maxheight:physical=1,8", "xx"),
        ("maxheight=below_default", "oo"),
        ("maxwidth=180 cm", "xx"),
        ("maxweight=1500 kg", "xx"),
        ("maxweight:backward=1.5", "ox"),
        ("maxweight:hgv=1", "oo"),
        ("route=ferry", "oo"),
        ("route=ferry, foot=yes", "xx"),
        ("route=ferry, foot=yes, hgv=yes", "oo"),
        ("route=ferry, foot=yes, motorcar=yes", "oo"),
        ("route=shuttle_train", "oo"),
        ("route=hiking", "xx"),
    ],
)
def test_access_for_a_car(tags, expected):
    assert access(tags) == expected


@pytest.mark.parametrize(
    ("tags", "expected"),
    [
        ("hgv=no", "xx"),
        ("motorcar=no", "xx"),
        ("access=no, hgv=designated", "oo"),
        ("hgv=delivery", "LL"),
        ("maxheight=13 ft", "xx"),
        ("maxheight=13'6\"", "oo"),
        ("maxheight=below_default", "xx"),
        ("maxheight=low", "xx"),
        ("maxlength=12", "xx"),
        ("maxweight=33 st", "xx"),
        ("maxweight=34 st", "oo"),
        ("maxweight=70,000 lbs", "oo"),
        ("maxweightrating:hgv=7.5", "xx"),
        ("maxaxleload=10", "xx"),
        ("maxweight=7.5, maxweight:conditional=none @ destination", "LL"),
        ("access:conditional=no @ (weight > 7.5)", "xx"),
        ("access:conditional=no @ (weight>40)", "oo"),
        ("oneway:hgv=yes", "ox"),
    ],
)
def test_access_for_a_lorry(tags, expected, lorry):
    assert access(tags, vehicle=lorry) == expected


@pytest.mark.parametrize(
    ("tags", "expected"),
    [
        ("", [25, 25]),
        ("highway=primary_link", [30, 30]),
        ("maxspeed=50", [40, 40]),
        ("maxspeed=50, maxspeed:backward=30", [40, 24]),
        ("maxspeed=100, maxspeed:advisory=50", [40, 40]),
        ("maxspeed=100, surface=gravel", [40, 40]),
        ("maxspeed=5030", [25, 25]),
        ("maxspeed=signals, source:maxspeed=DE:rural", [80, 80]),
        ("maxspeed:hgv=10", [25, 25]),
    ],
)
def test_speeds(tags, expected):
    assert kmh(tags) == pytest.approx(expected)


def test_a_lorry_keeps_to_its_own_limit_and_top_speed(lorry):
    assert kmh("maxspeed=100, maxspeed:hgv=60", vehicle=lorry) == [48, 48]
    assert kmh("maxspeed=130", vehicle=lorry) == [80, 80]


@pytest.mark.parametrize(
    ("parse", "text", "expected"),
    [
        (parse_maxspeed, "60 mph", 96.56),
        (parse_maxspeed, "10 knots", 18.52),
        (parse_maxspeed, "50;30", 30),
        (parse_maxspeed, "walk", 6),
        (parse_maxspeed, "at:RURAL", 100),
        (parse_maxspeed, "BE-VLG:rural", 70),
        (parse_maxspeed, "XX:urban", 50),
        (parse_maxspeed, "GB:nsl_dual", 112.65),
        (parse_maxspeed, "DE:zone30", 30),
        (parse_maxspeed, "DE:zone:30", 30),
        *((parse_maxspeed, text, None) for text in ("5030", "0", "-50", "nan", "inf", "1e2", "fast", "")),
        (units.metres, "6'7\"", 2.007),
        (units.metres, "13 ft 6 in", 4.115),
        (units.metres, "3,5 m", 3.5),
        (units.metres, "3.5 t", None),
        (units.tonnes, "7,5", 7.5),
        (units.tonnes, "10,000 lbs", 4.536),
        (units.tonnes, "5 st", 4.536),
        (units.seconds, "45", 2700),
        (units.seconds, "01:30", 5400),
        (units.seconds, "0:02:30", 150),
        (units.seconds, "PT1H30M", 5400),
        (units.seconds, "P", None),
    ],
)
def test_figures(parse, text, expected):
    assert parse(text) == (expected and pytest.approx(expected, abs=0.005))


@pytest.mark.parametrize(
    ("tags", "expected"),
    [
        ("", 0),
        ("toll=yes, tunnel=yes", Flag.TOLL | Flag.TUNNEL),
        ("toll=yes, toll:motorcar=no, tunnel=building_passage", 0),
        ("toll:hgv=yes", 0),
        ("toll:conditional=yes @ (07:00-18:00)", Flag.TOLL),
        ("highway=motorway_link", Flag.MOTORWAY | Flag.LINK),
        ("junction=roundabout", Flag.ROUNDABOUT),
        ("route=ferry", Flag.FERRY),
    ],
)
def test_flags(tags, expected):
    assert style_of(tags)[0].directions[0].flags == expected


@pytest.mark.parametrize(
    ("tags", "expected"),
    [
        ("barrier=bollard", "x"),
        ("barrier=bollard, bollard=rising", "o"),
        ("barrier=bollard, motor_vehicle=yes", "o"),
        ("barrier=something_new", "x"),
        ("barrier=gate", "o"),
        ("barrier=gate, locked=yes", "x"),
        ("barrier=gate, access=private", "L"),
        ("barrier=lift_gate, motorcar=no", "x"),
        ("barrier=kerb", "o"),
        ("barrier=kerb, kerb=raised", "x"),
        ("barrier=kerb, kerb=lowered", "o"),
        ("barrier=height_restrictor, maxheight=1.8", "x"),
        ("barrier=height_restrictor, maxheight=2.2", "o"),
        ("highway=crossing, motor_vehicle=no", "o"),
        ("barrier=bollard, motor_vehicle:conditional=yes @ delivery", "L"),
    ],
)
def test_barriers(tags, expected):
    assert [LETTERS[verdict] for verdict in NodeRules(CAR).style(parse_tags(tags), set()).access] == [expected]


@pytest.mark.parametrize(
    ("tags", "monday_8", "monday_12", "saturday_8"),
    [
        ("access:conditional=no @ (Mo-Fr 07:00-09:30,16:00-18:30)", "xx", "oo", "oo"),
        ("access=no, access:conditional=yes @ 10:00-14:00", "xx", "oo", "xx"),
        ("access:conditional=no @ (Mo 07:00-09:00; Sa)", "xx", "oo", "xx"),
        ("access:conditional=no @ Mo-Fr; destination @ 07:00-09:00", "LL", "xx", "LL"),
        ("access:conditional=no @ Mo-Fr, motorcar=yes", "oo", "oo", "oo"),
        ("access=no, motorcar:forward:conditional=yes @ Sa", "xx", "xx", "ox"),
        ("access:conditional=no @ (07:00-09:00 AND weight>7.5)", "oo", "oo", "oo"),
        ("access:conditional=no @ (07:00-09:00 AND weight>1.5)", "xx", "oo", "xx"),
        ("access=no, access:conditional=yes @ (delivery AND 07:00-09:00)", "LL", "xx", "LL"),
        ("oneway=reversible, oneway:conditional=yes @ (06:00-10:00); -1 @ (Mo 11:00-19:00)", "ox", "xo", "ox"),
        ("oneway=yes, oneway:conditional=no @ Sa-Su", "ox", "ox", "oo"),
        # In doubt, the stricter reading.
        ("access:conditional=no @ snow", "xx", "xx", "xx"),
        ("access:conditional=no @ wet", "xx", "xx", "xx"),  # which is no Wednesday
        ("access:conditional=no @ (market days AND 07:00-09:00)", "xx", "oo", "xx"),
        ("access=no, access:conditional=yes @ (when the bell rings)", "xx", "xx", "xx"),
        ("access:conditional=no @ (Mo-Fr 07:00-09:00; PH off)", "xx", "oo", "oo"),
        ("access:conditional=no @ (Su,PH 07:00-09:00)", "xx", "oo", "xx"),
        ("oneway:conditional=-1 @ whenever", "xo", "xo", "xo"),
    ],
)
def test_conditions(tags, monday_8, monday_12, saturday_8):
    moments = f"{MONDAY} 08:00", f"{MONDAY} 12:00", f"{SATURDAY} 08:00"
    assert [access(tags, moment) for moment in moments] == [monday_8, monday_12, saturday_8]


def test_conditional_speeds():
    tags = "maxspeed=100, maxspeed:conditional=60 @ 23:00-05:00; 80 @ wet"
    assert [kmh(tags, f"{MONDAY} {time}")[0] for time in ("04:59", "05:00", "22:59", "23:00")] == [48, 80, 80, 48]
    assert kmh("maxspeed=100, maxspeed:conditional=50 @ whenever") == [40, 40]
    assert kmh("maxspeed=50, maxspeed:conditional=100 @ whenever") == [40, 40]


def test_too_many_conditions_fall_back_on_the_strictest():
    tags = "maxspeed:conditional=" + "; ".join(f"{10 + day} @ x{day}" for day in range(70))
    assert "too many conditions" in style_of(tags)[1]
    assert kmh(tags) == [8, 8]
    tags = "access:conditional=no @ (2025 Mar 05-2025 Jun 10); private @ (week 01-20/2)"
    assert "too many conditions" in style_of(tags)[1]
    assert access(tags) == "xx"


@pytest.mark.parametrize(
    ("tags", "cause"),
    [
        ("maxspeed=5030", "implausible maxspeed"),
        ("access=gibberish", "unknown access"),
        ("oneway=perhaps", "unknown oneway"),
        ("oneway=reversible", "without times"),
        ("highway=unlcassified", "unknown kind of highway"),
        ("maxheight=low", "unreadable size"),
        ("route=ferry, duration=soon", "unreadable duration"),
        ("access:conditional=no @ whenever", "not understood"),
        ("access:conditional=no", "not understood"),
        ("access:conditional=no @ sunset-sunrise", "the sun"),
    ],
)
def test_problems_are_named(tags, cause):
    assert cause in style_of(tags)[1]


@pytest.mark.parametrize(
    ("text", "inside", "outside"),
    [
        ("Su 22:00-06:00", "2025-03-03 05:59", "2025-03-02 05:59"),
        ("Nov-Apr", "2024-02-29 12:00", "2024-05-01 00:00"),
        ("Dec 24-Jan 02 18:00-02:00", "2026-01-03 01:00", "2025-12-24 01:00"),
        ("Su[1]", "2025-03-02 12:00", "2025-03-09 12:00"),
        ("2025 Mar 03-2026 Feb 10", "2026-02-10 23:59", "2026-03-04 12:00"),
        ("2025 Mar 05-2025 Apr 02 Mo-Fr 08:00-17:00", "2025-04-02 08:00", "2025-03-04 08:00"),
        ("Sa; 2025 Mar 03", "2040-03-03 12:00", "2031-03-03 12:00"),
        ("07:00-09:00; 13:00-16:00", "2025-03-03 08:00", "2025-03-03 10:00"),
        ("Monday-Friday 7.30-9.00", "2025-03-03 07:30", "2025-03-08 07:30"),
        ("Mo-Fr 7-9", "2025-03-03 08:59", "2025-03-03 09:00"),
        ("10:30:00-12:30:00", "2025-03-03 10:30", "2025-03-03 12:30"),
        ("15 Oct - 1 May", "2025-10-15 00:00", "2025-10-14 23:59"),
        ("2025-03-01 - 2025-03-05", "2025-03-05 12:00", "2025-03-06 12:00"),
        ("Mo-Fr 07:00-19:00 Sa 07:00-12:00", "2025-03-08 11:00", "2025-03-08 13:00"),
    ],
)
def test_hours(text, inside, outside):
    surely, possibly = parse_hours(text)
    assert surely == possibly
    assert in_force(surely, inside) and not in_force(surely, outside)


@pytest.mark.parametrize("text", ["easter", "week 10-20 Mo", "Feb Su[-1]", "Mo-Fr 08:00-10:00; Jul-Aug off"])
def test_the_two_bounds_enclose_the_real_calendar(text):
    from opening_hours import OpeningHours

    surely, possibly = parse_hours(text)
    library, first = OpeningHours(text), datetime(2025, 1, 1).toordinal()
    for moment in (datetime.fromordinal(first + day).replace(hour=9) for day in range(4 * 366)):
        assert in_force(surely, moment) <= library.is_open(moment) <= in_force(possibly, moment), moment
