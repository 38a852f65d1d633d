"""Where an event begins and ends, in bases."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from cpstream.results import Breakpoint, Result


class End(NamedTuple):
    """One end of an event: its best position, and the interval round it."""

    position: int
    low: int
    high: int
    breakpoint: int | None = None


def segment_ends(result: Result) -> list[End]:
    """Entries k and k + 1 bound segment k. Their positions increase, so that events never overlap."""
    segments, points = result.segments, result.breakpoints
    first, last = segments[0].start, segments[-1].end
    positions = np.array([first, *(_best_position(point, result) for point in points), last])
    if (np.diff(positions) <= 0).any():
        # Two vague breakpoints can peak in one gap, or in the wrong order. The best segmentation is always in order.
        cuts, anchor = np.array([segment.first for segment in segments[1:]], np.int64), result.anchor
        ordered = np.r_[first, (anchor[cuts - 1] + anchor[cuts] + 1) // 2, last]
        while (crossed := np.flatnonzero(np.diff(positions) <= 0)).size:
            both = np.union1d(crossed, crossed + 1)
            if (positions[both] == ordered[both]).all():
                break
            positions[both] = ordered[both]
    inner = map(_at_breakpoint, positions[1:-1].tolist(), points, range(len(points)))
    return [End(first, first, first), *inner, End(last, last, last)]


def _best_position(point: Breakpoint, result: Result) -> int:
    """The middle of the most probable gap, but never inside a target that has room beside it."""
    middle = (point.peak_start + point.peak_end + 1) // 2
    low, high = (
        max(int(result.end[point.peak - 1]), point.peak_start),
        min(int(result.start[point.peak]), point.peak_end),
    )
    return min(max(middle, low), high) if low < high and point.base_edges is None else middle


def _at_breakpoint(position: int, point: Breakpoint, k: int) -> End:
    return End(position, min(point.start, position), max(point.end, position), k)


def inner_extent(left: End, right: End) -> tuple[int, int]:
    """What both intervals leave between them; empty, in the event's middle, where they overlap."""
    if left.high <= right.low:
        return left.high, right.low
    middle = (left.position + right.position) // 2
    return middle, middle
