"""Puts places into sheets of neighbours. With an older index, each keeps its sheet and row if it can."""

import zlib
from typing import NamedTuple

import numpy as np

from mapdisc_compiler.arrays import mixed, offsets, ranges
from mapdisc_compiler.sections.search import plane
from mapdisc_compiler.sections.search.blocks import cleaned
from mapdisc_compiler.sections.search.catalogue import Catalogue
from mapdisc_compiler.sections.search.gazetteer import Ints
from mapdisc_compiler.sections.search.old_index import OldSheet
from mapdisc_compiler.work import Kept, Store
from mapdisc_formats.disc.search import FIELD, ITEM, SHEET_BITS

SHEET_ROWS = 1 << SHEET_BITS
_MOVED_METRES = (100, 1000)  # within which a place of the same name is taken to be the same
_NEW = -1


class Seats(NamedTuple):
    """Numbers as on the disc, but with the sheets counted within the tile."""

    seat: Ints  # of each row of the catalogue
    ids: Ints  # of its streets, which come first


def seat_places(store: Store, kept: Kept[Catalogue], old: Kept[list[OldSheet]] | None) -> tuple[Kept[Seats], Ints]:
    """Also returns the old number of each sheet, or -1."""
    catalogue, before = store.get(kept), store.get(old) if old else []
    code = _interleaved(catalogue.points)
    order = np.lexsort((catalogue.kind, code))
    was = _old_numbers(catalogue, before) if before else np.full(len(code), _NEW)
    if (was != _NEW).any():
        sheets = _as_before(order, code, was, catalogue.area)
    else:
        sheets = [(_NEW, rows) for rows in _halved(order, code, catalogue.area)]
    sheets.sort(key=lambda sheet: code[sheet[1]].min())
    seat = np.zeros(len(code), np.int64)
    for at, (_, rows) in enumerate(sheets):
        seat[rows] = (at << SHEET_BITS) + np.arange(len(rows))
    return store.put(Seats(seat, catalogue.ids)), np.array([number for number, _ in sheets], np.int64)


def number_sheets(old_numbers: list[Ints]) -> list[Ints]:
    """For the sheets of each tile, numbers without gaps. New sheets, and those beyond the end, fill the gaps."""
    number = np.concatenate([np.empty(0, np.int64), *old_numbers])
    stays = (number != _NEW) & (number < len(number))
    is_free = np.ones(len(number), np.bool_)
    is_free[number[stays]] = False
    number[~stays] = np.flatnonzero(is_free)
    return np.split(number, offsets(np.array(list(map(len, old_numbers)), np.int64))[1:])[:-1]


def _interleaved(points: Ints) -> Ints:
    code = np.zeros(len(points), np.int64)
    lat, lon = ((points + (1 << 29)) >> 1).T
    for bit in range(30):
        code |= (lat >> bit & 1) << 2 * bit | (lon >> bit & 1) << 2 * bit + 1
    return code


def _halved(order: Ints, code: Ints, area: Ints) -> list[Ints]:
    """Halves the globe until each part of these rows, which are in order of their codes, is small enough."""
    code, parts, left = code[order], [], [(0, len(order))]
    while left:
        start, end = left.pop()
        if end - start <= SHEET_ROWS:
            parts.append(order[start:end][np.argsort(area[order[start:end]], kind="stable")])
            continue
        bit = int(code[start] ^ code[end - 1]).bit_length() - 1
        middle = int(np.searchsorted(code, code[end - 1] >> bit << bit)) if bit >= 0 else (start + end) // 2
        left += [(middle, end), (start, middle)]
    return parts


def _old_numbers(catalogue: Catalogue, before: list[OldSheet]) -> Ints:
    """Of each place, by its shown name and its point."""
    counts = np.array([len(sheet.points) for sheet in before])
    numbers = ranges(np.array([sheet.number for sheet in before]) << SHEET_BITS, counts)
    points = np.concatenate([sheet.points for sheet in before]).astype(np.int64)
    texts = b"\n".join(sheet.texts for sheet in before).replace(FIELD.encode(), mark := ITEM.encode())
    theirs = np.array([zlib.crc32(line.partition(mark)[0]) for line in texts.split(b"\n")])
    ours = np.array(
        [zlib.crc32(cleaned(names[0]).encode(errors="replace")) if names else 0 for names in catalogue.names]
    )
    found = _once(plane.rows_of(mixed(theirs, *points.T), mixed(ours, *catalogue.points.T)))
    new, gone = np.flatnonzero(found == _NEW), np.setdiff1d(np.arange(len(numbers)), found, assume_unique=True)
    moved = plane.nearest(theirs[gone], points[gone], ours[new], catalogue.points[new], _MOVED_METRES)
    found[new] = np.append(gone, _NEW)[_once(moved)]
    return np.asarray(np.append(numbers, _NEW)[found])


def _once(rows: Ints) -> Ints:
    """Without the repeats of a row."""
    found, first = np.full(len(rows), _NEW), np.unique(rows, return_index=True)[1]
    found[first] = rows[first]
    return found


def _as_before(order: Ints, code: Ints, was: Ints, area: Ints) -> list[tuple[int, Ints]]:
    """A new place joins the old one that halving would part it from last. A sheet that overflows is halved."""
    known, new = order[was[order] != _NEW], np.flatnonzero(was == _NEW)
    at = np.searchsorted(code[known], code[new])
    low, high = known[np.maximum(at - 1, 0)], known[np.minimum(at, len(known) - 1)]
    sheet = was >> SHEET_BITS
    sheet[new] = sheet[np.where(code[low] ^ code[new] <= code[high] ^ code[new], low, high)]
    order = order[np.argsort(sheet[order], kind="stable")]
    sheets = []
    for rows in np.split(order, np.flatnonzero(np.diff(sheet[order])) + 1):
        largest, *others = sorted(_halved(rows, code, area), key=lambda part: -np.count_nonzero(was[part] != _NEW))
        sheets += [(int(sheet[rows[0]]), _in_old_rows(largest, was[largest])), *((_NEW, part) for part in others)]
    return sheets


def _in_old_rows(rows: Ints, was: Ints) -> Ints:
    """New places, and those beyond the sheet's end, fill the gaps."""
    row, seated = was % (1 << SHEET_BITS), np.full(len(rows), _NEW)
    stays = (was != _NEW) & (row < len(rows))
    seated[row[stays]] = rows[stays]
    seated[seated == _NEW] = rows[~stays]
    return seated
