"""The section of road profiles: pages of days for each window of the day, and pages of weeks that refer to them."""

from collections.abc import Sequence, Sized
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mapdisc_compiler.arrays import distinct, float_bits, offsets, ranges
from mapdisc_compiler.graph import RoadGraph
from mapdisc_compiler.profiles.congestion import Congestion
from mapdisc_compiler.speeds import DAY, NO_PROFILE, Days, RoadProfiles, Weeks, merge_weeks
from mapdisc_compiler.writer.shelf import Shelf
from mapdisc_formats.disc._profile_layout import Page, RoadColumn, Span, WeekColumn
from mapdisc_formats.disc.container import ContainerWriter, Ref

# A profile that lies in so many places is likely to be on any trip.
_COMMON_PLACES = 16


class Usage(NamedTuple):
    """Where in a region its roads' profiles lie."""

    congestion: Congestion  # with its profiles, but no edges
    places: NDArray[np.int64]  # by profile: in how many leaves
    first: NDArray[np.int64]  # and the first of those


def usage_of(congestion: Congestion, graph: RoadGraph, leaf_of: NDArray[np.int32]) -> Usage:
    roads = congestion.roads
    edges = np.flatnonzero(roads.of_edge != NO_PROFILE)
    pairs = distinct(roads.of_edge[edges].astype(np.int64) << 32 | leaf_of[graph.edge_tail[edges]])
    used, at, counts = np.unique(pairs >> 32, return_index=True, return_counts=True)
    places, first = np.zeros((2, len(roads.weeks)), np.int64)
    places[used], first[used] = counts, pairs[at] & 0xFFFFFFFF
    return Usage(replace(congestion, roads=RoadProfiles(roads.weeks, roads.of_edge[:0].copy())), places, first)


def by_place(usages: Sequence[Usage]) -> tuple[Weeks, list[NDArray[np.int32]]]:
    """All regions' profiles, and the numbers that each region's have among them.

    So that a trip reads few pages, the common profiles come first, and then the others by their first place.
    """
    weeks, numbers = merge_weeks([usage.congestion.roads.weeks for usage in usages])
    places, first = np.zeros(len(weeks), np.int64), np.full(len(weeks), np.iinfo(np.int64).max)
    for region, (usage, its) in enumerate(zip(usages, numbers, strict=True)):
        np.add.at(places, its, usage.places)
        np.minimum.at(first, its, region << 32 | usage.first)
    order = np.argsort(np.where(places >= _COMMON_PLACES, -places, first), kind="stable")
    order = order[places[order] > 0]
    number = np.full(len(weeks), NO_PROFILE, np.int32)
    number[order] = np.arange(len(order))
    return weeks.take(order), [number[its] for its in numbers]


def write_road_profiles(disc: ContainerWriter, weeks: Weeks) -> tuple[Ref, Ref]:
    """Return the list of the windows, each of which lists its pages of days, and the list of the pages of weeks."""
    shelf, size = Shelf(disc), int(Page.ROAD_PAGE)
    count = len(weeks.days.first) - 1
    days = [_write_days(shelf, weeks.days, range(first, min(first + size, count))) for first in range(0, count, size)]
    windows = shelf.add_list(shelf.add_list(window) for window in zip(*days, strict=True))
    pages = (slice(first, first + size) for first in range(0, len(weeks), size))
    return windows, shelf.add_list(_write_weeks(shelf, weeks, page) for page in pages)


def _write_weeks(shelf: Shelf, weeks: Weeks, page: slice) -> Ref:
    columns: dict[WeekColumn, Sized] = {
        WeekColumn.WEEK_IS_RELATIVE: weeks.relative[page].astype(np.uint32),
        WeekColumn.WEEK_SCALE: float_bits(weeks.scale[page]),
        WeekColumn.WEEK_CV_SCALE: float_bits(weeks.cv_scale[page]),
        WeekColumn.WEEK_DAYS: weeks.day_of[page].ravel(),
    }
    return shelf.add([columns[column] for column in sorted(columns)])


def _write_days(shelf: Shelf, days: Days, page: range) -> list[Ref]:
    window = int(Span.ROAD_WINDOW)
    starts, first = np.arange(0, DAY, window), days.first[page.start : page.stop + 1, None]
    seconds = [days.day(day)[0] for day in page]
    lows = np.maximum(first[:-1] + [np.searchsorted(of_day, starts, "right") - 1 for of_day in seconds], first[:-1])
    ends = np.minimum(first[:-1] + [np.searchsorted(of_day, starts + window) + 1 for of_day in seconds], first[1:])
    refs = []
    for start, low, end in zip(starts, lows.T, ends.T, strict=True):
        samples = ranges(low, end - low)
        columns: dict[RoadColumn, Sized] = {
            RoadColumn.IS_RELATIVE: b"",
            RoadColumn.FIRST_SAMPLE: offsets(end - low).astype(np.uint32),
            RoadColumn.SAMPLE_SECOND: (days.seconds[samples] - start).astype(np.int32),
            RoadColumn.SAMPLE_SPEED: float_bits(days.values[samples]),
            RoadColumn.SAMPLE_CV: float_bits(days.cvs[samples]) if (days.cvs[samples] >= 0).any() else b"",
        }
        refs.append(shelf.add([columns[column] for column in sorted(columns)]))
    return refs
