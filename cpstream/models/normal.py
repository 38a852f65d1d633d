"""Normal noise round each segment's level."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from cpstream.models.base import floats, one_each
from cpstream.models.terms import Term, TermEmission, log_or_zero
from cpstream.signals import Floats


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


def weighted(values: ArrayLike, weights: ArrayLike | None) -> tuple[Floats, Floats, Floats]:
    """The values, their weights, and 1 where the weight is not 0. A value of no weight may be anything, even NaN."""
    given = floats(values)
    each = one_each(weights, given.size)
    if weights is None:
        return given, each, each
    informative = each > 0
    return np.where(informative, given, 0.0), each, floats(informative)
