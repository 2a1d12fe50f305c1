"""What a disc says about roads for guidance alone. See docs/disc-format-guidance.md."""

from enum import IntFlag


class Look(IntFlag):
    """Further flags of an edge, beside `roads.Flag`."""

    MINI_ROUNDABOUT = 1 << 27  # the edge leaves one
    TURNING_CIRCLE = 1 << 28  # likewise
    BARRED = 1 << 29  # it is closed to this vehicle, but not as the wrong way of a one-way road


ARROWS = {
    "U": "uturn",
    "L": "sharp left",
    "l": "left",
    "a": "slight left",
    "m": "merge to left",
    "t": "straight",
    "-": "none",
    "n": "merge to right",
    "b": "slight right",
    "r": "right",
    "R": "sharp right",
}
"""A road's lanes are written from left to right with "|" between them, each as the letters of its arrows."""
RESERVED_LANE = "x"
"""Among those letters: the lane is for other traffic."""
MOST_LANES = 16
