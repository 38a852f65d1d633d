"""A track made ready for the search: on the working scale, with outliers tamed and noisy stretches trusted less."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from cpstream.models.base import floats
from cpstream.models.robust import running_median
from cpstream.noise.crowding import Crowding
from cpstream.noise.scales import CountScale, LinearScale, Track
from cpstream.noise.shared_reads import SharedReads
from cpstream.noise.waves import Noise
from cpstream.runtime.jit import jit, jit_with
from cpstream.signals import Floats, Integers

_WEIGHT_RANGE = 1e4  # beyond it, running sums would lose the lightest observations
_OUTLIER = 2.0  # SDs from the running median at which a value is clipped
_NEIGHBOURHOODS = (150, 15)  # observations each way, in which the noise is compared with the genome's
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
    independence: Floats | None  # below 1 where probes crowd together

    @cached_property
    def worth(self) -> Floats:
        """Each observation's weight in a mean."""
        return self.weights if self.independence is None else self.weights * self.independence

    @cached_property
    def white(self) -> Floats:
        """Waves cannot vary by observation, so a poor one's share of the fast waves goes here too."""
        noise = self.model.noise
        fast = float(noise.fast.sum_variance(10)) / 10 - noise.white
        doubt = 1 / self.worth
        return noise.white * doubt + fast * np.maximum(doubt - 1, 0) if fast > 1e-12 else noise.white * doubt

    @cached_property
    def waves(self) -> Floats:
        return self.model.noise.packed


def make_channel(model: ChannelModel, track: Track, observations: int) -> Channel:
    size = len(track.rows)
    if size == observations:
        rank = np.arange(size + 1)
    else:
        rank = np.repeat(np.arange(size + 1), np.diff(np.concatenate(([-1], track.rows, [observations]))))
    working, given = model.scale.working(track)
    tamed, calm, weights = running_median(working), np.ones(size), np.empty(size)
    _tame(working, floats(given), tamed, calm, weights, np.empty((2, size + 1)))
    independence = model.crowding.independence(track.anchor) if model.crowding else None
    return Channel(model, track, rank, working, tamed, calm, weights, independence)


def trusting(channel: Channel, rows: Integers) -> Channel:
    """With these observations taken as they are, since something else has shown that they are no outliers."""
    tamed, calm, weights = channel.tamed.copy(), channel.calm.copy(), channel.weights.copy()
    tamed[rows], calm[rows], weights[rows] = channel.working[rows], 1.0, weights[rows] / calm[rows]
    return replace(channel, tamed=tamed, calm=calm, weights=weights)


@jit
def _tame(working: Floats, given: Floats, centre: Floats, calm: Floats, weights: Floats, room: Floats) -> None:
    """Fill `calm`, which starts as ones, and `weights`. The running median in `centre` becomes the tamed values."""
    n, jumps = working.size, room[0]
    for i in range(n):
        weights[i] = min(max(given[i], 1 / _WEIGHT_RANGE), _WEIGHT_RANGE)
    if n >= 3:
        for i in range(n - 1):
            precision = weights[i] * weights[i + 1] / (weights[i] + weights[i + 1])
            jump, moved = working[i + 1] - working[i], centre[i + 1] - centre[i]
            # An event's own edges are not noise.
            jumps[i] = 1.0 if moved * moved * precision > _STEP * _STEP else jump * jump * precision
        jumps[n - 1] = jumps[n - 2]
        for reach in _NEIGHBOURHOODS:
            if _raise_variance(jumps, min(2 * reach + 1, n), calm, room[1]):
                _raise_variance(jumps, min(2 * reach + 1, n), calm, room[1])  # the clip follows a much noisier stretch
    for i in range(n):
        calm[i] = 1 / calm[i]
        weights[i] *= calm[i]
        limit = _OUTLIER / math.sqrt(weights[i])
        centre[i] = min(max(working[i], centre[i] - limit), centre[i] + limit)


@jit_with(no_cpython_wrapper=True)
def _raise_variance(jumps: Floats, window: int, variance: Floats, sums: Floats) -> bool:
    """To the mean of the squared jumps nearby, where that exceeds the genome's by more than chance."""
    n, chance, total, raised = variance.size, 1 + 2.5 * math.sqrt(3 / window), 0.0, False
    sums[0] = 0.0
    for i in range(n):
        total += min(jumps[i], _CLIPPED_JUMP * _CLIPPED_JUMP * variance[i])
        sums[i + 1] = total
    for i in range(n):
        first = min(max(i - (window - 1) // 2, 0), n - window)
        if sums[first + window] - sums[first] > chance * window:
            local = (sums[first + window] - sums[first]) / window
            excess = local / chance
            variance[i], raised = max(variance[i], min(local, excess * excess * excess)), True
    return raised
