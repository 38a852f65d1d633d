"""Each member's sex, from how the members' X and Y compare with each other and with their autosomes."""

from __future__ import annotations

import math

import numpy as np

from cpstream.prepare.panel.logs import MAD_TO_SD, medians
from cpstream.prepare.panel.model import Singles
from cpstream.signals import Flags, Floats

# Log2 ratios, for depth and for arrays, which compress them.
_X_APART = {True: 0.7, False: 0.2}  # between the sexes; for depth, more than a third X adds
_Y_APART = {True: 1.5, False: 0.8}
_ONE_X = {True: -0.5, False: -0.15}  # of X to the autosomes
_HAS_Y = math.log2(0.1)  # of the better-covered part of Y to the autosomes
_CLEAR = 3.5  # SDs within a sex, that must lie between the two; halving one normal group gives 2.4


def infer_males(x: Singles, y: Singles, scores: Floats, counted: bool) -> Flags:
    """`x` and `y` have a row for each target, relative to the autosomes, and a column for each member."""
    members = len(scores)
    on_y = np.quantile(np.nan_to_num(y, nan=-8.0), 0.75, axis=0) if len(y) else np.zeros(members)
    covered = on_y > _HAS_Y if counted else np.ones(members, bool)
    apart = _Y_APART[counted]
    has_y = on_y > np.median(on_y[on_y > on_y.max() - apart]) - apart
    if not has_y.all() and covered[has_y].all() and np.median(on_y[has_y]) - np.median(on_y[~has_y]) > 1.5 * apart:
        return has_y
    if not len(x):
        return covered
    levels = adjusted = np.nan_to_num(medians((x - medians(x)[:, None]).T)).astype(float)
    for _ in range(2 if members > 2 * scores.shape[1] + 4 else 0):  # the patterns move a whole X too
        low = _lower_group(adjusted)
        adjusted = levels - scores @ np.linalg.lstsq(np.c_[low, ~low, scores], levels)[0][2:]
    low = _lower_group(adjusted)
    within = MAD_TO_SD * np.median(_deviations(adjusted, low))
    if np.median(adjusted[~low]) - np.median(adjusted[low]) > max(_X_APART[counted], _CLEAR * within):
        return low
    return np.full(members, covered.mean() > 0.5 if counted and len(y) else medians(medians(x)) < _ONE_X[counted])


def _lower_group(levels: Floats) -> Flags:
    """Of the two groups that fit best."""
    ranks = np.argsort(np.argsort(levels))
    return min((ranks < count for count in range(1, len(levels))), key=lambda low: _deviations(levels, low).sum())


def _deviations(levels: Floats, low: Flags) -> Floats:
    return np.abs(levels - np.where(low, np.median(levels[low]), np.median(levels[~low])))
