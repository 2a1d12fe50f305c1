"""How late a trip may turn out. The model is stated in docs/methods.md.

The thesis adds the variances of edges, as if a jam on one said nothing about the next. Here each edge's time is
log-normal, and two edges are correlated by their distance along the route.
"""

import math
from functools import lru_cache

from mapdisc.planning.journey import Journey, followed

DEFAULT_CONFIDENCE = 0.95


def knows_traffic(journey: Journey) -> bool:
    """Whether most of the time at the wheel is spent on roads with a profile. If not, no confidence can be backed."""
    if journey.query.depart is None or journey.planner.index.catalogue is None:
        return False
    from mapdisc.planning._lateness import profiled_seconds

    profiled, driven = map(sum, zip(*map(profiled_seconds, journey.paths), strict=True))
    return bool(2 * profiled >= driven)


def duration_at(journey: Journey, confidence: float) -> float:
    """The seconds within which a car that keeps to the route arrives with this probability.

    A late car meets other traffic, may miss a road that closes, and waits less for one that opens. So the delay is
    spread over the edges by their deviations, and the route is driven once more with that clock.
    """
    if not journey.sigma:
        return journey.duration
    expected = followed(journey, journey.query._replace(gamma=0), journey.paths) if journey.query.gamma else journey
    if expected.is_broken:
        expected = journey
    (delay, sigmas), has_wait = _delay(expected, confidence, False), expected.has_wait
    after_waiting = _delay(expected, confidence, True)[0] if has_wait else delay
    if delay <= 0:
        return expected.duration + after_waiting
    late = followed(journey, journey.query._replace(gamma=delay / sigmas), journey.paths)
    if late.is_broken:
        return expected.duration + delay
    return max(late.paths[-1].clock, expected.duration + has_wait * after_waiting)


def _delay(journey: Journey, confidence: float, is_after_waiting: bool) -> tuple[float, float]:
    """A quantile of the total time less its mean, and the sum of the edges' deviations.

    It is that of a shifted log-normal with the same variance and skew.
    """
    from mapdisc.planning._lateness import moments_of

    catalogue = journey.planner.index.catalogue
    sigmas, variance, skew = (
        moments_of(journey.paths, *catalogue.correlation, is_after_waiting) if catalogue else (0, 0, 0)
    )
    if not variance:
        return 0.0, 0.0
    # To first order the third moment of the total is 3 * sum(covariance² / mean), and that of one log-normal is
    # 3 * variance² / mean.
    mean = variance**2 / skew
    log_variance = math.log1p(variance / mean**2)
    return mean * math.expm1(_normal_quantile(confidence) * math.sqrt(log_variance) - log_variance / 2), sigmas


@lru_cache(8)
def _normal_quantile(confidence: float) -> float:
    from statistics import NormalDist

    return NormalDist().inv_cdf(confidence)
