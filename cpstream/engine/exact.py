"""The forward-backward and Viterbi recursions, in full precision, with each breakpoint held to a window."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from cpstream.engine.chain import Chain
from cpstream.runtime.jit import jit, jit_with
from cpstream.signals import Flags, Floats, Integers

MAX_CELLS = 400_000_000  # of 17 bytes each
_BATCH_CELLS = 1 << 15
_RESCALE_ABOVE = 2.0**100
_TINY = 1e-300  # below this, arithmetic slows down and adds nothing


class Windows(NamedTuple):
    """Breakpoint k lies from first[k] to last[k]; its entries in a flat array start at bounds[k]."""

    first: Integers
    last: Integers
    bounds: Integers

    @classmethod
    def between(cls, first: Integers, last: Integers) -> Windows:
        return cls(first, last, np.concatenate(([0], np.cumsum(last - first + 1))))

    @classmethod
    def everywhere(cls, chain: Chain) -> Windows:
        first = np.arange(1, chain.segments)
        return cls.between(first, first + chain.n - chain.segments)


class Solution(NamedTuple):
    windows: Windows
    probability: Floats  # flat, over the windows
    odds: Floats  # flat: that breakpoint k is at b rather than before it, given that breakpoint k + 1 is after b
    viterbi: Integers
    totals: Floats  # the log of the summed weight of all segmentations within the windows, and of the best one's


def solve_within(chain: Chain, windows: Windows) -> Solution:
    """Both ends of the windows must increase strictly. If they allow no segmentation, the totals are -inf."""
    cells = int(windows.bounds[-1])
    if cells > MAX_CELLS:
        raise ValueError(
            f"the data say too little about where {chain.segments - 1:,} breakpoints lie among {chain.n:,} "
            f"observations: their posteriors spread over {cells:,} positions in all; use fewer breakpoints"
        )
    starts, stops = np.concatenate(([0], windows.first)), np.concatenate((windows.last, [chain.n]))
    widest = int((windows.last - windows.first).max(initial=0))
    ends = np.empty((1 << widest.bit_length(), 3))
    odds, enters = np.empty(cells), np.empty(cells, np.bool_)
    batches = np.flatnonzero(np.diff(np.cumsum(stops - starts) // _BATCH_CELLS)) + 1
    weights: tuple[Any, ...] = chain.weights
    for low, high in zip([0, *batches], [*batches, chain.segments], strict=True):
        runs = chain.runs(starts[low:high], stops[low:high], low)
        totals = _forward(runs, low, high, ends, odds, enters, *windows, *weights)
    probability, viterbi = np.empty(cells), np.empty(chain.segments - 1, np.int64)
    _backward(odds, enters, probability, viterbi, *windows)
    return Solution(windows, probability, odds, viterbi, np.array(totals))


@jit_with(forceinline=True)
def _times_exp(log: float, factor: float, term: float) -> tuple[float, float]:
    """Multiply factor * exp(log) by exp(term). The sum's rounding error goes into the factor, so none builds up."""
    total = log + term
    part = total - log
    error = (log - (total - part)) + (term - part)
    return total, factor * (1.0 + error if abs(error) < 1e-3 else 1.0)


@jit
def _forward(
    runs: Floats, low: int, high: int, ends: Floats, odds: Floats, enters: Flags,
    first: Integers, last: Integers, bounds: Integers,
    shared: Floats, local: Floats, local_offsets: Integers, local_bounds: Integers,
) -> tuple[float, float]:  # fmt: skip
    """Run segments low to high - 1 along their observations; after the last one, return the `Solution.totals`.

    A weight is factor * exp(log), so each has its own scale and none underflows. `ends` is a ring that holds, for
    each b, the (log, factor, best single path) with which the latest segment ends at b.
    """
    ring = ends.shape[0] - 1
    cell = 0
    log, factor, best = 0.0, 1.0, 0.0
    for segment in range(low, high):
        k = segment - 1  # the breakpoint that starts this segment
        start, last_entry, log = (first[k], last[k], -np.inf) if segment else (0, -1, 0.0)
        first_exit, stop = (first[segment], last[segment]) if segment < first.size else (shared.size, shared.size)
        factor, best = 1.0, log
        for b in range(start, stop):
            slot = b & ring
            new_log, new_factor, new_best = ends[slot, 0], ends[slot, 1], ends[slot, 2]
            if b >= first_exit:
                ends[slot, 0], ends[slot, 1], ends[slot, 2] = log, factor, best
            if b <= last_entry:
                weight = shared[b]
                if 0 <= b - local_offsets[k] < local_bounds[segment] - local_bounds[k]:
                    weight += local[local_bounds[k] + b - local_offsets[k]]
                new_log, new_factor = _times_exp(new_log, new_factor, weight)
                distance = abs(new_log - log)
                smaller = math.exp(-distance) if distance < 700.0 else 0.0
                if new_log > log:
                    log, factor = new_log, factor * smaller
                else:
                    new_factor *= smaller
                odds[bounds[k] + b - start] = new_factor / factor
                enters[bounds[k] + b - start] = new_best + weight > best
                best = max(best, new_best + weight)
                factor += new_factor
                if factor > _RESCALE_ABOVE:
                    log, factor = _times_exp(log, factor * math.exp(-64.0), 64.0)
            log, factor = _times_exp(log, factor, runs[cell])
            best += runs[cell]
            cell += 1
        ends[stop & ring, 0], ends[stop & ring, 1], ends[stop & ring, 2] = log, factor, best
    return log + math.log(factor), best


@jit
def _backward(
    odds: Floats, enters: Flags, probability: Floats, viterbi: Integers,
    first: Integers, last: Integers, bounds: Integers,
) -> None:  # fmt: skip
    """Hand each breakpoint's posterior down to the one before it. These are plain probabilities, so need no scale."""
    for k in range(first.size - 1, -1, -1):
        here = bounds[k] - first[k]
        is_last = k == first.size - 1
        next_first, there = (last[k] + 2, 0) if is_last else (first[k + 1], bounds[k + 1] - first[k + 1])
        pending = 1.0 if is_last else 0.0  # P(breakpoint k <= b < breakpoint k + 1)
        if not is_last:
            for b in range(last[k + 1], max(last[k] + 1, next_first - 1), -1):
                pending += probability[there + b]
        for b in range(last[k], first[k] - 1, -1):
            if b + 1 >= next_first:
                pending += probability[there + b + 1]
            ratio = odds[here + b]
            earlier = 1.0 / (1.0 + ratio)
            probability[here + b] = pending * (ratio * earlier if ratio < 1.0 / _TINY else 1.0)
            pending = pending * earlier if pending > _TINY else 0.0
        b = last[k] if is_last else min(last[k], viterbi[k + 1] - 1)
        while b > first[k] and not enters[here + b]:
            b -= 1
        viterbi[k] = b
