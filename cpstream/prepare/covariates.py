"""Brings GC content, mappability and a control, each on its own grid, to the sample's observations."""

from __future__ import annotations

import numpy as np

from cpstream.prepare.masks import rates
from cpstream.signals import Floats, Integers, Signal

NEIGHBOURHOOD = 100_000  # bases; an array's waves follow the GC content of about this much round a probe


def is_probes(signal: Signal) -> bool:
    return bool((signal.end - signal.start).max() == 1)


def widened(signal: Signal, width: int) -> tuple[Integers, Integers]:
    """Each observation's span, or `width` bases round it where that is more."""
    anchor = signal.anchor
    return np.clip(anchor - width // 2, 0, signal.start), np.maximum(signal.end, anchor + width // 2)


def average_over(track: Signal | None, start: Integers, end: Integers) -> Floats:
    """The track's mean over each span, by overlap; NaN where there is none."""
    return average_and_cover(track, start, end)[0]


def average_and_cover(track: Signal | None, start: Integers, end: Integers) -> tuple[Floats, Floats]:
    """Also the share of each span that the track covers."""
    if track is None or not len(track):
        return np.full(len(start), np.nan), np.zeros(len(start))
    left = np.maximum.accumulate(track.start)
    width = np.maximum(np.minimum(track.end, np.r_[left[1:], track.end[-1]]) - left, 0)
    values = rates(track)
    bases, area = np.r_[0, np.cumsum(width)], np.r_[0, np.cumsum(width * values)]
    first = np.minimum(np.searchsorted(left + width, start, side="right"), len(left) - 1)
    last = np.maximum(np.searchsorted(left, end) - 1, 0)
    skip, take = np.clip(start - left[first], 0, width[first]), np.clip(end - left[last], 0, width[last])
    overlap = bases[last] + take - bases[first] - skip
    total = area[last] + take * values[last] - area[first] - skip * values[first]
    means = np.where(first == last, values[first], total / np.maximum(overlap, 1))
    return np.where(overlap > 0, means, np.nan), np.maximum(overlap, 0) / np.maximum(end - start, 1)
