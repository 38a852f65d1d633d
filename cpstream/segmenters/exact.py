"""The segmentation of least penalised cost, by dynamic programming with functional pruning.

The least cost of the observations so far, as a function of the last segment's level, is kept as pieces. Each piece
is a range of levels with the last breakpoint that is best there. Few pieces survive, even where nothing changes.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from cpstream.jit import jit
from cpstream.models.base import floats, one_each
from cpstream.segmenters.base import Series
from cpstream.signals import Floats, Integers

# A piece runs from the previous piece's _UPPER to its own, and costs _LEAST + _WEIGHT * (level - _MEAN)**2.
_UPPER, _WEIGHT, _MEAN, _LEAST, _START = range(5)


class Exact:
    def segment(self, series: Series) -> Integers:
        values = series.values
        sd = series.noise_sd or max(float(np.median(np.abs(np.diff(values)))) / 0.9539, 1e-9)
        return penalised_breakpoints(values, series.weights, (series.penalty or 2 * math.log(values.size)) * sd**2)


def penalised_breakpoints(values: ArrayLike, weights: ArrayLike | None, penalty: float) -> Integers:
    """Minimise the weighted residual sum of squares plus `penalty` for each breakpoint. Weights are positive."""
    values = floats(values)
    weights = one_each(weights, values.size)
    if values.size < 2 or values.min() == values.max():
        return np.zeros(0, np.int64)
    starts = np.empty(values.size + 1, np.int32)
    room = 256
    while (count := _partition(values, weights, float(penalty), starts, np.empty((room, 5)), np.empty((room, 5)))) < 0:
        room *= 8
    return starts[starts.size - count :].astype(np.int64)


@jit
def _partition(values: Floats, weights: Floats, penalty: float, starts: Integers, old: Floats, new: Floats) -> int:
    """Leave the breakpoints at the end of `starts` and return their number, or -1 if the pieces need more room."""
    pieces = 1
    old[0, _UPPER], old[0, _WEIGHT], old[0, _MEAN], old[0, _LEAST], old[0, _START] = np.inf, 0.0, 0.0, 0.0, 0.0
    for i in range(values.size):
        x, w = values[i], weights[i]
        least, start = np.inf, 0.0
        for j in range(pieces):
            share, gap = w / (old[j, _WEIGHT] + w), x - old[j, _MEAN]
            old[j, _LEAST] += old[j, _WEIGHT] * share * gap * gap
            old[j, _MEAN] += share * gap
            old[j, _WEIGHT] += w
            if old[j, _LEAST] < least:
                least, start = old[j, _LEAST], old[j, _START]
        starts[i + 1] = int(start)
        if 2 * pieces + 1 > old.shape[0]:
            return -1
        count, lower, covered = 0, -np.inf, -np.inf
        for j in range(pieces + 1):
            left = right = np.inf
            if j < pieces:
                reach = math.sqrt(max(least + penalty - old[j, _LEAST], 0.0) / old[j, _WEIGHT])
                left, right = max(lower, old[j, _MEAN] - reach), min(old[j, _UPPER], old[j, _MEAN] + reach)
                lower = old[j, _UPPER]
                if not left < right:
                    continue
            if left > covered:
                new[count, _UPPER], new[count, _WEIGHT], new[count, _MEAN] = left, 0.0, 0.0
                new[count, _LEAST], new[count, _START] = penalty, i + 1
                count += 1
            if j < pieces:
                new[count, _UPPER], new[count, _WEIGHT], new[count, _MEAN] = right, old[j, _WEIGHT], old[j, _MEAN]
                new[count, _LEAST], new[count, _START] = old[j, _LEAST] - least, old[j, _START]
                count += 1
                covered = right
        old, new, pieces = new, old, count
    count, start_of = 0, starts[values.size]
    while start_of > 0:
        earlier = starts[start_of]
        count += 1
        starts[starts.size - count] = start_of
        start_of = earlier
    return count
