"""What the tests of the map sources share: reading files, and looking at a road graph by the names of its edges."""

from typing import NamedTuple

from mapdisc_compiler.findings import Findings
from mapdisc_compiler.graph import RoadGraph
from mapdisc_compiler.sources import read_map
from mapdisc_compiler.vehicle import load_vehicle


class Read(NamedTuple):
    """An edge is named by its way id, which is negative for the edge against the way."""

    graph: RoadGraph
    found: dict  # sources by cause

    def name(self, edge):
        return int(self.graph.way_id[edge // 2]) * (-1 if edge & 1 else 1)

    def edges(self):
        return {self.name(edge): edge for edge, duration in enumerate(self.graph.duration) if duration}

    def speeds(self):
        graph = self.graph
        return {name: round(3.6 * graph.length[e // 2] / graph.duration[e]) for name, e in self.edges().items()}

    def flagged(self, flag):
        return {name for name, edge in self.edges().items() if self.graph.flags[edge] & flag}

    def bans(self):
        return {tuple(map(self.name, ban.edges)): ban.schedule for ban in self.graph.bans}

    def rules(self):
        return {(self.name(rule.edge), min(rule.duration, 1)): rule.schedule for rule in self.graph.rules}

    def reported(self, words):
        return [source for cause, sources in self.found.items() if words in cause for source in sources]


def read(*paths, mapping=None, vehicle=None):
    """`mapping` and `vehicle` are the text of those files; `mapping` may be a preset's name."""
    folder = paths[0].parent
    if mapping and "=" in mapping:
        (folder / "mapping.toml").write_text(mapping)
        mapping = folder / "mapping.toml"
    if vehicle:
        (folder / "vehicle.toml").write_text(vehicle)
    findings = Findings()
    graph = read_map(paths, load_vehicle(vehicle and folder / "vehicle.toml"), findings, mapping=mapping)
    return Read(graph, {finding["cause"]: finding["sources"] for finding in findings.as_list()})
