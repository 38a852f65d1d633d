"""A rough division of one sample into stretches of one level, so that its large events can be set aside."""

from __future__ import annotations

import numpy as np

from cpstream.models.robust import running_median, spread
from cpstream.segmenters.exact import penalised_breakpoints
from cpstream.signals import Floats, Integers

_PENALTY = 40.0  # noise variances; twice BIC's, as neighbours are seldom quite independent
_CLIP = 3.0  # SDs from the running median
_BLOCK = 30  # targets


def stretch_edges(residuals: Floats, weights: Floats, chromosome_edges: Integers) -> Integers:
    """Where the stretches begin, and the last one stops."""
    sd = spread(np.diff(residuals) / np.sqrt(1 / weights[1:] + 1 / weights[:-1])) or 1e-3
    centre, reach = running_median(residuals), _CLIP * sd / np.sqrt(weights)
    cuts = penalised_breakpoints(np.clip(residuals, centre - reach, centre + reach), weights, _PENALTY * sd**2)
    return np.union1d(cuts, chromosome_edges)


def block_edges(chromosome_edges: Integers) -> Integers:
    """Stretches so short that nearly all have one level, whatever the sample's events."""
    return np.union1d(np.arange(0, chromosome_edges[-1], _BLOCK), chromosome_edges)


def stretch_means(values: Floats, weights: Floats, edges: Integers) -> Floats:
    """For each row of `values`, the weighted mean of its stretch."""
    shaped = weights.reshape(-1, *[1] * (values.ndim - 1))
    means = np.add.reduceat(values * shaped, edges[:-1]) / np.add.reduceat(shaped, edges[:-1])
    return np.repeat(means, np.diff(edges), axis=0)
