"""Overdispersed counts."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from cpstream.models.base import floats
from cpstream.models.fitting import Data, Members
from cpstream.models.poisson import Poisson, PoissonModel
from cpstream.models.terms import log_gamma
from cpstream.signals import Floats, Integers

_AS_POISSON = 1e7  # a larger size would only lose digits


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

    def draw(self, segments: Integers, random: np.random.Generator) -> Floats:
        spread = random.gamma(self.size, 1 / self.size, segments.size) if math.isfinite(self.size) else 1.0
        return floats(random.poisson(self.levels[segments] * self.exposure * spread))


@dataclass(frozen=True)
class NegativeBinomialModel(PoissonModel):
    """Levels as for Poisson counts, and the one size at which Pearson's statistic meets its expectation."""

    size: float | None = None

    def _with_levels(self, data: Data, members: Members, levels: Floats) -> Poisson:
        return NegativeBinomial(data.values, levels, self.size or _pearson_size(data, members, levels), data.exposure)


def _pearson_size(data: Data, members: Members, levels: Floats) -> float:
    means = members.repeat(levels) * (1.0 if data.exposure is None else data.exposure[members.index])
    seen = means > 0
    shares = np.ones(seen.sum()) if members.shares is None else members.shares[seen]
    means = means[seen]
    squares = shares * (data.values[members.index][seen] - means) ** 2 / means
    expected = max(shares.sum() - np.unique(levels[levels > 0]).size, 1.0)
    dispersion = 0.0  # 1 / size. The statistic's reciprocal is concave in it, so Newton's steps rise to the root.
    for _ in range(100):
        inflation = 1 + dispersion * means
        statistic = (squares / inflation).sum()
        if statistic <= expected * (1 + 1e-9):
            break
        dispersion += statistic * (statistic / expected - 1) / (squares * means / inflation**2).sum()
    return 1 / dispersion if dispersion * _AS_POISSON > 1 else math.inf
