"""How late a trip may turn out. The model is stated in docs/uncertainty.md.

The thesis adds the variances of edges, as if a jam on one said nothing about the next. Here each edge's time is
log-normal, and two edges are correlated by their distance along the route.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from mapdisc.planning.journey import Journey, followed, ways_of

DEFAULT_CONFIDENCE = 0.95
# Edges d metres apart have the correlation SHARED + (1 - SHARED) * exp(-d / JAM_METRES).
SHARED = 0.1
JAM_METRES = 5000.0


class Passage(NamedTuple):
    """The drive along one uncertain edge, in seconds."""

    metres: float  # from the route's start to the edge's middle
    mean: float
    sigma: float
    due: float  # when it is expected to end


def duration_at(journey: Journey, confidence: float) -> float:
    """The seconds within which a car that keeps to the route arrives with this probability.

    A late car meets other traffic, may miss a road that closes, and waits less for one that opens. So the delay is
    spread over the edges by their deviations, and the route is driven once more with that clock.
    """
    if not journey.sigma:
        return journey.duration
    ways = ways_of(journey)
    expected = followed(journey, journey.query._replace(gamma=0), ways) if journey.query.gamma else journey
    if expected.is_broken:
        expected = journey
    passages, last_wait = _passages(expected)
    delay = delay_at(passages, confidence)
    if delay <= 0:
        return expected.duration + delay_at([one for one in passages if one.due > last_wait], confidence)
    late = followed(journey, journey.query._replace(gamma=delay / sum(one.sigma for one in passages)), ways)
    if late.is_broken:
        return expected.duration + delay
    after_waiting = delay_at([one for one in passages if one.due > last_wait], confidence) if last_wait else 0
    return max(late.paths[-1].clock, expected.duration + after_waiting)


def delay_at(passages: Sequence[Passage], confidence: float) -> float:
    """A quantile of the total time less its mean, from a shifted log-normal of the same variance and skew."""
    from statistics import NormalDist

    everywhere = SHARED * sum(one.sigma for one in passages)
    # The covariance of each passage with the total.
    covariances = [
        one.sigma * (everywhere + (1 - SHARED) * (before + after - one.sigma))
        for one, before, after in zip(passages, _nearby(passages), [*_nearby(passages[::-1])][::-1], strict=True)
    ]
    variance = sum(covariances)
    if not variance:
        return 0.0
    # To first order the third moment of the total is 3 * sum(covariance² / mean), and that of one log-normal is
    # 3 * variance² / mean.
    mean = variance**2 / sum(covariance**2 / one.mean for covariance, one in zip(covariances, passages, strict=True))
    log_variance = math.log1p(variance / mean**2)
    return mean * math.expm1(NormalDist().inv_cdf(confidence) * math.sqrt(log_variance) - log_variance / 2)


def _nearby(passages: Sequence[Passage]) -> Iterator[float]:
    """For each passage, its deviation plus those before it, each faded by its distance."""
    total, at = 0.0, 0.0
    for metres, _, sigma, _ in passages:
        total, at = total * math.exp(-abs(metres - at) / JAM_METRES) + sigma, metres
        yield total


def _passages(journey: Journey) -> tuple[list[Passage], float]:
    """The uncertain passages, and when the last wait ends."""
    passages, metres, seconds, last_wait = [], 0.0, 0.0, 0.0
    for pieces in ways_of(journey):
        leg_metres, leg_seconds = metres, seconds
        for piece in pieces:
            upto, due = leg_metres + piece.distance, leg_seconds + piece.duration
            if piece.wait:
                last_wait = seconds + piece.wait
            if piece.sigma:
                passages.append(Passage((metres + upto) / 2, max(due - seconds - piece.wait, 0.01), piece.sigma, due))
            metres, seconds = upto, due
    return passages, last_wait
