"""`compile --speeds`: OSRM's segment speed files."""

import random

import pytest

import mapdisc
import mapdisc_compiler
from drawing import draw, restriction
from map_writers import save_csv
from mapdisc_compiler.findings import Findings
from mapdisc_compiler.sources import speed_files
from mapdisc_compiler.sources.speed_files import read_speed_files
from mapdisc_compiler.work import Store

LADDER = """
    A-B-C-D-E-F
      |     |
      G-----H
"""
WAYS = {"ABCDEF": "highway=primary, maxspeed=90", "BGHE": "oneway=yes", "EHGB": "oneway=yes"}


class Ladder:
    """Its letters are 200 m apart. `files` are texts in which letters stand for their nodes."""

    def __init__(self, folder, *files, ways=WAYS, vehicle=None, **drawing):
        self.at = draw(folder / "map.osm", LADDER, ways, metres=100, **drawing)
        paths = [folder / f"{number}.csv" for number in range(len(files))]
        for path, text in zip(paths, files, strict=True):
            path.write_text("".join(str(ord(letter)) if letter.isupper() else letter for letter in text))
        report = mapdisc_compiler.compile(
            folder / "map.osm", folder / "disc", speeds=paths, vehicle=vehicle, timezone="UTC"
        )
        self.findings = {each["cause"]: [s.rpartition("/")[2] for s in each["sources"]] for each in report["findings"]}
        self.disc = mapdisc.open(folder / "disc")

    def route(self, ends, **options):
        return self.disc.route(*(self.at[end] for end in ends), **options)

    def kmh(self, ends, **options):
        route = self.route(ends, **options)
        return pytest.approx(3.6 * route.distance / route.duration, rel=0.02)


def test_a_speed_holds_on_its_segment_in_its_direction_and_the_later_wins(tmp_path):
    ladder = Ladder(tmp_path, "C,D,90\nB,C,40\nD,E,50\nD,E,60.5\n", "C,D,27,,a comment")
    assert [ladder.kmh(ends) for ends in ("AB", "BC", "CD", "DE", "DC")] == [72, 40, 27, 60.5, 72]
    assert not ladder.findings


def test_similar_speeds_share_a_road_and_sum_exactly(tmp_path):
    ladder = Ladder(tmp_path, "B,C,50\nC,D,52\nD,E,51\n")
    assert ladder.disc.info()["junctions"] == 6
    assert ladder.route("BE").duration == pytest.approx(720 / 50 + 720 / 52 + 720 / 51, abs=0.15)


@pytest.mark.parametrize("back", ["", "D,C,0\n"])
def test_zero_closes_the_segment_and_nothing_else(tmp_path, back):
    bans = [restriction("no_u_turn", "ABCDEF", "C", "ABCDEF")]
    ladder = Ladder(tmp_path, f"C,D,0\n{back}", relations=bans)
    metres = [round(ladder.route(ends).distance, -2) for ends in ("AF", "FA", "AC", "DF")]
    assert metres == [1400, 1400 if back else 1000, 400, 400]
    assert len(ladder.route("AF").steps) > 2 and ladder.route("AF", flat=True).cost == ladder.route("AF").cost


def test_signals_and_lower_limits_by_the_hour_stay_and_the_top_speed_holds(tmp_path):
    ways = {"ABCDEF": {"highway": "primary", "maxspeed": "90", "maxspeed:conditional": "50 @ (07:00-09:00)"}}
    (tmp_path / "slow.toml").write_text("top_speed = 80\n[delays]\ntraffic_signals = 10")
    options = {"ways": ways, "nodes": {"E": "highway=traffic_signals"}, "vehicle": tmp_path / "slow.toml"}
    ladder = Ladder(tmp_path, "A,B,200\nB,C,20\nD,E,36\n", **options)
    assert [ladder.kmh(ends, depart=f"Mon {hour}:00") for ends in ("AB", "BC") for hour in (8, 12)] == [40, 80, 20, 20]
    assert ladder.route("DE").duration == pytest.approx(30, abs=0.2)


def test_what_matches_no_road_is_reported(tmp_path):
    ladder = Ladder(tmp_path, "A,B,30,8.3\nA,C,30\n1,2,30\nH,G,30\n", "", ways={"ABCDEF": "", "BGHE": "oneway=yes"})
    assert ladder.findings == {
        "pair of nodes with a speed matches no road": ["0.csv:2 (65,67)", "0.csv:3 (1,2)"],
        "pair of nodes with a speed is for a direction in which the road is closed": ["0.csv:4 (72,71)"],
        "rate after a speed: routes weigh the speed": ["0.csv:1"],
    }
    assert Ladder(tmp_path, "").kmh("AB") == 72


def test_closing_most_roads_is_refused(tmp_path):
    with pytest.raises(mapdisc.InputError, match=r"2 of its 3 roads.*speed of 0"):
        Ladder(tmp_path, "B,G,0\nG,H,0\nH,E,0\nE,H,0\nH,G,0\nG,B,0\n")


def test_on_a_link_table_a_pair_is_a_link(tmp_path):
    links = save_csv(tmp_path / "links.csv", [{"from_node": 7, "to_node": 8}], [[(8, 50), (8.01, 50.01), (8.02, 50)]])
    (tmp_path / "speeds.csv").write_text("8,7,18\n")
    mapdisc_compiler.compile(links, tmp_path / "disc", speeds=tmp_path / "speeds.csv")
    route = mapdisc.open(tmp_path / "disc").route((50, 8.02), (50, 8))
    assert route.duration == pytest.approx(route.distance / 5, abs=0.1)


def rows(folder, text, encoding="utf-8"):
    (folder / "speeds.csv").write_text(text, encoding)
    table = read_speed_files(Store(), [folder / "speeds.csv"], Findings())
    (lines,) = table.rows.graded(Store(), [], [0])
    return lines[["id", "head", "kmh"]].tolist()


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("from,to,speed\r\n12345678901, 2, 27.5\r\n\r\n2,3,0", "utf-8-sig"),
        ("Speeds of May\n\nvon;nach;km/h\n12345678901;2;27,5;;a, b\n;;\n2;3;0\n", "cp1252"),
        ('"12345678901"\t"2"\t"27,5"\n2.0\t3.0\t0 km/h\n', "utf-16"),
    ],
)
def test_files_as_spreadsheets_save_them(tmp_path, text, encoding):
    assert rows(tmp_path, text, encoding) == [(12345678901, 2, 27.5), (2, 3, 0)]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1,2,30\n1,2\n", ":2: a line must be from,to,km/h"),
        ("1,2,30\nfrom,to,speed\n", ":2: "),
        ("1,2,-5\n", ":1: a speed must be"),
        ("1,2,999\n", ":1: a speed must be"),
        ("1.23457E+10,2,30\n", ":1: "),
        ("to,from,speed\n1,2,30\n", "in this order"),
        ("from,to,mph\n1,2,30\n", "in km/h"),
        ("<osm>\n</osm>\n", ":2: a line must be"),
        ("1,2,30," + "x" * 10_000, "past the limit"),
        ("1,2,30\n" * 4, ":4: past the limit"),
    ],
)
def test_a_malformed_line_is_refused_with_its_number(tmp_path, text, cause, monkeypatch):
    monkeypatch.setattr(speed_files, "MAX_LINES", 3)
    with pytest.raises(mapdisc.InputError, match=cause):
        rows(tmp_path, text)


def test_any_text_gives_speeds_or_one_line(tmp_path):
    splinters, outcomes = [*',,,;\t|"\n\r\0 .-e#\u0663', "1", "27", "9" * 19, "nan", "mph", "1,2,3\n"], set()
    for seed in range(1000):
        rng = random.Random(seed)
        try:
            outcomes.add(
                all(0 <= kmh <= 500 for *_, kmh in rows(tmp_path, "".join(rng.choices(splinters, k=seed % 12))))
            )
        except mapdisc.InputError as error:
            outcomes.add(str(error).isprintable() and "refused")
    assert outcomes == {True, "refused"}
