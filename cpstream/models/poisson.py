"""Poisson counts."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from cpstream.models.base import floats, one_each
from cpstream.models.terms import Term, TermEmission, log_gamma, log_or_zero
from cpstream.signals import Floats


class Poisson(TermEmission):
    """Observation i has mean level * exposure[i]; exposure 0 means no information. Counts need not be whole."""

    def __init__(self, values: ArrayLike, levels: ArrayLike, exposure: ArrayLike | None = None) -> None:
        self.levels = floats(levels)
        counts = floats(values)
        ones = np.ones(counts.size)
        self.exposure = ones if exposure is None else one_each(exposure, counts.size)
        self.values = counts if exposure is None else np.where(self.exposure > 0, counts, 0.0)
        with np.errstate(divide="ignore"):
            slope = np.log(self.levels)
        centre = np.zeros(self.levels.size)
        self.terms = (
            Term(ones, self.exposure, ones, self.values, centre, self.levels, slope, located=False, heavy=False),
        )

    def constant(self, start: int, stop: int) -> Floats:
        counts = self.values[start:stop]
        return counts * log_or_zero(self.exposure[start:stop]) - log_gamma(counts + 1)
