"""The weeks and days of roads keep the numbers that an older disc gave them."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mapdisc_compiler.arrays import float_bits, offsets, ranges
from mapdisc_compiler.like.marks import NOWHERE, Keys, pair_equal, scrambled
from mapdisc_compiler.like.old_disc import OldDisc
from mapdisc_compiler.partition.piece import Ints
from mapdisc_compiler.speeds import DAY, Days, Weeks
from mapdisc_formats.disc._profile_layout import Page, RoadColumn, Span, WeekColumn
from mapdisc_formats.disc.container import Ref

MOST_VACANT = 0.25
"""The share of the numbers that may be left unused. Beyond it, they are given out afresh."""
MOST_PAGES = 1 << 16


def keep_weeks(old: OldDisc | None, weeks: Weeks) -> tuple[Weeks, Ints]:
    """The weeks to write, and the place among them of each given one. A vacant place repeats an earlier one."""
    if old is None or "weeks" not in old.metadata["requires"]:
        return weeks, np.arange(len(weeks), dtype=np.int32)
    old_days, old_weeks = _old_keys(old)
    days = weeks.days
    day_order, day_place = _arranged(old_days, _keys_of_days(days))
    order, place = _arranged(old_weeks, week_keys(weeks))
    counts = np.diff(days.first)[day_order]
    samples = ranges(days.first[day_order], counts)
    return Weeks(
        Days(offsets(counts), days.seconds[samples], days.values[samples], days.cvs[samples]),
        day_place[weeks.day_of[order]],
        weeks.relative[order],
        [weeks.names[row] for row in order.tolist()],
        weeks.scale[order],
        weeks.cv_scale[order],
    ), place


def week_keys(weeks: Weeks) -> Keys:
    """A hash of each, as a disc stores it."""
    days = _keys_of_days(weeks.days)[weeks.day_of]
    return _hashed([weeks.relative, float_bits(weeks.scale), float_bits(weeks.cv_scale), *days.T])


def _keys_of_days(days: Days) -> Keys:
    return _day_keys(np.diff(days.first), days.seconds, float_bits(days.values), float_bits(days.cvs))


def _arranged(old: Keys, new: Keys) -> tuple[NDArray[np.int64], Ints]:
    """The item for each place, and the place of each item. New items fill the places of those that have gone."""
    place = pair_equal(old, new)
    come = np.flatnonzero(place == NOWHERE)
    place[come] = np.setdiff1d(np.arange(max(len(old), len(new))), place)[: len(come)]
    if len(new) < (1 - MOST_VACANT) * (place.max() + 1):
        place = np.arange(len(new))
    by_place = np.argsort(place)
    latest = np.searchsorted(place[by_place], np.arange(place.max() + 1), "right") - 1
    return by_place[np.maximum(latest, 0)], place.astype(np.int32)


def _old_keys(old: OldDisc) -> tuple[Keys, Keys]:
    timetable = old.metadata.get("timetable")
    if not isinstance(timetable, dict):
        raise old.damaged("its metadata is malformed")
    windows, pages = (old.listed(old.ref(timetable.get(name))) for name in ("roads", "weeks"))
    window = int(Span.ROAD_WINDOW)
    day_pages = [old.listed(ref) for ref in windows[: DAY // window]]
    if len({len(refs) for refs in day_pages}) != 1 or not all(
        0 < len(refs) <= MOST_PAGES for refs in (*day_pages, pages)
    ):
        raise old.damaged("its lists of road profiles are malformed")
    days = np.zeros((len(day_pages[0]), Page.ROAD_PAGE), np.uint64)
    count = 0
    for number, refs in enumerate(day_pages):
        for page, ref in zip(days, refs, strict=True):
            count = len(keys := _window_keys(old, ref, number * window))
            page[:count] += keys
    day_keys = days.ravel()[: days.size - Page.ROAD_PAGE + count]
    return day_keys, np.concatenate([_page_keys(old, ref, day_keys) for ref in pages])


def _window_keys(old: OldDisc, ref: Ref, start: int) -> Keys:
    """What the samples of one window add to the keys of a page's days."""
    _, first, seconds, speeds, cvs = old.columns(ref, len(RoadColumn))
    cvs = cvs if len(cvs) else float_bits(np.full(len(speeds), -1.0))
    counts = first[1:].astype(np.int64) - first[:-1]
    if not (
        0 < len(counts) <= Page.ROAD_PAGE
        and counts.min() >= 0
        and counts.sum() == len(seconds) == len(speeds) == len(cvs)
    ):
        raise old.malformed(ref)
    is_within = seconds < int(Span.ROAD_WINDOW)
    within = np.bincount(np.repeat(np.arange(len(counts)), counts)[is_within], minlength=len(counts))
    return _day_keys(within, seconds[is_within] + np.uint32(start), speeds[is_within], cvs[is_within])


def _page_keys(old: OldDisc, ref: Ref, day_keys: Keys) -> Keys:
    relative, scale, cv_scale, days = old.columns(ref, len(WeekColumn))
    if not (
        0 < len(relative) == len(scale) == len(cv_scale) == len(days) / 7 <= Page.ROAD_PAGE
        and days.max() < len(day_keys)
    ):
        raise old.malformed(ref)
    return _hashed([relative, scale, cv_scale, *day_keys[days].reshape(-1, 7).T])


def _day_keys(counts: NDArray[np.int64], *of_samples: NDArray[Any]) -> Keys:
    """The sum of the hashes of each day's samples."""
    sums = np.concatenate([np.zeros(1, np.uint64), np.cumsum(_hashed(of_samples))])
    return np.diff(sums[offsets(counts)])


def _hashed(columns: Iterable[NDArray[Any]]) -> Keys:
    keys = np.ones(1, np.uint64)
    for column in columns:
        keys = scrambled(scrambled(keys) + column.astype(np.uint64))
    return keys
