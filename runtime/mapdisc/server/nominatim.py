"""`/search` and `/reverse`, as Nominatim's clients expect them."""

import zlib
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from mapdisc.engine.open_map import OpenMap
from mapdisc.planning.snapping import checked_point
from mapdisc_formats.errors import InputError, NoRoute, OffMap

if TYPE_CHECKING:
    from mapdisc.planning.place import Place

PATHS = [f"/{service}{ending}" for service in ("search", "reverse") for ending in ("", "/", ".php")]
MOST_RESULTS = 40

_FORMATS = ("json", "jsonv2", "geojson")
_STRUCTURED = ("amenity", "street", "city", "postalcode")
_COARSE = ("county", "state", "country")
_TOWN_ZOOM, _SUBURB_ZOOM, _STREET_ZOOM = 12, 15, 17
# Class, type, rank, and half the side of its box in degrees. Any other kind is an amenity of its own name.
_KINDS = {
    "region": ("boundary", "administrative", 12, 0.1),
    "city": ("place", "city", 16, 0.08),
    "town": ("place", "town", 18, 0.04),
    "village": ("place", "village", 19, 0.02),
    **{kind: ("place", kind, 20, 0.01) for kind in ("borough", "suburb", "quarter", "hamlet", "island", "postcode")},
    **{kind: ("place", kind, 24, 0.005) for kind in ("neighbourhood", "locality", "square")},
    **{kind: ("highway", "road", 26, 0.002) for kind in ("street", "road")},
    "crossing": ("highway", "crossing", 30, 0.0001),
    "address": ("place", "house", 30, 0.0001),
    "charging": ("amenity", "charging_station", 30, 0.0001),
    "station": ("railway", "station", 30, 0.001),
    "airport": ("aeroway", "aerodrome", 30, 0.02),
    "sight": ("tourism", "attraction", 30, 0.0001),
    "shop": ("shop", "yes", 30, 0.0001),
    "supermarket": ("shop", "supermarket", 30, 0.0001),
    **{kind: ("tourism", kind, 30, 0.0001) for kind in ("hotel", "museum")},
}

Asked = Mapping[str, str]


def answer(open_map: OpenMap, path: str, asked: Asked) -> tuple[object, int]:
    """The content of the reply, and its status."""
    try:
        return (_search if path.startswith("/search") else _reverse)(open_map, asked), 200
    except InputError as error:
        return {"error": {"code": 400, "message": str(error)}}, 400


def _search(open_map: OpenMap, asked: Asked) -> object:
    form, box, is_bounded = _format(asked), _viewbox(asked), asked.get("bounded", "0") != "0"
    parts = [asked[name] for name in _STRUCTURED if asked.get(name)] or [asked.get(name, "") for name in _COARSE]
    if asked.get("q") and any(parts):
        raise InputError("give either q or the parts of an address, not both")
    if not (text := asked.get("q") or ", ".join(filter(None, parts))):
        raise InputError("nothing to search for: give q, or street, city or postalcode")
    limit = min(max(int(_number(asked, "limit", 10)), 1), MOST_RESULTS)
    near = None if box is None else checked_point(((box[0] + box[2]) / 2, (box[1] + box[3]) / 2))
    with open_map.request() as request:
        places = request.resolver.find(text, near, MOST_RESULTS if is_bounded else max(limit, 10))
    if box and is_bounded:
        places = [one for one in places if box[0] <= one.point[0] <= box[2] and box[1] <= one.point[1] <= box[3]]
    licence, has_details = open_map.info()["attribution"], asked.get("addressdetails", "0") != "0"
    results = [
        _result(place, form, licence, has_details, 1 / (2 + at), asked) for at, place in enumerate(places[:limit])
    ]
    return _collection(results, licence) if form == "geojson" else results


def _reverse(open_map: OpenMap, asked: Asked) -> object:
    form, zoom = _format(asked), _number(asked, "zoom", 18)
    point, licence = checked_point((_number(asked, "lat"), _number(asked, "lon"))), open_map.info()["attribution"]
    with open_map.request() as request:
        try:
            place = request.resolver.place_at(point)
        except (OffMap, NoRoute):
            return {"error": "Unable to geocode"}
        wider = {place.town: _TOWN_ZOOM, place.suburb: _SUBURB_ZOOM, place.street * bool(place.number): _STREET_ZOOM}
        if name := next((name for name, most in wider.items() if name and zoom <= most), ""):
            found = (one for one in request.resolver.find(name, point) if one.name == name and not one.number)
            place = next(found, place)
    result = _result(place, form, licence, asked.get("addressdetails", "1") != "0", 0.5, asked)
    return _collection([result], licence) if form == "geojson" else result


def _result(
    place: "Place", form: str, licence: str, has_details: bool, importance: float, asked: Asked
) -> dict[str, Any]:
    category, kind, rank, half = _KINDS.get(place.kind, ("amenity", place.kind, 30, 0.0001))
    lat, lon = place.point
    address_type = "road" if category == "highway" else kind if category == "place" and kind != "house" else category
    result: dict[str, Any] = {
        "place_id": zlib.crc32(f"{place.label}{place.point}".encode(errors="replace")),
        "licence": licence,
        "lat": f"{lat:.7f}",
        "lon": f"{lon:.7f}",
        "class" if form == "json" else "category": category,
        "type": kind,
        "place_rank": rank,
        "importance": round(importance, 4),
        "addresstype": address_type,
        "name": "" if place.kind == "address" else place.name,
        "display_name": place.label,
    }
    if has_details:
        own = {} if place.kind == "address" else {address_type: place.name}
        parts = {"house_number": place.number, "road": place.street, "suburb": place.suburb, "city": place.town}
        result["address"] = {key: value for key, value in {**parts, "postcode": place.postcode, **own}.items() if value}
    if asked.get("namedetails", "0") != "0":
        result["namedetails"] = {"name": result["name"]} if result["name"] else {}
    if asked.get("polygon_geojson", "0") != "0":
        result["geojson"] = {"type": "Point", "coordinates": [lon, lat]}
    if asked.get("polygon_text", "0") != "0":
        result["geotext"] = f"POINT({lon} {lat})"
    if place.note:
        result["note"] = place.note
    return {**result, "boundingbox": [f"{side:.7f}" for side in (lat - half, lat + half, lon - half, lon + half)]}


def _collection(results: list[dict[str, Any]], licence: str) -> dict[str, Any]:
    features = []
    for result in results:
        south, north, west, east = map(float, result.pop("boundingbox"))
        point = {"type": "Point", "coordinates": [float(result.pop("lon")), float(result.pop("lat"))]}
        del result["licence"]
        features.append(
            {"type": "Feature", "properties": result, "bbox": [west, south, east, north], "geometry": point}
        )
    return {"type": "FeatureCollection", "licence": licence, "features": features}


def _format(asked: Asked) -> str:
    if (form := asked.get("format", "jsonv2")) not in _FORMATS:
        raise InputError(f"format must be one of {', '.join(_FORMATS)}")
    return form


def _number(asked: Asked, name: str, default: float | None = None) -> float:
    try:
        if abs(number := float(asked.get(name, str(default)))) < 1e9:
            return number
    except ValueError:
        pass
    raise InputError(f"{name} must be a number")


def _viewbox(asked: Asked) -> tuple[float, float, float, float] | None:
    """South, west, north and east."""
    if not asked.get("viewbox"):
        return None
    try:
        x1, y1, x2, y2 = map(float, asked["viewbox"].split(","))
    except ValueError:
        raise InputError("viewbox must be four numbers: LON,LAT,LON,LAT") from None
    return min(y1, y2), min(x1, x2), max(y1, y2), max(x1, x2)
