"""The sea, from a coastline that has the land on its left, and that an extract has cut off at its border.

The map's frame is halved into boxes with a bounded length of coast. The coast divides each box into faces, and those
that meet at a seam between boxes are judged together.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from mapdisc_compiler.arrays import offsets, sums_by
from mapdisc_compiler.findings import Findings
from mapdisc_compiler.network._components import strong_components
from mapdisc_compiler.sections.scenery.cutting import Parts, Shapes, Square, parts_by_group, simplified, tolerance_at
from mapdisc_compiler.work import Kept, Store, Task, Workshop
from mapdisc_formats.disc.scenery import Kind

STAGE = "drawing the land"
SHAPELY_BYTES = 20 << 20  # that a task takes for the library and a few shapes
SEAM = 1  # in the order of drawing, after the faces: a strip that covers what simplifying takes from a seam
BOX_POINTS, SAMPLED_POINTS = 150_000, 1000  # of coast in a box, and for each that the main process knows

_AROUND = 0.5 / 360  # by which the sea reaches beyond the map
_BESIDE = 1e-9  # some centimetres
_VOTES = 50  # for each piece of coast
_MOST_FLOODED = 0.05  # of the roads, for piers and for a coast that is drawn roughly
_LAND_POINTS = 2000
_FRAME_STEP = 1 / 8192  # so that the frame stays when a road at the map's border changes
_TOUCHING = 1e-13
_MEMORY_PER_POINT = 800

Points = NDArray[np.float64]
Bounds = tuple[float, float, float, float]


class Outlines(NamedTuple):
    coast: list[bytes]  # as WKB
    land: Points  # on roads
    weight: float  # the roads for each of those


class Shore(NamedTuple):
    """What the main process knows of a tile's outlines."""

    outlines: Kept[Outlines]
    corners: Points  # of their bounds; none if there are none
    samples: Points  # of the coast; none if there is none
    starts: list[tuple[float, ...]]  # of its loose chains
    ends: list[tuple[float, ...]]
    roads: int


class Faces(NamedTuple):
    """Those of a box that are sea, or that lie at a seam."""

    wkb: Kept[list[bytes]]
    votes: NDArray[
        np.float64
    ]  # for each at a seam, which come first: how much coast has it on its right, and its roads
    seams: NDArray[np.float64]  # the two ends of each segment on a seam
    of_seam: NDArray[np.int64]  # its face
    inner: int  # how many lie at no seam
    floods: bool


class Water(NamedTuple):
    faces: Faces
    is_sea: NDArray[np.bool_]  # for each face at a seam
    memory: int


def shore_of(store: Store, coast: Sequence[shapely.LineString], land: Points) -> Shore:
    chains = _merged(coast)
    points, loose = shapely.get_coordinates(chains), chains[~shapely.is_closed(chains)]
    starts, ends = ([*map(tuple, shapely.get_coordinates(shapely.get_point(loose, at)).tolist())] for at in (0, -1))
    known, step = np.concatenate([land, points]), len(land) // _LAND_POINTS + 1
    corners = np.array([known.min(axis=0), known.max(axis=0)]) if len(known) else known
    outlines = Outlines(shapely.to_wkb(chains).tolist(), land[::step].copy(), step)
    return Shore(store.put(outlines), corners, points[::SAMPLED_POINTS].copy(), starts, ends, len(land))


def find_sea(workshop: Workshop, shores: list[Shore], findings: Findings) -> list[Water]:
    """A part that would cover many of the roads is no sea, but a gap in the coastline."""
    shores = [shore for shore in shores if len(shore.corners)]
    if not any(len(shore.samples) for shore in shores):
        return []
    corners, samples = np.array([shore.corners for shore in shores]), np.concatenate([one.samples for one in shores])
    low, high = corners[:, 0].min(axis=0), corners[:, 1].max(axis=0)
    frame = np.concatenate([np.floor((low - _AROUND) / _FRAME_STEP), np.ceil((high + _AROUND) / _FRAME_STEP)])
    frame = np.clip(frame * _FRAME_STEP, 0, 1)
    starts, ends = Counter(at for one in shores for at in one.starts), Counter(at for one in shores for at in one.ends)
    closings = _closings(sorted((starts - ends).elements()), sorted((ends - starts).elements()), low, high)
    most_roads, tasks = _MOST_FLOODED * sum(shore.roads for shore in shores), []
    for box, count in _boxes(np.array([0.0, 0, 1, 1]), frame, samples):
        near = np.flatnonzero(((corners[:, 0] <= box[2:]) & (corners[:, 1] >= box[:2])).all(axis=1))
        arguments = (
            [shores[at].outlines for at in near],
            closings,
            tuple(box.tolist()),
            (box != frame).tolist(),
            most_roads,
        )
        tasks.append(Task(arguments, SHAPELY_BYTES + count * SAMPLED_POINTS * _MEMORY_PER_POINT))
    boxes: list[Faces] = workshop.run(STAGE, find_faces, tasks)
    first = offsets(np.array([len(faces.votes) for faces in boxes]))
    is_sea, floods = _judged(_across_seams(boxes, first), most_roads)
    floods |= any(faces.floods for faces in boxes)
    findings.add("ignored", "scenery: the coastline has gaps, so some sea is not drawn", ["coastline"] * floods)
    waters = map(Water, boxes, np.split(is_sea, first[1:]), (task.memory for task in tasks))
    return [water for water in waters if water.is_sea.any() or water.faces.inner]


def find_faces(
    store: Store, near: list[Kept[Outlines]], closings: Points, box: Bounds, is_seam: list[bool], most_roads: float
) -> Faces:
    """`is_seam` tells for each side of the box whether another lies beyond it."""
    wider = [side + _BESIDE * way for side, way in zip(box, (-1, -1, 1, 1), strict=True)]
    coast, land = [], [np.empty((0, 3))]
    for outlines in map(store.get, near):
        coast += _clipped(shapely.from_wkb(outlines.coast), wider)
        land.append(np.column_stack([outlines.land, np.full(len(outlines.land), outlines.weight)]))
    chains, roads, outline = _merged(coast), np.concatenate(land), shapely.box(*box)
    lines = shapely.union_all([*chains, *_clipped(shapely.linestrings(closings), wider), outline.exterior])
    faces = shapely.get_parts(shapely.polygonize(shapely.get_parts(lines)))
    faces = shapely.normalize(faces[shapely.intersects(outline, shapely.point_on_surface(faces))])
    faces = faces[np.lexsort(shapely.bounds(faces).T)]
    shapely.prepare(faces)

    def counts(points: Points, weights: NDArray[np.float64]) -> NDArray[np.float64]:
        face, point = shapely.STRtree(shapely.points(points)).query(faces, "intersects")
        return sums_by(face, weights[point], len(faces))

    samples = [np.empty((2, 0, 2)), *(_samples(shapely.get_coordinates(chain)) for chain in chains)]
    middles, rights = np.concatenate(samples, axis=1)
    wet = counts(np.concatenate([middles + rights, middles - rights]), np.repeat([1.0, -1.0], len(middles)))
    votes = np.column_stack([wet, counts(roads[:, :2], roads[:, 2])])
    seams, face = _seams(faces, box, is_seam)
    outer, of_seam = np.unique(face, return_inverse=True)
    inner = np.delete(np.arange(len(faces)), outer)
    is_sea, floods = _judged(votes[inner], most_roads)
    wkb = shapely.to_wkb(faces[np.concatenate([outer, inner[is_sea]])]).tolist()
    return Faces(store.put(wkb), votes[outer], seams, of_seam, int(is_sea.sum()), floods)


def cut_sea(store: Store, water: Water, level: int, open_sea: Kept[list[Square]]) -> dict[Square, Kept[Parts]]:
    faces, tolerance = shapely.from_wkb(store.get(water.faces.wkb)), tolerance_at(level)
    is_outer = np.arange(len(faces)) < len(water.is_sea)
    is_sea = np.concatenate([water.is_sea, ~is_outer[len(water.is_sea) :]])
    sea = simplified(_as_sea(faces[is_sea], 0), tolerance, is_outer[is_sea])
    seams = shapely.linestrings(water.faces.seams[water.is_sea[water.faces.of_seam]])
    strips = _as_sea(shapely.buffer(seams, tolerance, cap_style="flat"), SEAM)
    shapes = Shapes._make(map(np.concatenate, zip(sea, strips, strict=True)))
    return store.put_parts(parts_by_group(shapes, level, set(store.get(open_sea))))


def _as_sea(geometry: NDArray[Any], order: int) -> Shapes:
    return Shapes(geometry, np.full(len(geometry), "", object), np.full((len(geometry), 3), (Kind.SEA, order, 0)))


def _merged(coast: Sequence[shapely.LineString]) -> NDArray[Any]:
    return np.asarray(shapely.get_parts(shapely.line_merge(shapely.MultiLineString(coast), directed=True)))


def _clipped(lines: NDArray[Any], box: list[float]) -> list[shapely.LineString]:
    parts = shapely.get_parts(shapely.clip_by_rect(lines, *box))
    return list(parts[shapely.length(parts) > 0])


def _judged(votes: NDArray[np.float64], most_roads: float) -> tuple[NDArray[np.bool_], bool]:
    """Which faces are sea, and whether one would be but for its roads."""
    is_wet, is_driven = votes[:, 0] > 0, votes[:, 1] > most_roads
    return is_wet & ~is_driven, bool((is_wet & is_driven).any())


def _boxes(box: NDArray[np.float64], frame: NDArray[np.float64], samples: Points) -> Iterator[tuple[Points, int]]:
    """The parts of the frame within a box, each with the count of its samples."""
    own = np.concatenate([np.maximum(box[:2], frame[:2]), np.minimum(box[2:], frame[2:])])
    if (own[:2] >= own[2:]).any():
        return
    if len(samples) * SAMPLED_POINTS <= BOX_POINTS or not np.ptp(samples, axis=0).any():
        yield own, len(samples)
        return
    axis, low, high = int(np.argmax(box[2:] - box[:2])), box.copy(), box.copy()
    low[2 + axis] = high[axis] = middle = (box[axis] + box[2 + axis]) / 2
    yield from _boxes(low, frame, samples[samples[:, axis] < middle])
    yield from _boxes(high, frame, samples[samples[:, axis] >= middle])


def _seams(faces: NDArray[Any], box: Bounds, is_seam: list[bool]) -> tuple[Points, NDArray[np.int64]]:
    """The segments of the faces' outlines that lie on a seam, and the face of each."""
    points, face = shapely.get_coordinates(shapely.get_exterior_ring(faces), return_index=True)
    is_on = (abs(np.tile(points, 2) - box) < _TOUCHING) & is_seam
    rows = np.flatnonzero((is_on[:-1] & is_on[1:]).any(axis=1) & (face[:-1] == face[1:]))
    rows = rows[abs(points[rows] - points[rows + 1]).max(axis=1) > 4 * _TOUCHING]
    return np.stack([points[rows], points[rows + 1]], axis=1), face[rows]


def _across_seams(boxes: list[Faces], first: NDArray[np.int64]) -> NDArray[np.float64]:
    """For each face at a seam, the votes of all that it is one with."""
    votes, seams = np.concatenate([one.votes for one in boxes]), np.concatenate([one.seams for one in boxes])
    if not len(votes):
        return votes
    face = np.concatenate([faces.of_seam + start for faces, start in zip(boxes, first, strict=False)])
    tree = shapely.STRtree(shapely.linestrings(seams))
    pairs = face[tree.query(shapely.points(seams.mean(axis=1)), "dwithin", _TOUCHING)].astype(np.int32)
    tail, head = np.concatenate([pairs, pairs[::-1]], axis=1)
    whole = strong_components(offsets(np.bincount(tail, minlength=len(votes))), head[np.argsort(tail)])
    return np.column_stack([sums_by(whole, column)[whole] for column in votes.T])


def _samples(chain: Points) -> Points:
    """The middles of some segments, and from each a short step to the right."""
    first = np.arange(0, len(chain) - 1, len(chain) // _VOTES + 1)
    along = chain[first + 1] - chain[first]
    right = along[:, ::-1] * (-1, 1) / np.maximum(np.hypot(*along.T), 1e-15)[:, None]
    return np.stack([chain[first] + along / 2, _BESIDE * right])


def _closings(starts: list[tuple[float, ...]], ends: list[tuple[float, ...]], low: Points, high: Points) -> Points:
    """From each loose end to a loose start, if that is nearer than the map's border, and else out over the border."""
    left, lines = np.array(starts).reshape(-1, 2), []

    def outwards(point: Points) -> tuple[float, list[Points]]:
        gaps = np.concatenate([point - low, high - point])
        step = np.array([(-1, 0), (0, -1), (1, 0), (0, 1)])[gaps.argmin()]
        return gaps.min(), [point, point + step * (gaps.min() + 2 * _AROUND)]

    for end in np.array(ends):
        gap, line = outwards(end)
        distances = np.hypot(*(left - end).T)
        if len(left) and distances.min() < gap:
            line, left = [end, left[distances.argmin()]], np.delete(left, distances.argmin(), axis=0)
        lines.append(line)
    return np.array([*lines, *(outwards(start)[1] for start in left)]).reshape(-1, 2, 2)
