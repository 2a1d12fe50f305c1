"""The stages of a split, from OpenStreetMap files to tiles."""

from collections.abc import Callable, Iterable, Sequence
from datetime import datetime
from typing import Any, TypeVar

import numpy as np

from mapdisc_compiler import locality
from mapdisc_compiler.findings import Findings
from mapdisc_compiler.origin import Origin
from mapdisc_compiler.sources.osm import signs
from mapdisc_compiler.sources.osm.extract import relation_tags
from mapdisc_compiler.sources.osm.files import OsmFile, attribution_of
from mapdisc_compiler.sources.osm.nodes import NodeRules
from mapdisc_compiler.sources.osm.objects import Ids
from mapdisc_compiler.sources.osm.overpass import MADE_UP_IDS
from mapdisc_compiler.sources.osm.restrictions import relation_types
from mapdisc_compiler.sources.osm.ways import WayRules
from mapdisc_compiler.sources.tiles.census import cut_tiles
from mapdisc_compiler.sources.tiles.choosing import Choice, answer_requests, choose_relations, choose_ways
from mapdisc_compiler.sources.tiles.content import Content, gather_tile
from mapdisc_compiler.sources.tiles.dealing import Deal, Hand, deal_nodes, deal_relations, deal_ways
from mapdisc_compiler.sources.tiles.grid import Grid
from mapdisc_compiler.sources.tiles.merging import Bucket, Source
from mapdisc_compiler.sources.tiles.placing import Placed, find_halos, join_halos, place_relations, place_ways
from mapdisc_compiler.sources.tiles.scanning import Scan, into_buckets, scan_file
from mapdisc_compiler.sources.tiles.tiling import HALF_TURN, Box, Frame, Options, Tile, Tiling
from mapdisc_compiler.work import Task, Workshop
from mapdisc_formats.disc.roads import UNITS_PER_DEGREE

R = TypeVar("R")

_MIB = 1 << 20
_TASK_BYTES = 140 * _MIB  # for a bucket
_SCRATCH_PER_OBJECT = 330  # bytes that the stages after the split store
_NOWHERE = Box(0, 0, 0, 0)


def split_osm(files: Sequence[OsmFile], options: Options, workshop: Workshop, findings: Findings, grid: Grid) -> Tiling:
    def run(stage: str, function: Callable[..., R], arguments: Iterable[tuple[Any, ...]]) -> list[R]:
        return workshop.run(stage, function, [Task(each, _TASK_BYTES) for each in arguments])

    scanning = [
        Task((file.path, number, part, grid.bucket_weight), _TASK_BYTES + file.bytes_to_convert)
        for number, file in enumerate(files)
        for part in ("nodes", "ways")
    ]
    scans = workshop.run("reading the map", scan_file, scanning)
    sources = [
        Source(str(file.path), file.is_change, scan.stated) for file, scan in zip(files, scans[::2], strict=True)
    ]
    relation_buckets, way_buckets, node_buckets = (
        _buckets(scans, elements, sources, grid) for elements in (["relation"], ["way"], ["node", "location"])
    )
    relation_bounds, way_bounds, node_bounds = (
        each[0].bounds for each in (relation_buckets, way_buckets, node_buckets)
    )
    choice = _choice(options)

    relations = run(
        "choosing relations", choose_relations, ((each, choice, way_bounds, node_bounds) for each in relation_buckets)
    )
    members = [each.members for each in relations]
    ways = run("choosing ways", choose_ways, ((each, choice, members, node_bounds) for each in way_buckets))
    requests = [each.requests for each in ways + relations]
    nodes = run("looking up nodes", answer_requests, ((each, choice, requests, grid) for each in node_buckets))
    answers = [each.answers for each in nodes]
    for found in *(each.findings for each in relations + ways), *(each.findings for each in nodes):
        findings.merge(found)

    placing = ((number, each.batch, answers, members, relation_bounds, grid) for number, each in enumerate(ways))
    placed_ways = run("placing ways", place_ways, placing)
    touched = [each.members for each in placed_ways]
    placed = [each.placed for each in placed_ways] + run(
        "placing relations",
        place_relations,
        ((number, each.batch, answers, len(ways) + number, touched, grid) for number, each in enumerate(relations)),
    )
    counted = [*(each.census for each in placed), *(each.census for each in nodes)]
    (cut,) = run("cutting tiles", cut_tiles, [(grid, counted, [each.ferries for each in placed_ways])])
    halos = run("finding halos", find_halos, ((each.footprints, cut.cuts, cut.ferries, grid) for each in placed))
    deal = Deal(grid, cut.cuts, *run("joining halos", join_halos, [(halos,)]))

    spare = _spare_tiles(placed, len(cut.boxes), grid)
    boxes = cut.boxes + [_NOWHERE] * (max(spare) + 1 - len(cut.boxes))
    numbers = [*range(len(ways)), *range(len(relations))]
    hands = [
        *map(Hand, numbers, (each.batch for each in ways + relations), (each.footprints for each in placed), spare)
    ]
    dealt = run("dealing relations", deal_relations, ((deal, hand, way_bounds) for hand in hands[len(ways) :]))
    of_relations, pulled = ([posts[side] for posts in dealt] for side in range(2))
    of_ways = run("dealing ways", deal_ways, ((deal, hand, answers, pulled) for hand in hands[: len(ways)]))
    of_nodes = run("dealing nodes", deal_nodes, ((cut.cuts, each.alone, choice) for each in nodes if options.wants))

    timestamp = max(scan.timestamp for scan in scans)
    date = datetime.fromisoformat(timestamp) if timestamp else None
    year = (date or locality.UNDATED).year
    contents = run(
        "gathering tiles", gather_tile, ((tile, of_ways, of_relations, of_nodes, year) for tile in range(len(boxes)))
    )
    workshop.require_space(_SCRATCH_PER_OBJECT * sum(content.objects for content in contents))
    attribution, paths = attribution_of(files), [file.path for file in files]
    if len(boxes) == 1:
        return Tiling(
            paths,
            [Tile(_memory(contents[0]), content=contents[0].packed, timestamp=timestamp, attribution=attribution)],
        )
    left_hand, new_year = locality.drives_on_left(*cut.middle), timestamp and f"{year:04}-01-01T00:00:00Z"
    tiles = [
        Tile(
            _memory(content),
            box,
            (),
            content.packed,
            timestamp if content.names_the_year else new_year,
            attribution,
            left_hand,
        )
        for box, content in zip(boxes, contents, strict=True)
    ]
    west = _seam(np.unique(np.array([degree for each in placed_ways for degree in each.degrees], np.int64)))
    return Tiling(paths, tiles, Frame(cut.middle, west, Origin(date, MADE_UP_IDS + 1), attribution), cut.cuts)


def _buckets(scans: list[Scan], elements: list[str], sources: list[Source], grid: Grid) -> list[Bucket]:
    parts = [part for scan in scans for part in scan.parts if part.element in elements]
    bounds, reaching = into_buckets(parts, grid.bucket_weight)
    return [Bucket(number, bounds, own, sources) for number, own in enumerate(reaching)]


def _choice(options: Options) -> Choice:
    way_keys = WayRules(options.vehicle).relevant_keys() | signs.KEYS
    node_keys = NodeRules(options.vehicle).relevant_keys()
    return Choice(relation_tags(relation_types(options.vehicle)), sorted(way_keys), sorted(node_keys), options.wants)


def _spare_tiles(placed: list[Placed], count: int, grid: Grid) -> list[int]:
    """For each bucket, the tile that reports on its objects without a position: the first, unless they are many."""
    tiles, tile, room = [], 0, grid.tile_weight // 8
    for weight in (each.nowhere for each in placed):
        if weight > max(room, 0):
            tile, room = max(tile + 1, count), grid.tile_weight
        room -= weight
        tiles.append(tile)
    return tiles


def _seam(degrees: Ids) -> int:
    """The eastern side of the widest gap between the roads."""
    gaps = np.diff(degrees, prepend=degrees[-1:] - 360)
    return int(degrees[gaps.argmax()]) * UNITS_PER_DEGREE if len(gaps) and gaps.argmax() else -HALF_TURN


def _memory(content: Content) -> int:
    return 40 * _MIB + 60 * content.points + 800 * content.objects + 3 * content.text_bytes
