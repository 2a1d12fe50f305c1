"""The discs that learning needs: one to match traces on, and others to try the learnt speeds."""

from pathlib import Path

import numpy as np

from mapdisc.engine.open_map import OpenMap
from mapdisc.roads.survey import cells_in
from mapdisc_compiler.costs.cell_graphs import build_cell_graphs
from mapdisc_compiler.findings import Findings
from mapdisc_compiler.graph import RoadGraph
from mapdisc_compiler.network.prepare import prepare
from mapdisc_compiler.partition import partition
from mapdisc_compiler.profiles.congestion import load_congestion
from mapdisc_compiler.speeds import Floats
from mapdisc_compiler.stages import Stages
from mapdisc_compiler.traffic.apply import with_traffic
from mapdisc_compiler.traffic.folder import Roads
from mapdisc_compiler.traffic.model import Traffic
from mapdisc_compiler.traffic.streets import Numbers
from mapdisc_compiler.writer.disc import write_disc
from mapdisc_formats.disc.roads import UNITS_PER_SECOND

MEMORY = "64MiB"  # for each process


class Discs:
    """All have the same cells. `plain` is the one in free flow."""

    def __init__(self, graph: RoadGraph, folder: Path, timezone: str, jobs: int) -> None:
        self._graph, self._folder, self._timezone, self._jobs = graph, folder, timezone, jobs
        self._network = prepare(graph, Findings())
        self._cells = build_cell_graphs(self._network, partition(self._network.graph, jobs=jobs))
        self.plain = self._write("plain.disc", None)
        with OpenMap(self.plain) as open_map, open_map.request() as request:
            leaves = cells_in(request.volume, request.account, request.volume.bounds, 1000)
            self._addresses = np.array(sorted(leaf.id for leaf in leaves))
        self._first_slots = self._cells.first_slot[:-1][self._cells.is_leaf]  # leaves are written in their order
        turns = self._network.turns
        keys = np.repeat(np.arange(len(turns.first) - 1), np.diff(turns.first)) << 32 | turns.onto
        order = np.argsort(keys)
        self._turn_keys, self._turn_seconds = np.append(keys[order], 1 << 62), np.append(turns.duration[order], 0)

    def learnt(self, traffic: Traffic, roads: Roads) -> Path:
        return self._write("learnt.disc", with_traffic(self._graph, traffic, roads, Findings(), False))

    def _write(self, name: str, timed: RoadGraph | None) -> Path:
        congestion = load_congestion(timed, None, None, None, None, Findings()) if timed else None
        with open(self._folder / name, "wb") as file:
            write_disc(
                file, self._network, self._cells, congestion, timezone=self._timezone, jobs=self._jobs, stages=Stages()
            )
        return self._folder / name

    def edges(self, addresses: Numbers, numbers: Numbers) -> tuple[Numbers, Floats]:
        """For pieces in a row on a disc: their edges in the graph, and the seconds of the turn after each."""
        edges = self._cells.slot_edge[self._first_slots[np.searchsorted(self._addresses, addresses)] + numbers]
        keys = edges.astype(np.int64) << 32 | np.roll(edges, -1)
        turn = np.searchsorted(self._turn_keys, keys)
        seconds = np.where(self._turn_keys[turn] == keys, self._turn_seconds[turn], 0) / UNITS_PER_SECOND
        return self._network.source_edge[edges], seconds
