"""How a target's variance follows from its depth, its width and its share in the patterns."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from cpstream.prepare.panel.model import Singles
from cpstream.signals import Floats, Integers

_READ_LENGTH = 150  # a target's mean depth rests on the reads of about this many bases more than its own
_PRIOR_FREEDOMS = (3.0, 4.0, 6.0, 9.0, 14.0, 22.0, 40.0)
_QUIETEST = 1e-5  # variance assumed of data without noise
_STEADY_TERMS = 3


@dataclass(frozen=True, eq=False)
class Trend:
    counted: bool
    coefficients: Floats
    prior_freedom: float = 4.0

    @classmethod
    def flat(cls, counted: bool, variance: float) -> Trend:
        return cls(counted, np.array([max(variance, _QUIETEST), 0, 0, 0, 0]))

    def terms(self, level: Singles, width: Integers, swing: Singles) -> Floats:
        """`swing` is the variance that the patterns explain: where they are strong, so is what they leave."""
        narrow = 2 * _READ_LENGTH / (width + _READ_LENGTH)
        shallow = np.exp2(-level) * self.counted
        return np.stack([np.ones(len(level)), swing, narrow * (not self.counted), shallow, shallow * narrow], axis=1)

    def parts(self, level: Singles, width: Integers, swing: Singles) -> tuple[Singles, Singles]:
        """The steady variance, and that of counting."""
        terms = (self.terms(level, width, swing) * self.coefficients).astype(np.float32)
        return terms[:, :_STEADY_TERMS].sum(axis=1) + _QUIETEST, terms[:, _STEADY_TERMS:].sum(axis=1)

    def refitted(self, terms: Floats, squares: Floats, freedom: Floats) -> Trend:
        """By maximum likelihood, from each target's sum of squares. Multiplicative steps keep every term positive."""
        sizes = terms.mean(axis=0)
        usual = max(float(np.median(squares / freedom)), _QUIETEST)
        coefficients = np.divide(usual / np.count_nonzero(sizes), sizes, out=np.zeros(len(sizes)), where=sizes > 0)
        prior = self.prior_freedom
        for _ in range(3):
            for _ in range(15):
                trend = terms @ coefficients + _QUIETEST
                tamed = squares * (prior + freedom) / (prior + squares / trend)
                coefficients *= (tamed / trend**2) @ terms / np.maximum((freedom / trend) @ terms, 1e-300)
            relative = squares / (terms @ coefficients + _QUIETEST)
            prior = max(_PRIOR_FREEDOMS, key=lambda own: _log_likelihood(own, relative, freedom))
        return Trend(self.counted, coefficients, prior)


def _log_likelihood(prior: float, squares: Floats, freedom: Floats) -> float:
    """Of sums of squares whose variances have an inverse gamma prior, up to a constant."""
    distinct, counts = np.unique(np.round(freedom, 1), return_counts=True)
    constant = np.mean(np.repeat([math.lgamma((prior + own) / 2) for own in distinct], counts)) - math.lgamma(prior / 2)
    return float(constant - np.mean(freedom * math.log(prior) + (prior + freedom) * np.log1p(squares / prior)) / 2)
