"""Segment levels and slow waves fitted together, and the shape of the noise that is left."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from cpstream.models.base import floats
from cpstream.noise import kalman
from cpstream.noise.channel import Channel
from cpstream.noise.waves import SLOW
from cpstream.runtime.jit import jit_with
from cpstream.signals import Floats, Integers

_DEGREES = (2.0, 2.5, 3.0, 4.0, 5.0, 7.0, 10.0, 15.0, 30.0)  # never normal: one outlier must not move a breakpoint
_NARROWEST = 0.3  # of the noise between neighbours; keeps noise-free data workable


@dataclass(frozen=True, eq=False)
class Levels:
    """On the working scale."""

    levels: Floats  # per segment
    wave: Floats | None  # per observation
    edges: Integers  # of the segments, in the channel's own observations

    def spread_out(self, per_segment: Floats) -> Floats:
        """For each observation, its segment's value."""
        return np.repeat(per_segment, np.diff(self.edges))

    def unwaved(self, values: Floats) -> Floats:
        return values if self.wave is None else values - self.wave

    def residuals(self, channel: Channel) -> Floats:
        """Of the unclipped values, scaled by their weights."""
        return (self.unwaved(channel.working) - self.spread_out(self.levels)) * np.sqrt(channel.weights)


def segment_sums(edges: Integers, values: Floats) -> Floats:
    """Between neighbouring edges, which may coincide."""
    sums, filled = np.zeros(len(edges) - 1), np.flatnonzero(edges[1:] - edges[:-1])
    sums[filled] = np.add.reduceat(values, edges[filled])
    return sums


def segment_means(edges: Integers, values: Floats, weights: Floats) -> Floats:
    """A segment with no observations takes its neighbour's level."""
    means = np.zeros(len(edges) - 1)
    _fill_means(np.ascontiguousarray(edges, np.int64), floats(values), floats(weights), means)
    return means


@jit_with(fastmath={"reassoc", "contract"})
def _fill_means(edges: Integers, values: Floats, weights: Floats, means: Floats) -> None:
    known = 0
    for k in range(means.size):
        total = mass = 0.0
        own, masses = values[edges[k] : edges[k + 1]], weights[edges[k] : edges[k + 1]]
        for i in range(own.size):
            total, mass = total + own[i] * masses[i], mass + masses[i]
        if mass > 0:
            for waiting in range(known, k + 1):
                means[waiting] = total / mass
            known = k + 1
        elif known:
            means[k], known = means[k - 1], k + 1


def fit_levels(channel: Channel, cuts: Integers) -> Levels:
    """`cuts` index the channel's own observations, and may repeat."""
    size = len(channel.tamed)
    edges = np.concatenate(([0], cuts, [size])).astype(np.int64)
    sizes = np.diff(edges)
    slow = [slot for slot, (_, length) in enumerate(channel.model.noise.waves) if length >= SLOW]
    wave, both = None, np.empty((2, size))
    levels = segment_means(edges, channel.tamed, channel.worth)
    for _ in range(2 if slow else 0):
        kalman.smooth_waves(channel.tamed - np.repeat(levels, sizes), channel.white, channel.waves, both)
        wave = both[slow].sum(axis=0)
        levels = segment_means(edges, channel.tamed - wave, channel.worth)
    return Levels(levels, wave, edges)


def fit_tails(residuals: Floats) -> tuple[float, float]:
    """The degrees of freedom and scale of the most likely t distribution."""
    squares = residuals[:: 1 + len(residuals) // 10_000] ** 2
    fits, variance = [], 0.5
    for df in _DEGREES:
        for _ in range(5):
            variance = max(float(np.mean(t_squares(squares, df, variance))), _NARROWEST**2)
        constant = math.lgamma((df + 1) / 2) - math.lgamma(df / 2) - 0.5 * math.log(df * variance)
        fits.append((constant - (df + 1) / 2 * np.log1p(squares / (df * variance)).mean(), df, math.sqrt(variance)))
    return max(fits)[1:]


def t_squares(squares: Floats, df: float, variance: float) -> Floats:
    """Squared residuals as a t distribution weighs them; their mean is its next estimate of the squared scale."""
    return squares * (df + 1) / (df + squares / variance)
