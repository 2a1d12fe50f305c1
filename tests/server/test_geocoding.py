"""`/search` and `/reverse`, through geopy's client for Nominatim."""

import pytest

from county import compile_county
from serving import HOSTILE, serving

pytest.importorskip("uvicorn", reason="the extra serve is not installed")
geopy = pytest.importorskip("geopy", reason="geopy is not installed")


@pytest.fixture(scope="module")
def county(tmp_path_factory):
    path, at, _ = compile_county(tmp_path_factory.mktemp("geocoding"))
    with serving(path) as server:
        options = {"scheme": "http", "user_agent": "tests", "timeout": 60, "proxies": {}}
        yield geopy.Nominatim(domain=f"127.0.0.1:{server.port}", **options), server, at


def point(location):
    return location.latitude, location.longitude


def test_geocode(county):
    client, _, at = county
    house = client.geocode("12 High St", addressdetails=True, language="en")
    assert (house.address, point(house)) == ("High Street 12, 1234 AB Weston", at["a"])
    assert house.raw["address"] == {
        "house_number": "12",
        "road": "High Street",
        "city": "Weston",
        "postcode": "1234 AB",
    }
    assert point(client.geocode({"street": "7 High Street", "city": "Easton", "country": "Nowhere"})) == at["c"]
    assert [point(one) for one in client.geocode("fuel", exactly_one=False, viewbox=[at["A"], at["P"]])] == [
        at["j"],
        at["g"],
    ]
    assert len(client.geocode("fuel", exactly_one=False, viewbox=[at["A"], at["Q"]], bounded=True)) == 1
    assert client.geocode("Weston", geometry="geojson").raw["geojson"]["coordinates"] == list(at["T"][::-1])
    assert client.geocode("onerror").raw["name"] == HOSTILE
    assert client.geocode("xyzzy") is None


def test_reverse(county):
    client, _, at = county
    assert client.reverse(at["c"]).raw["address"]["house_number"] == "7"
    assert [client.reverse(at["c"], zoom=zoom).address for zoom in (17, 10)] == ["High Street, Easton", "Easton"]
    assert client.reverse((0, 0)) is None


def test_geojson_and_refusals(county):
    client, server, at = county
    reply = server.ask("/search?q=adler&format=geojson")
    assert reply.json["features"][0]["geometry"]["coordinates"] == list(at["f"][::-1])
    assert reply.headers["Content-Type"].startswith("application/json")
    for path in (
        "/search",
        "/search?q=a&format=x",
        "/search?q=a&viewbox=1",
        "/search?q=a&limit=nan",
        "/reverse?lat=99&lon=0",
    ):
        reply = server.ask(path)
        assert (reply.status, reply.json["error"]["code"]) == (400, 400)
    with pytest.raises(geopy.exc.GeocoderQueryError):
        client.geocode("a" * 256)
