"""An older disc's regions, in place of a sketch: a junction stays in its region, or joins its neighbours'."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from mapdisc_compiler.arrays import find_among, least_of_each, sums_by
from mapdisc_compiler.findings import Findings
from mapdisc_compiler.like.borders import spread
from mapdisc_compiler.like.marks import NOWHERE, Marks, marks_of, recognise
from mapdisc_compiler.like.old_cells import OldCells, read_cells
from mapdisc_compiler.like.old_disc import OldDisc
from mapdisc_compiler.like.old_regions import Nest, old_regions
from mapdisc_compiler.like.old_tree import Subtree
from mapdisc_compiler.like.verdict import UNRELATED
from mapdisc_compiler.partition import _graphs
from mapdisc_compiler.partition.hierarchy import TOP_LEVEL_SHARE, chance_of
from mapdisc_compiler.partition.piece import Ints, whole_map
from mapdisc_compiler.regions import sketch
from mapdisc_compiler.regions.names import Names
from mapdisc_compiler.regions.parcels import Parcel
from mapdisc_compiler.regions.sketch import Plan, Plot, Share, load_of, shares_of
from mapdisc_compiler.regions.tiles import Held
from mapdisc_compiler.work import Kept, Store, Task, Workshop
from mapdisc_formats.disc.roads import UNITS_PER_DEGREE

OUTGROWN = 1.25
"""A region may grow to so many times the largest load of a fresh one."""
_MARGIN = 2000  # millionths of a degree round a tile, in which its junctions may have lain

Box = tuple[int, int, int, int]  # south, west, north, east


class Former(NamedTuple):
    """What a region was."""

    number: int
    tops: list[Subtree]
    cells: Kept[OldCells]


class _Area(NamedTuple):
    """An old region, for the tasks of tiles."""

    box: Box
    junctions: Kept[Marks]


class _Placed(NamedTuple):
    """One tile's junctions in their regions."""

    shares: dict[int, Share]
    sizes: dict[int, tuple[int, float]]  # junctions and load
    known: int
    # A row for each road to another tile: its name, whether it is tied, and at this end its knot and its region.
    crossing: Kept[Names]


def keep_regions(
    workshop: Workshop, tiles: Sequence[Held], old: OldDisc, is_flat: bool, findings: Findings
) -> tuple[Plan, list[Former]] | None:
    """The plan, and what each of its regions was; None if the old disc is of no use."""
    store, largest = workshop.store, sketch.LARGEST * sketch.REGION
    regions, nest = old_regions(old, sketch.REGION, int(largest))
    junctions, load = sum(tile.junctions for tile in tiles), sum(map(load_of, tiles))
    store.progress("reading the old disc")
    if len(regions) == 1 and load <= OUTGROWN * largest:
        plot = Plot([Share(tile.parcel, None) for tile in tiles], junctions, load)
        return Plan([plot], [0]), [Former(0, regions[0], store.put(read_cells(old, regions[0], 0)))]
    formers, areas = [], []
    for number, tops in enumerate(regions):
        cells = read_cells(old, tops, number)
        formers.append(Former(number, tops, store.put(cells)))
        areas.append(_Area(_box_of(cells.junctions), store.put(cells.junctions)))
    placed = _place_all(workshop, tiles, areas)
    sizes = np.zeros((len(regions), 2))
    for tile in placed:
        sizes[list(tile.sizes)] += list(tile.sizes.values())
    if 2 * sum(tile.known for tile in placed) < junctions:
        findings.add("ignored", UNRELATED, [old.name])
    elif sizes[:, 1].max() > OUTGROWN * largest:
        findings.add(
            "ignored", "the map has outgrown the old disc's regions, so the partition is a fresh one", [old.name]
        )
    else:
        plan, numbers = _plan([*_numbers(nest)] if is_flat else nest, placed, sizes.astype(np.int64).tolist())
        return plan, [formers[number] for number in numbers]
    return None


def _place_all(workshop: Workshop, tiles: Sequence[Held], areas: list[_Area]) -> list[_Placed]:
    """A long ban has to lie in one region. Where it straddles tiles that disagree on which, they are told."""

    def run(which: dict[int, dict[int, int]]) -> list[_Placed]:
        memory = {number: 3 * tiles[number].parcel.size + 400 * tiles[number].junctions for number in which}
        tasks = [Task((tiles[number].parcel, areas, given), memory[number]) for number, given in which.items()]
        return workshop.run("finding the old regions", place_tile, tasks)

    placed = run({number: {} for number in range(len(tiles))})
    crossings = [workshop.store.get(tile.crossing) for tile in placed]
    tile = np.repeat(np.arange(len(tiles)), [len(rows) for rows in crossings])
    name, is_tied, knot, region = np.concatenate(crossings).T
    other = find_among(name, name)
    tied = np.flatnonzero(is_tied | is_tied[other])
    knots, node = np.unique(tile << 32 | knot, return_inverse=True)
    bunch = _graphs.connect(len(knots), node[tied].astype(np.int32), node[other[tied]].astype(np.int32))[0][node]
    agreed = region[least_of_each(bunch, region)][bunch]
    told: dict[int, dict[int, int]] = {}
    for row in np.flatnonzero(agreed != region).tolist():
        told.setdefault(int(tile[row]), {})[int(knot[row])] = int(agreed[row])
    for number, again in zip(told, run(told), strict=True):
        placed[number] = again
    return placed


def place_tile(store: Store, kept: Kept[Parcel], areas: list[_Area], given: dict[int, int]) -> _Placed:
    """The task of a tile. A *knot* is a set of junctions that tied roads join; `given` has the regions of some."""
    parcel = store.get(kept)
    graph, own, edge_tail = parcel.graph, parcel.own, parcel.graph.edge_tail
    marks = marks_of(graph.lat, graph.lon, edge_tail, graph.duration, graph.length).take(slice(own))
    gaps = [_gap(_box_of(marks), area.box) for area in areas]
    region = recognise(*_old_junctions(store, areas, gaps, _box_of(marks)), marks, edge_tail)[0]
    known = int(np.count_nonzero(region != NOWHERE))
    if not known:
        region[:] = np.argmin(gaps)
    elif known < own:
        piece = whole_map(graph, own)
        region[piece.junctions] = spread(piece, region[piece.junctions])
    is_inner, near = np.maximum(graph.tail, graph.head) < own, np.minimum(graph.tail, graph.head)
    knot = _graphs.connect(own, graph.tail[is_inner & parcel.is_tied], graph.head[is_inner & parcel.is_tied])[0]
    of_knot = np.full(own, len(areas), np.int32)
    np.minimum.at(of_knot, knot, region)
    of_knot[list(given)] = list(given.values())
    region, outward = of_knot[knot], np.flatnonzero(~is_inner)
    counts = np.bincount(region)
    loads = counts + sums_by(region[near], np.diff(graph.first_shape), len(counts)) / sketch.POINTS_AS_A_JUNCTION
    sizes = {number: (int(counts[number]), float(loads[number])) for number in np.flatnonzero(counts).tolist()}
    crossing = parcel.edge_name[2 * outward], parcel.is_tied[outward], knot[near[outward]], region[near[outward]]
    return _Placed(shares_of(store, kept, region), sizes, known, store.put(np.column_stack(crossing)))


def _old_junctions(store: Store, areas: list[_Area], gaps: list[int], box: Box) -> tuple[Marks, Ints]:
    """Those in and round a box, and their regions."""
    south, west, north, east = np.add(box, [-_MARGIN, -_MARGIN, _MARGIN, _MARGIN])
    parts, numbers = [], [number for number, gap in enumerate(gaps) if gap <= max(_MARGIN, min(gaps))]
    for number in numbers:
        marks = store.get(areas[number].junctions)
        lon = _eastings(marks)
        parts.append(marks.take((south <= marks.lat) & (marks.lat <= north) & (west <= lon) & (lon <= east)))
    region = np.repeat(np.array(numbers, np.int32), [len(part.lat) for part in parts])
    return Marks._make(map(np.concatenate, zip(*parts, strict=True))), region


def _eastings(marks: Marks) -> Ints:
    """From -180 degrees, where fewer regions straddle the seam than at Greenwich."""
    return (marks.lon + np.int32(180 * UNITS_PER_DEGREE)) % np.int32(360 * UNITS_PER_DEGREE)


def _box_of(marks: Marks) -> Box:
    lon = _eastings(marks)
    return int(marks.lat.min()), int(lon.min()), int(marks.lat.max()), int(lon.max())


def _gap(one: Box, other: Box) -> int:
    return max(0, *(one[side] - other[side + 2] for side in (0, 1)), *(other[side] - one[side + 2] for side in (0, 1)))


def _plan(nest: Nest, placed: list[_Placed], sizes: list[list[int]]) -> tuple[Plan, list[int]]:
    """Without the regions and the upper cells that have become empty. Also returns the old number of each region."""
    plots, numbers, junctions = list[Plot](), list[int](), sum(size for size, _ in sizes)

    def shaped(parts: Nest, chance: float, depth: int) -> Iterator["int | Nest"]:
        for part in parts:
            if isinstance(part, int):
                if shares := [tile.shares[part] for tile in placed if part in tile.shares]:
                    plots.append(Plot(shares, sizes[part][0], sizes[part][1], chance, depth))
                    numbers.append(part)
                    yield len(plots) - 1
            elif size := sum(sizes[number][0] for number in _numbers(part)):
                yield list(shaped(part, chance_of(size / junctions), depth + 1))

    return Plan(plots, list(shaped(nest, TOP_LEVEL_SHARE, 0))), numbers


def _numbers(nest: Nest) -> Iterator[int]:
    for part in nest:
        yield from [part] if isinstance(part, int) else _numbers(part)
