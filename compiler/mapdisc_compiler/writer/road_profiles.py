"""The section of road profiles: a block for each window of the week and each page of profiles."""

from collections.abc import Iterable, Sequence, Sized

import numpy as np
from numpy.typing import NDArray

from mapdisc_compiler.network.select import offsets, ranges
from mapdisc_compiler.profiles.speeds import SpeedProfile
from mapdisc_formats._codec import pack_columns
from mapdisc_formats._profile_layout import Page, RoadColumn, Span
from mapdisc_formats.container import ContainerWriter, Ref, encode_block


class Shelf:
    """Writes blocks that are read in place, and equal ones once."""

    def __init__(self, disc: ContainerWriter) -> None:
        self._disc = disc
        self._written: dict[bytes, Ref] = {}

    def add(self, columns: Sequence[Sized]) -> Ref:
        content = pack_columns(columns)
        if content not in self._written:
            self._written[content] = self._disc.add(encode_block(content, compress=False))
        return self._written[content]

    def add_list(self, refs: Iterable[Ref]) -> Ref:
        """A block that lists others."""
        return self.add(list(np.array(list(refs), np.uint32).reshape(-1, 2).T.copy()))


def write_road_profiles(disc: ContainerWriter, profiles: list[SpeedProfile]) -> Ref:
    """Return the list of the windows, each of which lists its pages."""
    shelf, size = Shelf(disc), int(Page.ROAD_PAGE)
    pages = [_write_page(shelf, profiles[first : first + size]) for first in range(0, len(profiles), size)]
    return shelf.add_list(shelf.add_list(window) for window in zip(*pages, strict=True))


def _write_page(shelf: Shelf, profiles: list[SpeedProfile]) -> list[Ref]:
    week, window = int(Span.WEEK), int(Span.ROAD_WINDOW)
    # Each profile gets its last sample again before the week, and its first after it.
    seconds = [np.concatenate([p.seconds[-1:] - week, p.seconds, p.seconds[:1] + week]) for p in profiles]
    first = offsets(np.array([len(of_profile) for of_profile in seconds]))[:-1, None]
    starts = np.arange(0, week, window)
    lows = first + [np.searchsorted(of_profile, starts, "right") - 1 for of_profile in seconds]
    ends = first + [np.searchsorted(of_profile, starts + window) + 1 for of_profile in seconds]
    all_seconds = np.concatenate(seconds)
    speeds = _wrapped_bits(profile.values for profile in profiles)
    cvs = _wrapped_bits(np.full(len(p.values), -1.0) if p.cv is None else p.cv for p in profiles)
    has_cv = any(profile.cv is not None for profile in profiles)
    refs = []
    for start, low, end in zip(starts, lows.T, ends.T, strict=True):
        samples = ranges(low, end - low)
        columns = {
            RoadColumn.IS_RELATIVE: np.array([profile.relative for profile in profiles], np.uint32),
            RoadColumn.FIRST_SAMPLE: offsets(end - low).astype(np.uint32),
            RoadColumn.SAMPLE_SECOND: (all_seconds[samples] - start).astype(np.int32),
            RoadColumn.SAMPLE_SPEED: speeds[samples],
            RoadColumn.SAMPLE_CV: cvs[samples] if has_cv else cvs[:0],
        }
        refs.append(shelf.add([columns[column] for column in sorted(columns)]))
    return refs


def _wrapped_bits(samples: Iterable[NDArray[np.float64]]) -> NDArray[np.uint32]:
    wrapped = [np.concatenate([values[-1:], values, values[:1]]) for values in samples]
    return np.concatenate(wrapped).astype(np.float32).view(np.uint32)
