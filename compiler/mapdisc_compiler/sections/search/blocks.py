"""Blocks that tasks make and the main process writes."""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mapdisc_formats.disc._codec import pack_columns
from mapdisc_formats.disc.container import ContainerWriter, Ref, encode_block
from mapdisc_formats.disc.search import FIELD, ITEM

Column = bytes | NDArray[np.integer] | list[int]


class Linking(NamedTuple):
    """A block that ends in two more columns: the addresses and sizes of its children."""

    columns: list[Column]
    children: list[bytes]
    whole_bytes: bool


Draft = bytes | Linking


def encoded(columns: Iterable[Column], *, whole_bytes: bool = False) -> bytes:
    packed = [column if isinstance(column, bytes) else np.asarray(column).astype(np.int32) for column in columns]
    return encode_block(pack_columns(packed, whole_bytes))


def drafted(columns: Sequence[Column], children: list[bytes], *, whole_bytes: bool = False) -> Draft:
    if children:
        return Linking(list(columns), children, whole_bytes)
    return encoded([*columns, [], []], whole_bytes=whole_bytes)


def add_draft(disc: ContainerWriter, draft: Draft) -> Ref:
    if isinstance(draft, bytes):
        return disc.add(draft)
    refs = np.array([disc.add(child) for child in draft.children], np.int64)
    return disc.add(encoded([*draft.columns, *refs.T], whole_bytes=draft.whole_bytes))


def lines(texts: Iterable[str]) -> bytes:
    return "\n".join(texts).encode(errors="replace")


def cleaned(text: str) -> str:
    """Names from tables may hold the characters that separate texts here."""
    return text if text.isprintable() else re.sub(f"[\n{FIELD}{ITEM}]", " ", text)
