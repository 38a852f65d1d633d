"""Student's t noise, under which an outlier has bounded influence."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from cpstream.models.base import floats, one_each
from cpstream.models.fitting import BuiltInModel, Data, Members, times
from cpstream.models.normal import informative_shares, scaled, usable_scale, weighted
from cpstream.models.terms import Term, TermEmission, log_or_zero
from cpstream.signals import Floats, Integers

_MAX_ROUNDS = 200


class StudentT(TermEmission):
    """As `Normal`, with `scale` in place of the SD."""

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

    def draw(self, segments: Integers, random: np.random.Generator) -> Floats:
        noise = self.scale[segments] * random.standard_t(self.df, segments.size)
        return self.levels[segments] + scaled(noise, self.weights)


@dataclass(frozen=True)
class StudentTModel(BuiltInModel):
    """The levels and one scale by maximum likelihood, with the degrees of freedom given."""

    df: float = 4.0

    def estimate(self, data: Data, members: Members, levels: Floats | None) -> StudentT:
        values, masses = data.values[members.index], members.masses(data.weights)
        weights = 1.0 if data.weights is None else data.weights[members.index]
        counted = informative_shares(data, members)
        fitted = members.ratios(times(values, masses), masses) if levels is None else levels
        trust, scale = np.ones(values.size), math.inf
        for _ in range(_MAX_ROUNDS):
            squares = weights * (values - members.repeat(fitted)) ** 2
            trusted = times(trust, counted)
            variance = members.sums(times(squares, trusted)).sum() / members.sums(trusted).sum()
            before, scale = scale, usable_scale(math.sqrt(variance), fitted, data.weights)
            trust = (self.df + 1) / (self.df + squares / scale**2)
            moved = fitted
            if levels is None:
                fitted = members.ratios(times(values * trust, masses), times(trust, masses))
            if abs(scale - before) + np.abs(fitted - moved).max() * np.sqrt(np.mean(weights)) < 1e-4 * scale:
                break
        return StudentT(data.values, fitted, scale, self.df, data.weights)
