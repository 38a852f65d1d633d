"""A track made ready for the search: on the working scale, with outliers tamed and noisy stretches trusted less."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from cpstream.calibrated.noise import Noise
from cpstream.calibrated.scales import CountScale, LinearScale, Track
from cpstream.robust import running_mean, running_median
from cpstream.signals import Floats, Integers

_OUTLIER = 2.0  # SDs from the running median at which a value is clipped
_CLIPPED_JUMP = 3.0  # SDs; a real step counts as no more than this in the local variance

# Steps, in noise SDs, follow a mixture of normals round these sizes. Few are small: that is what waves look like.
_STEP_SIZES = (0.15, 0.3, 0.6, 1.1, 1.9, 3.3, 6.0, 12.0, 30.0)
_STEP_SHARES = (0.01, 0.03, 0.10, 0.20, 0.25, 0.20, 0.12, 0.06, 0.03)
_STEP_SPREAD = 0.28
_PRIOR_STEPS = 20  # how many observed steps the default shares are worth


@dataclass(frozen=True)
class StepPrior:
    """How large a sample's steps are."""

    shares: tuple[float, ...] = _STEP_SHARES

    def _densities(self, step: float, information: float) -> list[float]:
        densities = []
        for size, share in zip(_STEP_SIZES, self.shares, strict=True):
            variance = (_STEP_SPREAD * size) ** 2 + 1 / information
            both_signs = math.exp(-0.5 * (step - size) ** 2 / variance) + math.exp(-0.5 * (step + size) ** 2 / variance)
            densities.append(share * both_signs / (2 * math.sqrt(variance)))
        return densities

    def log_bayes_factor(self, step: float, information: float) -> float:
        """For a step against none, given its estimate and that estimate's precision."""
        density = sum(self._densities(min(abs(step), _STEP_SIZES[-1]), information))
        return 0.5 * step * step * information + math.log(density / math.sqrt(information))

    @classmethod
    def learn(cls, steps: list[tuple[float, float]]) -> StepPrior:
        prior = cls()
        for _ in range(4):
            counts = _PRIOR_STEPS * np.array(_STEP_SHARES)
            for step, information in steps[:: 1 + len(steps) // 500]:
                densities = np.array(prior._densities(min(abs(step), _STEP_SIZES[-1]), information))
                counts += densities / densities.sum()
            prior = cls(tuple((counts / counts.sum()).tolist()))
        return prior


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
