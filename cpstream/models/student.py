"""Student's t noise, under which an outlier has bounded influence."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from cpstream.models.base import floats, one_each
from cpstream.models.normal import weighted
from cpstream.models.terms import Term, TermEmission, log_or_zero
from cpstream.signals import Floats


class StudentT(TermEmission):
    """Observation i has scale `scale` / sqrt(weights[i]); weight 0 means no information. `scale` may vary by segment."""

    def __init__(
        self, values: ArrayLike, levels: ArrayLike, scale: ArrayLike, df: float, weights: ArrayLike | None = None
    ) -> None:
        self.levels = floats(levels)
        self.scale = one_each(scale, self.levels.size)
        self.df = float(df)
        self.values, self.weights, informative = weighted(values, weights)
        power = informative * ((self.df + 1) / 2)
        rate, slope = 1 / (self.df * self.scale**2), -np.log(self.scale)
        self.terms = (
            Term(self.values, self.weights, power, informative, self.levels, rate, slope, located=True, heavy=True),
        )

    def constant(self, start: int, stop: int) -> Floats:
        weights = self.weights[start:stop]
        peak = math.lgamma((self.df + 1) / 2) - math.lgamma(self.df / 2) - 0.5 * math.log(self.df * math.pi)
        return 0.5 * log_or_zero(weights) + peak * (weights > 0)
