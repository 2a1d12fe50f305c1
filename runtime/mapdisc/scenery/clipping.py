"""Cuts lines and rings to a square from `low` to `high`."""

from itertools import pairwise

Xy = tuple[float, float]


def clipped_ring(ring: list[Xy], low: float, high: float) -> list[Xy]:
    """By Sutherland and Hodgman: side after side, so that what lay outside runs along the border."""
    for axis, side, sign in (0, low, 1), (0, high, -1), (1, low, 1), (1, high, -1):
        kept = []
        for a, b in zip(ring[-1:] + ring, ring, strict=False):
            from_side, to_side = sign * (a[axis] - side), sign * (b[axis] - side)
            if (from_side < 0) != (to_side < 0):
                kept.append(_between(a, b, from_side / (from_side - to_side)))
            if to_side >= 0:
                kept.append(b)
        ring = kept
    return ring


def clipped_line(line: list[Xy], low: float, high: float) -> list[list[Xy]]:
    if all(low <= x <= high and low <= y <= high for x, y in line):
        return [line]
    parts: list[list[Xy]] = []
    for a, b in pairwise(line):
        enters, leaves = 0.0, 1.0
        for start, end in zip(a, b, strict=True):
            if start != end:
                first, last = sorted(((low - start) / (end - start), (high - start) / (end - start)))
                enters, leaves = max(enters, first), min(leaves, last)
            elif not low <= start <= high:
                leaves = -1
        if enters < leaves:
            if enters or not parts or parts[-1][-1] != a:
                parts.append([_between(a, b, enters)])
            parts[-1].append(b if leaves == 1 else _between(a, b, leaves))
    return parts


def _between(a: Xy, b: Xy, share: float) -> Xy:
    return a[0] + share * (b[0] - a[0]), a[1] + share * (b[1] - a[1])
