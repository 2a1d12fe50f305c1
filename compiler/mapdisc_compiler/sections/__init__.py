"""The writers of the sections in `mapdisc_formats.disc.sections`, each in the module of its section's name."""

from collections.abc import Callable, Iterable, Sequence
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple, Protocol

from mapdisc_compiler.costs.cell_graphs import CellGraphs
from mapdisc_compiler.findings import Findings
from mapdisc_compiler.graph import RoadGraph
from mapdisc_compiler.network.prepare import Network
from mapdisc_compiler.sources.osm import Listener
from mapdisc_compiler.sources.osm.extract import Extracts, Ids, Nodes
from mapdisc_formats.disc.container import ContainerWriter, Ref
from mapdisc_formats.disc.sections import SECTIONS
from mapdisc_formats.errors import InputError


class Reading(NamedTuple):
    """A map that has just been read."""

    paths: Sequence[Path]
    graph: RoadGraph
    findings: Findings
    heard: dict[str, Any]  # by section, what its `listen` has read


class Layout(NamedTuple):
    """A map whose cells are on the disc."""

    network: Network
    graphs: CellGraphs
    cells: Sequence[Ref]  # the block of each cell of `graphs`
    jobs: int


class Writer(Protocol):
    def gather(self, reading: Reading) -> Any:
        """What the section needs of the sources; None if they have nothing for it, which leaves it out."""

    def write(self, disc: ContainerWriter, layout: Layout, gathered: Any) -> Any:
        """Add the section's blocks, and return its entry: what its reader finds in the metadata."""


def default_sections(without: str | Iterable[str]) -> list[str]:
    """Those that need no option, but for the ones named. A text may have several names, with commas."""
    usual = [name for name, section in SECTIONS.items() if not section.option]
    listed = without if isinstance(without, Iterable) and not isinstance(without, str) else [without or ""]
    left_out = {name for names in listed for name in str(names).lower().replace(",", " ").split()}
    if unknown := sorted(left_out.difference(usual)):
        raise InputError(f"cannot leave out {unknown[0]!r:.60}; choose from {', '.join(usual)}")
    return [name for name in usual if name not in left_out]


def listener(names: Iterable[str], heard: dict[str, Any]) -> Listener | None:
    """A writer may have a `listen`, to read OpenStreetMap files along with their roads. Its result goes to `heard`."""
    listening = {name: listen for name in names if (listen := getattr(_writer(name), "listen", None))}

    def listen_all(extracts: Extracts, ways: Ids) -> Callable[[Ids, Nodes], None]:
        begun = {name: listen(extracts, ways) for name, listen in listening.items()}
        return lambda roads, nodes: heard.update({name: begun.pop(name)(roads, nodes) for name in listening})

    return listen_all if listening else None


def gather_sections(names: Iterable[str], reading: Reading) -> dict[str, Any]:
    return {name: gathered for name in names if (gathered := _writer(name).gather(reading)) is not None}


def write_sections(disc: ContainerWriter, layout: Layout, gathered: dict[str, Any]) -> dict[str, Any]:
    """The entry of each section."""
    entries = {}
    for name, material in gathered.items():
        disc.begin(name)
        entries[name] = _writer(name).write(disc, layout, material)
    return entries


def _writer(name: str) -> Writer:
    return import_module(f"{__name__}.{name}")
