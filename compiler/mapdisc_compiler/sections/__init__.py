"""The writers of the sections in `mapdisc_formats.disc.sections`, each in the module of its section's name."""

from collections.abc import Callable, Iterable, Sequence
from importlib import import_module
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from mapdisc_compiler import locality as locality
from mapdisc_compiler.costs.cell_graphs import CellGraphs as CellGraphs
from mapdisc_compiler.findings import Findings
from mapdisc_compiler.graph import RoadGraph
from mapdisc_compiler.like.old_disc import OldDisc
from mapdisc_compiler.network.prepare import Network as Network
from mapdisc_compiler.sources.osm import Listener
from mapdisc_compiler.sources.osm.extract import Extracts, Ids, Nodes
from mapdisc_compiler.sources.tiles.tiling import HALF_TURN as HALF_TURN
from mapdisc_compiler.sources.tiles.tiling import Box as Box
from mapdisc_compiler.sources.tiles.tiling import Coordinates, Frame, Wants
from mapdisc_compiler.work import Store, Workshop
from mapdisc_formats.disc.container import ContainerWriter
from mapdisc_formats.disc.container import Ref as Ref
from mapdisc_formats.disc.sections import SECTIONS
from mapdisc_formats.errors import InputError


class Reading(NamedTuple):
    """A tile that has just been read."""

    graph: RoadGraph | None  # with its halo
    findings: Findings
    heard: dict[str, Any]  # by section, what its `listen` has read
    holds: Callable[[Coordinates, Coordinates], NDArray[np.bool_]]
    frame: Frame
    store: Store
    is_whole_map: bool


class Writer(Protocol):
    def of_tile(self, reading: Reading) -> Any:
        """What the section needs of a tile: something small, or None."""

    def write(
        self,
        disc: ContainerWriter,
        workshop: Workshop,
        parts: list[Any],
        frame: Frame,
        findings: Findings,
        old: OldDisc | None = None,
    ) -> Any:
        """Begin the section, add its blocks, and return its entry in the metadata; None if there is nothing."""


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


def wants(names: Iterable[str]) -> tuple[Wants, ...]:
    return tuple(wanted for name in names for wanted in getattr(_writer(name), "WANTS", ()))


def of_tile(names: Iterable[str], reading: Reading) -> dict[str, Any]:
    return {name: _writer(name).of_tile(reading) for name in names}


def write_sections(
    disc: ContainerWriter,
    workshop: Workshop,
    tiles: Sequence[dict[str, Any]],
    frame: Frame,
    findings: Findings,
    old: OldDisc | None,
) -> dict[str, Any]:
    """The entry of each section that has anything, given the result of `of_tile` for each tile."""
    entries = {}
    for name in tiles[0]:
        workshop.store.progress(f"writing {name}")
        entries[name] = _writer(name).write(disc, workshop, [parts[name] for parts in tiles], frame, findings, old)
    return {name: entry for name, entry in entries.items() if entry is not None}


def _writer(name: str) -> Writer:
    return import_module(f"{__name__}.{name}")
