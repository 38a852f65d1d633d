"""The segmentation of least cost, with a penalty for each breakpoint or with a given number of segments."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from cpstream.errors import UsageError
from cpstream.models.base import floats, one_each
from cpstream.segmenters.base import Series
from cpstream.segmenters.pruning import last_starts
from cpstream.segmenters.selection import best_of
from cpstream.segmenters.squares import rates_of
from cpstream.signals import Floats, Integers

_MAX_CELLS = 500_000_000  # of 4 bytes, for a number of segments that no penalty gives
_PENALTY_FACTORS = 2.0 ** (np.arange(-4, 9) / 4)  # a criterion chooses among these multiples of BIC's penalty


class Exact:
    def segment(self, series: Series) -> Integers:
        values, weights = rates_of(series)
        counts = series.model == "poisson"
        variance = 1.0 if counts else (series.noise_sd or estimate_noise(values, series.weights)) ** 2
        bic = 2 * math.log(values.size) * variance
        if series.segments is not None:
            return _fixed_number(values, weights, counts, series.segments, bic)
        if series.criterion is not None:
            return best_of(series, (_penalised(values, weights, counts, bic * factor) for factor in _PENALTY_FACTORS))
        return _penalised(values, weights, counts, bic if series.penalty is None else series.penalty * variance)


def penalised_breakpoints(values: ArrayLike, weights: ArrayLike | None, penalty: float) -> Integers:
    """Minimise the weighted residual sum of squares plus `penalty` for each breakpoint. Weights are positive."""
    values = floats(values)
    return _penalised(values, one_each(weights, values.size), False, penalty)


def estimate_noise(values: Floats, weights: Floats | None) -> float:
    """The SD at weight 1, from differences of neighbours, leaving out those that look like steps or outliers."""
    steps = np.abs(np.diff(values)) / np.sqrt(2.0 if weights is None else 1 / weights[1:] + 1 / weights[:-1])
    # The median is 0 for coarsely rounded data, and for data with no noise.
    rough = float(np.median(steps[:: 1 + steps.size // 50_000])) / 0.6745
    if rough == 0:
        return float(np.sqrt(np.mean(steps**2)) if np.count_nonzero(steps) > steps.size / 10 else 1e-6 * steps.max())
    return float(np.sqrt(np.mean(steps[steps < 4 * rough] ** 2)))


def _penalised(values: Floats, weights: Floats, counts: bool, penalty: float) -> Integers:
    if values.size < 2 or values.min() == values.max():
        return np.zeros(0, np.int64)
    starts = last_starts(values, weights, counts, float(penalty))
    breakpoints = [values.size]
    while breakpoints[-1]:
        breakpoints.append(starts.item(breakpoints[-1] - 1))
    return np.array(breakpoints[-2:0:-1], np.int64)


def _fixed_number(values: Floats, weights: Floats, counts: bool, segments: int, penalty: float) -> Integers:
    """A penalty that happens to give this number has found the optimum. Failing that, add one segment at a time."""
    too_low, too_high = 0.0, math.inf
    for _ in range(min(segments - 1, 25) if penalty > 0 else 0):
        breakpoints = _penalised(values, weights, counts, penalty)
        if breakpoints.size == segments - 1:
            return breakpoints
        too_low, too_high = (penalty, too_high) if breakpoints.size >= segments else (too_low, penalty)
        penalty = 4 * too_low if too_high == math.inf else (too_low + too_high) / 2
    spare = values.size - segments + 1  # segment k holds only observations k to k + spare - 1
    if segments * spare > _MAX_CELLS:
        raise UsageError(f"{segments:,} segments are too many to place exactly; give a penalty or use 'greedy'")
    costs = np.append(0.0, np.full(spare, np.inf))
    starts = []
    for k in range(segments):
        starts.append(last_starts(values[k : k + spare], weights[k : k + spare], counts, entries=costs))
        costs = np.append(costs[1:], np.inf)
    breakpoints, last = np.empty(segments - 1, np.int64), spare - 1
    for k in range(segments - 1, 0, -1):
        last = starts[k].item(last)
        breakpoints[k - 1] = k + last
    return breakpoints
