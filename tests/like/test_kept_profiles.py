"""Weeks, days and the tables of route edges under `compile(like=...)`."""

import random

import numpy as np
import pytest

import mapdisc
from growing_town import Town
from mapdisc_compiler.like.old_disc import open_old_disc
from mapdisc_compiler.like.old_tree import children_of, root_of
from mapdisc_compiler.like.tables import read_tables
from mapdisc_compiler.like.weeks import keep_weeks
from mapdisc_compiler.speeds import DAY, SpeedProfile, Weeks
from mapdisc_compiler.writer.road_profiles import write_road_profiles
from mapdisc_formats.disc.container import ContainerWriter


def random_week(seed):
    rng = random.Random(seed)
    seconds = np.array(sorted(rng.sample(range(0, 7 * DAY, 600), 60)), np.int32)
    values = np.array([rng.uniform(20, 100) for _ in seconds])
    return SpeedProfile(str(seed), seconds, values, seed % 2 == 0, values / 300 if seed % 3 else None)


def kept(path, before, after):
    with path.open("wb") as file:
        disc = ContainerWriter(file)
        disc.begin("road-profiles")
        disc.require("weeks")
        days, weeks = write_road_profiles(disc, before)
        disc.finish({"timetable": {"roads": days, "weeks": weeks}})
    with open_old_disc(path) as old:
        written, place = keep_weeks(old, after)
    for number, at in enumerate(place):
        assert written[at].relative == after[number].relative
        for column in ("seconds", "values", "cv"):
            assert np.array_equal(getattr(written[at], column), getattr(after[number], column))
    return written, place.tolist()


def test_weeks_and_days_keep_their_numbers(tmp_path):
    path, before = tmp_path / "old.disc", Weeks.of([random_week(seed) for seed in range(300)])
    seeds = [seed for seed in range(299, -1, -1) if seed not in (4, 7, 260)]
    after = Weeks.of([random_week(seed) for seed in (1000, *seeds)])
    written, place = kept(path, before, after)
    assert place == [4, *seeds]
    assert np.array_equal(written.day_of[seeds], before.day_of[seeds])
    again, same = kept(path, written, after)
    assert same == place
    assert np.array_equal(again.day_of, written.day_of)
    assert kept(path, before, Weeks.of([random_week(299), random_week(5)]))[1] == [0, 1]


def write_speeds(folder, town, seed):
    """Six patterns, which differ by the day, on the main roads."""
    rng = random.Random(seed)
    rows = [
        f"p{number},{day},{hour:02}:00,{rng.randint(35, 100)}"
        for number in range(6)
        for day in ("Mon-Fri", "Sat-Sun")
        for hour in range(0, 24, 3)
    ]
    (folder / "profiles.csv").write_text("\n".join(["profile,day,time,percent", *rows]))
    ways = [town.id_of(nodes) for nodes, tags in town.streets.items() if tags["highway"] == "primary"]
    (folder / "links.csv").write_text("\n".join(["way,profile", *(f"{way},p{way // 90 % 6}" for way in ways)]))
    return {"profiles": folder / "profiles.csv", "links": folder / "links.csv"}


def tables_of(disc):
    with open_old_disc(disc) as old:
        return read_tables(old, children_of(old, root_of(old)))


def check_times(town, disc):
    with mapdisc.open(disc) as opened:
        for _ in range(30):
            ends = [town.position((8 * town.rng.randrange(4), town.rng.randrange(30))) for _ in "ab"]
            when = f"2026-03-0{town.rng.randint(2, 8)}T{town.rng.randrange(24):02}:10"
            exact = opened.route(*ends, depart=when, flat=True)
            assert opened.route(*ends, depart=when).cost == pytest.approx(exact.cost, rel=0.035, abs=1)


@pytest.fixture
def town():
    return Town(30, 30)


def test_route_edges_keep_their_profiles_where_the_roads_allow(tmp_path, town):
    old, new, again = (tmp_path / name for name in ("old.disc", "new.disc", "again.disc"))
    options = write_speeds(tmp_path, town, 0)
    town.compile(old, **options)
    town.compile(new, like=old, **options)
    assert new.read_bytes() == old.read_bytes()
    town.streets[(0, 3), (0, 4)]["maxspeed"] = town.streets[(16, 20), (16, 21)]["maxspeed"] = "5"
    town.compile(new, like=old, **options)
    before, after = tables_of(old), tables_of(new)
    pairs = [(one.codes, other.codes) for one, other in zip(before.matrices, after.matrices, strict=True) if one]
    assert 0 < sum(not np.array_equal(*pair) for pair in pairs) <= 3 < len(pairs)
    for rows, more in zip(before.samples[0], after.samples[0], strict=True):
        assert all(np.array_equal(row, longer[: len(row)]) for row, longer in zip(rows, more, strict=True))
    town.edit(24)
    town.compile(new, like=new, **options)
    town.compile(again, like=new, **options)
    assert again.read_bytes() == new.read_bytes()
    check_times(town, new)


def test_tables_of_other_speeds_are_not_taken_over(tmp_path, town):
    disc = tmp_path / "town.disc"
    town.compile(disc, **write_speeds(tmp_path, town, 0))
    options = write_speeds(tmp_path, town, 1)
    fresh = town.compile(tmp_path / "fresh.disc", **options)
    assert town.compile(disc, like=disc, **options)["profiles"] <= 1.25 * fresh["profiles"]
    check_times(town, disc)
