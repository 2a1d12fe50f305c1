"""Rounds the times of all edges to few enough profiles for a disc: a few weekly shapes, each at many levels."""

import math

import numpy as np

from mapdisc_compiler.arrays import sums_by
from mapdisc_compiler.speeds import DAY, NO_PROFILE, Floats, RoadProfiles, SpeedProfile, Weeks
from mapdisc_compiler.traffic.model import Seen, Times, Traffic, period_weights
from mapdisc_compiler.traffic.streets import GROUPS, Numbers, Streets
from mapdisc_formats.disc.roads import RoadClass

_SHAPES = 8  # for each group
_LEVEL_STEP, _CV_STEP = 1.08, 1.4
_PERCENTS = 3, 170  # of free flow, at an edge's best moment. The highest weakens the estimate of every search.
_UNSEEN = 1.12  # on the time of a road that drivers pass by, or routes would cut through what nobody drives
_INTERVAL = 1800  # seconds between samples


def road_profiles(streets: Streets, traffic: Traffic, seen: Seen, is_slow: bool = False) -> RoadProfiles:
    """A slow vehicle is held up like a car, but is never faster than its own free flow."""
    times = traffic.times(streets, seen)
    # The side streets that drivers choose are the good ones, so the others are not taken to be as quick.
    is_minor = streets.road_class > RoadClass.TERTIARY
    usual = np.maximum(times.running, streets.free_flow * is_minor) + times.delay
    usual *= _UNSEEN if len(seen.edges) else 1
    usual[seen.edges] = (times.running + times.delay)[seen.edges]
    usual *= traffic.settings.time_factor
    use = np.where(is_minor, usual / 10, usual)
    use[seen.edges] += seen.trips * usual[seen.edges]
    shapes, shape, level = _shapes(streets, traffic, times, use)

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
    streets: Streets, traffic: Traffic, times: Times, use: Floats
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
            centres, nearest = _clustered(logs[edges] - level[edges, None], use[edges])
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


def _clustered(points: Floats, weights: Floats) -> tuple[Floats, Numbers]:
    """Weighted k-means, which starts a new centre wherever the error is greatest. Returns each point's too."""
    grid = np.rint(np.clip(points, -2, 2) * 20).astype(np.int64)
    _, first, own = np.unique((grid + 64) @ (128 ** np.arange(grid.shape[1])), return_index=True, return_inverse=True)
    points, weights = grid[first] / 20, sums_by(own, weights)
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
