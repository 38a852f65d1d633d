"""Overdispersed counts."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from cpstream.models.poisson import Poisson
from cpstream.models.terms import log_gamma
from cpstream.signals import Floats


class NegativeBinomial(Poisson):
    """As `Poisson`, but the variance is mean + mean**2 / size."""

    def __init__(self, values: ArrayLike, levels: ArrayLike, size: float, exposure: ArrayLike | None = None) -> None:
        super().__init__(values, levels, exposure)
        self.size = float(size)
        if math.isfinite(self.size):
            heavy = self.terms[0]._replace(power=self.values + self.size, rate=self.levels / self.size, heavy=True)
            self.terms = (heavy,)

    def constant(self, start: int, stop: int) -> Floats:
        poisson = super().constant(start, stop)
        if not math.isfinite(self.size):
            return poisson
        counts = self.values[start:stop]
        rising = log_gamma(counts + self.size) - log_gamma(np.array([self.size]))
        return poisson + rising - counts * math.log(self.size)
