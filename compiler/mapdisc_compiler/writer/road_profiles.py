"""The section of road profiles: a block for each window of the week and each page of profiles."""

import numpy as np

from mapdisc_compiler.arrays import offsets, ranges
from mapdisc_compiler.speeds import SpeedProfile
from mapdisc_compiler.writer.shelf import Shelf
from mapdisc_formats.disc._profile_layout import Page, RoadColumn, Span
from mapdisc_formats.disc.container import ContainerWriter, Ref


def write_road_profiles(disc: ContainerWriter, profiles: list[SpeedProfile]) -> Ref:
    """Return the list of the windows, each of which lists its pages."""
    shelf, size = Shelf(disc), int(Page.ROAD_PAGE)
    pages = [_write_page(shelf, profiles[first : first + size]) for first in range(0, len(profiles), size)]
    return shelf.add_list(shelf.add_list(window) for window in zip(*pages, strict=True))


def _write_page(shelf: Shelf, profiles: list[SpeedProfile]) -> list[Ref]:
    week, window = int(Span.WEEK), int(Span.ROAD_WINDOW)
    seconds, values, cvs = zip(*(profile.wrapped() for profile in profiles), strict=True)
    first = offsets(np.array([len(of_profile) for of_profile in seconds]))[:-1, None]
    starts = np.arange(0, week, window)
    lows = first + [np.searchsorted(of_profile, starts, "right") - 1 for of_profile in seconds]
    ends = first + [np.searchsorted(of_profile, starts + window) + 1 for of_profile in seconds]
    all_seconds = np.concatenate(seconds)
    speed_bits, cv_bits = (np.concatenate(floats, dtype=np.float32).view(np.uint32) for floats in (values, cvs))
    has_cv = any(profile.cv is not None for profile in profiles)
    refs = []
    for start, low, end in zip(starts, lows.T, ends.T, strict=True):
        samples = ranges(low, end - low)
        columns = {
            RoadColumn.IS_RELATIVE: np.array([profile.relative for profile in profiles], np.uint32),
            RoadColumn.FIRST_SAMPLE: offsets(end - low).astype(np.uint32),
            RoadColumn.SAMPLE_SECOND: (all_seconds[samples] - start).astype(np.int32),
            RoadColumn.SAMPLE_SPEED: speed_bits[samples],
            RoadColumn.SAMPLE_CV: cv_bits[samples] if has_cv else cv_bits[:0],
        }
        refs.append(shelf.add([columns[column] for column in sorted(columns)]))
    return refs
