"""Normal noise round each segment's level."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from cpstream.models.base import floats, one_each
from cpstream.models.fitting import BuiltInModel, Data, Members, times
from cpstream.models.terms import Term, TermEmission, log_or_zero
from cpstream.signals import Floats, Integers


class Normal(TermEmission):
    """Observation i has variance sd**2 / weights[i]; weight 0 means no information. `sd` may vary by segment."""

    def __init__(self, values: ArrayLike, levels: ArrayLike, sd: ArrayLike, weights: ArrayLike | None = None) -> None:
        self.levels = floats(levels)
        self.sd = one_each(sd, self.levels.size)
        self.values, self.weights, informative = weighted(values, weights)
        rate, slope = 0.5 / self.sd**2, -np.log(self.sd)
        self.terms = (
            Term(
                self.values, self.weights, informative, informative, self.levels, rate, slope, located=True, heavy=False
            ),
        )

    def constant(self, start: int, stop: int) -> Floats:
        return 0.5 * log_or_zero(self.weights[start:stop] / (2 * math.pi))

    def draw(self, segments: Integers, random: np.random.Generator) -> Floats:
        return self.levels[segments] + scaled(self.sd[segments] * random.normal(size=segments.size), self.weights)


@dataclass(frozen=True)
class NormalModel(BuiltInModel):
    """Maximum likelihood: weighted means, and the residual sum of squares over n."""

    sd: Floats | None = None
    per_segment: bool = False

    def estimate(self, data: Data, members: Members, levels: Floats | None) -> Normal:
        values, masses = data.values[members.index], members.masses(data.weights)
        if levels is None:
            levels = members.ratios(times(values, masses), masses)
        if self.sd is not None:
            return Normal(data.values, levels, self.sd, data.weights)
        residuals = members.repeat(levels)
        residuals -= values
        squares, counted = times(np.square(residuals, out=residuals), masses), informative_shares(data, members)
        variance = members.sums(squares).sum() / members.sums(counted).sum()
        sd: float | Floats = usable_scale(math.sqrt(variance), levels, data.weights)
        if self.per_segment:
            own = np.sqrt(replace(members, ties=None).ratios(squares, counted))
            sd = np.where(own > 1e-6 * sd, own, sd)  # a single observation says nothing of its spread
        return Normal(data.values, levels, sd, data.weights)


def informative_shares(data: Data, members: Members) -> Floats | None:
    return members.masses(None if data.weights is None else floats(data.weights > 0))


def usable_scale(scale: float, levels: Floats, weights: Floats | None) -> float:
    """A perfect fit leaves only rounding error, so take a noise that is tiny beside the steps instead."""
    unit = 1.0 if weights is None else math.sqrt(weights.mean())
    rounding, steps = 1e-14 * float(np.abs(levels).max()), float(np.ptp(levels))
    if scale > max(rounding * unit, 1e-150):
        return scale
    return unit * (1e-6 * steps if steps > max(1e3 * rounding, 1e-140) else max(1.0, 1e14 * rounding))


def scaled(noise: Floats, weights: Floats) -> Floats:
    """An observation of no weight has no distribution, so is NaN."""
    return np.divide(noise, np.sqrt(weights), out=np.full(noise.size, np.nan), where=weights > 0)


def weighted(values: ArrayLike, weights: ArrayLike | None) -> tuple[Floats, Floats, Floats]:
    """The values, their weights, and 1 where the weight is not 0. A value of no weight may be anything, even NaN."""
    given = floats(values)
    each = one_each(weights, given.size)
    if weights is None:
        return given, each, each
    informative = each > 0
    return np.where(informative, given, 0.0), each, floats(informative)
