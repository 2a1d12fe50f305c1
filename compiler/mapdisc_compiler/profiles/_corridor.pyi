from mapdisc_compiler.costs.cell_graphs import CellGraphs
from mapdisc_compiler.profiles.arcs import Arcs

class Corridor:
    def __init__(self, graphs: CellGraphs, arcs: Arcs, slots: int, most_arcs: int) -> None:
        """For cells of up to this many slots and arcs."""
