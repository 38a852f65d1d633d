"""Generalised least squares under correlated noise, in linear time.

Noise at observation i is white, with variance `white[i]`, plus two first-order autoregressive waves. `waves` holds
(variance, lag-one correlation) of the first, then of the second. A Kalman filter turns any series into independent
innovations, so x' Q y, for the noise's inverse covariance Q, is a sum over innovations.
"""

from __future__ import annotations

import math

import numpy as np

from cpstream.runtime.jit import jit, jit_with
from cpstream.signals import Floats, Integers

FILTER_COLUMNS = 5  # precision of the innovation, two gains, the data's innovation, a constant's innovation
_SETTLED = 1e-12
_EDGE_CLIP = 1.5  # SDs


@jit_with(fastmath={"contract"})
def innovations(values: Floats, white: Floats, waves: Floats, out: Floats, first: float, last: float) -> None:
    """`first` and `last` stand in for the values at the ends."""
    variance1, keep1, variance2, keep2 = waves[0], waves[1], waves[2], waves[3]
    p11, p12, p22 = variance1, 0.0, variance2
    data1 = data2 = ones1 = ones2 = 0.0
    precision = gain1 = gain2 = 0.0
    settled_at = -1.0  # the white variance at which the gains have stopped changing
    for i in range(len(values)):
        if white[i] != settled_at:
            cross1, cross2, before = p11 + p12, p12 + p22, precision
            precision = 1.0 / (cross1 + cross2 + white[i])
            gain1, gain2 = keep1 * cross1 * precision, keep2 * cross2 * precision
            p11 = keep1 * (keep1 * p11 - gain1 * cross1) + variance1 * (1.0 - keep1 * keep1)
            p12 = keep2 * (keep1 * p12 - gain1 * cross2)
            p22 = keep2 * (keep2 * p22 - gain2 * cross2) + variance2 * (1.0 - keep2 * keep2)
            settled_at = white[i] if abs(precision - before) <= _SETTLED * precision else -1.0
        value = first if i == 0 else last if i == len(values) - 1 else values[i]
        data, ones = value - data1 - data2, 1.0 - ones1 - ones2
        out[i, 0], out[i, 1], out[i, 2], out[i, 3], out[i, 4] = precision, gain1, gain2, data, ones
        data1, data2 = keep1 * data1 + gain1 * data, keep2 * data2 + gain2 * data
        ones1, ones2 = keep1 * ones1 + gain1 * ones, keep2 * ones2 + gain2 * ones


def log_likelihood(residuals: Floats, white: Floats, waves: Floats) -> float:
    """Short of the normal's constant."""
    filtered = np.empty((len(residuals), FILTER_COLUMNS))
    innovations(residuals, white, waves, filtered, residuals[0], residuals[-1])
    return 0.5 * float(np.sum(np.log(filtered[:, 0]) - filtered[:, 0] * filtered[:, 3] ** 2))


@jit
def _unmixed(end: float, second: float, third: float, weight: float) -> float:
    """An observation beside a neighbouring breakpoint may be a mix of two levels; it is no segment of its own."""
    centre, reach = max(min(end, second), min(max(end, second), third)), _EDGE_CLIP / math.sqrt(weight)
    return min(max(end, centre - reach), centre + reach)


@jit_with(fastmath={"contract"})
def scan_steps(values: Floats, weights: Floats, white: Floats, waves: Floats, fit: Floats) -> None:
    """Into the rows of `fit`, the estimate and precision of a step before each observation b, on an unknown level.

    The filter's response to a unit step from b on depends on b only through the filter's state there. So the sums
    over later innovations are linear (`data`, `ones`) or quadratic (`own`) in that state, and run backwards.
    """
    n = len(values)
    filtered = np.empty((n, FILTER_COLUMNS))
    first, last = values[0], values[n - 1]
    if n >= 6:
        first = _unmixed(first, values[1], values[2], weights[0])
        last = _unmixed(last, values[n - 2], values[n - 3], weights[n - 1])
    innovations(values, white, waves, filtered, first, last)
    ones_ones = ones_data = 0.0
    for i in range(n):
        ones_ones += filtered[i, 0] * filtered[i, 4] * filtered[i, 4]
        ones_data += filtered[i, 0] * filtered[i, 4] * filtered[i, 3]
    level, level_variance = ones_data / ones_ones, 1.0 / ones_ones
    keep1, keep2 = waves[1], waves[3]
    data = data1 = data2 = ones = ones1 = ones2 = 0.0
    own = own1 = own2 = own11 = own12 = own22 = 0.0
    for b in range(n - 1, -1, -1):
        precision, gain1, gain2 = filtered[b, 0], filtered[b, 1], filtered[b, 2]
        fresh = precision * (filtered[b, 3] - level * filtered[b, 4]) - gain1 * data1 - gain2 * data2
        data, data1, data2 = data + fresh, keep1 * data1 + fresh, keep2 * data2 + fresh
        fresh = precision * filtered[b, 4] - gain1 * ones1 - gain2 * ones2
        ones, ones1, ones2 = ones + fresh, keep1 * ones1 + fresh, keep2 * ones2 + fresh
        pull1, pull2 = own11 * gain1 + own12 * gain2, own12 * gain1 + own22 * gain2
        square = precision + gain1 * pull1 + gain2 * pull2
        linear = gain1 * own1 + gain2 * own2
        own += square - 2.0 * linear
        own1 = square - linear + keep1 * (own1 - pull1)
        own2 = square - linear + keep2 * (own2 - pull2)
        own11 = square + keep1 * (keep1 * own11 - 2.0 * pull1)
        own12 = square + keep1 * keep2 * own12 - keep1 * pull1 - keep2 * pull2
        own22 = square + keep2 * (keep2 * own22 - 2.0 * pull2)
        information = max(own - ones * ones * level_variance, 1e-300)
        fit[0, b], fit[1, b] = data / information, information


@jit
def smooth_waves(residuals: Floats, white: Floats, waves: Floats, out: Floats) -> None:
    """The expected value of each wave given all residuals, into the two rows of `out`."""
    n = len(residuals)
    filtered = np.empty((n, FILTER_COLUMNS))
    innovations(residuals, white, waves, filtered, residuals[0], residuals[n - 1])
    whitened = np.empty(n)
    later1 = later2 = 0.0
    for i in range(n - 1, -1, -1):
        whitened[i] = filtered[i, 0] * filtered[i, 3] - filtered[i, 1] * later1 - filtered[i, 2] * later2
        later1, later2 = waves[1] * later1 + whitened[i], waves[3] * later2 + whitened[i]
        out[0, i], out[1, i] = later1, later2
    earlier1 = earlier2 = 0.0
    for i in range(n):
        out[0, i], out[1, i] = waves[0] * (out[0, i] + earlier1), waves[2] * (out[1, i] + earlier2)
        earlier1, earlier2 = waves[1] * (earlier1 + whitened[i]), waves[3] * (earlier2 + whitened[i])


@jit
def scan_each(
    values: Floats, weights: Floats, white: Floats, waves: Floats, firsts: Integers, bounds: Integers, fits: Floats
) -> None:
    """`scan_steps` for many stretches, end to end. Before a stretch's first observation, `fits` stays 0."""
    for k in range(firsts.size):
        first, size = firsts[k], bounds[k + 1] - bounds[k]
        if size >= 2:
            own, fit = slice(first, first + size), np.empty((2, size))
            scan_steps(values[own], weights[own], white[own], waves, fit)
            for b in range(1, size):
                fits[0, bounds[k] + b], fits[1, bounds[k] + b] = fit[0, b], fit[1, b]
