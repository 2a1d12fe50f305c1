"""The week as three kinds of day in half hours, and smooth curves through what was seen in each."""

from functools import cache

import numpy as np

from mapdisc_compiler.speeds import DAY, Floats, SpeedProfile
from mapdisc_compiler.traffic.model import shrunk
from mapdisc_compiler.traffic.streets import GROUPS, Numbers

DAY_KINDS = {"Mo-Fr": 0, "Sa": 5, "Su": 6}  # each with its first weekday
SLOT_SECONDS = 1800
A_DAY = DAY // SLOT_SECONDS
SLOTS = len(DAY_KINDS) * A_DAY

# From broad to fine: the hours of a bell's deviation, and the seconds that it takes to halve the trust in the last.
_STEPS = ((2.0, 10_000), (0.9, 10_000), (0.4, 20_000))


def slot_of(seconds: Floats) -> Numbers:
    """Of the nearest half hour."""
    day, slot = np.divmod(np.rint(seconds / SLOT_SECONDS).astype(np.int64) % (7 * A_DAY), A_DAY)
    return np.asarray(np.maximum(day - 4, 0) * A_DAY + slot)


@cache
def _bell(hours: float) -> Floats:
    """By two slots, how much one says of the other. Each kind of day runs into those that can follow it."""
    seconds = np.arange(0.0, 7 * DAY, SLOT_SECONDS)
    apart = (seconds[:, None] - seconds + 3.5 * DAY) % (7 * DAY) - 3.5 * DAY
    sums, slot = np.zeros((SLOTS, SLOTS)), slot_of(seconds)
    np.add.at(sums, (slot[:, None], slot), np.exp(-((apart / 3600 / hours) ** 2) / 2))
    return np.asarray(np.minimum(sums / np.bincount(slot)[:, None], 1))


def smoothed(sums: Floats, caution: float = 1) -> Floats:
    """By group and slot, factors that average 1, from observed and expected sums by group and slot."""
    observed, expected = sums
    expected = expected * shrunk(observed.sum(axis=1), expected.sum(axis=1), 1)[:, None]
    any_day = np.tile(_bell(_STEPS[0][0])[:A_DAY, :A_DAY], (len(DAY_KINDS), len(DAY_KINDS)))
    factors = np.ones(observed.shape)
    for is_pooled in True, False:
        for bell, doubt in [(any_day, _STEPS[0][1])] * is_pooled + [(_bell(hours), doubt) for hours, doubt in _STEPS]:
            found, assumed = (each.sum(axis=0) if is_pooled else each for each in (observed, expected * factors))
            near_found, near_assumed = (np.einsum("...j,ij", each, bell) for each in (found, assumed))
            factors = factors * shrunk(near_found, near_assumed, doubt * caution)
    return factors / np.average(factors, axis=1, weights=expected + 1e-9)[:, None]


def week_profiles(times: Floats, spreads: Floats) -> list[SpeedProfile]:
    """From factors on times and on cvs, by group and slot."""
    seconds = np.arange(0, 7 * DAY, SLOT_SECONDS, dtype=np.int32)
    slot = slot_of(seconds.astype(np.float64))
    return [
        SpeedProfile(name, seconds, np.round(100 / own[slot], 1), True, np.round(spread[slot], 2))
        for name, own, spread in zip(GROUPS, times, spreads, strict=True)
    ]
