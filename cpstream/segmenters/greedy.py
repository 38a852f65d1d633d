"""The paper's provider: greedy least squares, refined by Viterbi, with the number of segments chosen by BIC."""

from __future__ import annotations

import heapq
import math
from collections.abc import Iterator
from itertools import islice

import numpy as np

from cpstream.engine import solve
from cpstream.segmenters.base import Series
from cpstream.segmenters.selection import best_of, fitted
from cpstream.segmenters.squares import Squares
from cpstream.signals import Integers

_PATIENCE = 20  # splits without progress; a short event pays off only once both its ends are found
_SHORTLIST = 8  # numbers of segments refined in each round of the search


class Greedy:
    def segment(self, series: Series) -> Integers:
        squares = Squares(series)
        if series.segments is not None:
            return _refined(series, [cut for cut, _ in islice(_splits(squares), series.segments - 1)])
        cuts = _promising_cuts(series, squares)
        # Every number of segments is tried when there are few; otherwise the search narrows round the best.
        low, high, best = 0, len(cuts), np.zeros(0, np.int64)
        while True:
            stride = max(1, (high - low) // _SHORTLIST)
            best = best_of(series, [best, *(_refined(series, cuts[:count]) for count in range(low, high + 1, stride))])
            if stride == 1:
                return best
            low, high = max(best.size - stride + 1, 0), min(best.size + stride - 1, len(cuts))


def _splits(squares: Squares) -> Iterator[tuple[int, float]]:
    """Breakpoints with their gains, each the one that lowers the sum of squares most."""
    waiting: list[tuple[float, int, int, int]] = []
    parts = [(0, squares.values.size)]
    while True:
        for start, stop in parts:
            if stop - start > 1:
                gains = squares.gain(start, np.arange(start + 1, stop), stop)
                heapq.heappush(waiting, (-gains.max(), start, start + 1 + int(gains.argmax()), stop))
        if not waiting:
            return
        loss, start, cut, stop = heapq.heappop(waiting)
        yield cut, -loss
        parts = [(start, cut), (cut, stop)]


def _promising_cuts(series: Series, squares: Squares) -> list[int]:
    """Split until even three quarters of the penalty has long stopped paying."""
    n = squares.values.size
    penalty = 0.75 * min(2 * math.log(n), math.inf if series.penalty is None else series.penalty)
    cuts: list[int] = []
    remaining, profit, best_profit, best_count = squares.total, 0.0, 0.0, 0
    # With the variance unknown, segments of one observation would make the likelihood unbounded.
    for cut, gain in islice(_splits(squares), n - 1 if series.noise_sd else max(n // 3, 1)):
        if remaining <= 1e-15 * squares.total or len(cuts) >= best_count + _PATIENCE:
            break
        cuts.append(cut)
        remaining -= gain
        variance = series.noise_sd**2 if series.noise_sd else max(remaining, 1e-15 * squares.total) / n
        profit += gain / variance - penalty
        if profit > best_profit:
            best_profit, best_count = profit, len(cuts)
    return cuts[: best_count + 3]


def _refined(series: Series, cuts: list[int]) -> Integers:
    start = np.sort(np.array(cuts, np.int64))
    return solve(fitted(series, start), start, len(series.values)).viterbi()
