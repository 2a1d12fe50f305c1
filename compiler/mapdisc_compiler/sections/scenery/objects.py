"""Picks the scenery out of OpenStreetMap files, by policy.toml."""

import tomllib
from collections.abc import Sequence
from importlib.resources import files
from typing import NamedTuple

from mapdisc_compiler.sources.osm.features import Line, read_features
from mapdisc_compiler.sources.osm.files import OsmFile
from mapdisc_compiler.sources.osm.tags import printable
from mapdisc_formats.disc.scenery import Kind

_POLICY = {
    Kind[name.upper()]: rules for name, rules in tomllib.loads((files(__package__) / "policy.toml").read_text()).items()
}
_KINDS = {
    (key, value): kind for kind, rules in _POLICY.items() for key, values in rules["tags"].items() for value in values
}
_LONGEST_NAME = 80

FIRST_ZOOM: dict[Kind, int] = {kind: rules["zoom"] for kind, rules in _POLICY.items()}


class Object(NamedTuple):
    kind: Kind
    source: str  # such as "way/12"
    lines: list[Line]
    name: str


def read_objects(osm_files: Sequence[OsmFile]) -> list[Object]:
    keys = sorted({key for key, _ in _KINDS})
    areas = [f"{key}={value}" for (key, value), kind in _KINDS.items() if kind < Kind.RIVER and kind != Kind.SEA]
    objects = []
    for element, number, tags, lines in read_features(osm_files, keys, areas):
        for kind in sorted({_KINDS[tag] for tag in tags.items() if tag in _KINDS}):
            name = printable(tags.get("name", ""))[:_LONGEST_NAME] if kind >= Kind.CITY else ""
            is_hidden = any(tags.get(key, "no") != "no" for key in _POLICY[kind].get("unless", ()))
            if not is_hidden and (element == "node" and name if kind >= Kind.CITY else element != "node"):
                objects.append(Object(kind, f"{element}/{number}", lines, name))
    return objects
