"""Walking down the cells of an older disc."""

from typing import NamedTuple

import numpy as np

from mapdisc_compiler.like.old_disc import Column, OldDisc, refs_of
from mapdisc_formats.disc._layout import InnerColumn
from mapdisc_formats.disc.container import Ref

MOST_LEVELS = 64


class Subtree(NamedTuple):
    """A cell as its parent knows it. All below it lies after the address `floor`."""

    ref: Ref
    floor: int = 0
    depth: int = 0
    parent: Ref = Ref()
    place: int = 0  # among the children of the parent


def root_of(old: OldDisc) -> Subtree:
    return Subtree(old.ref(old.metadata.get("root")))


def children_of(old: OldDisc, cell: Subtree, columns: list[Column] | None = None) -> list[Subtree]:
    """Those of an inner cell. Their addresses have to rise within their parent's, so no block is reached twice."""
    columns = columns or old.columns(cell.ref, InnerColumn.CHILD_SIZE + 1)
    addresses, sizes = columns[InnerColumn.CHILD_ADDRESS], columns[InnerColumn.CHILD_SIZE]
    floors = [cell.floor, *addresses.tolist()]
    if not (
        columns[InnerColumn.INNER_HEADER][:1].tolist() == [1]
        and 0 < len(addresses) == len(sizes)
        and (np.diff([*floors, cell.ref.address]) > 0).all()
        and cell.depth < MOST_LEVELS
    ):
        raise old.malformed(cell.ref)
    return [Subtree(ref, floors[at], cell.depth + 1, cell.ref, at) for at, ref in enumerate(refs_of(addresses, sizes))]


def is_leaf(old: OldDisc, cell: Subtree) -> bool:
    return bool(old.columns(cell.ref, 1)[0][:1].tolist() == [0])
