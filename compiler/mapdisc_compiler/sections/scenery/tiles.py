"""Makes the stored tiles of each level from their parts, and writes them with their index."""

import zlib
from collections.abc import Iterator
from itertools import pairwise

import msgpack
import numpy as np
import shapely
from numpy.typing import NDArray

from mapdisc_compiler.findings import Findings
from mapdisc_compiler.sections.scenery.cutting import (
    Parts,
    Shapes,
    Square,
    box_side,
    cut,
    joined,
    simplified,
    tolerance_at,
)
from mapdisc_compiler.sections.scenery.sea import SEAM, SHAPELY_BYTES, STAGE, cut_sea, find_sea
from mapdisc_compiler.sections.scenery.shapes import Landscape
from mapdisc_compiler.work import Kept, Store, Task, Workshop
from mapdisc_formats.disc._codec import pack_columns
from mapdisc_formats.disc.container import ContainerWriter, Ref, encode_block
from mapdisc_formats.disc.scenery import EXTENT, LEVELS, MOST_TILE_BYTES, Kind, tile_key

_TILES_PER_PAGE = 512
_SHARED_BYTES = 128  # only tiles so small are ever equal
_TASK_ZOOMS = 2  # a task makes the groups within a square that is so many zooms coarser
_MEMORY_PER_BYTE = 12
_OPEN_SEA = b""

_Groups = list[tuple[Square, list[Kept[Parts]]]]


def write_tiles(
    disc: ContainerWriter, workshop: Workshop, landscapes: list[Landscape], findings: Findings
) -> Ref | None:
    """Returns the root of the index, if there is any scenery."""
    waters = find_sea(workshop, [landscape.shore for landscape in landscapes], findings)
    if not waters and not any(landscape.groups for landscape in landscapes):
        return None
    disc.begin("scenery")
    tables, shared, open_sea = [np.empty((0, 3), np.int64)], {_OPEN_SEA: Ref()}, set[Square]()
    for level in LEVELS:
        skipped = workshop.store.put(sorted(open_sea))
        sea = workshop.run(STAGE, cut_sea, [Task((water, level, skipped), water.memory) for water in waters])
        tasks = _tasks([*(landscape.groups.get(level, {}) for landscape in landscapes), *sea], level, open_sea)
        for made in workshop.run(STAGE, draw_groups, tasks):
            rows = []
            for tile, block in workshop.store.get(made):
                ref = shared[block] if block in shared else disc.add(block)
                if len(block) <= _SHARED_BYTES:
                    shared[block] = ref
                if block == _OPEN_SEA:
                    open_sea.add(tile)
                rows.append((tile_key(*tile), *ref))
            tables.append(np.array(rows, np.int64).reshape(-1, 3))
    table = np.concatenate(tables)
    listed = [(page[0][0], *disc.add(_block(msgpack.packb(page)))) for page in _pages(table[np.argsort(table[:, 0])])]
    return disc.add(_block(msgpack.packb(listed)))


def _tasks(sources: list[dict[Square, Kept[Parts]]], level: int, open_sea: set[Square]) -> list[Task]:
    batches: dict[tuple[int, int], dict[Square, list[Kept[Parts]]]] = {}
    for (zoom, x, y), parts in (item for source in sources for item in source.items()):
        if not any((zoom - up, x >> up, y >> up) in open_sea for up in range(zoom + 1)):
            batches.setdefault((y >> _TASK_ZOOMS, x >> _TASK_ZOOMS), {}).setdefault((zoom, x, y), []).append(parts)
    tasks = []
    for _, groups in sorted(batches.items()):
        largest = max(sum(part.size for part in parts) for parts in groups.values())
        tasks.append(
            Task(
                ([(square, groups[square]) for square in sorted(groups)], level),
                SHAPELY_BYTES + largest * _MEMORY_PER_BYTE,
            )
        )
    return tasks


def _pages(table: NDArray[np.int64]) -> Iterator[list[list[int]]]:
    """A page begins at a key with a rare hash, so that one more tile changes one page."""
    starts = [at for at in range(len(table)) if not at or not zlib.crc32(b"%d" % table[at, 0]) % _TILES_PER_PAGE]
    for start, end in pairwise([*starts, len(table)]):
        yield from (table[at : min(at + _TILES_PER_PAGE, end)].tolist() for at in range(start, end, _TILES_PER_PAGE))


def _block(record: bytes) -> bytes:
    return encode_block(pack_columns([np.array([len(record)], np.uint32), record]))


def draw_groups(store: Store, groups: _Groups, level: int) -> Kept[list[tuple[Square, bytes]]]:
    """The block of each tile that is not empty."""
    blocks = []
    for square, parts in groups:
        for tile, own in cut(square, level, _with_one_sea(joined([store.get(part) for part in parts]))):
            if own.kind.tolist() == [Kind.SEA] and own.geometry[0].area >= 0.9999 * box_side(level) ** 2:
                blocks.append((tile, _OPEN_SEA))
            elif packed := _packed(own, tile):
                blocks.append((tile, _block(packed)))
    return store.put(blocks)


def _with_one_sea(shapes: Shapes) -> Shapes:
    """Where parts of the sea meet, they are joined."""
    rows = np.flatnonzero(shapes.kind == Kind.SEA)
    if not (shapes.order[rows, 1] == SEAM).any():
        return shapes
    parts = shapely.get_parts(shapely.get_parts(shapely.make_valid(shapes.geometry[rows])))
    shapes.geometry[rows[0]] = shapely.simplify(shapely.union_all(parts[shapely.get_dimensions(parts) == 2]), 0)
    return shapes.take(np.delete(np.arange(len(shapes.order)), rows[1:]))


def _packed(shapes: Shapes, tile: Square) -> bytes:
    """A crowded tile gives up detail, and at last every second shape."""
    tolerance = tolerance_at(tile[0])
    while True:
        features = []
        for shape, name, kind in zip(shapes.geometry, shapes.names, shapes.kind.tolist(), strict=True):
            for lines in _parts(shape, kind, tile):
                points = np.concatenate(lines)
                steps = [np.diff(line, axis=0, prepend=[[0, 0]]).ravel().tolist() for line in lines]
                features.append([kind, name, [*points.min(0).tolist(), *points.max(0).tolist()], steps])
        packed: bytes = msgpack.packb(features)
        if len(packed) <= MOST_TILE_BYTES:
            return packed if features else b""
        tolerance *= 2
        shapes = simplified(shapes, tolerance)
        if tolerance * 2 ** tile[0] > 1 / 64:
            shapes = shapes.take(slice(None, None, 2))


def _parts(shape: shapely.Geometry, kind: int, tile: Square) -> Iterator[list[NDArray[np.int64]]]:
    """Each point, line or polygon. A polygon's outline runs clockwise as drawn, its holes the other way."""
    zoom, x, y = tile
    dimension = 2 if kind < Kind.RIVER else 1 if kind < Kind.CITY else 0
    for part in shapely.get_parts(shapely.get_parts(shape)):
        if shapely.get_dimensions(part) != dimension:
            continue
        lines = []
        for index, ring in enumerate(shapely.get_rings(part) if dimension == 2 else [part]):
            points = np.rint((shapely.get_coordinates(ring) * (1 << zoom) - (x, y)) * EXTENT).astype(np.int64)
            points = points[np.concatenate([[True], np.diff(points, axis=0).any(axis=1)])]
            area = int(points[:-1, 0] @ points[1:, 1] - points[1:, 0] @ points[:-1, 1])
            if dimension == 2 and area:
                lines.append((points if (area > 0) == (index == 0) else points[::-1])[:-1])
            elif dimension < 2 and len(points) > dimension:
                lines.append(points)
            elif index == 0:
                break
        if lines:
            yield lines
