"""Poisson counts."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from cpstream.models.base import Emission, floats, one_each
from cpstream.models.combined import Combined
from cpstream.models.fitting import BuiltInModel, Data, Members, times
from cpstream.models.terms import Term, TermEmission, log_gamma, log_or_zero
from cpstream.signals import Floats, Integers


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

    def draw(self, segments: Integers, random: np.random.Generator) -> Floats:
        return floats(random.poisson(self.levels[segments] * self.exposure))


class PoissonModel(BuiltInModel):
    """A level is its segment's count over its exposure. Weights multiply the log-densities."""

    def estimate(self, data: Data, members: Members, levels: Floats | None) -> Emission:
        if levels is None:
            masses = members.masses(data.weights)
            counts, exposure = data.values[members.index], None
            if data.exposure is not None:
                exposure = data.exposure[members.index]
                counts = np.where(exposure > 0, counts, 0.0)
            levels = members.ratios(times(counts, masses), times(exposure, masses))
        emission = self._with_levels(data, members, levels)
        return emission if data.weights is None else Combined([emission], [data.weights])

    def _with_levels(self, data: Data, members: Members, levels: Floats) -> Poisson:
        return Poisson(data.values, levels, data.exposure)
