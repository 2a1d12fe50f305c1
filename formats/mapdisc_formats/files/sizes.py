"""Sizes as users write them."""

import re

from mapdisc_formats.errors import InputError

_SIZE = re.compile(r"(\d+(?:\.\d+)?)\s*(?:([kmgt])(i?b)?|b)?")


def parse_size(size: int | str, what: str, example: str = "8MiB") -> int:
    """Bytes, from a number or a text such as `8MiB`, `8M` (the same) or `8MB` (8,000,000)."""
    found = _SIZE.fullmatch(str(size).strip().lower()[:40])
    if found:
        number, prefix, suffix = found.groups()
        unit: int = (1000 if suffix == "b" else 1024) ** ("kmgt".index(prefix) + 1 if prefix else 0)
        if count := int(float(number) * unit):
            return count
    raise InputError(f"{what} must be a size above zero, such as {example}, not {size!r}")
