"""What a leaf says about turning round. docs/disc-format-turning.md describes it."""

from enum import IntEnum

FEATURE = "turning"


class Turning(IntEnum):
    """How a vehicle can turn round at a junction. From ON_THE_SPOT on, also the kinds of last resort."""

    NEVER = 0
    PLACE = 1  # a dead end, a turning circle or loop, or a mini-roundabout
    ON_THE_SPOT = 2
    IN_A_YARD = 3  # in a car park, a drive or the like; or by way of one
    INTO_A_ZONE = 4  # of a turn only: it counts as entering roads that are only for access


class TurningColumn(IntEnum):
    JUNCTION_TURNING = 23
    RESORT_FROM = 24
    RESORT_TO = 25
    RESORT_KIND = 26
