"""The expected number of samples with a breakpoint in a window that slides along a chromosome.

Samples have different probes and bins, so their gaps cannot be added up one by one; a window in base pairs is a unit
that they share.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from cpstream.finished.runs import Row, Track
from cpstream.signals import Floats, Integers
from cpstream.writers.intervals import WEAK_EVIDENCE

STEPS_PER_WINDOW = 10
_SMALLEST_DEFAULT_WINDOW = 1_000
_DECIMALS = 3
_TAIL = 1e-4  # of a breakpoint's posterior, at each end; below the track's precision


def default_window(rows: list[Row]) -> int:
    """A round number that holds a clear breakpoint's interval, so that n samples sharing one reach nearly n."""
    clear = [row for row in rows if row.evidence >= WEAK_EVIDENCE and row.support == "signal"]
    widths = [row.end - row.start for row in clear or rows]
    needed = max(2 * float(np.median(widths or [0])), _SMALLEST_DEFAULT_WINDOW)
    power = 10 ** int(np.log10(needed))
    return next(factor * power for factor in (1, 2, 5, 10) if factor * power >= needed)


class Recurrence:
    """One chromosome's track, added up a sample at a time."""

    def __init__(self, length: int, window: int) -> None:
        self._length, self._window, self._step = length, window, window // STEPS_PER_WINDOW
        self._total = np.zeros(-(-length // self._step), np.float32)  # takes memory only where it is written

    def add(self, probability: Track, evidence: Floats) -> None:
        """A sample's probability track, and its breakpoints' evidence in order of position."""
        cells, chances = map(np.concatenate, zip(*_chances(probability, evidence, self._window), strict=True))
        touched, cell_of = np.unique(cells, return_inverse=True)
        none = np.ones(len(touched))
        np.multiply.at(none, cell_of, 1 - chances)
        inside = touched < len(self._total)
        self._total[touched[inside]] += 1 - none[inside]

    def track(self) -> Track:
        cells = np.flatnonzero(self._total >= 0.5 * 10.0**-_DECIMALS)
        values = self._total[cells].astype(np.float64).round(_DECIMALS)
        opens = (np.diff(cells, prepend=-2) > 1) | (np.diff(values, prepend=-1) != 0)
        ends = (cells[np.roll(opens, -1)] + 1) * self._step
        return Track(cells[opens] * self._step, np.minimum(ends, self._length), values[opens])


def _chances(probability: Track, evidence: Floats, window: int) -> Iterator[tuple[Integers, Floats]]:
    """For each breakpoint: cells, and the chance that it exists and lies in the window centred on each.

    The track adds the breakpoints' posteriors up. They are ordered and hold one unit each, so the k-th unit of the
    running sum is taken as breakpoint k's, which is exact unless posteriors overlap.
    """
    step = window // STEPS_PER_WINDOW
    running = np.cumsum(probability.value) * (len(evidence) / probability.value.sum())
    edges = np.column_stack([probability.start, probability.end]).ravel().astype(np.float64)
    below = np.column_stack([np.append(0, running[:-1]), running]).ravel()
    for rank, exists in enumerate(evidence):
        first, last = np.searchsorted(running, [rank + _TAIL, rank + 1 - _TAIL])
        own = slice(2 * first, 2 * last + 2)
        low, high = probability.start[first] - window // 2, probability.end[last] + window // 2
        cells = np.arange(max(low // step, 0), high // step + 1)
        centres = (cells + 0.5) * step
        left, right = np.interp([centres - window / 2, centres + window / 2], edges[own], below[own] - rank).clip(0, 1)
        yield cells, exists * (right - left)
