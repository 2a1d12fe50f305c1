"""What a disc says about a road: its class, flags and signs, and the units of its figures."""

from enum import IntEnum, IntFlag
from typing import NamedTuple

from mapdisc_formats.disc._layout import Constant

UNITS_PER_DEGREE = 1_000_000
UNITS_PER_METRE = 10
UNITS_PER_SECOND = 10
METRES_PER_DEGREE = 111_195.0


class RoadClass(IntEnum):
    """From most to least important. A link has the class of the road that it serves, and the flag LINK."""

    MOTORWAY = 0
    TRUNK = 1
    PRIMARY = 2
    SECONDARY = 3
    TERTIARY = 4
    UNCLASSIFIED = 5
    RESIDENTIAL = 6
    LIVING_STREET = 7
    SERVICE = 8
    TRACK = 9
    FERRY = 10


class Flag(IntFlag):
    """Facts about one direction of a road. The first four, UNPAVED and FORD can be avoided.

    Bits 9 and 12 to 15 are taken.
    """

    TOLL = 1
    FERRY = 2
    TUNNEL = 4
    MOTORWAY = 8  # links included
    RESTRICTED = 16  # only to start or end there
    ROUNDABOUT = 32
    LINK = 64
    CUT_OFF = 128  # set by the compiler: not part of a connected network
    COPY = 256  # set by the compiler: stands in for another edge inside a ban over several edges
    UNPAVED = 1 << 10
    FORD = 1 << 11
    BRIDGE = 1 << 16
    TRAIN = 1 << 17  # a train that carries vehicles; it has FERRY too
    LEFT_HAND = 1 << 18  # traffic keeps left here
    PRIVATE = 1 << 19  # RESTRICTED, and not even for the passengers of a ferry behind it
    OTHER_SIDE = 1 << 20  # set by the compiler: traffic keeps to another side than the disc's, so turns are mirrored
    SERVICE_ROAD = 1 << 26  # a service road that is no driveway or parking aisle


def class_in(flags: int) -> int:
    """The road class that a disc keeps among an edge's flags."""
    return flags >> Constant.CLASS_SHIFT & Constant.CLASS_MASK


class Signs(NamedTuple):
    """The texts of a road; each may be empty."""

    name: str = ""
    ref: str = ""
    towards_forward: str = ""  # the signposted destinations, along the road's direction
    towards_backward: str = ""
    exit_ref: str = ""  # the number of the motorway exit that this road is
    lanes_forward: str = ""  # the arrows of its lanes, along the road's direction
    lanes_backward: str = ""
