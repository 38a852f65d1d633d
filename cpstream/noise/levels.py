"""Segment levels and slow waves fitted together, and the shape of the noise that is left."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from cpstream.noise import kalman
from cpstream.noise.channel import Channel
from cpstream.noise.waves import SLOW
from cpstream.signals import Floats, Integers

_DEGREES = (2.0, 2.5, 3.0, 4.0, 5.0, 7.0, 10.0, 15.0, 30.0)  # never normal: one outlier must not move a breakpoint
_NARROWEST = 0.3  # of the noise between neighbours; keeps noise-free data workable


@dataclass(frozen=True, eq=False)
class Levels:
    """On the working scale."""

    levels: Floats  # per segment
    wave: Floats  # per observation
    residuals: Floats  # of the unclipped values, scaled by their weights
    edges: Integers  # of the segments, in the channel's own observations

    def spread_out(self, per_segment: Floats) -> Floats:
        """For each observation, its segment's value."""
        return np.repeat(per_segment, np.diff(self.edges))


def segment_sums(edges: Integers, values: Floats) -> Floats:
    """Between neighbouring edges, which may coincide."""
    sums, filled = np.zeros(len(edges) - 1), np.flatnonzero(np.diff(edges))
    sums[filled] = np.add.reduceat(values, edges[filled])
    return sums


def segment_means(edges: Integers, values: Floats, weights: Floats) -> Floats:
    """A segment with no observations takes its neighbour's level."""
    mass = segment_sums(edges, weights)
    means = segment_sums(edges, weights * values) / np.maximum(mass, 1e-300)
    filled = np.maximum.accumulate(np.where(mass > 0, np.arange(len(mass)), np.argmax(mass > 0)))
    return means[filled]


def fit_levels(channel: Channel, cuts: Integers) -> Levels:
    """`cuts` index the channel's own observations, and may repeat."""
    size = len(channel.tamed)
    edges = np.r_[0, cuts, size]
    sizes = np.diff(edges)
    slow = [slot for slot, (_, length) in enumerate(channel.model.noise.waves) if length >= SLOW]
    wave, both = np.zeros(size), np.empty((2, size))
    levels = segment_means(edges, channel.tamed, channel.worth)
    for _ in range(2 if slow else 0):
        kalman.smooth_waves(channel.tamed - np.repeat(levels, sizes), channel.white, channel.waves, both)
        wave = both[slow].sum(axis=0)
        levels = segment_means(edges, channel.tamed - wave, channel.worth)
    return Levels(levels, wave, (channel.working - wave - np.repeat(levels, sizes)) * np.sqrt(channel.weights), edges)


def fit_tails(residuals: Floats) -> tuple[float, float]:
    """The degrees of freedom and scale of the most likely t distribution."""
    squares = residuals[:: 1 + len(residuals) // 20_000] ** 2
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
