"""The vehicle that a disc is compiled for: car.toml, with another built-in vehicle or a user's file laid over it."""

import difflib
import os
import re
import tomllib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mapdisc_compiler import units
from mapdisc_formats.disc.roads import UNITS_PER_SECOND, RoadClass
from mapdisc_formats.errors import InputError

_CAR = Path(__file__).with_name("car.toml")
_OTHERS = Path(__file__).with_name("vehicles.toml")
BUILT_IN = ("car", "van", "lorry", "bus")
TUNNEL_CODES = ("B", "C", "D", "E")  # of the ADR, from the most dangerous load to the least
_LONGEST_RIGID_METRES = 12
_MAX_FILE_BYTES = 1 << 20
_MAX_KMH, _MAX_SECONDS, _MAX_DIMENSION = 300, 3600, 1000
_STRAIGHT_DEGREES = 25  # a bend up to this costs nothing

# The OpenStreetMap transport modes that each access class belongs to, ahead of motor_vehicle and vehicle.
_MODES = {
    "motorcar": ("motorcar",),
    "goods": ("goods", "motorcar"),
    "hgv": ("hgv", "motorcar"),
    "bus": ("bus", "psv", "motorcar"),
    "coach": ("coach", "tourist_bus", "motorcar"),
    "taxi": ("taxi", "psv", "motorcar"),
    "motorhome": ("motorhome", "motorcar"),
    "motorcycle": ("motorcycle",),
}
ACCESS_CLASSES = tuple(_MODES)


@dataclass(frozen=True)
class Vehicle:
    """In km/h, seconds, metres and tonnes. car.toml describes each field."""

    name: str  # a built-in one, or that of its file
    access: str
    articulated: bool
    trailer: bool
    hazmat: str  # the tunnel code of a dangerous load, or ""
    top_speed: float
    share_of_limit: float
    dimensions: Mapping[str, float]
    speeds: Mapping[str, float]
    caps: Mapping[str, Mapping[str, float]]
    narrow: Mapping[str, float]
    turns: Mapping[str, float]
    delays: Mapping[str, float]

    @property
    def modes(self) -> tuple[str, ...]:
        """The transport modes whose rules bind the vehicle, the most specific first."""
        own = ("hgv_articulated",) if self.articulated and self.access == "hgv" else ()
        return (*own, *_MODES[self.access], "motor_vehicle", "vehicle")

    @property
    def loads(self) -> tuple[str, ...]:
        """What it carries or tows, in OpenStreetMap's words. Their rules bind it as well as those of its modes."""
        return ("hazmat", "hazmat:water", "hazmat:explosive") * bool(self.hazmat) + ("trailer",) * self.trailer

    @property
    def is_heavy(self) -> bool:
        """A ban on cars binds such a vehicle too, but an exception for cars does not let it through."""
        return self.access in ("hgv", "bus", "coach")

    @property
    def category(self) -> str:
        """Its class under the UNECE's rules, by which tolls are set: L, M1 to M3, or N1 to N3."""
        tonnes = self.dimensions["weight_rating"]
        if self.access in ("bus", "coach"):
            return "M2" if tonnes <= 5 else "M3"
        if self.access in ("goods", "hgv"):
            return "N3" if tonnes > 12 else "N2" if tonnes > 3.5 or self.access == "hgv" else "N1"
        return "L" if self.access == "motorcycle" else "M1"

    def speed(self, road_class: RoadClass, *, link: bool = False, limit: float | None = None) -> float:
        """The km/h really driven on a road with this posted limit, if any; 0 if the vehicle keeps off such roads."""
        name = road_class.name.lower()
        usual = self.speeds.get(f"{name}_link" if link else name, self.speeds[name])
        return min(limit * self.share_of_limit if limit and usual else usual, self.top_speed)

    def turn_costs(self, left_hand: bool) -> NDArray[np.uint16]:
        """The table for `RoadGraph.turn_costs`."""
        near, far, sharp = self.turns["near_side"], self.turns["far_side"], self.turns["sharp"]
        left, right = (near, far) if left_hand else (far, near)
        seconds = np.interp(
            np.arange(256) * 360 / 256 - 180,
            [-180, -90, -_STRAIGHT_DEGREES, _STRAIGHT_DEGREES, 90, 180],
            [sharp, left, 0, 0, right, sharp],
        )
        seconds[0] = self.turns["u_turn"]
        costs: NDArray[np.uint16] = np.rint(seconds * UNITS_PER_SECOND).astype(np.uint16)
        return costs


def load_vehicle(source: str | os.PathLike[str] | None = None) -> Vehicle:
    """A built-in vehicle by its name, or that of a file. Raises InputError for an unknown key or an unusable value."""
    given = "car" if source is None else os.fspath(source)
    if given.lower() in BUILT_IN and not os.path.isfile(given):
        return _validated(given.lower(), _built_in(given.lower()))
    try:
        if not os.path.lexists(given) and given.isalpha():
            raise InputError(f"No such file, and not one of the built-in {', '.join(BUILT_IN)}")
        if not (changes := _read_toml(Path(given))):
            raise InputError("it is empty; name at least one key, or choose the built-in car")
        if (base := str(changes.pop("base", "car")).lower()) not in BUILT_IN:
            raise InputError(f"base is {base!r}, but must be one of {', '.join(BUILT_IN)}")
        settings = _built_in(base)
        _override(settings, changes, "")
        return _validated(Path(given).name.encode(errors="replace").decode(), settings)
    except InputError as error:
        raise InputError(f"vehicle file {given}: {error}") from None


def _built_in(name: str) -> dict[str, Any]:
    settings = _read_toml(_CAR)
    if name != "car":
        _override(settings, _read_toml(_OTHERS)[name], "")
    return settings


def _read_toml(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            content = file.read(_MAX_FILE_BYTES + 1)
        if len(content) > _MAX_FILE_BYTES:
            raise InputError("larger than the limit of 1 MiB")
        return tomllib.loads(content.decode("utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"))
    except OSError as error:
        raise InputError(error.strerror) from None
    except (tomllib.TOMLDecodeError, UnicodeError, RecursionError) as error:
        raise InputError(f"not valid TOML: {error}") from None


def _override(settings: dict[str, Any], changes: dict[str, Any], prefix: str) -> None:
    for key, value in changes.items():
        if key not in settings and not re.fullmatch(r"caps\.\w+\.", prefix):
            known = _key_names(_read_toml(_CAR))
            close = [name for name in known if name.rpartition(".")[2] == key]
            close = close or difflib.get_close_matches(prefix + key, known, n=1)
            raise InputError(f"unknown key {prefix + key!r}" + (f"; did you mean {close[0]!r}?" if close else ""))
        if not isinstance(settings.get(key), dict):
            settings[key] = value
        elif isinstance(value, dict):
            _override(settings[key], value, f"{prefix}{key}.")
        else:
            raise InputError(f"{prefix + key!r} must be a table, as in [{prefix}{key}]")


def _key_names(table: dict[str, Any]) -> list[str]:
    inner = [f"{key}.{name}" for key, value in table.items() if isinstance(value, dict) for name in _key_names(value)]
    return [*table, *inner]


def _validated(name: str, settings: dict[str, Any]) -> Vehicle:
    if settings["access"] not in ACCESS_CLASSES:
        raise InputError(f"access is {settings['access']!r}, but must be one of {', '.join(ACCESS_CLASSES)}")
    size = {
        key: _figure(f"dimensions.{key}", value, 0, _MAX_DIMENSION, partial(units.dimension, key))
        for key, value in settings["dimensions"].items()
    }
    size["axle_load"] = size["axle_load"] or size["weight"] / 2
    size["weight_rating"] = size["weight_rating"] or size["weight"]
    for key in (key for key in ("articulated", "trailer") if not isinstance(settings[key], bool)):
        raise InputError(f"{key} is {settings[key]!r}, but must be true or false")
    if not isinstance(hazmat := settings["hazmat"], bool) and hazmat not in TUNNEL_CODES:
        raise InputError(f"hazmat is {hazmat!r}, but must be true, false or one of {', '.join(TUNNEL_CODES)}")
    is_long = settings["access"] == "hgv" and size["length"] > _LONGEST_RIGID_METRES
    articulated = settings["articulated"] or (is_long and not settings["trailer"])
    return Vehicle(
        name=name,
        access=settings["access"],
        articulated=articulated,
        trailer=settings["trailer"] or (articulated and settings["access"] == "hgv"),
        hazmat=TUNNEL_CODES[0] if hazmat is True else hazmat or "",
        top_speed=_figure("top_speed", settings["top_speed"], 1, _MAX_KMH, units.kmh),
        share_of_limit=_figure("share_of_limit", settings["share_of_limit"], 0.1, 1),
        dimensions=size,
        speeds=_speeds("speeds", settings["speeds"]),
        caps={tag: _speeds(f"caps.{tag}", table) for tag, table in settings["caps"].items()},
        narrow=_speeds("narrow", settings["narrow"]),
        turns={key: _figure(f"turns.{key}", value, 0, _MAX_SECONDS) for key, value in settings["turns"].items()},
        delays={key: _figure(f"delays.{key}", value, 0, _MAX_SECONDS) for key, value in settings["delays"].items()},
    )


def _speeds(name: str, table: dict[str, Any]) -> dict[str, float]:
    return {
        key: 0.0 if value == 0 and value is not False else _figure(f"{name}.{key}", value, 1, _MAX_KMH, units.kmh)
        for key, value in table.items()
    }


def _figure(
    name: str, value: Any, low: float, high: float, parse: Callable[[str], float | None] | None = None
) -> float:
    figure = parse(value) if parse and isinstance(value, str) else value
    if isinstance(figure, bool) or not isinstance(figure, int | float) or not low <= figure <= high:
        unit = ", with a known unit or none" if parse else ""
        raise InputError(f"{name!r} is {value!r}, but must be a number from {low} to {high}{unit}")
    return float(figure)
