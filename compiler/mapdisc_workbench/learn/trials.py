"""Predicts real trips from their two ends and their departure, as `mapdisc route` would, and measures the errors."""

from collections import Counter
from collections.abc import Callable, Collection, Iterable
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mapdisc.engine.open_map import OpenMap
from mapdisc.planning.lateness import duration_at
from mapdisc_compiler.speeds import Floats
from mapdisc_compiler.traffic.model import Settings
from mapdisc_formats.errors import NoRoute, OffMap
from mapdisc_workbench.learn.discs import MEMORY
from mapdisc_workbench.learn.spool import Spool
from mapdisc_workbench.learn.trips import TRIP

CONFIDENCES = (0.2, 0.35, 0.5, 0.65, 0.8, 0.9, 0.95)
LEAST_METRES, DIRECT = 1000, (0.8, 1.1)  # of a trip that is tried: its length, and the shortest route's share of that
_MOST_TRIPS = 2000
_DOUBT_TRIPS = 10  # so many trips count as much as the fit itself
_FITTED = (0.8, 0.9, 0.95)


class Trials(NamedTuple):
    """Seconds, by trip."""

    real: Floats
    expected: Floats
    latest: Floats  # by trip and each of CONFIDENCES
    weight: Floats

    def joined(self, other: "Trials") -> "Trials":
        return Trials(*(np.concatenate(both) for both in zip(self, other, strict=True)))

    def figures(self) -> dict[str, float]:
        ratio = self.expected / self.real
        within = {f"within_{100 * level:.0f}": self.within(level) for level in (0.8, 0.95)}
        return {"median_error": float(np.median(abs(ratio - 1))), "median_ratio": float(np.median(ratio)), **within}

    def within(self, confidence: float) -> float:
        return float(np.mean(self.real <= self.latest[:, CONFIDENCES.index(confidence)]))

    def rescaled(self, time: float, spread: float) -> "Trials":
        """About what other factors would have given."""
        expected = self.expected[:, None]
        return self._replace(expected=time * self.expected, latest=time * expected * (self.latest / expected) ** spread)


def sample_of(spool: Spool, days: Collection[int]) -> NDArray[Any]:
    """A bounded, seeded sample of the trips of some days."""
    chance, kept, keys = np.random.default_rng(0), np.empty(0, TRIP), np.empty(0)
    for chunk in spool:
        trips = chunk.trips[np.isin(chunk.trips["day"], list(days)) & (chunk.trips["metres"] > LEAST_METRES)]
        kept, keys = np.concatenate([kept, trips]), np.concatenate([keys, chance.random(len(trips))])
        chosen = np.sort(np.argsort(keys)[:_MOST_TRIPS])
        kept, keys = kept[chosen], keys[chosen]
    return kept


def try_trips(disc: Path, trips: Iterable[Any], tell: Callable[[str], None] = lambda _: None) -> Trials:
    """Of trips as in TRIP, those that went fairly straight to their end."""
    rows, days = [], []
    with OpenMap(disc, memory=MEMORY) as open_map:
        for day, depart, seconds, metres, ends in trips:
            points = [tuple(ends[:2]), tuple(ends[2:])]
            try:
                if not DIRECT[0] <= open_map.plans(points, by="shortest")[0].distance / metres <= DIRECT[1]:
                    continue
                journey = open_map.plans(points, depart=datetime.fromtimestamp(depart, UTC))[0].journey
            except (NoRoute, OffMap):
                continue
            if seconds and not journey.has_wait:
                rows.append([seconds, journey.duration, *(duration_at(journey, level) for level in CONFIDENCES)])
                days.append(day)
                tell(f"{len(rows):,} trips")
    table, counts = np.array(rows).reshape(-1, 2 + len(CONFIDENCES)), Counter(days)
    return Trials(
        table[:, 0], table[:, 1], np.maximum(table[:, 2:], 1), np.array([1 / (1 + counts[day] / 100) for day in days])
    )


def calibrated(settings: Settings, trials: Trials) -> Settings:
    """The factors under which half of the trips are slower than expected, and the arrivals hold as often as stated.

    `trials` were made with factors of 1. Predictions from two ends are optimistic: a planner picks the roads whose
    times happen to be too low, drivers take other ways, and pulling out and parking take time.
    """
    if not len(trials.real):
        return settings
    trust, logs = trials.weight.sum() / (trials.weight.sum() + _DOUBT_TRIPS), np.log(trials.real / trials.expected)
    order = np.argsort(logs)
    time = np.exp(trust * logs[order][np.searchsorted(np.cumsum(trials.weight[order]), trials.weight.sum() / 2)])

    def loss(spread: float) -> float:
        """The pinball loss, which the true quantiles minimise."""
        latest = trials.rescaled(time, spread).latest[:, [CONFIDENCES.index(level) for level in _FITTED]]
        late, levels = np.log(trials.real[:, None] / latest), np.array(_FITTED)
        return float((trials.weight[:, None] * np.maximum(levels * late, (levels - 1) * late) / (1 - levels)).sum())

    spread = min(np.geomspace(0.3, 5, 200).tolist(), key=loss) ** trust
    return settings._replace(time_factor=round(float(np.clip(time, 0.1, 10)), 3), spread_factor=round(float(spread), 3))
