"""When a rule holds, in the local time of its road."""

from typing import NamedTuple


class Period(NamedTuple):
    """The same minutes on some days.

    A day belongs to it if its weekday is in `weekdays` (bit 0 is Monday) and its date lies between `first_date` and
    `last_date`, both included. Dates are MMDD for every year or YYYYMMDD, and never wrap: first <= last.
    `start` and `end` are minutes of that day, 0 <= start < end <= 1440.
    """

    weekdays: int = 0b1111111
    start: int = 0
    end: int = 1440
    first_date: int = 101
    last_date: int = 1231


class ZonedPeriod(NamedTuple):
    """A period as a disc has it for a road outside its main time zone."""

    weekdays: int
    start: int
    end: int
    first_date: int
    last_date: int
    zone: str


LAST_YEAR = 2099
"""A later year is read as the last one before it whose dates fall on the same weekdays."""

Schedule = tuple[Period, ...]
"""A schedule holds whenever one of its periods does."""
