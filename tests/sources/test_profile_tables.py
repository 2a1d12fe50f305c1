"""The profiles and links tables, on this map (junctions in capitals; node ids are the letters' codes):

A--x---------y--B--C   way 1, a motorway in both directions
                |  |
                D  E   way 2, a one-way slip road from B; way 3, a primary road
"""

import csv

import numpy as np
import pytest

from mapdisc_compiler.findings import Findings
from mapdisc_compiler.graph import RoadGraph
from mapdisc_compiler.profiles import links as links_module
from mapdisc_compiler.profiles import table as table_module
from mapdisc_compiler.profiles.load import load_road_profiles
from mapdisc_formats.disc.roads import Flag, RoadClass, Signs
from mapdisc_formats.errors import InputError

HOUR = 3600
EDGES = ["AB", "BA", "BD", "DB", "BC", "CB", "CE", "EC"]
HEADER = "profile,day,time,percent\n"
CONSTANT = HEADER + "".join(f"{name},Mo-Su,00:00,50\n" for name in "pqrs")


def road_graph():
    return RoadGraph(
        lat=np.array([0, 0, 0, -200, -200], np.int32),
        lon=np.array([0, 1600, 1900, 1600, 1900], np.int32),
        node_id=np.array([ord(letter) for letter in "ABCDE"]),
        tail=np.array([0, 1, 1, 2], np.int32),
        head=np.array([1, 3, 2, 4], np.int32),
        length=np.full(4, 100, np.uint32),
        road_class=np.array([RoadClass.MOTORWAY] * 3 + [RoadClass.PRIMARY], np.uint8),
        sign=np.zeros(4, np.int32),
        way_id=np.array([1, 2, 1, 3]),
        first_shape=np.array([0, 2, 2, 2, 2]),
        shape_lat=np.zeros(2, np.int32),
        shape_lon=np.array([300, 1300], np.int32),
        shape_node_id=np.array([ord("x"), ord("y")]),
        duration=np.array([9, 9, 9, 0, 9, 9, 9, 9], np.uint32),
        flags=np.array([0, 0, Flag.LINK, Flag.LINK, 0, 0, 0, 0], np.uint32),
        turn_costs=np.zeros(256, np.uint16),
        signs=[Signs()],
    )


@pytest.fixture
def load(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def load(profiles, links="profile,way_id\np,1\n"):
        paths = []
        for name, content in (("profiles.csv", profiles), ("links.csv", links)):
            if content not in (None, "typical"):
                (tmp_path / name).write_text(content, encoding="utf-8")
            paths.append(content if content in (None, "typical") else name)
        findings = Findings()
        result = load_road_profiles(road_graph(), *paths, findings)
        return result, {finding["cause"]: finding["sources"] for finding in findings.as_list()}

    return load


def assigned(result):
    return {edge: result.profiles[n].name for edge, n in zip(EDGES, result.of_edge, strict=True) if n >= 0}


def stretches(*rows):
    return "profile,from_node,to_node\n" + "".join(f"{row[0]},{ord(row[2])},{ord(row[3])}\n" for row in rows)


def test_samples_are_spread_over_their_days_in_order(load):
    result, found = load("profile,day,time,kmh,cv\np,Sa-Mo,08:00,30,0.5\np,Su,24:00,90,0\nP,Tu-Fr,07:15:30,60,10%\n")
    (profile,) = result.profiles
    assert profile.seconds.tolist() == [0, 8 * HOUR, *(d * 24 * HOUR + 26130 for d in range(1, 5)), 460800, 547200]
    assert profile.values.tolist() == [90, 30, 60, 60, 60, 60, 30, 30]
    assert profile.cv.tolist() == [0, 0.5, 0.1, 0.1, 0.1, 0.1, 0.5, 0.5]
    assert not profile.relative
    assert not found


def test_a_german_spreadsheet_reads_like_the_clean_file(load):
    clean, _ = load(HEADER + "p,Mo-Th,07:30,55.5\np,Fr-Su,17:00,80\n")
    saved, _ = load("Ganglinien\n\nProfile;Day;Time;%\nP.;Mo-Do;7:30;55,5 %\n;;;\np;Fr bis So;17:00:00;80\n")
    assert saved.profiles[0].seconds.tolist() == clean.profiles[0].seconds.tolist()
    assert saved.profiles[0].values.tolist() == clean.profiles[0].values.tolist()


def test_miles_are_converted_and_midnight_may_be_restated(load):
    result, found = load("profile,day,time,mph\np,Mo-Fr,00:00,50\np,Mo-Fr,24:00,50\np,Mo,12:00,40 km/h\n")
    assert result.profiles[0].values.tolist() == pytest.approx([80.4672, 40, *[80.4672] * 5])
    assert list(found.values()) == [["profiles.csv:2 'p' lacks Su"]]


@pytest.mark.parametrize(
    ("profiles", "message"),
    [
        (HEADER + "p,Mo,07:00,0\n", ":2: percent: a speed must be above zero"),
        (HEADER + "p,Mo,07:00,50\np,Mo,08:00,-5\n", ":3: percent: a speed must be above zero"),
        (HEADER + "p,Mo,07:00,5000\n", ":2: percent: a speed must lie between"),
        (HEADER + "p,Mo,07:00,\n", ":2: percent is empty"),
        (HEADER + "p,Mo-Fr,07:00,50\np,We,7:00,50\n", ":3: repeated time: .* We 07:00 from line 2"),
        (HEADER + "p,Su,24:00,50\np,Mo,00:00,60\n", ":3: repeated time: .* Mo 00:00"),
        (HEADER + "p,Mo,07:00,50\np,3,07:00,50\n", ":3: day: '3' could be more than one day"),
        (HEADER + "p,Mo,07:00,0.5\np,Mo,09:00,1\n", ":1: .* looks like fractions"),
        (HEADER, ": the table has no rows"),
        ("profile,day,time,speed\np,Mo,07:00,50\n", ":1: the header lacks a column percent or kmh"),
        ("profile,day,time,percent,kmh\np,Mo,07:00,50,60\n", ":2: both percent and kmh"),
        ("profile,day,time,percent,kmh\np,Mo,07:00,50,\np,Tu,07:00,,50\n", ":3: .* mixes percent with km/h"),
        ("profile,day,time,kmh,cv\np,Mo,07:00,50,0.1\np,Tu,07:00,50,\n", ":3: .* needs a cv in all"),
        ("profile,day,time,kmh,cv\np,Mo,07:00,50,-1\n", ":2: cv: a deviation"),
    ],
)
def test_bad_profiles_are_refused(load, profiles, message):
    with pytest.raises(InputError, match="^profiles.csv" + message):
        load(profiles)


@pytest.mark.parametrize(
    ("links", "message"),
    [
        ("profile,way_id\np,1\nz,2\n", ":3: unknown profile 'z'"),
        ("profile,way_id\np,1\np,1\nq,1\n", ":4: line 2 gives the same road another profile"),
        ("profile,way_id\np,1.23457E+11\n", ":2: way_id: .* lost digits"),
        ("profile,way_id,direction\np,1,north\n", ":2: direction: 'north' is not forward"),
        ("profile,highway,direction\np,trunk,forward\n", ":2: direction needs a way_id"),
        ("profile,from_node,to_node\np,1,\n", ":2: to_node is empty"),
        ("profile,highway\np,autobahn\n", ":2: highway: 'autobahn' is not one of motorway"),
        ("profile,way_id\np,\n", ":2: the row names no road"),
        ("profile,from_node\np,1\n", ":1: the header needs way_id"),
        ("profile,way_id\n", ": the table has no rows"),
    ],
)
def test_bad_links_are_refused(load, links, message):
    with pytest.raises(InputError, match="^links.csv" + message):
        load(CONSTANT, links)


def test_tables_past_their_limits_are_refused(load, monkeypatch):
    monkeypatch.setattr(links_module, "MAX_LINKS", 1)
    with pytest.raises(InputError, match=r"links\.csv:3: .* more than 1 rows"):
        load(CONSTANT, "profile,way_id\np,1\np,2\n")
    monkeypatch.setattr(table_module, "MAX_SAMPLES", 10)
    with pytest.raises(InputError, match="more than 10 samples"):
        load(CONSTANT)


@pytest.mark.parametrize("step", [1, -1])
def test_the_most_specific_link_wins_in_any_order(load, step):
    rows = ["p,,,,,motorway", "q,1,,,,", "r,1,backward,,,", f"s,,,{ord('C')},{ord('B')},"][::step]
    result, _ = load(CONSTANT, "\n".join(["profile,way_id,direction,from_node,to_node,highway", *rows]))
    assert assigned(result) == {"BD": "p", "AB": "q", "BC": "q", "BA": "r", "CB": "s"}


@pytest.mark.parametrize(
    ("rows", "expected", "partial"),
    [
        (["p AC"], {"AB": "p", "BC": "p"}, False),
        (["p Ax", "p xy", "p yB"], {"AB": "p"}, False),
        (["p yx"], {"BA": "p"}, True),
        (["p Ax", "q xy", "p yB"], {"AB": "q"}, True),
        (["q BC", "p AC"], {"AB": "p", "BC": "q"}, False),
        (["p DB", "p AE", "p AA"], {}, False),
    ],
)
def test_node_pairs_give_a_road_the_profile_that_covers_most_of_it(load, rows, expected, partial):
    result, found = load(CONSTANT, stretches(*rows))
    assert assigned(result) == expected
    assert any("part of a road" in cause for cause in found) == partial
    assert len(found.get("link matches no road", [])) == (0 if expected else len(rows))


def test_unmatched_links_and_unused_profiles_are_reported(load):
    rows = "profile,way_id,direction,highway\ns,3,,\np,99,,\np,2,backward,\np,,,trunk\nq,,,motorway_link\n"
    result, found = load(CONSTANT, rows)
    assert assigned(result) == {"CE": "s", "EC": "s", "BD": "q"}
    assert found == {
        "link matches no road": ["links.csv:3", "links.csv:4", "links.csv:5"],
        "profile is used by no road": ["profile/p", "profile/r"],
    }


def test_either_table_alone(load):
    result, _ = load(HEADER + "Primary,Mo,07:00,50\n", None)
    assert assigned(result) == {"CE": "Primary", "EC": "Primary"}
    with pytest.raises(InputError, match="give --links"):
        load(CONSTANT, None)
    with pytest.raises(InputError, match="--links needs --profiles"):
        load(None)
    assert load(None, None)[0].profiles == []


def test_typical_is_on_motorways_unless_links_say_otherwise(load):
    assert set(assigned(load("typical", None)[0])) == {"AB", "BA", "BC", "CB", "BD"}
    assert set(assigned(load("typical", "profile,highway\ntypical,primary\n")[0])) == {"CE", "EC"}


def test_typical_is_the_antwerp_week(load, data_dir):
    with (data_dir / "speeds" / "antwerp-1995.csv").open() as file:
        percent = [float(row["kmh"]) / 1.2 for row in csv.DictReader(file)]
    (profile,) = load("typical", None)[0].profiles
    assert profile.relative
    assert profile.values.tolist() == pytest.approx(percent)
    assert profile.seconds.tolist() == list(range(0, 168 * HOUR, HOUR))


def test_a_misspelt_column_is_reported(load):
    _, found = load("profile,day,time,percent,vc\np,Mo-Su,00:00,50,1\n", "profile,way_id,directon\np,1,backward\n")
    assert found["column is not read"] == ["profiles.csv: 'vc'", "links.csv: 'directon'"]
