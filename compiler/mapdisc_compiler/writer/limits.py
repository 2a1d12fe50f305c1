"""The speed limits in a leaf."""

from collections import defaultdict
from collections.abc import Sized

import numpy as np
from numpy.typing import NDArray

from mapdisc_compiler.graph import CLOSED
from mapdisc_compiler.network.prepare import Network
from mapdisc_compiler.writer.texts import Texts
from mapdisc_formats.disc._guide_layout import GuideColumn
from mapdisc_formats.disc.schedule import Schedule

_TIMED = GuideColumn.TIMED_LIMIT_EDGE, GuideColumn.TIMED_LIMIT_SCHEDULE, GuideColumn.TIMED_LIMIT_KMH


class LimitEncoder:
    def __init__(self, network: Network, leaf_of: NDArray[np.int32]) -> None:
        graph, source = network.graph, network.source_edge
        kmh = (graph.limit[source] if len(graph.limit) else np.zeros(len(source))).astype(np.int32).reshape(-1, 2)
        # A closed edge takes the limit of its way back, which makes for fewer distinct pairs.
        kmh = np.where(graph.duration.reshape(-1, 2) == CLOSED, kmh[:, ::-1], kmh)
        self._pair = kmh[:, 0] << 8 | kmh[:, 1]
        of_source: dict[int, list[tuple[Schedule, int]]] = defaultdict(list)
        for edge, schedule, limit in graph.timed_limits:
            of_source[edge].append((schedule, limit))
        edges = np.flatnonzero(np.isin(source, list(of_source)))
        self.timed: dict[int, list[tuple[int, Schedule, int]]] = defaultdict(list)  # by leaf
        for edge, leaf in zip(edges.tolist(), leaf_of[graph.edge_tail[edges]].tolist(), strict=True):
            self.timed[leaf] += [(edge, *row) for row in of_source[source[edge]]]

    def columns(self, leaf: int, edges: NDArray[np.int32], texts: Texts) -> dict[int, Sized]:
        columns: dict[int, Sized] = {}
        roads = self._pair[edges[::2] // 2]
        if (pairs := sorted(set(roads.tolist()))) != [0]:
            columns[GuideColumn.ROAD_LIMITS] = np.searchsorted(pairs, roads).astype(np.int32)
            columns[GuideColumn.LIMIT_KMH] = np.array([kmh for pair in pairs for kmh in divmod(pair, 256)], np.int32)
        if leaf in self.timed:
            local = {edge: index for index, edge in enumerate(edges.tolist())}
            rows = sorted((local[edge], texts.schedule_record[when], kmh) for edge, when, kmh in self.timed[leaf])
            columns |= dict(zip(_TIMED, np.array(rows, np.uint32).T.copy(), strict=True))
        return columns
