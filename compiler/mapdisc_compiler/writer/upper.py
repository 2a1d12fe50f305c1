"""The root and the cells between it and the regions, which go straight to the disc as the regions are linked."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
from numpy.typing import NDArray

from mapdisc_compiler.costs.borders import Rim, Upper, solve_upper
from mapdisc_compiler.work import Store, Task, Workshop
from mapdisc_compiler.writer.bands import Banding, banded, write_bands, write_trees
from mapdisc_compiler.writer.cells import Child, around, inner_columns
from mapdisc_compiler.writer.draft import Linker, add_columns
from mapdisc_compiler.writer.leaves import Outline
from mapdisc_compiler.writer.matrices import write_estimates, write_matrices
from mapdisc_compiler.writer.region import Region
from mapdisc_compiler.writer.targets import write_targets
from mapdisc_formats.disc._band_layout import BandLink
from mapdisc_formats.disc._layout import Constant, Metric
from mapdisc_formats.disc.container import ContainerWriter, Ref

Shape = Sequence["int | Shape"]
"""A cell as its parts: regions by their numbers, which rise from 0, and further cells."""

MOST_VALUES_UNBANDED = 1 << 17
"""In the matrices of a root without upper cells: about as many as a cold route can afford to read."""
# A task holds the costs of up to five metrics, and a copy of one.
_BYTES_PER_ROUTE_EDGE = 28


class UpperCell:
    def __init__(self, shape: Shape, regions: Sequence[Region], depth: int = 0) -> None:
        self.parts = [part if isinstance(part, int) else UpperCell(part, regions, depth + 1) for part in shape]
        self.depth, self._regions = depth, regions
        self.links: dict[int, Ref] = {}
        self.solved: Rim | None = None  # the root never is
        self.banding: Banding | None = None

    def cells(self) -> Iterator["UpperCell"]:
        """Each after those within it, and itself last."""
        for part in self.parts:
            yield from () if isinstance(part, int) else part.cells()
        yield self

    def rims(self) -> list[Rim]:
        return [self._regions[part].rim if isinstance(part, int) else part.rim for part in self.parts]

    @property
    def rim(self) -> Rim:
        assert self.solved
        return self.solved

    def solve(self, workshop: Workshop) -> None:
        """Find the matrices of all upper cells within it."""
        cells = list(self.cells())
        for depth in range(max(cell.depth for cell in cells), 0, -1):
            level = [cell for cell in cells if cell.depth == depth]
            sizes = (int(Upper(cell.rims()).graphs.first_cost[-1]) * _BYTES_PER_ROUTE_EDGE for cell in level)
            tasks = [Task((cell.rims(),), size) for cell, size in zip(level, sizes, strict=True)]
            for cell, solved in zip(level, workshop.run("joining regions", solve_upper, tasks), strict=True):
                cell.solved = solved

    def write_estimates(self, disc: ContainerWriter, workshop: Workshop) -> None:
        """Of the root. This also decides whether it and the upper cells are banded."""
        upper, cells = Upper(self.rims()), list(self.cells())
        if len(cells) == 1 and (len(self._regions) == 1 or upper.graphs.first_cost[-1] <= MOST_VALUES_UNBANDED):
            costs = (upper.costs(workshop.store, metric) for metric in (Metric.OPEN_FASTEST, Metric.OPEN_SHORTEST))
            self.links[Metric.FASTEST] = write_estimates(disc, upper.graphs, *costs)
            return
        disc.require("bands")
        rims, junctions = [each.rim for each in self._regions], sum(each.facts.junctions for each in self._regions)
        slots = [Upper(cell.rims()).names for cell in cells]
        self.links[Metric.FASTEST], targets = write_targets(disc, workshop, rims, slots, junctions)
        of_region = np.split(targets, np.cumsum([len(region.tops) for region in self._regions]))
        for number, cell in enumerate(cells):
            of_parts = [of_region[part] if isinstance(part, int) else [0] for part in cell.parts]
            cell.banding = Banding(number, np.concatenate(of_parts))

    def write_matrices(self, disc: ContainerWriter, store: Store, metric: Metric) -> None:
        upper = Upper(self.rims())
        graphs, costs_of = upper.graphs, partial(upper.costs, store)
        if self.banding:
            self.links[metric] = write_bands(disc, graphs, metric, costs_of)
        elif refs := write_matrices(disc, graphs, [graphs.root], metric, costs_of):
            self.links[metric] = refs[graphs.root]

    def write(self, disc: ContainerWriter, store: Store, linkers: Sequence[Linker]) -> Child:
        """Write the cells of its regions and its upper cells, and then its own block."""
        children: list[Child] = []
        for part in self.parts:
            if isinstance(part, int):
                region, linker = self._regions[part], linkers[part]
                linker.copy(store.get(region.sections["cells"]))
                children += [
                    top._replace(block=linker.ref(top.block), ways=linker.ref(top.ways)) for top in region.tops
                ]
            else:
                children.append(part.write(disc, store, linkers))
        upper = Upper(self.rims())
        graphs, fastest = upper.graphs, upper.costs(store, Metric.FASTEST)
        if self.banding:
            self.links[BandLink.TREES] = write_trees(disc, graphs, fastest)
            self.links[BandLink.FASTEST_BANDS] = write_bands(disc, graphs, Metric.FASTEST, lambda _: fastest)
        reach = np.zeros(len(graphs.slot_edge), np.uint8)
        columns = inner_columns(graphs, graphs.root, children, upper.heads, reach, self.links, fastest)
        outline = around(child.outline for child in children)
        block = add_columns(disc, banded(columns, self.banding) if self.banding else columns)
        return Child(block, Ref(), outline, _tiles(outline, children))


def _tiles(outline: Outline, children: Sequence[Child]) -> NDArray[np.uint32]:
    """Each tile of a cell that a marked tile of a child overlaps."""
    count = int(Constant.TILES)
    low, high = np.reshape(outline.box, (2, 2))
    steps, marked = np.arange(count + 1), np.zeros((count, count), np.int64)
    for child in children:
        overlaps = []
        for axis, (start, end) in enumerate(np.reshape(child.outline.box, (2, 2)).T):
            own, its = count * low[axis] + steps * (high - low)[axis], count * start + steps * (end - start)
            overlaps.append((own[:-1, None] <= its[1:]) & (own[1:, None] >= its[:-1]))
        marked += overlaps[0] @ (child.tiles[:, None] >> steps[:-1] & 1) @ overlaps[1].T
    return np.asarray((marked > 0) @ (1 << steps[:-1]), np.uint32)
