"""Each member's sex, from how the members' X and Y compare with each other and with their autosomes."""

from __future__ import annotations

import math

import numpy as np

from cpstream.prepare.panel.logs import MAD_TO_SD, medians
from cpstream.prepare.panel.model import Singles
from cpstream.signals import Flags, Floats

# Log2 ratios, for depth and for arrays, which compress them.
_APART = {True: 0.7, False: 0.2}  # between the sexes' X; for depth, more than a third X adds
_ONE_X = {True: -0.5, False: -0.15}  # of X to the autosomes
_HAS_Y = math.log2(0.1)  # of the better-covered part of Y to the autosomes
_CLEAR = 4.0  # SDs within a sex, that must lie between the two


def infer_males(x: Singles, y: Singles, counted: bool) -> Flags:
    """`x` and `y` have a row for each target, relative to the autosomes, and a column for each member."""
    members = x.shape[1]
    if len(x):
        relative = np.nan_to_num(medians((x - medians(x)[:, None]).T))
        if (divide := _divide(relative, _APART[counted])) is not None:
            return relative < divide
    if counted and len(y):
        covered = np.quantile(np.nan_to_num(y, nan=-np.inf), 0.75, axis=0, method="higher") > _HAS_Y
        return np.full(members, covered.mean() > 0.5) if len(x) else covered
    return np.full(members, not len(x) or bool(medians(medians(x)) < _ONE_X[counted]))


def _divide(levels: Floats, apart: float) -> float | None:
    """The level between the two groups that fit best, if there are two."""
    ordered = np.sort(levels)

    def deviations(count: int) -> Floats:
        return np.abs(np.concatenate([part - np.median(part) for part in np.split(ordered, [count])]))

    count = min(range(1, len(ordered)), key=lambda count: deviations(count).sum())
    low, high = (float(np.median(part)) for part in np.split(ordered, [count]))
    clear = high - low > max(apart, _CLEAR * MAD_TO_SD * float(np.median(deviations(count))))
    return (low + high) / 2 if clear else None
