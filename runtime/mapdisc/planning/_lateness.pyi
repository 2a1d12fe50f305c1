from collections.abc import Sequence

from mapdisc.search._path import Path

def moments_of(
    paths: Sequence[Path], shared: float, jam_metres: float, is_after_waiting: bool
) -> tuple[float, float, float]:
    """Of all uncertain edges, or those after the last wait: the sum of their deviations, the variance of their total
    time, and the sum of each one's squared covariance with that total over its mean."""

def profiled_seconds(path: Path) -> tuple[float, float]:
    """The seconds on roads that have a profile, and on all roads. Waits and ferries count in neither."""
