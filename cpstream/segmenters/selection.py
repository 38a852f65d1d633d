"""Choosing the number of segments. The engine is imported only by the criterion that needs it."""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np

from cpstream.models.base import Emission, floats
from cpstream.models.fitting import Data, Members
from cpstream.models.normal import NormalModel
from cpstream.models.poisson import PoissonModel
from cpstream.segmenters.base import Series
from cpstream.signals import Integers


def fitted(series: Series, breakpoints: Integers) -> Emission:
    values = floats(series.values)
    members = Members.between(breakpoints, values.size)
    if series.model == "poisson":
        return PoissonModel().estimate(Data(values, exposure=series.weights), members, None)
    sd = None if series.noise_sd is None else floats(series.noise_sd)
    return NormalModel(sd).estimate(Data(values, series.weights), members, None)


def best_of(series: Series, candidates: Iterable[Integers]) -> Integers:
    """By the series' criterion, else by its penalty, else by BIC. A tie goes to the fewest breakpoints."""
    distinct = sorted({breakpoints.tobytes(): breakpoints for breakpoints in candidates}.values(), key=len)
    return max(distinct, key=lambda breakpoints: score(series, breakpoints))


def score(series: Series, breakpoints: Integers) -> float:
    """On the scale of the log-likelihood, up to a constant; higher is better."""
    n, count = len(series.values), breakpoints.size
    emission = fitted(series, breakpoints)
    edges = np.concatenate(([0], breakpoints, [n])).tolist()
    if series.criterion == "icl":
        ways = math.lgamma(n) - math.lgamma(count + 1) - math.lgamma(n - count)
        return _expected_log_likelihood(emission, breakpoints, n) - ways - 0.5 * count * math.log(n)
    likelihood = sum(emission.log_density(k, edges[k], edges[k + 1]).sum() for k in range(count + 1))
    if series.criterion == "mbic":
        return likelihood - 0.5 * np.log(np.diff(edges) / n).sum() - 1.5 * count * math.log(n)
    if series.criterion is None and series.penalty is not None:
        return likelihood - 0.5 * count * series.penalty
    return likelihood - count * math.log(n)


def _expected_log_likelihood(emission: Emission, breakpoints: Integers, n: int) -> float:
    """Under the posterior. It equals the log of the summed likelihood less the posterior's entropy."""
    from cpstream.engine import solve
    from cpstream.engine.posterior import state_windows

    total = 0.0
    for k, (first, shares) in enumerate(state_windows(solve(emission, breakpoints, n))):
        densities = emission.log_density(k, first, first + shares.size)
        total += float(shares @ np.where(densities > -np.inf, densities, 0.0))
    return total
