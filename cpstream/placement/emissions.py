"""Each channel's likelihood for the constrained HMM, tempered for what the HMM takes as given."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from cpstream.models.base import Emission
from cpstream.models.negative_binomial import NegativeBinomial
from cpstream.models.student import StudentT
from cpstream.noise.channel import Channel
from cpstream.noise.levels import Levels, segment_means, segment_sums, t_squares
from cpstream.noise.scales import CountScale
from cpstream.runtime.jit import jit
from cpstream.signals import Floats, Integers

_PRIOR_RESIDUALS = 50  # how many observations the genome's noise is worth in a segment's own
_INTERVAL_REACH = 11.0  # a 95% interval reaches this many observations, over the squared step in SDs
_LEVEL_DOUBT = 6.0
_HOTTEST = 4.0
_FAR = 4.0  # SDs beyond all nearby levels, at which a count is clipped
_STRAY_READS = 0.01  # the lowest level of counts, as a share of the typical one


class Likelihood(Protocol):
    @property
    def emission(self) -> Emission: ...

    @property
    def power(self) -> Floats: ...

    def blended(self, rows: Integers, left: Integers, share: Floats) -> Floats:
        """Log-density, up to a constant per row, when `share` of a bin is in segment `left + 1`, the rest in `left`."""


@dataclass(frozen=True, eq=False)
class HeavyTailed:
    values: Floats
    weights: Floats
    levels: Floats
    widths: Floats
    df: float
    power: Floats

    @property
    def emission(self) -> Emission:
        return StudentT(self.values, self.levels, self.widths, self.df, self.weights)

    def blended(self, rows: Integers, left: Integers, share: Floats) -> Floats:
        level, width = _blend(self.levels, left, share), _blend(self.widths, left, share)
        squares = self.weights[rows] * ((self.values[rows] - level) / width) ** 2
        return -np.log(width) * (self.weights[rows] > 0) - (self.df + 1) / 2 * np.log1p(squares / self.df)


@dataclass(frozen=True, eq=False)
class Overdispersed:
    counts: Floats
    exposure: Floats
    levels: Floats
    size: float
    power: Floats

    @property
    def emission(self) -> Emission:
        return NegativeBinomial(self.counts, self.levels, self.size, self.exposure)

    def blended(self, rows: Integers, left: Integers, share: Floats) -> Floats:
        mean = _blend(self.levels, left, share) * self.exposure[rows]
        return self.counts[rows] * np.log(mean) - (self.counts[rows] + self.size) * np.log1p(mean / self.size)


def _blend(per_segment: Floats, left: Integers, share: Floats) -> Floats:
    return per_segment[left] + share * (per_segment[left + 1] - per_segment[left])


def tempering(channel: Channel, cuts: Integers, steps: Floats) -> Floats:
    """The power of each observation's likelihood, set by the nearest breakpoint. `steps` holds (size, precision).

    Moving a breakpoint by d observations is judged by their sum. Correlated noise makes that sum vary more than
    independent noise would, and an error in the fitted levels enters it d times; both count at the interval's reach.
    """
    size, noise = len(channel.rank) - 1, channel.model.noise.fast
    squared = np.maximum(steps[:, 0] ** 2, 1e-6)
    reach = np.clip(_INTERVAL_REACH * noise.sum_variance(100) / 100 / squared, 1, 1000)
    counted = isinstance(channel.model.scale, CountScale)
    single = noise.contrast_variance(1) if counted else noise.sum_variance(1)
    correlation = noise.sum_variance(reach) / (reach * single)
    doubt = np.minimum(1 + _LEVEL_DOUBT / np.maximum(squared * steps[:, 1], 1e-6), _HOTTEST)
    return np.repeat(1 / (correlation * doubt), np.diff(np.r_[0, (cuts[1:] + cuts[:-1]) // 2, size]))


def likelihood(channel: Channel, fit: Levels, group: Integers, power: Floats) -> Likelihood:
    """`fit` has one level per group of tied segments, and `group` names each segment's."""
    scale = channel.model.scale
    if channel.independence is not None:
        power = power * _on_grid(channel, channel.independence, 0.0)
    if isinstance(scale, CountScale):
        return _overdispersed(channel, scale, fit, group, power)
    model = channel.model
    squares = segment_sums(fit.edges, t_squares(fit.residuals(channel) ** 2, model.df, model.width**2))
    widths = np.sqrt((squares + _PRIOR_RESIDUALS * model.width**2) / (np.diff(fit.edges) + _PRIOR_RESIDUALS))
    values, weights = _on_grid(channel, fit.unwaved(channel.working), 0.0), _on_grid(channel, channel.weights, 0.0)
    return HeavyTailed(values, weights, fit.levels[group], widths[group], model.df, power)


def _overdispersed(channel: Channel, scale: CountScale, fit: Levels, group: Integers, power: Floats) -> Likelihood:
    track, reads = channel.track, scale.reads * channel.track.values
    # The negative binomial's tails are light, so a count far from every nearby level is pulled in.
    unwaved, far, moves = fit.unwaved(channel.working), np.empty(len(reads), np.int64), np.empty(len(reads))
    far = far[: _far_values(unwaved, channel.weights, fit.levels, fit.edges, far, moves)]
    reads[far] = scale.reads * scale.restored(channel.working[far] + moves[: len(far)])
    exposure, rates = track.weights, reads
    if fit.wave is not None:
        wave = np.exp(np.clip(fit.wave * scale.variation, -1, 1))
        exposure, rates = exposure * wave, reads / wave
    levels = np.maximum(segment_means(fit.edges, rates, exposure), _STRAY_READS * scale.typical)
    power = power * _on_grid(channel, channel.calm, 0.0)
    counts = _on_grid(channel, reads * track.weights, 0.0)
    return Overdispersed(counts, _on_grid(channel, exposure, 1.0), levels[group], scale.size, power)


@jit
def _far_values(values: Floats, weights: Floats, levels: Floats, edges: Integers, rows: Integers, moves: Floats) -> int:
    """How many there are; `rows` says which, and `moves` what would bring each within reach."""
    count = 0
    for k in range(levels.size):
        before, after = levels[max(k - 1, 0)], levels[min(k + 1, levels.size - 1)]
        low, high = min(before, levels[k], after), max(before, levels[k], after)
        for i in range(edges[k], edges[k + 1]):
            back = min(max(values[i], low), high) - values[i]
            if back * back * weights[i] > _FAR * _FAR:
                rows[count], moves[count] = i, back - math.copysign(_FAR / math.sqrt(weights[i]), back)
                count += 1
    return count


def _on_grid(channel: Channel, values: Floats, missing: float) -> Floats:
    if len(values) == len(channel.rank) - 1:
        return values
    full = np.full(len(channel.rank) - 1, missing)
    full[channel.track.rows] = values
    return full
