"""A track made ready for the search: on the working scale, with outliers tamed and noisy stretches trusted less."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from cpstream.models.robust import running_mean, running_median
from cpstream.noise.crowding import Crowding
from cpstream.noise.scales import CountScale, LinearScale, Track, differences_of
from cpstream.noise.shared_reads import SharedReads
from cpstream.noise.waves import Noise
from cpstream.signals import Floats, Integers

_WEIGHT_RANGE = 1e4  # beyond it, running sums would lose the lightest observations
_OUTLIER = 2.0  # SDs from the running median at which a value is clipped
_CLIPPED_JUMP = 3.0  # SDs; an outlier counts as no more than this in the local variance
_STEP = 2.0  # SDs by which the running median moves only at a real step


@dataclass(frozen=True)
class ChannelModel:
    """What was learnt about one quantity of one sample from the whole genome."""

    scale: LinearScale | CountScale
    crowding: Crowding | SharedReads | None = None
    noise: Noise = field(default_factory=Noise)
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
    independence: Floats  # below 1 where probes crowd together

    @cached_property
    def worth(self) -> Floats:
        """Each observation's weight in a mean."""
        return self.weights * self.independence

    @cached_property
    def white(self) -> Floats:
        """Waves cannot vary by observation, so a poor one's share of the fast waves goes here too."""
        noise = self.model.noise
        fast = float(noise.fast.sum_variance(10)) / 10 - noise.white
        return noise.white / self.worth + fast * np.maximum(1 / self.worth - 1, 0)

    @cached_property
    def waves(self) -> Floats:
        return self.model.noise.packed


def make_channel(model: ChannelModel, track: Track, observations: int) -> Channel:
    rank = np.repeat(np.arange(len(track.rows) + 1), np.diff(np.r_[-1, track.rows, observations]))
    working, weights = model.scale.working(track)
    weights = np.clip(weights, 1 / _WEIGHT_RANGE, _WEIGHT_RANGE)
    centre = running_median(working)
    calm = _calm(working, centre, weights)
    weights = weights * calm
    reach = _OUTLIER / np.sqrt(weights)
    tamed = np.clip(working, centre - reach, centre + reach)
    independence = model.crowding.independence(track.anchor) if model.crowding else np.ones(len(working))
    return Channel(model, track, rank, working, tamed, calm, weights, independence)


def trusting(channel: Channel, rows: Integers) -> Channel:
    """With these observations taken as they are, since something else has shown that they are no outliers."""
    tamed, calm, weights = channel.tamed.copy(), channel.calm.copy(), channel.weights.copy()
    tamed[rows], calm[rows], weights[rows] = channel.working[rows], 1.0, weights[rows] / calm[rows]
    return replace(channel, tamed=tamed, calm=calm, weights=weights)


def _calm(working: Floats, centre: Floats, weights: Floats) -> Floats:
    """The inverse of the local noise variance, where that exceeds the genome's by more than chance."""
    if len(working) < 3:
        return np.ones(len(working))
    jumps = differences_of(working, weights) ** 2
    jumps[np.abs(differences_of(centre, weights)) > _STEP] = 1.0  # an event's own edges are not noise
    jumps = np.append(jumps, jumps[-1])
    variance = np.ones(len(working))
    for reach in (150, 15):
        window = min(2 * reach + 1, len(jumps))
        chance = 1 + 2.5 * math.sqrt(3 / window)
        for _ in range(2):  # the second round lets the clip follow a much noisier stretch
            local = running_mean(np.minimum(jumps, _CLIPPED_JUMP**2 * variance), reach)
            noisy = np.flatnonzero(local > chance)
            if not len(noisy):
                break
            variance[noisy] = np.maximum(variance[noisy], np.minimum(local[noisy], (local[noisy] / chance) ** 3))
    return 1 / variance
