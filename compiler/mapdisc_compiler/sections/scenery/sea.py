"""The sea, from a coastline that has the land on its left, and that an extract has cut off at its border."""

from collections.abc import Sequence

import numpy as np
import shapely
from numpy.typing import NDArray

from mapdisc_compiler.findings import Findings

_AROUND = 0.5 / 360  # by which the sea reaches beyond the map
_BESIDE = 1e-9  # some centimetres
_VOTES = 50  # for each piece of coast
_MOST_FLOODED = 0.05  # of the roads, for piers and for a coast that is drawn roughly


def make_sea(
    coast: Sequence[shapely.LineString], land: NDArray[np.float64], findings: Findings
) -> list[shapely.Geometry]:
    """`land` are points on roads. A part that would cover many of them is no sea, but a gap in the coastline."""
    merged = shapely.get_parts(shapely.line_merge(shapely.MultiLineString(coast), directed=True))
    chains = [shapely.get_coordinates(chain) for chain in merged]
    if not chains:
        return []
    known = np.concatenate([land, *chains])
    low, high = known.min(axis=0), known.max(axis=0)
    frame = shapely.box(*np.clip(low - _AROUND, 0, 1), *np.clip(high + _AROUND, 0, 1))
    lines = shapely.union_all([*merged, *_closings(chains, low, high), frame.exterior])
    faces = shapely.get_parts(shapely.polygonize(shapely.get_parts(lines)))
    tree = shapely.STRtree(faces)

    def counts(points: NDArray[np.float64]) -> NDArray[np.int64]:
        return np.bincount(tree.query(shapely.points(points), "intersects")[1], minlength=len(faces))

    middles, rights = (np.concatenate(side) for side in zip(*map(_samples, chains), strict=True))
    is_wet = counts(middles + rights) > counts(middles - rights)
    is_flooded = is_wet & (counts(land) > _MOST_FLOODED * len(land))
    findings.add(
        "ignored", "scenery: the coastline has gaps, so some sea is not drawn", ["coastline"] * bool(is_flooded.any())
    )
    return list(faces[is_wet & ~is_flooded])


def _samples(chain: NDArray[np.float64]) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The middles of some segments, and from each a short step to the right."""
    first = np.arange(0, len(chain) - 1, len(chain) // _VOTES + 1)
    along = chain[first + 1] - chain[first]
    right = along[:, ::-1] * (-1, 1) / np.maximum(np.hypot(*along.T), 1e-15)[:, None]
    return chain[first] + along / 2, _BESIDE * right


def _closings(
    chains: list[NDArray[np.float64]], low: NDArray[np.float64], high: NDArray[np.float64]
) -> list[shapely.LineString]:
    """From each loose end to a loose start, if that is nearer than the map's border, and else out over the border."""
    loose = [chain for chain in chains if (chain[0] != chain[-1]).any()]
    starts, lines = [chain[0] for chain in loose], []

    def outwards(point: NDArray[np.float64]) -> tuple[float, shapely.LineString]:
        gaps = np.concatenate([point - low, high - point])
        step = np.array([(-1, 0), (0, -1), (1, 0), (0, 1)])[gaps.argmin()]
        return gaps.min(), shapely.LineString([point, point + step * (gaps.min() + 2 * _AROUND)])

    for end in (chain[-1] for chain in loose):
        gap, line = outwards(end)
        distances = np.hypot(*(np.reshape(starts, (-1, 2)) - end).T)
        if len(starts) and distances.min() < gap:
            line = shapely.LineString([end, starts.pop(int(distances.argmin()))])
        lines.append(line)
    return lines + [outwards(start)[1] for start in starts]
