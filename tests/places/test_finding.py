"""What `find` and `place_at` give on the county, as people type."""

# ruff: noqa: RUF001

import pytest

import mapdisc
from county import compile_county
from mapdisc.planning.snapping import metres_between
from serving import HOSTILE


@pytest.mark.parametrize(
    ("text", "label", "kind"),
    [
        ("weston", "Weston", "town"),
        ("Истон", "Easton (Истон)", "town"),
        ("High Street, Easton", "High Street, Easton", "street"),
        ("WESTON street high", "High Street, Weston", "street"),
        ("high st weston", "High Street, Weston", "street"),
        ("high stret, westn", "High Street, Weston", "street"),
        ("high street 1234ab", "High Street, Weston", "street"),
        ("Kingsway", "High Street (Kingsway), Weston", "street"),
        ("hohestrasse", "High Street (Hohe Straße), Weston", "street"),
        ("N1", "N1", "road"),
        ("n 1", "N1", "road"),
        ("av. sao joao", "Avenida de São João, Farley", "street"),
        ("muhlenstrasse", "Mühlenstraße, Weston", "street"),
        ("Muehlenstr.", "Mühlenstraße, Weston", "street"),
        ("mühlen straße", "Mühlenstraße, Weston", "street"),
        ("Mühlen Str, Weston", "Mühlenstraße, Weston", "street"),
        ("mühl", "Mühlenstraße, Weston", "street"),
        ("w 42 st", "West 42nd Street, Weston", "street"),
        ("Fifth Ave", "5th Avenue, Weston", "street"),
        ("saint marys rd", "St. Mary's Road, Farley", "street"),
        ("isik cad", "Işık Caddesi, Easton", "street"),
        ("IŞIK", "Işık Caddesi, Easton", "street"),
        ("ул. гагарина", "улица Юрия Гагарина, Weston", "street"),
        ("ulitsa Yuriya Gagarina", "улица Юрия Гагарина, Weston", "street"),
        ("ulica jurija gagarina", "улица Юрия Гагарина, Weston", "street"),
        ("青山", "青山通り, Easton", "street"),
        ("market walk", "Market Walk, Weston", "street"),
        ("1234 AB", "1234 AB, Weston", "postcode"),
        ("1234ab", "1234 AB, Weston", "postcode"),
        ("musee du verre", "Glass Museum (Musée du Verre), Weston", "museum"),
        ("hotel adler", "Adler, Weston", "hotel"),
        ("restaurant adler", "Adler, Weston", "hotel"),
        ("Acme Ltd, 7 High Street", "High Street 7, Easton", "address"),
        ("東京都青山通り", "青山通り, Easton", "street"),
        ("kingsway mühlenstraße", "High Street & Mühlenstraße, Weston", "crossing"),
        ("CFX", "County Field (CFX), Farley", "airport"),
        ("aeroporto", "County Field, Farley", "airport"),
        ("=1+1", "=1+1, Farley", "street"),
    ],
)
def test_the_first_result(disc, text, label, kind):
    first = disc.find(text)[0]
    assert (first.label[: len(label)], first.kind) == (label, kind)


@pytest.mark.parametrize("word", ["muhlenstrasse", "гагарина", "kingsway"])
def test_any_one_slip_in_a_long_word(disc, word):
    meant = disc.find(word)[0].name
    for at in range(len(word)):
        head, tail = word[:at], word[at + 1 :]
        for typed in head + tail, head + "q" + tail, head + "ж" + word[at:], head + tail[:1] + word[at] + tail[1:]:
            assert [place.name for place in disc.find(typed, limit=1)] == [meant], typed


@pytest.mark.parametrize(
    ("text", "name", "point"),
    [
        ("High Street 12", "High Street 12", "a"),
        ("12 high st, 1234 AB Weston", "High Street 12", "a"),
        ("High Street 12 a", "High Street 12A", "b"),
        ("12a High Street", "High Street 12A", "b"),
        ("High Street 16", "High Street 14-18", "b"),
        ("High Street C3", "High Street C3", "b"),
        ("High Street 7", "High Street 7", "c"),
        ("350 5th Ave", "5th Avenue 350", "i"),
        ("Market Walk 10", "Market Walk 10", "v"),
        ("5th Ave & 42nd St", "5th Avenue & West 42nd Street", "I"),
        ("mühlenstr and high street", "Mühlenstraße & High Street", "B"),
        ("Market Walk / Mühlenstraße", "Market Walk & Mühlenstraße", "P"),
    ],
)
def test_addresses_and_crossings(disc, at, text, name, point):
    first = disc.find(text)[0]
    assert (first.name, first.point, first.note) == (name, at[point], "")


def test_numbers_are_interpolated(disc, at):
    assert disc.find("Market Walk 4")[0].point == pytest.approx((at["u"][0], 0.75 * at["u"][1] + 0.25 * at["v"][1]))
    assert disc.find("Market Walk 5")[0].kind == "street"


def test_a_number_that_the_map_lacks_says_so(disc):
    street, near_miss = disc.find("High Street 99, Weston")[0], disc.find("High Street 7b")[0]
    assert (street.kind, street.town, street.note) == ("street", "Weston", "The map has no number 99 in High Street")
    assert (near_miss.name, near_miss.note) == ("High Street 7", "The map has no number 7B in High Street")


def test_a_street_is_one_result_in_each_town_and_the_nearer_comes_first(disc, at):
    for near, towns in (
        (at["A"], ["Weston", "Easton"]),
        (at["H"], ["Easton", "Weston"]),
        ("Farley", ["Easton", "Weston"]),
    ):
        assert [place.town for place in disc.find("High Street", near=near) if place.name == "High Street"] == towns


@pytest.mark.parametrize(
    "text", ["", " ,", "xyzzy", "Nigh Lane Boulevard", "3 1 qq rr 8", "Nowhere Street", "Nowhere Street 5, Weston"]
)
def test_what_is_not_there_is_not_found(disc, text):
    assert disc.find(text) == []


def test_kinds_near_a_place_and_along_a_route(disc, at):
    def points(*arguments, **options):
        return [place.point for place in disc.find(*arguments, **options)]

    assert points("fuel", near=at["A"]) == points("petrol near Weston") == [at["j"], at["g"]]
    assert points("Tankstelle", near=at["H"]) == points("Easton gas station") == [at["g"], at["j"]]
    assert points("esso easton") == [at["g"]]
    assert points("parking") == []  # it is private
    there, back = disc.route(at["A"], at["H"]), disc.route(at["H"], at["A"])
    assert points("fuel", along=there) == points("Esso", along=back)[::-1] == [at["j"], at["g"]]
    assert points("fuel", along=there, near=at["D"]) == points("fuel", along=disc.route(at["E"], at["H"])) == [at["g"]]
    assert disc.find("fuel", along=there)[0].distance == pytest.approx(9 * 60, abs=5)


def test_the_place_at_a_point(disc, at):
    assert disc.place_at(at["a"]).label == "High Street 12, 1234 AB Weston"
    beside = at["L"][0] - 0.0002, (at["L"][1] + at["M"][1]) / 2
    street = disc.place_at(beside)
    assert (street.label, street.kind, street.point[0]) == ("Işık Caddesi, Easton", "street", at["L"][0])
    assert street.distance == pytest.approx(22, abs=1)
    assert disc.place_at(((at["E"][0] + at["M"][0]) / 2, at["M"][1])).name == HOSTILE
    with pytest.raises(mapdisc.OffMap):
        disc.place_at((10, 10))


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"text": "a" * 256}, "at most 255 characters"),
        ({"text": "a " * 33}, "at most 32 words"),
        ({"text": None}, "is a text"),
        ({"text": "a", "limit": 0}, "limit"),
        ({"text": "a", "near": (99, 0)}, "impossible point"),
        ({"text": "a", "along": [(50, 8)]}, "is a Route"),
    ],
)
def test_bad_queries(disc, arguments, cause):
    with pytest.raises(mapdisc.InputError, match=cause):
        disc.find(**arguments)


def test_a_cut_boundary_is_reported(county):
    assert [one["sources"] for one in county[2]["findings"] if "boundary" in one["cause"]] == [["relation/3"]]


@pytest.mark.parametrize("lon", [179.99, 179.9965])
def test_across_the_date_line(tmp_path, lon):
    path, at, _ = compile_county(tmp_path, origin=(-16.8, lon))
    with mapdisc.open(path) as disc:
        assert [disc.find(f"High Street {number}")[0].point for number in (12, 7)] == [at["a"], at["c"]]
        assert disc.find("fuel", near=at["H"])[0].town == "Easton"
        assert metres_between(disc.place_at(at["c"]).point, at["c"]) == 0
