"""The records in a disc's blocks of texts."""

from typing import Any

import msgpack

from mapdisc.storage._store import Account
from mapdisc_formats.disc.roads import Signs
from mapdisc_formats.errors import DiscError

Record = tuple[int, int, int]
"""The address and size of a block of texts, and an index into it."""


def read_signs(account: Account, record: Record) -> Signs:
    fields = unpack_list(account.record(*record))[: len(Signs._fields)]
    if not all(isinstance(field, str) for field in fields):
        raise DiscError("the disc is damaged: a road's name is no text")
    return Signs(*fields)


def unpack_list(packed: bytes) -> list[Any]:
    try:
        fields = msgpack.unpackb(packed)
    except (ValueError, TypeError, msgpack.UnpackException):
        fields = None
    if not isinstance(fields, list):
        raise DiscError("the disc is damaged: a text cannot be unpacked")
    return fields
