"""The --mapping file: which columns of a supplier's tables hold what, and what their codes mean."""

import difflib
import os
import re
import tomllib
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

from mapdisc_compiler.locality import Setting
from mapdisc_compiler.vehicle import ACCESS_CLASSES, Vehicle
from mapdisc_formats.errors import InputError
from mapdisc_formats.files.spellings import SPEED_UNITS, folded, keyword
from mapdisc_formats.files.tables import column_key
from mapdisc_formats.files.text import quoted, read_text

PRESETS = ("multinet", "navstreets", "plain")
WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
SPEED_FIELDS = ("speed", "speed_forward", "speed_backward", "limit", "limit_forward", "limit_backward")
FIELDS = {
    "links": (
        *("id", "geometry", "from_node", "to_node", "from_level", "to_level", "name", "ref"),
        *("class", "direction", "access", "no_through", "toll", "tunnel", "roundabout", "slip_road", "duration"),
        *("blocked_from", "blocked_to", "from_mark", "to_mark", "car_park", "walkway"),
        *(*SPEED_FIELDS, "max_height", "max_width", "max_length", "max_weight", "max_axle_load"),
        *("limits_exempt_deliveries", "hazmat", "trailer", "width", "single_track", "surface", "unpaved", "ford"),
        *("bridge", "train", "opening_hours"),
    ),
    "manoeuvres": ("id", "from_link", "via_links", "to_link", "junction", "end", "kind", "applies", "when"),
    "manoeuvre_links": ("manoeuvre", "sequence", "link"),
    "restrictions": ("id", "sequence", "closed", "blocked", "replaces_direction", "of_manoeuvre", "applies", "when"),
    "times": ("id", "sequence", "when"),
    "patterns": ("id", "time", "percent", "speed"),
    "pattern_links": ("link", "direction", "free_flow", *WEEKDAYS),
}
_SETTINGS = ("preset", "crs", "encoding", "speed_unit", "attribution", "coordinate_unit")


class Source(NamedTuple):
    """One place where a field's value may be found."""

    column: str | None  # None: the value is always `default`
    values: dict[str, str]  # by `code_key`
    default: str | None  # for a code that `values` lacks; None leaves it as it is
    unit: str


@dataclass
class Layout:
    """One kind of table."""

    fields: dict[str, list[Source]] = field(default_factory=dict)  # the first source that gives a value counts
    required: list[str] = field(default_factory=list)  # the columns that such a table has
    slots: str = ""  # the form of the columns that are named after times of day

    @property
    def columns(self) -> list[str]:
        named = [source.column for sources in self.fields.values() for source in sources if source.column]
        return [*self.required, *named]


@dataclass
class Mapping:
    crs: str | None = None
    encoding: str | None = None
    speed_unit: str = "km/h"
    attribution: str = ""
    coordinate_unit: float | None = None
    setting: Setting = field(default_factory=Setting)
    presets: list[dict[str, Layout]] = field(default_factory=list)  # those in question; the last fits any table
    own: dict[str, Layout] = field(default_factory=dict)

    @property
    def columns(self) -> list[str]:
        """All that a table might be read by."""
        return [column for each in (*self.presets, self.own) for layout in each.values() for column in layout.columns]

    def layouts(self, headers: Collection[Iterable[str]]) -> dict[str, Layout]:
        """The user's fields over those of the preset whose links are among the tables with these columns."""
        keys = [set(map(column_key, header)) for header in headers]
        fitting = (p for p in self.presets if any(k >= set(map(column_key, p["links"].required)) for k in keys))
        layouts = dict(next(fitting, self.presets[-1]))
        for kind, own in self.own.items():
            base = layouts.get(kind, Layout())
            replaced = Layout({name: base.fields.get(name, []) for name in own.fields}).columns
            required = [*own.columns, *(column for column in base.required if column not in replaced)]
            layouts[kind] = Layout(base.fields | own.fields, required, own.slots or base.slots)
        return layouts


@lru_cache(1 << 14)
def code_key(text: str) -> str:
    """A code without its letter case, and `2.0` as `2`."""
    return re.sub(r"^(-?\d+)[.,]0+$", r"\1", keyword(text))


def load_mapping(mapping: Path | str | None, vehicle: Vehicle) -> Mapping:
    """From a file, a preset's name, or None. Unless a preset is named, the tables' columns choose it."""
    name = "" if mapping is None else os.fspath(mapping)
    if name and name.lower() not in PRESETS and not os.path.exists(name):
        raise InputError(f"--mapping {name}: no such file, and not one of the presets {', '.join(PRESETS)}")
    text = "" if not name else f"preset = '{name}'" if name.lower() in PRESETS else read_text(name)
    try:
        return _parse_mapping(tomllib.loads(text), vehicle)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{name}: not valid TOML: {error}") from None
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def _parse_mapping(document: dict[str, Any], vehicle: Vehicle) -> Mapping:
    _check_keys(document, (*_SETTINGS, *FIELDS), "")
    unit = document.get("coordinate_unit")
    if unit is not None and not (isinstance(unit, int | float) and 1e-12 <= unit <= 1e6):
        raise InputError("coordinate_unit must be a number above zero, such as 1e-7")
    texts = {key: _text(document[key], key) for key in _SETTINGS[:-1] if key in document}
    preset = texts.pop("preset", "").lower()
    if preset not in ("", *PRESETS):
        raise InputError(f"preset is {quoted(preset)}, but must be one of {', '.join(PRESETS)}")
    if folded(texts.get("speed_unit", "km/h")) not in SPEED_UNITS:
        raise InputError("speed_unit must be km/h, mph or m/s")
    try:
        "a".encode(texts.get("encoding", "utf-8"))
    except (LookupError, ValueError):
        raise InputError(f"unknown encoding {quoted(texts['encoding'])}") from None
    presets = [_load_preset(name, vehicle) for name in ([preset] if preset else PRESETS)]
    return Mapping(
        **texts, setting=Setting(), coordinate_unit=unit, presets=presets, own=_parse_layouts(document, vehicle)
    )


def _load_preset(name: str, vehicle: Vehicle) -> dict[str, Layout]:
    document = tomllib.loads((Path(__file__).with_name("presets") / f"{name}.toml").read_text("utf-8"))
    if name == "plain":
        document = {kind: {own: own for own in names} | document.get(kind, {}) for kind, names in FIELDS.items()}
    return _parse_layouts(document, vehicle)


def _parse_layouts(document: dict[str, Any], vehicle: Vehicle) -> dict[str, Layout]:
    layouts = {}
    for kind in (kind for kind in FIELDS if kind in document):
        table = document[kind]
        _check_keys(table, (*FIELDS[kind], "recognised_by", *["slots"] * (kind == "patterns")), f"{kind}.")
        layout = layouts[kind] = Layout(slots=_text(table.get("slots", ""), f"{kind}.slots"))
        if layout.slots and not re.fullmatch(r".*hh.*mm.*", layout.slots):
            raise InputError('patterns.slots must have hh and mm, as in "Hhh_mm"')
        layout.required = [_text(name, f"{kind}.recognised_by") for name in _listed(table.get("recognised_by", []))]
        for name in (name for name in FIELDS[kind] if name in table):
            sources = [_parse_source(each, f"{kind}.{name}", vehicle) for each in _listed(table[name])]
            layout.fields[name] = [source for source in sources if source]
    return layouts


def _parse_source(given: Any, name: str, vehicle: Vehicle) -> Source | None:
    """None if it is for other vehicles."""
    given = {"column": given} if isinstance(given, str) else given
    _check_keys(given, ("column", "values", "default", "unit", "for"), f"{name}.")
    texts = {key: _text(given[key], f"{name}.{key}") for key in ("column", "default", "unit") if key in given}
    if not texts.keys() & {"column", "default"}:
        raise InputError(f"{name} needs a column or a default")
    if not isinstance(values := given.get("values", {}), dict):
        raise InputError(f"{name}.values must be a table of codes")
    values = {code_key(code): _text(meaning, f"{name}.values") for code, meaning in values.items()}
    classes = _listed(given.get("for", list(ACCESS_CLASSES)))
    for unknown in (each for each in classes if each not in ACCESS_CLASSES):
        raise InputError(f"{name}.for has {quoted(str(unknown))}, but the classes are {', '.join(ACCESS_CLASSES)}")
    if vehicle.access not in classes:
        return None
    return Source(texts.get("column"), values, texts.get("default"), texts.get("unit", ""))


def _listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _text(value: Any, name: str) -> str:
    if not isinstance(value, str | int | float):
        raise InputError(f"{name} must be text or a number")
    return str(value)


def _check_keys(table: Any, known: Collection[str], prefix: str) -> None:
    if not isinstance(table, dict):
        raise InputError(f"{prefix.rstrip('.')} must be a table")
    for key in (key for key in table if key not in known):
        close = difflib.get_close_matches(key, known, n=1)
        hint = f"did you mean {close[0]}?" if close else f"known are {', '.join(known)}"
        raise InputError(f"unknown key {quoted(prefix + key)}; {hint}")
