"""How heavy the tails of standardised residuals are, judged without the far values that events make."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from cpstream.signals import Floats

_FARTHEST = 5.0  # SDs
_EDGES = np.linspace(0, _FARTHEST, 51)
_TAILS = np.linspace(0.02, 0.4, 39)  # 1 / degrees of freedom; never normal, as no real noise is
_WIDTHS = np.exp(np.linspace(-0.6, 0.3, 46))
_LIKE_THE_PANEL = 0.015  # the SD of a sample's tail about its panel's


def stabilised(ratio: Any, steady: Any, counting: Any) -> tuple[Floats, Floats]:
    """A ratio on the scale where noise has an SD of 1 at any level, and that scale's slope against the logarithm.

    The variances are those of the natural logarithm, at a ratio of 1.
    """
    counting = counting + 1e-9
    ratio = ratio + 0.375 * counting
    return 2 * np.arcsinh(np.sqrt(ratio * steady / counting)) / np.sqrt(steady), (steady + counting / ratio) ** -0.5


def standardised(residuals: Any, steady: Any, counting: Any) -> Floats:
    """In SDs, without the skew that a count's logarithm has. All three are on the log2 scale."""
    steady, counting = (np.asarray(own, float) * math.log(2) ** 2 for own in (steady, counting))
    return stabilised(np.exp2(residuals), steady, counting)[0] - stabilised(1.0, steady, counting)[0]


def fit_tail(residuals: Floats, usual: float | None = None) -> tuple[float, float]:
    """The tail and width of the likeliest t distribution, for residuals whose SD is about 1."""
    counts = np.bincount((np.abs(residuals[np.abs(residuals) < _FARTHEST]) / _EDGES[1]).astype(int), minlength=50)[:50]
    tail, squares = _TAILS[:, None, None], ((_EDGES[1:] + _EDGES[:-1]) / 2 / _WIDTHS[:, None]) ** 2
    density = -(1 / tail + 1) / 2 * np.log1p(squares * tail)
    score = density @ counts - counts.sum() * np.log(np.exp(density).sum(axis=-1))
    if usual is not None:
        score -= ((_TAILS[:, None] - usual) / _LIKE_THE_PANEL) ** 2 / 2
    row, column = np.unravel_index(np.argmax(score), score.shape)
    return float(_TAILS[row]), float(_WIDTHS[column])


def log_t(sizes: Floats, tail: float) -> Floats:
    freedom = 1 / tail
    constant = math.lgamma((freedom + 1) / 2) - math.lgamma(freedom / 2) - math.log(freedom * math.pi) / 2
    return constant - (freedom + 1) / 2 * np.log1p(sizes**2 * tail)
