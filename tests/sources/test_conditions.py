"""Conditions at a place: holidays, the sun, seasons and the past. What is unsure is on the legal side."""

import random
from datetime import date, datetime, timedelta
from zoneinfo import ZoneInfo

import holidays
import pytest
from astral import Observer, sun

import mapdisc
import mapdisc_compiler
from drawing import draw, restriction
from mapdisc_compiler import schedules
from mapdisc_compiler.almanac import place_at
from mapdisc_compiler.locality import Setting
from mapdisc_compiler.sources.osm.hours import parse_hours
from osm_reading import Read, in_force

HAMBURG, MUNICH, TROMSO, SYDNEY = (53.55, 10.0), (48.14, 11.58), (69.65, 18.96), (-33.87, 151.2)
WEEKDAYS = ("Mo", "Tu", "We", "Th", "Fr", "Sa", "Su")
MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")


def bounds(text, where=HAMBURG):
    return parse_hours(text, place_at(Setting(), *where, text))


def state(folder, tags, moment, where=HAMBURG):
    read = Read.drawn(folder, "A-B-C", {"AB": tags, "BC": ""}, origin=where)
    verdict = read.state("AB", moment) if "AB" in read.open_edges() else "closed"
    return verdict if isinstance(verdict, str) else "open"


def random_days(rng):
    """A selector's text, and whether it holds on a day, given the public and the school holidays."""
    first, last = rng.randrange(7), rng.randrange(7)
    month, length = rng.randrange(12), rng.randrange(1, 9)
    weekdays = f"{WEEKDAYS[first]}-{WEEKDAYS[last]}"
    months = MONTHS[month], MONTHS[(month + length) % 12]

    def on_weekday(day):
        return (day.weekday() - first) % 7 <= (last - first) % 7

    return rng.choice(
        [
            ("", lambda day, ph, sh: True),
            (weekdays, lambda day, ph, sh: on_weekday(day)),
            (weekdays, lambda day, ph, sh: on_weekday(day)),
            (f"{weekdays},PH", lambda day, ph, sh: on_weekday(day) or day in ph),
            ("PH", lambda day, ph, sh: day in ph),
            (f"SH {weekdays}", lambda day, ph, sh: on_weekday(day) and sh(day)),
            ("{}-{}".format(*months), lambda day, ph, sh: (day.month - 1 - month) % 12 <= length),
            (
                f"2027 {months[0]}-{2027 + (month + length) // 12} {months[1]} {weekdays}",
                lambda day, ph, sh: on_weekday(day) and 0 <= 12 * (day.year - 2027) + day.month - 1 - month <= length,
            ),
        ]
    )


def random_hours(rng, where, zone):
    """A span's text, and its two moments for a day."""

    def clock(hour):
        return f"{hour:02}:00", lambda day: datetime(day.year, day.month, day.day, hour)

    def event(name):
        return name, lambda day: getattr(sun, name)(Observer(*where), day, tzinfo=zone).replace(tzinfo=None)

    early, late = clock(rng.randrange(3, 11)), clock(rng.randrange(14, 23))
    morning, evening = event(rng.choice(["dawn", "sunrise"])), event(rng.choice(["sunset", "dusk"]))
    by_day = [(early, late), (early, late), (morning, evening), (late, evening), (morning, late)]
    by_night = [(late, early), (late, early), (evening, morning), (evening, early)]
    start, end = span = rng.choice(by_day + by_night)
    return f"{start[0]}-{end[0]}", lambda day: (start[1](day), end[1](day + timedelta(span in by_night)))


def reading(rules, moment, ph, sh, nights_go_on):
    """By the letter of the specification, a later rule for today ends last night's hours."""

    def last_rule(day):
        return max((index for index, (days, _) in enumerate(rules) if days(day, ph, sh)), default=-1)

    today, yesterday = moment.date(), moment.date() - timedelta(1)
    for day in (today, yesterday):
        index = last_rule(day)
        if index >= 0 and (span := rules[index][1]) and (nights_go_on or last_rule(today) <= index):
            start, end = span(day)
            if start <= moment < end:
                return True
    return False


@pytest.mark.parametrize(
    ("where", "zone", "country", "region"),
    [
        (MUNICH, "Europe/Berlin", "DE", "BY"),
        (SYDNEY, "Australia/Sydney", "AU", "NSW"),
        ((55.7, 12.5), "CET", "DK", None),
    ],
)
def test_every_reading_lies_between_the_bounds(where, zone, country, region):
    rng, ph = random.Random(zone), holidays.country_holidays(country, subdiv=region)
    near_holidays = [day + timedelta(shift) for day in ph[date(2027, 1, 1) : date(2029, 1, 1)] for shift in (0, 1)]
    asked = unsure = 0
    for _ in range(14):
        texts, rules = [], []
        for _ in range(rng.choice([1, 2, 2, 3])):
            (days_text, days), (hours_text, span) = random_days(rng), random_hours(rng, where, ZoneInfo(zone))
            is_off = bool(days_text and rules) and rng.random() < 0.25
            if days_text or not rules:
                texts.append(f"{days_text} {'off' if is_off else hours_text}".strip())
                rules.append((days, None if is_off else span))
        text = "; ".join(texts)
        surely, possibly = bounds(text, where)
        assert not schedules.difference(surely, possibly), text
        for _ in range(60):
            within, beyond = (date(year, 1, 1) + timedelta(rng.randrange(730)) for year in (2027, 2050))
            day = rng.choice([within, within, beyond, rng.choice(near_holidays)])
            moment = datetime(day.year, day.month, day.day, rng.randrange(24), rng.randrange(60))
            schools = [lambda day: False, lambda day: True, lambda day: day.day % 2]
            verdicts = {reading(rules, moment, ph, sh, goes_on) for sh in schools for goes_on in (False, True)}
            least, most = in_force(surely, moment), in_force(possibly, moment)
            assert least <= min(verdicts) and max(verdicts) <= most, (text, moment)
            if len(verdicts) == 1 and day is not beyond:
                asked, unsure = asked + 1, unsure + (least != most)
    assert unsure < 0.05 * asked


@pytest.mark.parametrize(
    ("text", "inside", "outside"),
    [
        ("2026 Nov-2027 Mar", ["2026-11-01", "2027-03-31"], ["2026-10-31", "2026-03-01", "2027-04-01", "2027-11-01"]),
        ("2027 Mar-2029 Feb", ["2028-01-15", "2029-02-28"], ["2027-02-28", "2029-03-01"]),
        ("2026 Nov-Mar", ["2027-03-31"], ["2026-03-01"]),
        ("2027 Jun-Aug,Dec", ["2027-08-31", "2027-12-31"], ["2028-07-01", "2028-12-01"]),
        ("2027-2028 Jun", ["2028-06-01"], ["2029-06-01", "2028-07-01"]),
        ("2027 Mar 15+", ["2027-03-15", "2060-01-01"], ["2027-03-14"]),
        ("March 2027 - June 2027", ["2027-06-30"], ["2028-04-01"]),
        ("1.3.2027-5.3.2027", ["2027-03-05"], ["2027-03-06"]),
        ("2027 Mar 01 20:00-2027 Mar 04 05:00", ["2027-03-02 12:00"], ["2027-03-01 19:59", "2027-03-04 05:00"]),
        ("24/7; 22:00-06:00 off", ["2027-03-02 06:00"], ["2027-03-02 05:59", "2027-03-02 22:00"]),
        ("Mo-Fr 08:00-18:00; We 12:00-13:00 off", ["2027-03-03 11:00"], ["2027-03-03 12:30"]),
        ("PH -1 day", ["2027-10-02"], ["2027-10-03"]),
        ("(sunrise+01:00)-(sunset-01:00)", ["2027-12-15 09:50"], ["2027-12-15 09:10", "2027-12-15 15:20"]),
    ],
)
def test_exact_readings(text, inside, outside):
    surely, possibly = bounds(text)
    assert all(in_force(surely, moment) for moment in inside)
    assert not any(in_force(possibly, moment) for moment in outside)


ON_HOLIDAYS, AT_NIGHT = "vehicle:conditional=no @ (Su,PH)", "access:conditional=no @ (sunset-sunrise)"


@pytest.mark.parametrize(
    ("tags", "where", "moment", "expected"),
    [
        (ON_HOLIDAYS, MUNICH, "2027-01-06 12:00", "closed"),
        (ON_HOLIDAYS, HAMBURG, "2027-01-06 12:00", "open"),
        (ON_HOLIDAYS, HAMBURG, "2036-03-12 12:00", "open"),
        (ON_HOLIDAYS, HAMBURG, "2037-03-12 12:00", "closed"),  # past the calendar
        (ON_HOLIDAYS, (55.95, -3.19), "2027-08-02 12:00", "closed"),  # Scotland's
        (ON_HOLIDAYS, (51.5, -0.12), "2027-08-02 12:00", "open"),
        (ON_HOLIDAYS, (45.47, 9.19), "2027-12-07 12:00", "closed"),  # Milan's patron
        (ON_HOLIDAYS, (41.9, 12.5), "2027-12-07 12:00", "open"),
        (ON_HOLIDAYS, (30.0, -40.0), "2027-03-10 12:00", "closed"),  # no country
        ("access=no, access:conditional=yes @ PH", MUNICH, "2027-01-06 12:00", "open"),
        ("access=no, access:conditional=yes @ (SH Mo-Fr)", MUNICH, "2027-03-10 12:00", "closed"),
        ("access=no, access:conditional=yes @ (Mo-Fr SH)", MUNICH, "2027-03-10 12:00", "closed"),
        ("access:conditional=no @ (Mo-Fr 22:00-06:00; Sa 10:00-12:00)", MUNICH, "2027-03-13 03:00", "closed"),
        ("access=no, access:conditional=yes @ (18:00-sunset)", HAMBURG, "2027-12-15 23:00", "closed"),
        ("access=no, access:conditional=yes @ (18:00-sunset)", HAMBURG, "2027-06-15 21:00", "open"),
        ("access=no, access:conditional=yes @ (08:00-sunset)", TROMSO, "2027-12-15 13:00", "closed"),
        (AT_NIGHT, TROMSO, "2027-06-21 23:00", "open"),
        (AT_NIGHT, HAMBURG, "2027-12-15 16:15", "closed"),
        (f"{AT_NIGHT}; no @ PH", HAMBURG, "2027-06-15 21:00", "open"),
        (f"{AT_NIGHT}; no @ PH", HAMBURG, "2027-03-26 12:00", "closed"),
        ("access:conditional=no @ ((sunset-01:00)-sunrise)", HAMBURG, "2027-12-15 15:15", "closed"),
        ("access:conditional=no @ sunset-02:00", HAMBURG, "2027-12-15 03:00", "open"),
        ("access:conditional=no @ winter", HAMBURG, "2027-07-14 12:00", "open"),
        ("access:conditional=no @ winter", SYDNEY, "2027-07-14 12:00", "closed"),
        ("access:conditional=no @ snow", HAMBURG, "2027-07-14 12:00", "open"),
        ("ice_road=yes", TROMSO, "2027-07-14 12:00", "closed"),
        ("winter_road=yes", TROMSO, "2027-02-01 12:00", "open"),
        ("ice_road=yes, opening_hours=Jan 15-Apr 15", TROMSO, "2027-04-01 12:00", "open"),
        ("seasonal=spring;summer;autumn", HAMBURG, "2027-04-01 12:00", "open"),
        ("seasonal=summer", HAMBURG, "2027-11-01 12:00", "closed"),
        ("seasonal=yes", HAMBURG, "2027-01-15 12:00", "closed"),
        ("seasonal=dry_season", HAMBURG, "2027-01-15 12:00", "local"),
        ("opening_hours=Mo-Fr 06:00-20:00; PH off", HAMBURG, "2027-03-10 12:00", "open"),
        ("opening_hours=Mo-Fr 06:00-20:00; PH off", HAMBURG, "2027-03-26 12:00", "closed"),
        ("opening_hours=ask the warden", HAMBURG, "2027-03-26 12:00", "local"),
    ],
)
def test_roads_at_their_place(tmp_path, tags, where, moment, expected):
    assert state(tmp_path, tags, moment, where) == expected


def test_a_turn_is_banned_on_holidays_only(tmp_path):
    ban = restriction({"restriction:conditional": "no_right_turn @ PH"}, "AB", "B", "BD")
    read = Read.drawn(tmp_path, "A-B-C\n  D", ["AB", "BC", "BD"], relations=[ban], origin=MUNICH)
    assert [read.bans(moment) for moment in ("2027-01-06 12:00", "2027-01-07 12:00")] == [{"ABD"}, set()]


@pytest.mark.parametrize(
    ("tags", "map_date", "rules"),
    [
        ("access:conditional=no @ (2027 Mar 01-2027 Jun 30)", "2027-07-01", 0),
        ("access:conditional=no @ (2027 Mar 01-2027 Jun 30)", "2027-06-30", 2),
        ("access:conditional=no @ (2019 Mar-2019 Jun)", "2019-01-01", 2),
        ("access:conditional=no @ (2019 Mar-2019 Jun)", None, 0),
        ("access=no, access:conditional=yes @ (2020 May 01+)", "2024-01-01", 0),
    ],
)
def test_what_has_ended_is_dropped_and_reported(tmp_path, tags, map_date, rules):
    draw(path := tmp_path / "map.osm", "A-B", {"AB": tags})
    if map_date:
        path.write_text(path.read_text().replace("<osm ", f'<osm timestamp="{map_date}T10:00:00Z" '))
    read = Read(path)
    assert (len(read.graph.rules), bool(read.reported("ended before"))) == (rules, not rules)
    assert read.open_edges() == ["AB", "BA"]


def test_an_opening_that_has_ended_leaves_the_road_closed(tmp_path):
    ways = {"AB": "", "BC": "access=no, access:conditional=yes @ (2019 Mar-2019 Jun)"}
    assert Read.drawn(tmp_path, "A-B-C", ways).open_edges() == ["AB", "BA"]


def test_dates_far_ahead_stay_on_the_legal_side(tmp_path):
    ways = {"AB": "", "BC": ON_HOLIDAYS, "CD": "", "BEFC": ""}
    at = draw(tmp_path / "map.osm", "A-B-C-D\n\n\n  E-F", ways, origin=HAMBURG)
    mapdisc_compiler.compile(tmp_path / "map.osm", tmp_path / "map.disc", jobs=1)
    with mapdisc.open(tmp_path / "map.disc") as disc:
        routes = [disc.route(at["A"], at["D"], depart=f"{year}-03-12T12:00") for year in (2036, 2037, 2205)]
        assert disc.info()["calendar_until"] == 2036
    assert [round(route.distance, -2) for route in routes] == [300, 600, 600]
    assert [any("calendar" in notice for notice in route.notices) for route in routes] == [False, True, True]
