"""The prior's normalising constant, which turns the total weight of all segmentations into the evidence."""

from __future__ import annotations

import math

import numpy as np

from cpstream.engine.chain import Chain
from cpstream.runtime.jit import jit
from cpstream.signals import Floats, Integers


def log_prior_total(chain: Chain) -> float:
    """The log of the summed prior weight of all segmentations."""
    shared, local = chain.weights.shared[1:], chain.weights.local
    breakpoints = chain.segments - 1
    if breakpoints == 0:
        return 0.0
    allowed = shared[shared > -np.inf]
    if local.size == 0 and allowed.min() == allowed.max() and not chain.log_stay.any():
        ways = (
            math.lgamma(allowed.size + 1) - math.lgamma(breakpoints + 1) - math.lgamma(allowed.size - breakpoints + 1)
        )
        return ways + breakpoints * float(allowed[0])
    log, factor = np.full(chain.segments, -np.inf), np.ones(chain.segments)
    return _sum_over_segmentations(log, factor, chain.log_stay, *chain.weights)


@jit
def _sum_over_segmentations(
    log: Floats, factor: Floats, log_stay: Floats, shared: Floats, local: Floats, offsets: Integers, bounds: Integers
) -> float:
    """factor[k] * exp(log[k]) is the weight of all ways to have placed k breakpoints so far."""
    log[0] = log_stay[0]
    for b in range(1, shared.size):
        for k in range(min(b, offsets.size) - 1, -1, -1):
            moved = log[k] + shared[b]
            if 0 <= b - offsets[k] < bounds[k + 1] - bounds[k]:
                moved += local[bounds[k] + b - offsets[k]]
            if moved > log[k + 1]:
                log[k + 1], factor[k + 1] = moved, factor[k] + factor[k + 1] * math.exp(log[k + 1] - moved)
            elif moved > -np.inf:
                factor[k + 1] += factor[k] * math.exp(moved - log[k + 1])
            if factor[k + 1] > 1e30:
                log[k + 1], factor[k + 1] = log[k + 1] + math.log(factor[k + 1]), 1.0
        for k in range(log.size):
            log[k] += log_stay[k]
    return log[-1] + math.log(factor[-1])
