"""The regions of an older disc, and the cells above them."""

from collections.abc import Iterator
from itertools import islice
from typing import Any

from mapdisc_compiler.like.old_disc import OldDisc
from mapdisc_compiler.like.old_tree import Subtree, children_of, end_of, is_leaf, root_of

Nest = list["int | Nest"]
"""A cell as its parts: regions by their numbers, and further cells."""

MOST_REGIONS = 1 << 16


def old_regions(old: OldDisc, aim: int, largest: int) -> tuple[list[list[Subtree]], Nest]:
    """The top cells of each region, and the root. A disc without any is cut into regions of about `aim` junctions."""
    regions: list[list[Subtree]] = []

    def add(tops: list[Subtree]) -> int:
        if len(regions) == MOST_REGIONS:
            raise old.damaged("it has too many regions")
        regions.append(tops)
        return len(regions) - 1

    def as_listed(cell: Subtree, parts: Any) -> Nest:
        children = children_of(old, cell)
        if not isinstance(parts, list) or len(children) != sum(map(_children_in, parts)):
            raise old.damaged("its regions are not those of its cells")
        left = iter(children)
        return [as_listed(next(left), part) if isinstance(part, list) else add([*islice(left, part)]) for part in parts]

    def by_size(cell: Subtree) -> Iterator["int | Nest"]:
        run: list[Subtree] = []
        for child in children_of(old, cell):
            if run and junctions_between(run[0], child) > 1.5 * aim:
                yield add(run)
                run = []
            if junctions_between(child, child) > 1.5 * aim and not is_leaf(old, child):
                yield list(by_size(child))
            else:
                run.append(child)
        if run:
            yield add(run)

    def junctions_between(first: Subtree, last: Subtree) -> float:
        """Going by their bytes."""
        return per_address * (end_of(last.ref) - max(first.floor, start))

    root, junctions = root_of(old), old.metadata.get("junctions")
    if "regions" in old.metadata:
        return regions, as_listed(root, old.metadata["regions"])
    if not isinstance(junctions, int):
        raise old.damaged("its metadata is malformed")
    if junctions <= largest:
        return regions, [add(children_of(old, root))]
    first = root
    while not is_leaf(old, first):
        first = children_of(old, first)[0]
    start = first.ref.address
    per_address = junctions / max(root.ref.address - start, 1)
    return regions, list(by_size(root))


def _children_in(part: Any) -> int:
    """Of the parent; far too many if the part is malformed."""
    return 1 if isinstance(part, list) else part if type(part) is int and part > 0 else 1 << 32
