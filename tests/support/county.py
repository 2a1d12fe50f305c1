"""A small county for search: two towns within boundaries, a village without, and what drivers go to."""

# ruff: noqa: RUF001

from drawing import Relation, draw
from mapdisc_compiler import compile
from serving import HOSTILE

COUNTY = """
    1                   2                   3
                                                          V
          T  a b                   U  c
      A------B------C-----------D-----E------F---------G-----H
      |    i | j    |  f        |     |      |         |
      |      |      |           |     |  g   |         |
      I------J------K           L-----M      N         O
             |   k l                            p  q
             |   m n                               r  s
             P=======Q  d                        w
                 u   v                                x  y
    4                   5                   6
"""
HOUSE = "addr:street={}, addr:housenumber={}"
WAYS = {
    "AB": "highway=primary, name=High Street, ref=N1",
    "BC": "highway=primary, name=High Street, ref=N1, alt_name=Kingsway, name:de=Hohe Straße",
    "CD": "highway=primary, ref=N1",
    "DEF": "highway=primary, name=High Street, ref=N1",
    "FGH": "highway=primary, name=Avenida de São João, ref=N1",
    "AI": "name=West 42nd Street",
    "IJK": "name=5th Avenue",
    "BJP": "name=Mühlenstraße",
    "CK": "name=улица Юрия Гагарина",
    "DL": "name=青山通り",
    "LM": "name=Işık Caddesi",
    "EM": {"name": HOSTILE},
    "FN": "name==1+1",
    "GO": "name=St. Mary's Road",
    "PQ": "highway=pedestrian, name=Market Walk",
    "klnmk": {"highway": "", "tourism": "museum", "name": "Glass Museum", "name:fr": "Musée du Verre"},
    "uv": {"highway": "", "addr:interpolation": "even", "addr:street": "Market Walk"},
    "pqrwp": {"highway": "", "aeroway": "aerodrome", "name": "County Field", "iata": "CFX"},
    "412": {"highway": ""},
    "25": {"highway": ""},
    "54": {"highway": ""},
    "2365": {"highway": ""},
    "xy": {"highway": ""},
}
NODES = {
    "T": "place=town, name=Weston",
    "U": "place=town, name=Easton, name:ru=Истон",
    "V": "place=village, name=Farley",
    "a": HOUSE.format("High Street", "12") + ", addr:postcode=1234 AB",
    "b": HOUSE.format("High Street", "12A;14-18;C3"),
    "c": HOUSE.format("High Street", "7"),
    "i": HOUSE.format("5th Avenue", "350"),  # though High Street is nearer
    "j": "amenity=fuel, brand=Esso",
    "g": "amenity=fuel, brand=Esso",
    "f": "tourism=hotel, name=Adler",
    "d": "amenity=parking, access=private",
    "l": "entrance=main",
    "s": "aeroway=terminal, name=Departures",
    "u": "addr:housenumber=2",
    "v": "addr:housenumber=10",
}


def boundary(name, *ways):
    tags = f"type=boundary, boundary=administrative, admin_level=8, name={name}"
    return Relation([("outer", way) for way in ways], tags)


def compile_county(folder, metres=60, origin=(50.0, 8.0), **options):
    """The disc's path, the points and the report. The boundary of Outland is cut."""
    relations = [
        boundary("Weston", "412", "25", "54"),
        boundary("Easton", "25", "2365"),
        boundary("Outland", "xy", "zz"),
    ]
    at = draw(folder / "county.osm", COUNTY, WAYS, NODES, relations, metres=metres, origin=origin)
    text = (folder / "county.osm").read_text("utf-8").replace('<tag k="highway" v=""/>', "")
    (folder / "county.osm").write_text(text, "utf-8")
    return folder / "county.disc", at, compile(folder / "county.osm", folder / "county.disc", **options)
