"""From the rows of the index to places as users see them."""

from collections.abc import Iterable

from mapdisc.places.fit import STREETS
from mapdisc.places.index import House, PlaceIndex, Record
from mapdisc.planning.place import Place
from mapdisc.roads.model import Point


def place_of(index: PlaceIndex, record: Record, also: str = "", note: str = "") -> Place:
    """`also` is another of its names, by which it was found."""
    name = record.names[0] or record.kind.replace("_", " ").capitalize()
    shown = f"{name} ({also})" if also not in name else name
    if record.kind in STREETS:
        street, parts = name, [f"{shown} (off {record.beside})" if record.beside else shown]
    else:
        street, parts = record.street, [shown, _address(index, record.street, record.number) or record.beside]
    label = _joined([*parts, record.suburb, record.town])
    postcode = name if record.kind == "postcode" else record.postcode
    address = street, record.number, postcode, record.suburb, record.town
    return Place(name, label, record.kind, record.point, *address, record.entrance, note)


def house_of(index: PlaceIndex, street: Record, house: House, note: str = "") -> Place:
    name = _address(index, street.names[0], house.number)
    # The post may know the town by a longer name, as København K; or by another, where a street runs through several.
    town = house.city or street.town
    suburb = street.town if house.city and street.town.lower() not in house.city.lower() else street.suburb
    post = f"{town} {house.postcode}" if index.number_first else f"{house.postcode} {town}"
    label = _joined([name, "" if suburb == town else suburb, post.strip()])
    return Place(
        name, label, "address", house.point, street.names[0], house.number, house.postcode, suburb, town, None, note
    )


def crossing_of(one: Record, other: Record, point: Point) -> Place:
    name, shorter = f"{one.names[0]} & {other.names[0]}", min(one, other, key=lambda street: street.extent)
    label = _joined([name, shorter.suburb, shorter.town])
    return Place(name, label, "crossing", point, one.names[0], suburb=shorter.suburb, town=shorter.town)


def _address(index: PlaceIndex, street: str, number: str) -> str:
    return street and (f"{number} {street}" if index.number_first else f"{street} {number}").strip()


def _joined(parts: Iterable[str]) -> str:
    return ", ".join(dict.fromkeys(filter(None, parts)))
