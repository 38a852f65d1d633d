"""One channel's step between two breakpoints: where it could be, and what it is worth at a given place."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from cpstream.noise import kalman
from cpstream.noise.channel import Channel
from cpstream.noise.kalman import MIN_SEGMENT
from cpstream.noise.priors import SHORT_EVENT, Step
from cpstream.noise.scales import CountScale
from cpstream.runtime.jit import jit_with
from cpstream.signals import Floats

_FRAGMENT, _COVERAGE_DF = 400, 7.0  # bases; degrees of freedom
_DOUBTFUL = (5.0, 60.0)  # nats of gain between which a second look can change the verdict
_SECOND_LOOK = 1000  # observations each way
_JUMP_SIZE = 2.5  # SDs of the slow waves, though no more than one of the noise
_SMALLEST_JUMP = 0.05  # log2 ratio
_SMALLEST_STEP = 0.02  # log2 ratio; less is no change in copy number, however precise the data


class Weighed(NamedTuple):
    step: Step = (0.0, 0.0)  # zero where the channel has too few observations
    log_factor: float = 0.0  # the Bayes factor for the step against none
    tail_discount: float = 0.0  # what heavy tails took from it
    against_jump: float = math.inf  # the log Bayes factor against a jump of the baseline


class StepFit:
    """Adds the channel's log-likelihood gain, for each gap from `left` to `right`, to `score`."""

    def __init__(self, channel: Channel, left: int, right: int, score: Floats) -> None:
        self._channel = channel
        self._first, self._stop = first, stop = int(channel.rank[left]), int(channel.rank[right])
        if stop - first >= 2 * MIN_SEGMENT:
            self._fit = np.empty((2, stop - first))
            kalman.scan_steps(
                channel.tamed[first:stop],
                channel.weights[first:stop],
                channel.white[first:stop],
                channel.waves,
                self._fit,
            )
            kalman.add_scores(self._fit, channel.rank[left : right + 1], score)

    def weigh(self, gap: int) -> Weighed:
        channel, model = self._channel, self._channel.model
        cut = int(channel.rank[gap])
        shorter = (self._first, cut) if 2 * cut < self._first + self._stop else (cut, self._stop)
        if shorter[1] - shorter[0] < MIN_SEGMENT:
            return Weighed()
        size, information = self._fit[:, cut - self._first].tolist()
        normal_gain = 0.5 * size * size * information
        # Under t-distributed noise, a few observations cannot prove much, however far out they lie.
        gain = min(normal_gain, self._heavy_tailed(normal_gain, *shorter))
        if shorter[1] - shorter[0] >= SHORT_EVENT and _DOUBTFUL[0] < gain < _DOUBTFUL[1]:
            gain *= self._robust_share(cut, size) ** 2
        density = model.steps.log_density(size, information)
        jump = max(_JUMP_SIZE**2 * model.noise.slow_variance, (_SMALLEST_JUMP / model.scale.log2_sd) ** 2)
        variance = min(jump, 1.0) + 1 / information
        against_jump = density + 0.5 * (size * size / variance + math.log(variance))
        if abs(size) * model.scale.log2_sd < _SMALLEST_STEP:
            against_jump = min(against_jump, -20.0)
        return Weighed(
            (size, information), gain + density - 0.5 * math.log(information), normal_gain - gain, against_jump
        )

    def _heavy_tailed(self, normal_gain: float, first: int, stop: int) -> float:
        """What a t distribution loses by calling these observations outliers."""
        channel = self._channel
        count, df = float(stop - first), channel.model.df
        sharpness = (df + 3) / df  # a t distribution's core is narrower than its SD
        if isinstance(channel.model.scale, CountScale):
            # Coverage drops out over a fragment's length at once, however many bins that is.
            fragments = 1 + int(channel.track.anchor[stop - 1] - channel.track.anchor[first]) / _FRAGMENT
            count, df, sharpness = min(count, max(fragments, count / 4)), min(df, _COVERAGE_DF), 1.0
        allowance = 0.5 * (df + 1) * count
        return allowance * math.log1p(sharpness * normal_gain / allowance)

    def _robust_share(self, cut: int, size: float) -> float:
        """How much of a step is left when both sides are fitted by t likelihood: clustered outliers can fake one."""
        channel = self._channel
        sides = slice(max(self._first, cut - _SECOND_LOOK), cut), slice(cut, min(self._stop, cut + _SECOND_LOOK))
        spread = channel.model.df * channel.model.width**2
        left, right = (
            _t_shift(channel.working[own], channel.tamed[own], channel.weights[own], spread) for own in sides
        )
        return min(max(1 + (right - left) / size, 0.0), 1.0)


@jit_with(fastmath=True)
def _t_shift(values: Floats, tamed: Floats, weights: Floats, spread: float) -> float:
    """From the mean of the tamed values to the t distribution's centre."""
    total = mass = 0.0
    for i in range(len(values)):
        total += weights[i] * tamed[i]
        mass += weights[i]
    level = plain = total / mass
    for _ in range(3):
        total = mass = 0.0
        for i in range(len(values)):
            trust = weights[i] / (spread + weights[i] * (values[i] - level) ** 2)
            total += trust * values[i]
            mass += trust
        level = total / mass
    return level - plain
