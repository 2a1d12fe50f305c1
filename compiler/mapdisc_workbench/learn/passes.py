"""Shares the time between fixes out among the edges between them, in proportion to what each is expected to take."""

from typing import NamedTuple

import numpy as np

from mapdisc_compiler.speeds import Floats
from mapdisc_workbench.learn.spool import Chunk

_QUEUE_METRES = 30  # before a junction, in which its delay is spent


class Passes(NamedTuple):
    """By piece."""

    running: Floats  # observed seconds
    delay: Floats  # likewise, beyond those of the turn; it may be negative
    running_share: Floats  # how much of the edge was driven
    delay_share: Floats  # and of its queue


def passes_of(chunk: Chunk, metres: Floats, running: Floats, delay: Floats) -> Passes:
    """The arguments are by piece, and about its whole edge. Turns take what the disc says."""
    queue = np.minimum(_QUEUE_METRES / metres, 1)  # as a fraction

    def into_queue(fraction: Floats, pieces: "slice | np.ndarray" = slice(None)) -> Floats:
        return np.maximum(1 - (1 - fraction) / queue[pieces], 0)

    end = np.maximum(chunk.end, chunk.start)
    running_share, delay_share = end - chunk.start, into_queue(end) - into_queue(chunk.start)
    waiting = delay * delay_share + chunk.turn
    expected = running * running_share + waiting + 1e-6
    ends = np.cumsum(expected)
    starts = ends - expected
    # Where each fix lies on the scale of expected time, and from that when each queue begins and ends.
    at = chunk.piece
    fraction = np.clip(chunk.fraction, chunk.start[at], end[at])
    queued = (into_queue(fraction, at) - into_queue(chunk.start)[at]) / np.maximum(delay_share[at], 1e-9)
    places = np.maximum.accumulate(starts[at] + running[at] * (fraction - chunk.start[at]) + waiting[at] * queued)
    rolling = running * queue * delay_share  # through the queue
    entered, reached, left = (np.interp(x, places, chunk.clock) for x in (starts, ends - waiting - rolling, ends))
    in_queue = left - reached - chunk.turn
    of_delay = in_queue * delay * delay_share / (delay * delay_share + rolling + 1e-9)
    return Passes(left - entered - chunk.turn - of_delay, of_delay, running_share, delay_share)
