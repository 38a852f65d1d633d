"""Segment levels and slow waves fitted together, and the shape of the noise that is left."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from cpstream.calibrated import kalman
from cpstream.calibrated.channel import Channel
from cpstream.calibrated.noise import SLOW
from cpstream.signals import Floats, Integers

_DEGREES = (2.0, 2.5, 3.0, 4.0, 5.0, 7.0, 10.0, 15.0, 30.0)  # never normal: one outlier must not move a breakpoint
_NARROWEST = 0.3  # of the noise between neighbours; keeps noise-free data workable


@dataclass(frozen=True, eq=False)
class Levels:
    """On the working scale."""

    levels: Floats  # per segment
    wave: Floats  # per observation
    residuals: Floats  # of the unclipped values, scaled by their weights
    segment: Integers  # of each observation


def segment_means(segment: Integers, values: Floats, weights: Floats, count: int) -> Floats:
    """A segment with no observations takes its neighbour's level."""
    mass = np.bincount(segment, weights, count)
    means = np.bincount(segment, weights * values, count) / np.maximum(mass, 1e-300)
    filled = np.maximum.accumulate(np.where(mass > 0, np.arange(count), np.argmax(mass > 0)))
    return means[filled]


def fit_levels(channel: Channel, cuts: Integers) -> Levels:
    """`cuts` index the channel's own observations, and may repeat."""
    size, count = len(channel.tamed), len(cuts) + 1
    segment = np.repeat(np.arange(count), np.diff(np.r_[0, cuts, size]))
    slow = [slot for slot, (_, length) in enumerate(channel.model.noise.waves) if length >= SLOW]
    wave, both = np.zeros(size), np.empty((2, size))
    levels = segment_means(segment, channel.tamed, channel.worth, count)
    for _ in range(3 if slow else 0):
        kalman.smooth_waves(channel.tamed - levels[segment], channel.white, channel.waves, both)
        wave = both[slow].sum(axis=0)
        levels = segment_means(segment, channel.tamed - wave, channel.worth, count)
    return Levels(levels, wave, (channel.working - wave - levels[segment]) * np.sqrt(channel.weights), segment)


def fit_tails(residuals: Floats) -> tuple[float, float]:
    """The degrees of freedom and scale of the most likely t distribution."""
    squares = residuals[:: 1 + len(residuals) // 20_000] ** 2
    fits, variance = [], 0.5
    for df in _DEGREES:
        for _ in range(8):
            variance = max(float(np.mean(t_squares(squares, df, variance))), _NARROWEST**2)
        constant = math.lgamma((df + 1) / 2) - math.lgamma(df / 2) - 0.5 * math.log(df * variance)
        fits.append((constant - (df + 1) / 2 * np.log1p(squares / (df * variance)).mean(), df, math.sqrt(variance)))
    return max(fits)[1:]


def t_squares(squares: Floats, df: float, variance: float) -> Floats:
    """Squared residuals as a t distribution weighs them; their mean is its next estimate of the squared scale."""
    return squares * (df + 1) / (df + squares / variance)
