"""Rounds the times of all edges to few enough profiles for a disc: a few weekly shapes, each at many levels."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from mapdisc_compiler.arrays import sums_by
from mapdisc_compiler.speeds import DAY, NO_PROFILE, Floats, RoadProfiles, SpeedProfile, Weeks
from mapdisc_compiler.traffic.folder import Roads
from mapdisc_compiler.traffic.model import Seen, Times, Traffic, period_weights
from mapdisc_compiler.traffic.streets import GROUPS, KINDS, Numbers, Streets
from mapdisc_formats.disc.roads import RoadClass

_SHAPES = 8  # for each group
_LEVEL_STEP, _CV_STEP = 1.08, 1.4
_PERCENTS = 3, 170  # of free flow, at an edge's best moment. The highest weakens the estimate of every search.
_UNSEEN = 1.12  # on the time of a road that drivers pass by, or routes would cut through what nobody drives
_INTERVAL = 1800  # seconds between samples
_MOTORWAY_KMH = 70  # above which a learnt road counts towards the shapes of motorways


class Shared(NamedTuple):
    """What the tiles of a map must agree on, or each would bring shapes of its own."""

    centres: list[Floats]  # by group: the logarithms of each shape's periods
    has_roads: bool  # with figures of their own


def shared_by_tiles(traffic: Traffic, batches: Iterable[Roads]) -> Shared:
    """From the folder alone: its kinds of road count for one half, and its roads for the other."""
    seen = [(np.empty((0, traffic.periods.shape[-1])), np.empty(0)) for _ in GROUPS]
    for roads in batches:
        metres, trips, kmh = roads.figures[:, :3].T
        logs, use = _about_level(100 / roads.figures[:, 4:-1]), (trips + 1) * (metres + 1) / kmh
        for group, (points, weights) in enumerate(seen):
            own = (kmh > _MOTORWAY_KMH) == group
            seen[group] = _gridded(np.vstack([points, logs[own]]), np.concatenate([weights, use[own]]))[:2]
    centres = []
    for group, (points, weights) in enumerate(seen):
        kinds = [at for at, name in enumerate(KINDS) if name.startswith(("motorway", "trunk")) == group]
        logs = _about_level(traffic.periods[kinds].reshape(-1, points.shape[1]))
        weights = np.concatenate([np.full(len(logs), 1 / len(logs)), weights / weights.sum()])
        centres.append(_clustered(np.vstack([logs, points]), weights)[0])
    return Shared(centres, any(len(points) for points, _ in seen))


def road_profiles(
    streets: Streets, traffic: Traffic, seen: Seen, is_slow: bool = False, shared: Shared | None = None
) -> RoadProfiles:
    """A slow vehicle is held up like a car, but is never faster than its own free flow."""
    times = traffic.times(streets, seen)
    # The side streets that drivers choose are the good ones, so the others are not taken to be as quick.
    is_minor = streets.road_class > RoadClass.TERTIARY
    usual = np.maximum(times.running, streets.free_flow * is_minor) + times.delay
    usual *= _UNSEEN if len(seen.edges) or (shared and shared.has_roads) else 1
    usual[seen.edges] = (times.running + times.delay)[seen.edges]
    usual *= traffic.settings.time_factor
    use = np.where(is_minor, usual / 10, usual)
    use[seen.edges] += seen.trips * usual[seen.edges]
    shapes, shape, level = _shapes(streets, traffic, times, use, shared)

    edges = np.flatnonzero(streets.is_driven)
    best = np.array([profile.values.max() for profile in shapes])[shape[edges]]
    highest = np.floor(np.log((100 if is_slow else _PERCENTS[1]) / best) / math.log(_LEVEL_STEP))
    speed = np.maximum(streets.free_flow[edges] / (usual * level)[edges], _PERCENTS[0] / best)
    steps = np.minimum(np.rint(np.log(speed) / math.log(_LEVEL_STEP)), highest).astype(np.int64)
    cv_steps = np.rint(np.log(np.maximum(times.cv[edges], 0.01)) / math.log(_CV_STEP)).astype(np.int64)
    keys, profile = np.unique(shape[edges] << 20 | (steps + 512) << 10 | (cv_steps + 512), return_inverse=True)
    scale, cv_scale = _LEVEL_STEP ** ((keys >> 10 & 1023) - 512.0), _CV_STEP ** ((keys & 1023) - 512.0)
    of_edge = np.full(len(usual), NO_PROFILE, np.int32)
    of_edge[edges] = profile
    return RoadProfiles(Weeks.of(shapes).take(keys >> 20, scale, cv_scale * traffic.settings.spread_factor), of_edge)


def _shapes(
    streets: Streets, traffic: Traffic, times: Times, use: Floats, shared: Shared | None
) -> tuple[list[SpeedProfile], Numbers, Floats]:
    """The shapes; each edge's, and the factor on its times that its periods have beyond that shape."""
    seconds = np.arange(0, 7 * DAY, _INTERVAL, dtype=np.int32)
    weights, logs = period_weights(seconds.astype(np.float64)), np.log(times.periods)
    level = logs.mean(axis=1)
    shapes: list[SpeedProfile] = []
    shape = np.zeros(len(level), np.int64)
    for group, (name, week) in enumerate(zip(GROUPS, traffic.weeks, strict=True)):
        edges = np.flatnonzero(streets.is_driven & (streets.group == group))
        if len(edges):
            points = logs[edges] - level[edges, None]
            if shared:
                centres, (points, _, own) = shared.centres[group], _gridded(points, use[edges])
                nearest = ((points[:, None] - centres) ** 2).sum(axis=2).argmin(axis=1)[own]
            else:
                centres, nearest = _clustered(points, use[edges])
            shape[edges] = len(shapes) + nearest
            percent, cv = (
                np.interp(seconds, week.seconds, values, period=7 * DAY)
                for values in (week.values, np.ones(len(week.values)) if week.cv is None else week.cv)
            )
            for centre in centres:
                shapes.append(
                    SpeedProfile(name, seconds, np.round(percent / (weights * np.exp(centre)).sum(axis=1), 1), True, cv)
                )
    return shapes, shape, np.exp(level)


def _about_level(periods: Floats) -> Floats:
    logs = np.log(periods)
    return np.asarray(logs - logs.mean(axis=1, keepdims=True))


def _gridded(points: Floats, weights: Floats) -> tuple[Floats, Floats, Numbers]:
    """The points of a grid that these are nearest to, their weights, and which is whose."""
    grid = np.rint(np.clip(points, -2, 2) * 20).astype(np.int64)
    _, first, own = np.unique((grid + 64) @ (128 ** np.arange(grid.shape[1])), return_index=True, return_inverse=True)
    return grid[first] / 20, sums_by(own, weights), own


def _clustered(points: Floats, weights: Floats) -> tuple[Floats, Numbers]:
    """Weighted k-means, which starts a new centre wherever the error is greatest. Returns each point's too."""
    points, weights, own = _gridded(points, weights)
    centres = np.average(points, axis=0, weights=weights)[None]
    while True:
        for _ in range(8):
            errors = ((points[:, None] - centres) ** 2).sum(axis=2)
            nearest = np.unique(errors.argmin(axis=1), return_inverse=True)[1]
            totals = np.bincount(nearest, weights)
            centres = np.column_stack([np.bincount(nearest, weights * axis) / totals for axis in points.T])
        loss = weights * errors.min(axis=1)
        if len(centres) >= _SHAPES or len(centres) < errors.shape[1] or loss.max() < 1e-9:
            return centres, nearest[own]
        centres = np.vstack([centres, points[loss.argmax()]])
