"""What tells one compiler from another, since tasks are reused only by the code that did them."""

import hashlib
import sys
from collections.abc import Collection
from functools import cache
from pathlib import Path

import mapdisc_formats

_LIBRARIES = ("astral", "holidays", "msgpack", "numpy", "opening-hours-py", "osmium", "shapely", "tzdata", "tzfpy")
_SOURCES, _KERNELS = (".py", ".toml", ".csv"), (".so",)


@cache
def versions() -> dict[str, str]:
    """What must be the same on all machines of a cluster."""
    from importlib.metadata import version

    return {
        "mapdisc": f"{mapdisc_formats.__version__} (code {_digest(_SOURCES)})",
        "Python": "{}.{}".format(*sys.version_info),
        **{name: version(name) for name in (*_LIBRARIES, "zstandard")},
    }


@cache
def build() -> str:
    """The versions, and the kernels as they were compiled here."""
    return f"{versions()} {_digest(_KERNELS)}"


def _digest(suffixes: Collection[str]) -> str:
    digest = hashlib.sha256()
    for package in Path(mapdisc_formats.__file__).parent, Path(__file__).parents[1]:
        for path in sorted(path for path in package.rglob("*") if path.suffix in suffixes):
            digest.update(path.relative_to(package).as_posix().encode() + hashlib.sha256(path.read_bytes()).digest())
    return digest.hexdigest()[:12]
