"""Circular binary segmentation: cut out the arc that differs most from the rest, while a permutation test agrees."""

from __future__ import annotations

import heapq
import math
from itertools import pairwise

import numpy as np

from cpstream.errors import UsageError
from cpstream.segmenters.arcs import MIN_WIDTH, best_arc
from cpstream.segmenters.base import Series
from cpstream.segmenters.selection import best_of
from cpstream.segmenters.squares import Squares, rates_of
from cpstream.signals import Floats, Integers

ALPHA = 0.01
_MAX_PERMUTATIONS = 2000
_CLEAR_T, _CLEAR_WIDTH = 7.0, 10  # a wide arc with this t statistic needs no permutations
_EDGE_T = 2.576  # each end of an inner arc must pass a two-sided test at ALPHA


class CircularBinary:
    def segment(self, series: Series) -> Integers:
        squares = Squares(_evenly_noisy(series))
        if series.segments is not None:
            cuts = _untested_cuts(squares, series.segments - 1)
            return next(fewer for fewer in squares.thinned(cuts) if fewer.size < series.segments)
        random = np.random.default_rng(0)
        found: list[int] = []
        waiting = [(0, squares.values.size)]
        while waiting:
            start, stop = waiting.pop()
            if inner := [
                start + cut for cut in _tested_cuts(squares.values[start:stop], squares.weights[start:stop], random)
            ]:
                found += inner
                waiting += pairwise([start, *inner, stop])
        cuts = np.sort(np.array(found, np.int64))
        if series.criterion is None and series.penalty is None:
            return cuts
        return best_of(series, squares.thinned(cuts))


def _evenly_noisy(series: Series) -> Series:
    """Permuting assumes one variance, but a count's grows with its mean; that of its square root does not."""
    if series.model != "poisson":
        return series
    rates, exposure = rates_of(series)
    return Series(values=np.sqrt(rates + 0.375 / exposure.mean()), weights=exposure)


def _tested_cuts(values: Floats, weights: Floats, random: np.random.Generator) -> list[int]:
    n = values.size
    if n < 2 * MIN_WIDTH or values.min() == values.max():
        return []
    roots = np.sqrt(weights)
    residuals = roots * (values - np.average(values, weights=weights))
    gain, left, right = best_arc(residuals[None], roots, 0.0)[0]
    left, right = int(left), int(right)
    clear = _t_squared(gain, residuals) > _CLEAR_T**2 and _CLEAR_WIDTH <= right - left <= n - _CLEAR_WIDTH
    if not (clear or _beats_permutations(gain, residuals, roots, random)):
        return []
    if left == 0 or right == n:
        return [left or right]
    ends = ((0, left, right), (left, right, n))
    return [cut for start, cut, stop in ends if _differs(values[start:stop], weights[start:stop], cut - start)]


def _t_squared(gain: float, residuals: Floats) -> float:
    return gain * (residuals.size - 2) / max(float(residuals @ residuals) - gain, 1e-15 * gain, 1e-300)


def _differs(values: Floats, weights: Floats, cut: int) -> bool:
    residuals = values - np.average(values, weights=weights)
    gain = float(weights[:cut] @ residuals[:cut]) ** 2 * (1 / weights[:cut].sum() + 1 / weights[cut:].sum())
    return _t_squared(float(gain), np.sqrt(weights) * residuals) > _EDGE_T**2


def _beats_permutations(gain: float, residuals: Floats, roots: Floats, random: np.random.Generator) -> bool:
    """Stop as soon as the count of permutations that do as well is far from what ALPHA would give."""
    tried = matched = 0
    while tried < _MAX_PERMUTATIONS:
        batch = min(max(8, tried), 100, max(1, 2**20 // residuals.size))
        shuffled = random.permuted(np.tile(residuals, (batch, 1)), axis=1)
        matched += int(np.count_nonzero(best_arc(shuffled, roots, gain * (1 - 1e-9))[:, 2]))
        tried += batch
        expected = ALPHA * tried
        if matched > expected + 3 * math.sqrt(expected) + 1:
            return False
        if matched < expected - 1.75 * math.sqrt(expected):
            return True
    return matched <= ALPHA * tried


def _untested_cuts(squares: Squares, count: int) -> Integers:
    """At least `count` breakpoints, from the arcs that gain most."""
    found: list[int] = []
    waiting: list[tuple[float, list[int]]] = []
    edges = [0, squares.values.size]
    while len(found) < count:
        for start, stop in pairwise(edges):
            if stop - start >= 2 * MIN_WIDTH:
                roots = np.sqrt(squares.weights[start:stop])
                residuals = roots * (squares.values[start:stop] - squares.values[start])
                gain, left, right = best_arc(residuals[None], roots, -1.0)[0]
                heapq.heappush(waiting, (-gain, sorted({start, start + int(left), start + int(right), stop})))
        if not waiting:
            raise UsageError(f"'cbs' cannot make {count + 1} segments of {MIN_WIDTH} or more here; use 'exact'")
        _, edges = heapq.heappop(waiting)
        found += edges[1:-1]
    return np.sort(np.array(found, np.int64))
