"""What a leaf says about turning round. docs/disc-format-turning.md describes it."""

from enum import IntEnum

FEATURE = "turning"


class Turning(IntEnum):
    """How a vehicle can turn round at a junction. The last two are last resorts, and also grade other turns."""

    NEVER = 0
    PLACE = 1  # a dead end, a turning circle or loop, or a mini-roundabout
    ON_THE_SPOT = 2
    IN_A_YARD = 3  # in a car park, a drive or the like; or by way of one


class TurningColumn(IntEnum):
    JUNCTION_TURNING = 23
    RESORT_FROM = 24
    RESORT_TO = 25
    RESORT_KIND = 26
