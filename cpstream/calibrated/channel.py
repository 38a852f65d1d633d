"""A track made ready for the search: on the working scale, with outliers tamed and noisy stretches trusted less."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from cpstream.calibrated.noise import Noise
from cpstream.calibrated.priors import StepPrior
from cpstream.calibrated.scales import CountScale, LinearScale, Track
from cpstream.robust import running_mean, running_median
from cpstream.signals import Floats, Integers

_OUTLIER = 2.0  # SDs from the running median at which a value is clipped
_CLIPPED_JUMP = 3.0  # SDs; a real step counts as no more than this in the local variance


@dataclass(frozen=True)
class ChannelModel:
    """What was learnt about one quantity of one sample from the whole genome."""

    scale: LinearScale | CountScale
    noise: Noise = field(default_factory=Noise)
    steps: StepPrior = field(default_factory=StepPrior)
    df: float = 8.0  # of the t distribution round a level
    width: float = 1.0  # its scale


@dataclass(frozen=True, eq=False)
class Channel:
    model: ChannelModel
    track: Track
    rank: Integers  # entry b: how many of the track's observations lie left of gap b
    working: Floats
    tamed: Floats  # `working` with outliers clipped
    calm: Floats  # below 1 where the neighbourhood is noisier than the genome
    weights: Floats  # the track's precision times `calm`

    @cached_property
    def white(self) -> Floats:
        return self.model.noise.white / self.weights

    @cached_property
    def waves(self) -> Floats:
        return self.model.noise.packed


def make_channel(model: ChannelModel, track: Track, observations: int) -> Channel:
    rank = np.zeros(observations + 1, np.int64)
    rank[track.rows + 1] = 1
    working, weights = model.scale.working(track)
    calm = _calm(working, weights)
    weights = weights * calm
    centre, reach = running_median(working), _OUTLIER / np.sqrt(weights)
    tamed = np.clip(working, centre - reach, centre + reach)
    return Channel(model, track, np.cumsum(rank), working, tamed, calm, weights)


def _calm(working: Floats, weights: Floats) -> Floats:
    """The inverse of the local noise variance, where that exceeds the genome's by more than chance."""
    if len(working) < 3:
        return np.ones(len(working))
    jumps = np.diff(working) ** 2 / (1 / weights[1:] + 1 / weights[:-1])
    jumps = np.append(jumps, jumps[-1])
    variance = np.ones(len(working))
    for reach in (150, 15):
        window = min(2 * reach + 1, len(jumps))
        chance = 1 + 2.5 * math.sqrt(3 / window)
        for _ in range(2):  # the second round lets the clip follow a much noisier stretch
            local = running_mean(np.minimum(jumps, _CLIPPED_JUMP**2 * variance), reach)
            if local.max() <= chance:
                break
            variance = np.maximum(variance, np.minimum(local, (local / chance) ** 3))
    return 1 / variance
