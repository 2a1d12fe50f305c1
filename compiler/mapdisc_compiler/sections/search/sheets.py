"""The sheets of a tile, each with its house numbers and crossings."""

import re
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from mapdisc_compiler.arrays import run_starts
from mapdisc_compiler.sections.search import plane
from mapdisc_compiler.sections.search.blocks import Column, Draft, add_draft, cleaned, drafted, encoded, lines
from mapdisc_compiler.sections.search.catalogue import Catalogue
from mapdisc_compiler.sections.search.gazetteer import Ints, Numbering
from mapdisc_compiler.sections.search.numbering import Seats
from mapdisc_compiler.sections.search.postings import Filed, file_places
from mapdisc_compiler.work import Kept, Store
from mapdisc_formats.disc.container import ContainerWriter, Ref
from mapdisc_formats.disc.search import BOX_UNIT, FIELD, ITEM, KIND_BITS, SHEET_BITS, extent_metres

_HOUSES_PER_BLOCK = 2048
_EXTENTS = [extent_metres(extent) for extent in range(20)]
_ROWS = 1 << SHEET_BITS

Seated = tuple[Kept[Seats], Ints]
"""A tile's seats, and the numbers of its sheets."""


class Sheet(NamedTuple):
    number: int
    block: Draft
    crossings: bytes
    figures: list[int]  # its box, the reach of its houses, and its kinds


def draft_sheets(
    store: Store, kept: Kept[Catalogue], own: Seated, neighbours: list[Seated], kinds: list[str]
) -> tuple[Kept[list[Sheet]], Filed]:
    """Also returns the tile's share of the dictionary."""
    catalogue, seat = store.get(kept), store.get(own[0]).seat
    number, foreign = _on_disc(seat, own[1]), np.zeros(len(catalogue.foreign), np.int64)
    for seats, numbers in ((store.get(seats), numbers) for seats, numbers in neighbours):
        rows = plane.rows_of(seats.ids, catalogue.foreign)
        foreign[rows >= 0] = _on_disc(seats.seat[rows[rows >= 0]], numbers)
    kind = np.array([kinds.index(name) for name in catalogue.kinds])[catalogue.kind]
    sheets = store.put(list(_sheets(catalogue._replace(kind=kind), number, foreign)))
    return sheets, file_places(store, catalogue, number)


def write_sheets(disc: ContainerWriter, store: Store, parts: list[Kept[list[Sheet]]], count: int) -> list[Column]:
    """Returns the root's columns about them."""
    table = np.zeros((count, 10), np.int64)
    for sheet in (sheet for part in parts for sheet in store.get(part)):
        crossed = disc.add(sheet.crossings) if sheet.crossings else Ref()
        table[sheet.number] = [*add_draft(disc, sheet.block), *sheet.figures, *crossed]
    *before, kinds, address, size = table.T
    return [*before, np.column_stack([kinds & 0xFFFFFFFF, kinds >> 32]).ravel(), address, size]


def _on_disc(seat: Ints, numbers: Ints) -> Ints:
    return np.asarray(numbers[seat >> SHEET_BITS] << SHEET_BITS | seat % _ROWS)


def _sheets(catalogue: Catalogue, number: Ints, foreign: Ints) -> Iterator[Sheet]:
    houses, crossings = (
        _sorted_houses(catalogue, number),
        _sorted_crossings(catalogue, np.concatenate([number[: len(catalogue.ids)], foreign])),
    )
    housed, crossed = houses[:, 0].copy(), crossings[:, 0].copy()
    extent, order = np.searchsorted(_EXTENTS, catalogue.extent), np.argsort(number)
    for rows in np.split(order, run_starts(number[order] >> SHEET_BITS)[1:]):
        first, points = int(number[rows[0]]), catalogue.points[rows]
        own = houses[slice(*np.searchsorted(housed, [first, first + _ROWS]))]
        links, link_of_row = [], np.zeros(len(rows), np.int64)
        for part in _blocks_of(own):
            links.append(_houses(part, points, catalogue.texts))
            link_of_row[part[:, 0] - first] = len(links)
        areas, area = _by_first_use(catalogue.area[rows])
        figures = [*points.T, catalogue.kind[rows], catalogue.rank[rows], extent[rows], area]
        texts = [lines(_texts(catalogue, rows)), lines(FIELD.join(catalogue.areas[at]) for at in areas)]
        low, high = points.min(axis=0), points.max(axis=0)
        reach = plane.metres(own[:, 1:3], np.clip(own[:, 1:3], low, high)).max() if len(own) else 0
        kinds = np.bitwise_or.reduce(1 << catalogue.kind[rows] % KIND_BITS)
        yield Sheet(
            first >> SHEET_BITS,
            drafted([*figures, *texts, link_of_row], links),
            _crossings(crossings[slice(*np.searchsorted(crossed, [first, first + _ROWS]))], points),
            [int(value) for value in (*low // BOX_UNIT, *high // BOX_UNIT, int(reach) + (reach > 0), kinds)],
        )


def _by_first_use(values: Ints) -> tuple[list[int], list[int]]:
    """The distinct values and the index of each, in an order that nothing outside the block has a say in."""
    index = Numbering[int]()
    indexes = [index[value] for value in values.tolist()]
    return list(index), indexes


def _texts(catalogue: Catalogue, rows: Ints) -> Iterator[str]:
    for row in rows.tolist():
        names, details = catalogue.names[row], catalogue.details.get(row, ())
        if len(names) == 1 and not details and names[0].isprintable():
            yield names[0]
        else:
            yield FIELD.join((ITEM.join(map(cleaned, names)), *map(cleaned, details))).rstrip(FIELD)


def _sorted_houses(catalogue: Catalogue, number: Ints) -> Ints:
    """By street, side and number, so that each lies near the one before."""
    houses = np.column_stack([number[catalogue.houses[:, 0]], catalogue.houses[:, 1:]])
    used, text = np.unique(houses[:, 3], return_inverse=True)
    texts = [catalogue.texts[at] for at in used.tolist()]
    value = np.array([int(digits[0]) if (digits := re.search("[0-9]{1,9}", one)) else 0 for one in texts], np.int64)
    alphabetic = np.argsort(np.array(sorted(range(len(texts)), key=texts.__getitem__), np.int64))
    return houses[np.lexsort((houses[:, 1], alphabetic[text], value[text], value[text] % 2, houses[:, 0]))]


def _sorted_crossings(catalogue: Catalogue, number: Ints) -> Ints:
    """A crossing is kept with the street of the lower number."""
    table = np.column_stack([np.sort(number[catalogue.crossings[:, :2]], axis=1), catalogue.crossings[:, 2:]])
    return table[np.argsort(table[:, 0] << 32 | table[:, 1])]


def _blocks_of(houses: Ints) -> list[Ints]:
    first = run_starts(houses[:, 0])
    cuts = first[run_starts(first // _HOUSES_PER_BLOCK)].tolist()
    return [houses[start:end] for start, end in pairwise([*cuts, len(houses)])]


def _houses(houses: Ints, points: Ints, texts: list[str]) -> bytes:
    row, first = houses[:, 0] % _ROWS, run_starts(houses[:, 0])
    before = np.roll(houses[:, 1:3], 1, axis=0)
    before[first] = points[row[first]]
    posts, post = _by_first_use(houses[:, 4] << 32 | houses[:, 5])
    numbers = [""] * len(points)
    for start, end in pairwise([*first.tolist(), len(houses)]):
        numbers[row[start]] = ITEM.join(texts[number] for number in houses[start:end, 3].tolist())
    posted = lines(texts[pair >> 32] + FIELD + texts[pair & 0xFFFFFFFF] for pair in posts)
    columns = [np.bincount(row, minlength=len(points)), *(houses[:, 1:3] - before).T, post, lines(numbers), posted]
    return encoded(columns, whole_bytes=True)


def _crossings(crossings: Ints, points: Ints) -> bytes:
    if not len(crossings):
        return b""
    row = crossings[:, 0] % _ROWS
    steps = crossings[:, 2:] - points[row]
    columns = [np.bincount(row, minlength=len(points)), crossings[:, 1] - crossings[:, 0], *steps.T]
    return min(encoded(columns), encoded(columns, whole_bytes=True), key=len)
