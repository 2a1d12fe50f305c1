"""The contents of places.toml."""

import tomllib
from functools import cache
from importlib.resources import files

from mapdisc_compiler import locality

POLICY = tomllib.loads(files(__package__).joinpath("places.toml").read_text("utf-8"))


def puts_number_first(lat: float, lon: float) -> bool:
    return _puts_number_first(locality.timezone_at(lat, lon))


@cache
def _puts_number_first(zone: str) -> bool:
    table = files("tzdata").joinpath("zoneinfo", "zone.tab").read_text("utf-8")
    return any(line[:2] in POLICY["number_first"].split() for line in table.splitlines() if f"\t{zone}" in line)
