"""Which of several copies of an object counts, in tables with a row for each.

The highest version does. An editor's change counts as newer than the version that it was made on.
"""

from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mapdisc_compiler.arrays import offsets
from mapdisc_compiler.findings import Findings, Kind
from mapdisc_compiler.sources.osm.files import Edits
from mapdisc_compiler.sources.osm.objects import Ids
from mapdisc_compiler.sources.osm.overpass import MADE_UP_IDS
from mapdisc_formats.disc.roads import UNITS_PER_DEGREE
from mapdisc_formats.errors import InputError

ID, VERSION, DELETED, TAGS = range(4)
SIGNS, NODE_COUNT = LAT, LON = 4, 5
MEMBERS = 4  # of a relation, their number, unless it has no tags
COLUMNS = 6

DIFFERING: Kind = "repaired", "copies of one version differ: first whole one used"
OUTDATED: Kind = "repaired", "extracts of different age: newest version used"
MARKED_DELETED: Kind = "ignored", "marked as deleted"
OFF_EARTH: Kind = "ignored", "node without a valid position"
RETAGGED: Kind = "ignored", "extracts of different age: no road or restriction in the newest"
_WITHOUT_IDS: Kind = "repaired", "way without the ids of its nodes: joined where positions are equal"


class Newest(NamedTuple):
    rows: Ids  # that count, in order of id
    twins: tuple[Ids, Ids]  # pairs of such a row and another copy of the same version
    notes: dict[Kind, Ids]  # the ids that each finding is about
    deleted: Ids  # the rows that would count, but are marked so


def edited(table: Ids, element: str, edits: Edits) -> Ids:
    """Apply the editor's actions to one file's rows, and double the versions to make room for them."""
    table[:, VERSION] *= 2
    for action in "modify", "delete":
        if ids := edits.get((action, element)):
            is_edited = np.isin(table[:, ID], ids)
            table[is_edited, VERSION] += 1
            table[is_edited, DELETED] |= action == "delete"
    return table


def has_history(table: Ids) -> bool:
    """Whether the `edited` rows of one file have several versions of an object."""
    if is_ascending(table[:, ID]):
        return False
    order = np.argsort(table[:, ID], kind="stable")
    order = order[table[order, VERSION] > 1]  # Overpass also prints copies without a version
    return bool(((np.diff(table[order, ID]) == 0) & (np.diff(table[order, VERSION]) != 0)).any())


def newest(element: str, table: Ids, content: Callable[[int], object]) -> Newest:
    """`content` gives what two rows of one version should agree on."""
    rows = np.arange(len(table))
    twins, notes = (rows[:0], rows[:0]), {}
    if not is_ascending(table[:, ID]):
        # Tools strip the tags of what is only referred to, and the members that lie outside an extract.
        fullness = table[:, MEMBERS] if element == "relation" else np.sign(table[:, TAGS])
        order = np.lexsort((-fullness, -table[:, VERSION], table[:, ID]))
        is_first = np.concatenate([[True], np.diff(table[order, ID]) != 0])
        rows = order[is_first]
        copies, counting = order[~is_first], rows[np.cumsum(is_first)[~is_first] - 1]
        same = table[copies, VERSION] == table[counting, VERSION]
        twins = counting[same], copies[same]
        notes = {DIFFERING: _differing(element, table, twins, content), OUTDATED: np.unique(table[copies[~same], ID])}
    deleted = table[rows, DELETED] != 0
    return Newest(rows[~deleted], twins, notes | {MARKED_DELETED: table[rows[deleted], ID]}, rows[deleted])


def _differing(element: str, table: Ids, twins: tuple[Ids, Ids], content: Callable[[int], object]) -> Ids:
    """Editors each number their new objects from -1, and some tools give all objects one version."""
    doubtful = (table[twins[0]] != table[twins[1]]).any(axis=1) | (element == "relation")
    pairs = np.column_stack(twins)[doubtful].tolist()
    ids = np.unique(table[[row for row, copy in pairs if content(row) != content(copy)], ID])
    if len(ids) and ids[0] < 0:
        raise InputError(f"the id {ids[0]} stands for two different new {element}s; merge the files in the editor")
    return ids


def is_ascending(ids: Ids) -> bool:
    return bool((ids[1:] > ids[:-1]).all())


def on_earth(lat: Ids, lon: Ids) -> NDArray[np.bool_]:
    return (abs(lat) <= 90 * UNITS_PER_DEGREE) & (abs(lon) <= 180 * UNITS_PER_DEGREE)


def relation_table(lines: list[bytes]) -> Ids:
    heads = (line.split(b" ", 3) for line in lines)
    rows = [
        [int(id_[1:]), int(version[1:]), seen == b"dD", 0, rest.count(b"@") * (b"T M" not in rest), 0]
        for id_, version, seen, rest in heads
    ]
    return np.array(rows, np.int64).reshape(-1, COLUMNS)


def made_up_nodes(table: Ids, nodes: Ids) -> dict[Kind, Ids]:
    """A note on those of these ways whose points came without ids."""
    rows = np.searchsorted(offsets(table[:, NODE_COUNT]), np.flatnonzero(nodes <= MADE_UP_IDS), "right") - 1
    return {_WITHOUT_IDS: np.unique(table[rows, ID])}


def report(findings: Findings, element: str, notes: Mapping[Kind, Ids]) -> None:
    for kind, ids in notes.items():
        findings.add(*kind, _named(element, ids))


def _named(element: str, ids: Ids) -> Iterable[str]:
    return (f"{element}/{number}" for number in ids.tolist())
