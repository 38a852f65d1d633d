"""Fits how the signal depends on GC content, mappability and a control, without being misled by copy number.

The fit is to differences between nearby observations, which nearly always share a copy number.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cpstream.signals import Floats

Covariates = dict[str, Floats]

_LAGS = (1, 4, 16, 64)
_MOST_PAIRS = 120_000
_OBSERVATIONS_PER_KNOT = 150
_MOST_KNOTS = 12
_SMOOTHNESS = 3.0  # a jump between knots as large as the noise costs as much as this many pairs


@dataclass(frozen=True)
class Bias:
    """A sum of piecewise linear curves, on the log2 scale."""

    curves: dict[str, tuple[Floats, Floats]]  # covariate -> knots, heights

    def log2(self, covariates: Covariates) -> Floats | float:
        return sum(np.interp(covariates[name], *curve) for name, curve in self.curves.items())


def fit_bias(pieces: Sequence[tuple[Floats, Covariates]]) -> Bias:
    """From log2 values, NaN where they say nothing, and their covariates."""
    values = np.concatenate([piece for piece, _ in pieces])
    covariates = {name: np.concatenate([own[name] for _, own in pieces]) for name in pieces[0][1]}
    knots = {name: own for name, column in covariates.items() if len(own := _knots(column)) > 1}
    piece = np.repeat(np.arange(len(pieces)), [len(own) for own, _ in pieces])
    stride = 1 + len(values) * len(_LAGS) // _MOST_PAIRS
    left = np.concatenate([np.arange(0, len(values) - lag, stride) for lag in _LAGS])
    right = np.concatenate([np.arange(lag, len(values), stride) for lag in _LAGS])
    paired = (piece[left] == piece[right]) & np.isfinite(values[right] - values[left])
    left, right = left[paired], right[paired]
    if not knots or not len(left):
        return Bias({})
    design = np.hstack(
        [_ramps(covariates[name][right], own) - _ramps(covariates[name][left], own) for name, own in knots.items()]
    )
    rises = np.split(_robust_fit(design, values[right] - values[left]), np.cumsum([len(k) - 1 for k in knots.values()]))
    curves = {}
    for (name, own), rise in zip(knots.items(), rises, strict=False):
        heights = np.r_[0, np.cumsum(rise)]
        curves[name] = own, heights - np.median(np.interp(covariates[name], own, heights))
    return Bias(curves)


def _knots(column: Floats) -> Floats:
    """Between evenly spaced and by quantile: the tails, where bias is strongest, get knots too."""
    count = int(np.clip(len(column) // _OBSERVATIONS_PER_KNOT, 2, _MOST_KNOTS))
    shares = (1 - np.cos(np.linspace(0, np.pi, count))) / 2
    return np.unique(np.quantile(column, np.clip(shares, 0.0005, 0.9995)))


def _ramps(column: Floats, knots: Floats) -> Floats:
    return np.clip((column[:, None] - knots[:-1]) / np.diff(knots), 0, 1)


def _robust_fit(design: Floats, target: Floats) -> Floats:
    """Least squares reweighted as for a t distribution, since a pair may span a breakpoint or hold an outlier."""
    weights, ridge = np.ones(len(target)), _SMOOTHNESS * np.eye(design.shape[1])
    for _ in range(6):
        weighted = design.T * weights
        scale = float(np.median(np.abs(target))) or 1.0
        fitted = np.linalg.solve(weighted @ design + ridge * min(scale, 1.0) ** 2, weighted @ target)
        residuals = target - design @ fitted
        weights = 1 / (1 + (residuals / (3 * np.median(np.abs(residuals)) + 1e-9)) ** 2)
    return fitted.astype(np.float64)
