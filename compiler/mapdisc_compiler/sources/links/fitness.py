"""Whether a row of a link table admits a vehicle, by its access, limits, width and surface."""

import math
from collections.abc import Callable
from functools import partial
from typing import TypeVar

from mapdisc_compiler import units
from mapdisc_compiler.findings import Findings
from mapdisc_compiler.sources.links.fields import YES_NO, Entry, one_of, parse_direction, parse_yes
from mapdisc_compiler.sources.osm.speeds import SINGLE_TRACK_METRES, TIGHT_METRES
from mapdisc_compiler.sources.osm.ways import SQUEEZE, UNPAVED_SURFACES
from mapdisc_compiler.vehicle import Vehicle
from mapdisc_formats.disc.roads import Flag
from mapdisc_formats.errors import InputError
from mapdisc_formats.files.text import quoted

_PHYSICAL, _LEGAL = ("height", "width"), ("length", "weight", "axle_load")  # only the latter can exempt deliveries
_FLAGS = {"unpaved": Flag.UNPAVED, "ford": Flag.FORD, "bridge": Flag.BRIDGE, "train": Flag.TRAIN}
_parse_access = one_of(
    {word: "yes" if yes else "no" for word, yes in YES_NO.items()}
    | dict.fromkeys(("destination", "delivery", "customers"), "local")
    | {"private": "private"},
    "yes, no, destination or private",
)

T = TypeVar("T")


def judge(entry: Entry, vehicle: Vehicle, findings: Findings) -> tuple[bool, int, float]:
    """Whether it is open, its flags, and the most km/h that the road allows where the row states no speed."""

    def lenient(name: str, parser: Callable[[str], T], otherwise: T) -> T:
        """Tables have columns of such names for other purposes too."""
        try:
            return entry.get(name, parser, otherwise)
        except InputError:
            findings.add("ignored", f"value of {name} is not understood, in this row and those like it", [entry.place])
            return otherwise

    access = {
        entry.get("access", _parse_access, "yes"),
        *(lenient(load, _parse_access, "yes") for load in vehicle.loads),
    }
    for size in (*_PHYSICAL, *_LEGAL):
        if 0 < entry.get(f"max_{size}", _figure(size), 0) < vehicle.dimensions[size]:
            is_exempt = size in _LEGAL and entry.get("limits_exempt_deliveries", parse_yes, False)
            access.add("local" if is_exempt else "no")
    width = lenient("width", _figure("width"), 0.0) or math.inf
    if width < vehicle.dimensions["width"]:
        access.add("no" if width < SQUEEZE * vehicle.dimensions["width"] else "local")

    surface = entry.get("surface", str.lower, "")
    flags = sum(flag.value for name, flag in _FLAGS.items() if lenient(name, parse_yes, False))
    flags |= Flag.UNPAVED * (surface in UNPAVED_SURFACES)
    flags |= Flag.RESTRICTED * bool(access & {"local", "private"}) | Flag.PRIVATE * ("private" in access)
    surface = surface or ("unpaved" if flags & Flag.UNPAVED else "")
    caps = [vehicle.caps["surface"].get(surface, math.inf)]
    if all(entry.get("direction", parse_direction, (True, True))):
        is_single = width < SINGLE_TRACK_METRES or entry.get("single_track", parse_yes, False)
        caps += [vehicle.narrow["single_track" if is_single else "tight"]] * (is_single or width < TIGHT_METRES)
    return "no" not in access, int(flags), min(caps)


def _figure(dimension: str) -> Callable[[str], float]:
    return partial(_parse_figure, dimension)


def _parse_figure(dimension: str, text: str) -> float:
    if (value := units.dimension(dimension, text)) is None:
        raise InputError(f"{quoted(text)} is not a number with a known unit")
    return value
