"""Cuts the catalogue into sheets of neighbouring places, and writes each with its house numbers and crossings."""

import re
from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mapdisc_compiler.arrays import run_starts
from mapdisc_compiler.sections.search import plane
from mapdisc_compiler.sections.search.catalogue import Catalogue
from mapdisc_compiler.sections.search.gazetteer import Ints
from mapdisc_formats.disc._codec import pack_columns
from mapdisc_formats.disc.container import ContainerWriter, Ref, encode_block
from mapdisc_formats.disc.search import BOX_UNIT, FIELD, ITEM, KIND_BITS, SHEET_BITS, extent_metres

_HOUSES_PER_BLOCK = 2048
_EXTENTS = [extent_metres(extent) for extent in range(20)]

Column = bytes | NDArray[np.integer] | list[int]


class Sheets(NamedTuple):
    rows: list[Ints]  # of the catalogue, for each sheet
    number: Ints  # on the disc, of each row


def add_block(disc: ContainerWriter, columns: Iterable[Column], *, whole_bytes: bool = False) -> Ref:
    packed = [column if isinstance(column, bytes) else np.asarray(column).astype(np.int32) for column in columns]
    return disc.add(encode_block(pack_columns(packed, whole_bytes)))


def lines(texts: Iterable[str]) -> bytes:
    return "\n".join(texts).encode(errors="replace")


def cut_sheets(catalogue: Catalogue) -> Sheets:
    """Halves the globe until each part is small enough, so that a change in one place leaves the others as they are."""
    code = np.zeros(len(catalogue.points), np.int64)
    lat, lon = ((catalogue.points + (1 << 29)) >> 1).T
    for bit in range(30):
        code |= (lat >> bit & 1) << 2 * bit | (lon >> bit & 1) << 2 * bit + 1
    order = np.argsort(code, kind="stable")
    code, parts, left = code[order], [], [(0, len(order))] if len(order) else []
    while left:
        start, end = left.pop()
        if end - start <= 1 << SHEET_BITS:
            parts.append(order[start:end][np.argsort(catalogue.area[order[start:end]], kind="stable")])
            continue
        bit = int(code[start] ^ code[end - 1]).bit_length() - 1
        middle = int(np.searchsorted(code, code[end - 1] >> bit << bit)) if bit >= 0 else (start + end) // 2
        left += [(middle, end), (start, middle)]
    number = np.zeros(len(order), np.int64)
    for sheet, rows in enumerate(parts):
        number[rows] = (sheet << SHEET_BITS) + np.arange(len(rows))
    return Sheets(parts, number)


def write_sheets(disc: ContainerWriter, catalogue: Catalogue, sheets: Sheets) -> list[Column]:
    """Returns the root's columns about them."""
    houses, crossings = _sorted_houses(catalogue, sheets.number), _sorted_crossings(catalogue, sheets.number)
    limits = np.arange(len(sheets.rows) + 1) << SHEET_BITS
    first_house, first_crossing = np.searchsorted(houses[:, 0], limits), np.searchsorted(crossings[:, 0], limits)
    extent, table = np.searchsorted(_EXTENTS, catalogue.extent), []
    for sheet, rows in enumerate(sheets.rows):
        points, own = catalogue.points[rows], houses[first_house[sheet] : first_house[sheet + 1]]
        crossed = _write_crossings(disc, crossings[first_crossing[sheet] : first_crossing[sheet + 1]], points)
        links, link_of_row = [], np.zeros(len(rows), np.int64)
        for part in _blocks_of(own):
            links.append(_write_houses(disc, part, points, catalogue.texts))
            link_of_row[part[:, 0] - limits[sheet]] = len(links)
        areas, area = np.unique(catalogue.area[rows], return_inverse=True)
        figures = [*points.T, catalogue.kind[rows], catalogue.rank[rows], extent[rows], area]
        texts = [lines(_texts(catalogue, rows)), lines(FIELD.join(catalogue.areas[at]) for at in areas.tolist())]
        ref = add_block(disc, [*figures, *texts, link_of_row, *np.array(links).reshape(-1, 2).T])
        low, high = points.min(axis=0), points.max(axis=0)
        reach = plane.metres(own[:, 1:3], np.clip(own[:, 1:3], low, high)).max(initial=0)
        kinds = np.bitwise_or.reduce(1 << catalogue.kind[rows] % KIND_BITS)
        table.append([*ref, *low // BOX_UNIT, *high // BOX_UNIT, int(reach) + (reach > 0), kinds, *crossed])
    *before, kinds, address, size = np.array(table, np.int64).reshape(-1, 10).T
    return [*before, np.column_stack([kinds & 0xFFFFFFFF, kinds >> 32]).ravel(), address, size]


def _texts(catalogue: Catalogue, rows: Ints) -> Iterator[str]:
    for row in rows.tolist():
        names, details = catalogue.names[row], catalogue.details.get(row, ())
        if len(names) == 1 and not details and names[0].isprintable():
            yield names[0]
        else:
            yield FIELD.join((ITEM.join(map(_clean, names)), *map(_clean, details))).rstrip(FIELD)


def _clean(text: str) -> str:
    """Names from tables may hold the characters that separate texts here."""
    return text if text.isprintable() else re.sub(f"[\n{FIELD}{ITEM}]", " ", text)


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


def _write_houses(disc: ContainerWriter, houses: Ints, points: Ints, texts: list[str]) -> Ref:
    row, first = houses[:, 0] % (1 << SHEET_BITS), run_starts(houses[:, 0])
    before = np.roll(houses[:, 1:3], 1, axis=0)
    before[first] = points[row[first]]
    posts, post = np.unique(houses[:, 4] << 32 | houses[:, 5], return_inverse=True)
    numbers = [""] * len(points)
    for start, end in pairwise([*first.tolist(), len(houses)]):
        numbers[row[start]] = ITEM.join(texts[number] for number in houses[start:end, 3].tolist())
    posted = lines(texts[pair >> 32] + FIELD + texts[pair & 0xFFFFFFFF] for pair in posts.tolist())
    columns = [np.bincount(row, minlength=len(points)), *(houses[:, 1:3] - before).T, post, lines(numbers), posted]
    return add_block(disc, columns, whole_bytes=True)


def _write_crossings(disc: ContainerWriter, crossings: Ints, points: Ints) -> Ref:
    if not len(crossings):
        return Ref()
    row = crossings[:, 0] % (1 << SHEET_BITS)
    steps = crossings[:, 2:] - points[row]
    columns = [np.bincount(row, minlength=len(points)), crossings[:, 1] - crossings[:, 0], *steps.T]
    return add_block(disc, columns)
