"""Incidents on drawn maps: where they are matched, when they hold, and the files that they come in."""

import gzip
import json
import pickle
import random
from datetime import datetime, timedelta

import pytest

import mapdisc
import mapdisc_compiler
from drawing import draw, restriction
from mapdisc import Incident
from random_maps import random_map, write_map
from traffic import feature, moved, random_report

# A dual carriageway, 20 m apart, under a street that crosses it at M and N; a two-way street with a bend below.
TOWN = """
    p.............................q.............................r


    D<<<<<<<<<<<<<<<<<<<<<<<<<<<<<M<<<<<<<<<<<<<<<<<<<<<<<<<<<<<C
    A>>>>>>>>>a>>>>>>>>>b>>>>>>>>>N>>>>>>>>>c>>>>>>>>>>>>>>>>>>>B







    E.........e.........f.........F....g...................h....G



                                             i....j
"""
WAYS = {
    **dict.fromkeys(["AabNcB", "CMD"], "highway=primary, oneway=yes, maxspeed=50"),
    **dict.fromkeys(["EefF", "FgijhG", "pqr", "pDAE", "qMNF", "rCBG"], "maxspeed=30"),
}
MONDAY = datetime(2026, 3, 2, 8, 0)


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    folder = tmp_path_factory.mktemp("town")
    ban = restriction("no_left_turn", "pDAE", "AabNcB", "rCBG")
    at = draw(folder / "map.osm", TOWN, WAYS, relations=[ban], metres=20)
    mapdisc_compiler.compile([folder / "map.osm"], folder / "map.disc", timezone="Europe/Berlin")
    with mapdisc.open(folder / "map.disc") as disc:
        yield disc, at


def added(town, trip, incidents, **options):
    """The seconds that incidents add to the drive between two letters."""
    disc, at = town
    usual, now = (disc.route(at[trip[0]], at[trip[1]], incidents=given, **options) for given in (None, incidents))
    return round(now.cost - usual.cost, 1)


def line(town, letters, north=0.0, east=0.0):
    return [moved(town[1][letter], north, east) for letter in letters]


@pytest.mark.parametrize("north", [0, 8, 15, -12])
def test_a_line_takes_the_carriageway_of_its_direction_even_when_nearer_the_other(town, north):
    closure = [Incident(line(town, "ANB", north), closed=True)]
    assert added(town, "AB", closure) > 0
    assert added(town, "CD", closure) == added(town, "qF", closure) == added(town, "Fq", closure) == 0
    assert town[0].route(town[1]["A"], town[1]["B"], incidents=closure).notices == []


def test_a_line_closes_one_direction_and_only_its_part_of_an_edge(town):
    closure = [Incident(line(town, "ef"), closed=True)]
    assert added(town, "EF", closure) > 0
    assert added(town, "FE", closure) == added(town, "Ee", closure) == added(town, "fF", closure) == 0


@pytest.mark.parametrize("ban", ["no_left_turn", {"restriction:conditional": "no_left_turn @ (07:00-09:00)"}])
@pytest.mark.parametrize("metres", [(14, 300), (100, 300), (200, 14)])
def test_a_line_matches_across_a_banned_turn(tmp_path, ban, metres):
    drawing = "......N\n" + "\n" * 8 + "W.....X.....E"
    at = draw(tmp_path / "map.osm", drawing, ["WX", "XE", "XN"], relations=[restriction(ban, "WX", "X", "XN")])
    mapdisc_compiler.compile([tmp_path / "map.osm"], tmp_path / "map.disc", timezone="UTC", jobs=1)
    jam = Incident([moved(at["X"], east=-metres[0]), at["X"], moved(at["X"], north=metres[1])], delay=100)
    with mapdisc.open(tmp_path / "map.disc") as disc:
        assert disc.route(at["W"], at["E"], incidents=[jam]).notices == []
        delays = [added((disc, at), trip, [jam]) for trip in ("WE", "EN")]
    assert max(delays) == pytest.approx(100 * max(metres) / sum(metres), abs=5)


def test_a_delay_at_a_via_point_counts_once(town):
    assert added(town, "EF", [Incident(town[1]["e"], delay=10)], via=[town[1]["e"]]) == 10


def test_a_line_that_overshoots_its_junction_leaves_the_next_road_open(town):
    closure = [Incident([town[1]["E"], moved(town[1]["F"], east=6)], closed=True)]
    assert added(town, "EF", closure) > 0
    assert added(town, "Fg", closure) == 0


def test_a_coarse_line_follows_the_bend(town):
    assert added(town, "ij", [Incident(line(town, "FG"), delay=20)]) == pytest.approx(20 * 100 / 657, abs=0.2)


def test_slow_traffic_never_speeds_a_road_up(town):
    disc, at = town
    route = disc.route(at["e"], at["f"], incidents=[Incident(line(town, "EF"), kmh=12)])
    assert route.duration == pytest.approx(200 / 12 * 3.6, abs=0.2)
    assert added(town, "ef", [Incident(line(town, "EF"), kmh=200)]) == 0


def test_a_delay_is_lost_once_however_many_edges_it_spans(town):
    at = town[1]
    square = [moved(at["N"], north, east) for north, east in ((9, -90), (9, 90), (-9, 90), (-9, -90))]
    for incident in feature("LineString", line(town, "aNc"), delay=7), feature("Polygon", square, delay=7):
        assert added(town, "AB", [incident]) == 7
    assert added(town, "AB", [Incident(at["N"], delay=7)]) == added(town, "AB", [Incident(at["b"], delay=7)]) == 7


def test_overlapping_reports_count_once_and_the_worst_holds(town):
    slow, slower = (Incident(line(town, "EF"), kmh=kmh) for kmh in (15, 10))
    assert added(town, "ef", [slow, slower, slow]) == added(town, "ef", [slower]) > 0
    assert added(town, "ef", [slower, Incident(line(town, "EF"), delay=5)]) == added(town, "ef", [slower])
    halves = [Incident(line(town, letters), kmh=25) for letters in ("Ab", "aN")]
    assert added(town, "AN", halves) == added(town, "AN", [Incident(line(town, "AN"), kmh=25)]) > 0
    near, far = moved(town[1]["a"], east=5), town[1]["b"]
    assert added(town, "AN", [Incident(town[1]["a"], delay=4), Incident(near, delay=6), Incident(far, delay=1)]) == 7


def test_a_point_closes_both_directions_of_the_nearest_road_alone(town):
    on_street, on_carriageway = (Incident(line(town, letter, north=-4)[0], closed=True) for letter in "eb")
    assert added(town, "EF", [on_street]) > 0 < added(town, "FE", [on_street])
    assert added(town, "AB", [on_carriageway]) > 0 == added(town, "CD", [on_carriageway])


def test_a_polygon_closes_what_is_inside_but_not_its_hole(town):
    at = town[1]

    def ring(size):
        return [moved(at["e"], north * size, east * size)[::-1] for north, east in ((1, 1), (1, -1), (-1, -1), (-1, 1))]

    closure = [Incident({"type": "Polygon", "coordinates": [ring(100), ring(50)]}, closed=True)]
    assert added(town, "EF", closure) > 0 == added(town, "AB", closure) == added(town, "fF", closure)
    assert town[0].route(at["e"], moved(at["e"], east=40), incidents=closure).distance == pytest.approx(40, abs=1)
    with pytest.raises(mapdisc.NoRoute, match="with these closures"):
        town[0].route(at["F"], at["e"], incidents=closure)


def test_a_closure_holds_for_a_car_inside_a_long_ban(town):
    disc, at = town
    start = moved(at["A"], north=10)
    assert at["a"] in disc.route(start, at["b"]).coordinates
    with pytest.raises(mapdisc.NoRoute):
        disc.route(start, at["b"], incidents=[Incident(at["a"], closed=True)])


def test_what_matches_no_road_is_reported(town):
    disc, at = town
    incidents = [
        Incident(moved(at["e"], north=-300), closed=True, name="tree\x1b[2J"),
        Incident(line(town, "ba", north=-40), closed=True),
        Incident(at["e"][::-1], closed=True),
        {"type": "Feature", "geometry": None, "properties": {"closed": True}},
        Incident([*line(town, "hG"), moved(at["G"], east=900)], kmh=5),
    ]
    notices = disc.route(at["A"], at["B"], incidents=incidents).notices
    expected = ["'tree\\x1b[2J'", "no road in its direction", "swapped", "no geometry", "only in part"]
    assert [part in notice for part, notice in zip(expected, notices, strict=True)] == [True] * 5


@pytest.mark.parametrize(
    ("start", "end", "holds"),
    [
        ("2026-03-02T07:00", "2026-03-02T09:00", True),
        ("2026-03-02T07:00", "2026-03-02T07:59", False),
        ("2026-03-02T08:30", None, False),
        (None, "2026-03-02T07:30Z", True),
        ("02.03.2026", "02.03.2026", True),
        ("2026-03-01", "2026-03-01", False),
        ("Fri 22:00", "Mon 09:00", True),
        ("Fri 22:00", "Mon 05:00", False),
        ("22:00", "09:00", True),
        ("Mon 7:00", "9 am", True),
        (MONDAY - timedelta(hours=1), MONDAY + timedelta(hours=1), True),
    ],
)
def test_an_incident_holds_between_its_times(town, start, end, holds):
    closure = Incident(line(town, "ab"), closed=True, start=start, end=end)
    assert (added(town, "AB", [closure], depart=MONDAY) > 0) == holds


def test_times_are_those_at_which_the_car_gets_there_and_it_may_wait(town):
    disc, at = town
    closure = [Incident(at["c"], closed=True, start=MONDAY + timedelta(seconds=20), end=MONDAY + timedelta(minutes=5))]
    assert added(town, "AB", closure, depart=MONDAY) > 0 == added(town, "NB", closure, depart=MONDAY)
    route = disc.route(at["A"], moved(at["c"], east=50), depart=MONDAY, incidents=closure)
    assert 300 < route.duration < 330
    assert any(notice.startswith("Wait") for notice in route.notices)


def test_without_a_departure_those_in_force_now_apply(town):
    current, over = (
        Incident(line(town, "ab"), closed=True, start="2001-01-01", end=end) for end in (None, "2002-01-01")
    )
    assert added(town, "AB", [current]) > 0 == added(town, "AB", [over])
    assert "not in force" in town[0].route(town[1]["A"], town[1]["B"], incidents=[over]).notices[0]


def test_incidents_are_matched_once_and_few_are_kept(town, monkeypatch):
    from mapdisc.incidents import board

    disc, at = town
    matched, match = [], board.match
    monkeypatch.setattr(board, "match", lambda *given: matched.append(given) or match(*given))
    for _ in range(3):
        disc.route(at["E"], at["F"], incidents=[feature("Point", [at["f"]], delay=123)])
    assert len(matched) == 1
    for delay in range(600):
        disc.route(at["E"], at["F"], incidents=[Incident(at["f"], delay=delay + 0.5)])
    assert len(disc._map.board._matches) < 400
    assert added(town, "AB", []) == 0


def test_an_incident_can_be_sent_to_another_process(town):
    incident = Incident(line(town, "ab"), kmh=20, start="Mon 07:00", name="Queue")
    assert pickle.loads(pickle.dumps(incident)) == incident


def saved(at, **properties):
    return {"type": "FeatureCollection", "features": [feature("LineString", [at["a"], at["b"]], **properties)]}


SAVED = {
    "plain": lambda at: json.dumps(saved(at, delay=7.5)).encode(),
    "mark": lambda at: json.dumps(saved(at, delay=7.5), indent=1).replace("\n", "\r\n").encode("utf-8-sig"),
    "utf-16": lambda at: json.dumps(saved(at, delay=7.5)).encode("utf-16"),
    "code page": lambda at: json.dumps(saved(at, delay=7.5, name="Straße"), ensure_ascii=False).encode("cp1252"),
    "gzip": lambda at: gzip.compress(json.dumps(saved(at, delay=7.5)).encode()),
    "capitals": lambda at: json.dumps(saved(at, delay=7.5)).upper().encode(),
    "comma": lambda at: json.dumps(saved(at, Delay=" 7,5 s")).encode(),
    "minutes": lambda at: json.dumps(saved(at, delay="0.125 min")).encode(),
    "blank columns": lambda at: json.dumps(saved(at, delay=7.5, closed="No", kmh=None, start="", end=None)).encode(),
    "one feature": lambda at: json.dumps(saved(at, delay=7.5)["features"][0]).encode(),
    "a list": lambda at: json.dumps(saved(at, delay=7.5)["features"]).encode(),
    "a sequence": lambda at: "".join(f"\x1e{json.dumps(saved(at, delay=n))}\n\n" for n in (1, 7.5)).encode(),
}


@pytest.mark.parametrize("form", SAVED)
def test_files_as_people_save_them(town, tmp_path, form):
    (tmp_path / "incidents").write_bytes(SAVED[form](town[1]))
    assert added(town, "AB", tmp_path / "incidents") == 7.5


POINT = {"type": "Point", "coordinates": [8.0, 50.0]}


@pytest.mark.parametrize(
    ("geometry", "properties", "cause"),
    [
        (POINT, {"speed": 5}, "closed, kmh or delay; it has 'speed'"),
        (POINT, {"closed": "partly"}, "true or false"),
        (POINT, {"kmh": -5}, "kmh must be"),
        (POINT, {"kmh": float("nan")}, "kmh must be"),
        (POINT, {"kmh": [5]}, "kmh must be"),
        (POINT, {"delay": "1,200"}, "ambiguous"),
        (POINT, {"delay": 5, "DELAY": 6}, "twice"),
        (POINT, {"delay": 5, "start": "01/02/2026 07:00"}, "day first or month first"),
        (POINT, {"delay": 5, "start": 1772434800}, "times such as"),
        (POINT, {"delay": 5, "start": "2026-03-02 09:00", "end": "2026-03-02 08:00"}, "before it starts"),
        ({"type": "Point", "coordinates": [890555.9, 6446275.8]}, {"delay": 5}, "WGS 84"),
        ({"type": "Point", "coordinates": [[8, 50]]}, {"delay": 5}, "a position is"),
        ({"type": "LineString", "coordinates": [[8, 50], [8, 50]]}, {"delay": 5}, "two different points"),
        ({"type": "Polygon", "coordinates": []}, {"delay": 5}, "three different points"),
        ({"type": "Circle", "coordinates": [8, 50]}, {"delay": 5}, "'circle'"),
        ([8, 50], {"delay": 5}, "must be a JSON object"),
    ],
)
def test_a_bad_feature_is_named_with_its_cause(town, tmp_path, geometry, properties, cause):
    features = [{"geometry": POINT, "properties": {"delay": 1}}, {"geometry": geometry, "properties": properties}]
    (tmp_path / "bad.json").write_text(json.dumps({"features": features}))
    with pytest.raises(mapdisc.InputError, match=rf"bad\.json: incident 2: .*{cause}"):
        added(town, "AB", tmp_path / "bad.json")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "empty"),
        ('{"features": [\n{', "line 2"),
        ("[" * 100_000, "nested"),
        ("42", "JSON object"),
        (json.dumps(POINT), "bare"),
    ],
    ids=range(5),
)
def test_a_bad_file_is_refused(town, tmp_path, text, cause):
    (tmp_path / "bad.json").write_text(text)
    with pytest.raises(mapdisc.InputError, match=cause):
        added(town, "AB", tmp_path / "bad.json")


def test_a_text_in_a_list_is_never_opened_as_a_file(town, tmp_path):
    (tmp_path / "good.json").write_bytes(SAVED["plain"](town[1]))
    with pytest.raises(mapdisc.InputError, match="JSON object"):
        added(town, "AB", [str(tmp_path / "good.json")])


@pytest.mark.parametrize("seed", range(6))
def test_matching_only_what_is_on_the_way_gives_the_route_of_matching_all(seed, tmp_path):
    rng, described = random.Random(seed), random_map(seed, side=12)
    feed, routed = [random_report(described, rng).feature for _ in range(40)], 0
    feed += [feature("Point", [described.random_place(rng).point], kmh=3) for _ in range(10)]
    with mapdisc.open(write_map(described, tmp_path / "map.disc", seed)) as disc:
        for options in [{}, {"by": "shortest"}, {"depart": MONDAY}] * 3:
            trip = [described.random_place(rng).point for _ in range(2)]
            try:
                (whole,) = disc.alternatives(*trip, 1, incidents=feed, **options)
            except mapdisc.NoRoute:
                continue
            route, routed = disc.route(*trip, incidents=feed, **options), routed + 1
            assert (route.cost, route.notices) == (whole.cost, whole.notices)
    assert routed


def test_an_incident_far_from_the_route_is_matched_only_for_the_notices(town):
    disc, at = town
    far = Incident(moved(at["e"], north=5000), closed=True)
    route = disc.route(at["A"], at["B"], incidents=[far])
    assert far not in disc._map.board._matches
    assert "matches no road" in route.notices[0] and far in disc._map.board._matches
