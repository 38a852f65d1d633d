"""Weighted least squares of stretches, for the providers that split or merge one step at a time."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from cpstream.models.base import floats, one_each
from cpstream.segmenters.base import Series
from cpstream.signals import Floats, Integers


def rates_of(series: Series) -> tuple[Floats, Floats]:
    """Values whose weighted means are the levels, and those weights."""
    values = floats(series.values)
    weights = one_each(series.weights, values.size)
    return (values / weights if series.model == "poisson" else values), weights


class Squares:
    def __init__(self, series: Series) -> None:
        self.values, self.weights = rates_of(series)
        residuals = self.values - np.average(self.values, weights=self.weights)
        self.total = float(self.weights @ residuals**2)
        self._sums = np.append(0.0, np.cumsum(self.weights * residuals))
        self._weights = np.append(0.0, np.cumsum(self.weights))

    def gain(self, start: Integers | int, cut: Integers | int, stop: Integers | int) -> Floats:
        """By how much a breakpoint at `cut` lowers the sum of squares of observations start to stop - 1."""
        left, right = self._weights[cut] - self._weights[start], self._weights[stop] - self._weights[cut]
        # A weight too small to change the running sum leaves a side empty, and gains nothing.
        with np.errstate(divide="ignore", invalid="ignore"):
            step = (self._sums[stop] - self._sums[cut]) / right - (self._sums[cut] - self._sums[start]) / left
            return np.nan_to_num(step**2 * left * right / (left + right), posinf=0.0)

    def thinned(self, breakpoints: Integers) -> Iterator[Integers]:
        """These breakpoints, and what is left as the least useful are dropped one by one."""
        yield breakpoints
        while breakpoints.size:
            edges = np.concatenate(([0], breakpoints, [self.values.size]))
            breakpoints = np.delete(breakpoints, self.gain(edges[:-2], breakpoints, edges[2:]).argmin())
            yield breakpoints
