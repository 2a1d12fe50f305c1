"""What a search gives."""

from collections.abc import Sequence
from dataclasses import dataclass

from mapdisc.roads.model import Point
from mapdisc_formats.errors import InputError, NoRoute


@dataclass(frozen=True, slots=True)
class Place:
    """Something on the map that has a name or an address. A route takes it wherever it takes a point."""

    name: str
    label: str  # the name, with what tells it from others of that name
    kind: str  # such as "town", "street", "address", "crossing", "postcode" or "fuel"
    point: Point
    street: str = ""  # from which it is reached
    number: str = ""
    postcode: str = ""
    suburb: str = ""
    town: str = ""
    entrance: Point | None = None
    note: str = ""  # how it differs from what was asked for
    distance: float | None = None  # metres from `near`, or along the route

    def __str__(self) -> str:
        return self.label


class NoPlace(NoRoute):
    """Nothing on the map fits a text."""


class AmbiguousPlace(InputError):
    """Several `places` fit a text equally well, and lie far apart."""

    def __init__(self, summary: str, places: Sequence[Place] = ()) -> None:
        listed = "; ".join("{} at {},{}".format(place.label, *place.point) for place in places)
        super().__init__(f"{summary}: {listed}" if places else summary)
        self.summary, self.places = summary, list(places)
