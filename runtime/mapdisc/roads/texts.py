"""The records in a disc's blocks of texts."""

from typing import Any

import msgpack

from mapdisc.storage._store import Account
from mapdisc_formats.disc.roads import Signs
from mapdisc_formats.disc.schedule import Period, Schedule
from mapdisc_formats.errors import DiscError

Record = tuple[int, int, int]
"""The address and size of a block of texts, and an index into it."""


def read_signs(account: Account, record: Record) -> Signs:
    fields = unpack_list(account.record(*record))[: len(Signs._fields)]
    if not all(isinstance(field, str) for field in fields):
        raise DiscError("the disc is damaged: a road's name is no text")
    return Signs(*fields)


def read_schedule(account: Account, record: Record) -> Schedule:
    periods = unpack_list(account.record(*record))
    for period in periods:
        is_whole = isinstance(period, list) and [type(field) for field in period] == [int] * len(Period._fields)
        if not is_whole or not 0 <= period[1] < period[2] <= 1440:
            raise DiscError("the disc is damaged: a schedule is malformed")
    return tuple(Period(*period) for period in periods)


def unpack_list(packed: bytes) -> list[Any]:
    try:
        fields = msgpack.unpackb(packed)
    except (ValueError, TypeError, msgpack.UnpackException):
        fields = None
    if not isinstance(fields, list):
        raise DiscError("the disc is damaged: a text cannot be unpacked")
    return fields
