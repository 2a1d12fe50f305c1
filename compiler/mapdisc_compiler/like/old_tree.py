"""Walking down the cells of an older disc."""

from typing import NamedTuple

from mapdisc_compiler.like.old_disc import Column, OldDisc, refs_of
from mapdisc_formats.disc._layout import Constant, InnerColumn
from mapdisc_formats.disc.container import Ref

MOST_LEVELS = 64


class Subtree(NamedTuple):
    """A cell as its parent knows it. All below it lies at the address `floor` or beyond."""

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
    refs = refs_of(addresses, sizes)
    floors = [cell.floor, *map(end_of, refs)]
    if not (
        columns[InnerColumn.INNER_HEADER][:1].tolist() == [1]
        and 0 < len(addresses) == len(sizes)
        and all(floor <= ref.address for floor, ref in zip(floors, [*refs, cell.ref], strict=True))
        and cell.depth < MOST_LEVELS
    ):
        raise old.malformed(cell.ref)
    return [Subtree(ref, floors[at], cell.depth + 1, cell.ref, at) for at, ref in enumerate(refs)]


def end_of(ref: Ref) -> int:
    """The first address beyond a block, which takes at least one."""
    return ref.address + max(ref.size // Constant.ADDRESS_UNIT, 1)


def is_leaf(old: OldDisc, cell: Subtree) -> bool:
    return bool(old.columns(cell.ref, 1)[0][:1].tolist() == [0])
