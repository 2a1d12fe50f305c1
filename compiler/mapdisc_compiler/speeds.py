"""Weekly speed patterns, and which edge follows which."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mapdisc_formats.disc._profile_layout import Span

NO_PROFILE = -1


@dataclass(frozen=True, eq=False)
class SpeedProfile:
    """One or more samples of a week. Values are linear in between, and the last sample leads on to the first."""

    name: str
    seconds: NDArray[np.int32]  # from Monday 00:00, strictly rising, below one week, at any spacing
    values: NDArray[np.float64]  # above zero
    relative: bool  # the values are percent of the road's free-flow speed, else km/h
    cv: NDArray[np.float64] | None = None  # per sample, the deviation of the travel time over its mean

    def wrapped(self) -> tuple[NDArray[np.float64], NDArray[np.float64], NDArray[np.float64]]:
        """Seconds, values and cvs (-1 without), with the last sample again before the week and the first after it."""
        at = np.arange(-1, len(self.seconds) + 1) % len(self.seconds)
        seconds = self.seconds[at].astype(np.float64)
        seconds[[0, -1]] += -Span.WEEK, Span.WEEK
        return seconds, self.values[at], np.full(len(at), -1.0) if self.cv is None else self.cv[at]


@dataclass(frozen=True, eq=False)
class RoadProfiles:
    """The profiles of a road graph. Each is used by an edge, and a closed edge has none."""

    profiles: list[SpeedProfile]
    of_edge: NDArray[np.int32]  # index into `profiles`, or NO_PROFILE

    @classmethod
    def of_used(cls, profiles: list[SpeedProfile], of_edge: NDArray[np.int32]) -> "RoadProfiles":
        """Leave out the profiles that no edge has."""
        used = np.flatnonzero(np.bincount(of_edge[of_edge != NO_PROFILE], minlength=len(profiles)))
        renumbered = np.where(of_edge == NO_PROFILE, NO_PROFILE, np.searchsorted(used, of_edge))
        return cls([profiles[number] for number in used], renumbered.astype(np.int32))
