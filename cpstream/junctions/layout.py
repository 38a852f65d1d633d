"""A chromosome's breakpoints while they are moved, added and dropped, and the Result that they then make."""

from __future__ import annotations

import math
import zlib
from bisect import bisect
from dataclasses import dataclass, replace

import numpy as np

from cpstream.junctions.depth import Change, Depth
from cpstream.junctions.sharpening import base_of
from cpstream.results import Breakpoint, Result, Segment
from cpstream.signals import Floats, Integers

_LOWEST_RATIO = 2**-8
_DILUTED = 10  # observations; in a shorter segment, the two that it covers in part matter to its level
_OUTLIER = 6.0  # median deviations


@dataclass
class End:
    point: Breakpoint
    side: int
    cut: int  # the first observation of the segment that follows
    origin: int | None  # its index among the breakpoints from depth
    explained: bool = False  # by a junction
    opens: Change | None = None  # the change that reads proposed from here to the next end

    @property
    def base(self) -> int:
        return base_of(self.point)


@dataclass(frozen=True)
class Scale:
    """Turns levels into log2 ratios."""

    neutral: float
    linear: bool

    @classmethod
    def of(cls, result: Result, linear: bool) -> Scale:
        highest = max(result.segments, key=lambda segment: segment.level)
        return cls(highest.level / 2**highest.log2_ratio if linear else highest.level - highest.log2_ratio, linear)

    def ratio(self, level: float) -> float:
        if self.linear:
            return math.log2(max(level / self.neutral, _LOWEST_RATIO)) if self.neutral > 0 else 0.0
        return level - self.neutral

    def error(self, level: float, error: float) -> float:
        return error / max(level, self.neutral / 2, 1e-9) / math.log(2) if self.linear else error


def rebuilt(depth: Depth, ends: list[End], scale: Scale, seed: int) -> Result:
    result = depth.result
    mean, probability = result.mean.copy(), np.zeros(len(result.mean))
    for end in ends:
        if end.origin is not None and end.point.probability is not result.breakpoints[end.origin].probability:
            _move_step(mean, result.breakpoints[end.origin], end.point)
    segments = []
    for k in range(len(ends) + 1):
        segment, anew = _segment(depth, ends, k, scale)
        segments.append(segment)
        if anew:
            mean[segment.first : segment.stop] = segment.level
    points = []
    for end, left, right in zip(ends, segments, segments[1:], strict=False):
        probability[end.point.offset : end.point.offset + len(end.point.probability)] += end.point.probability
        points.append(replace(end.point, left_level=left.level, right_level=right.level))
    draws = None if result.draws is None else _draws(result, result.draws, ends, seed)
    return replace(
        result, mean=mean, probability=probability, breakpoints=tuple(points), segments=tuple(segments), draws=draws
    )


def _move_step(mean: Floats, old: Breakpoint, new: Breakpoint) -> None:
    first = min(old.offset, new.offset)
    moved = np.zeros(max(point.offset + len(point.probability) for point in (old, new)) - first)
    moved[new.offset - first :][: len(new.probability)] += new.probability
    moved[old.offset - first :][: len(old.probability)] -= old.probability
    mean[first : first + len(moved)] += (old.right_level - old.left_level) * np.cumsum(moved)


def _segment(depth: Depth, ends: list[End], k: int, scale: Scale) -> tuple[Segment, bool]:
    """The segment before ends[k], and whether its level is new."""
    result, size = depth.result, len(depth.anchor)
    left, right = ends[k - 1] if k else None, ends[k] if k < len(ends) else None
    first, stop = left.cut if left else 0, right.cut if right else size
    before, after = left.origin if left else -1, right.origin if right else len(result.breakpoints)
    intact = before is not None and after == before + 1
    parent = result.segments[after] if intact and after is not None else _overlapping(result, first, stop)
    segment = replace(parent, start=int(result.start[first]), end=int(result.end[stop - 1]), first=first, stop=stop)

    change = left.opens if left else None
    if intact and left and right and left.point.exact and right.point.exact and stop - first < _DILUTED:
        outer = ends[k - 2].cut + 1 if k > 1 else 0, ends[k + 1].cut - 1 if k + 1 < len(ends) else size
        change = depth.inside(left.base, right.base, *outer) if left.side != right.side else None
    if change and depth.sharing and change.base > 0:  # depth wanders, so the flanks' own level says little
        outer = ends[k - 2].cut if k > 1 else 0, ends[k + 1].cut if k + 1 < len(ends) else size
        flanks = np.concatenate((result.values[outer[0] : first], result.values[stop : outer[1]]))
        change = Change(*(part * float(flanks.mean()) / change.base for part in change))
    if change:
        level = max(change.base + change.size, 0.0) if scale.linear else change.base + change.size
        error = scale.error(level, change.error)
    else:
        level = parent.level if intact else _level(depth, left, right, slice(first, stop))
        error = parent.log2_error * math.sqrt(1 if intact else (parent.stop - parent.first) / (stop - first))
    anew = bool(change) or not intact
    ratio = scale.ratio(level) if anew else parent.log2_ratio
    return replace(segment, level=level, log2_ratio=ratio, log2_error=error), anew


def _overlapping(result: Result, first: int, stop: int) -> Segment:
    low, high = (bisect(result.segments, row, key=lambda segment: segment.first) for row in (first, stop))
    return max(result.segments[low - 1 : high], key=lambda one: min(one.stop, stop) - max(one.first, first))


def _level(depth: Depth, left: End | None, right: End | None, rows: slice) -> float:
    """The mean of the observations that lie wholly inside, with outliers pulled in."""
    whole = depth.shares(left.base if left else 0, right.base if right else 2**40, rows) == 1
    values = depth.result.values[rows][whole if whole.any() else ~whole]
    median = np.median(values)
    reach = _OUTLIER * np.median(np.abs(values - median)) or np.inf
    return float(np.clip(values, median - reach, median + reach).mean())


def _draws(result: Result, draws: Integers, ends: list[End], seed: int) -> Integers:
    """A junction places its breakpoint whatever the others do, so it is drawn on its own."""
    rng = np.random.default_rng([seed, zlib.crc32(result.chrom.encode())])
    drawn = np.empty((len(draws), len(ends)), np.int64)
    for k, end in enumerate(ends):
        own = end.point.probability
        if end.origin is not None and own is result.breakpoints[end.origin].probability:
            drawn[:, k] = draws[:, end.origin]
        else:
            drawn[:, k] = end.point.offset + rng.choice(len(own), len(draws), p=own / own.sum())
    return np.sort(drawn, axis=1)
