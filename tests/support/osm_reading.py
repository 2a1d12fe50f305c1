"""Drawn maps read into road graphs, and questions about them."""

from datetime import datetime

import numpy as np

from drawing import draw
from mapdisc_compiler.findings import Findings
from mapdisc_compiler.graph import CLOSED, ONLY_FOR_ACCESS
from mapdisc_compiler.sources import read_map
from mapdisc_compiler.vehicle import load_vehicle
from mapdisc_formats.disc.roads import Flag


def in_force(schedule, moment):
    """The meaning of a schedule, written out plainly."""
    moment = datetime.fromisoformat(moment) if isinstance(moment, str) else moment
    return schedule is None or any(
        weekdays & 1 << moment.weekday()
        and start <= moment.hour * 60 + moment.minute < end
        and first <= int(moment.strftime("%Y%m%d" if last > 1231 else "%m%d")) <= last
        for weekdays, start, end, first, last in schedule
    )


class Read:
    """A map as read. Edges and bans are named by the letters of their junctions."""

    def __init__(self, *paths, vehicle=None):
        findings = Findings()
        self.graph = read_map(paths, load_vehicle(vehicle), findings)
        self.findings = {entry["cause"]: entry["sources"] for entry in findings.as_list()}

    @classmethod
    def drawn(cls, folder, *drawing, vehicle=None, **options):
        draw(folder / "map.osm", *drawing, **options)
        if vehicle:
            (folder / "vehicle.toml").write_text(vehicle)
        return cls(folder / "map.osm", vehicle=vehicle and folder / "vehicle.toml")

    def name(self, *edges):
        junctions = [self.graph.edge_tail[edges[0]], *self.graph.edge_head[list(edges)]]
        return "".join(chr(abs(self.graph.node_id[junction])) for junction in junctions)

    def edge(self, name):
        (edge,) = [edge for edge in range(len(self.graph.duration)) if self.name(edge) == name]
        return edge

    def open_edges(self):
        return sorted(self.name(edge) for edge in np.flatnonzero(self.graph.duration))

    def bans(self, moment=None):
        """Those in force at a moment, or else the permanent ones."""
        return {
            self.name(*ban.edges)
            for ban in self.graph.bans
            if ban.schedule is None or (moment and in_force(ban.schedule, moment))
        }

    def state(self, name, moment=None):
        """ "closed", "local" or the edge's seconds."""
        edge = self.edge(name)
        rules = [rule for rule in self.graph.rules if rule.edge == edge and moment and in_force(rule.schedule, moment)]
        assert len(rules) <= 1, "the rules of one edge overlap"
        duration = rules[0].duration if rules else int(self.graph.duration[edge])
        if duration == CLOSED:
            return "closed"
        return "local" if duration == ONLY_FOR_ACCESS or self.graph.flags[edge] & Flag.RESTRICTED else duration / 10

    def reported(self, words):
        return [source for cause, sources in self.findings.items() if words in cause for source in sources]
