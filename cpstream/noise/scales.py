"""Puts log-ratios, counts and allele frequencies on one working scale, where neighbours differ by unit noise."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cpstream.models.robust import running_median, spread
from cpstream.signals import Floats, Integers

_QUIETEST = 1e-3  # noise assumed of noise-free data, as a share of its range
_LARGEST_SIZE = 1e6  # a negative binomial that is as good as Poisson
_MOST_READS = 1e7


@dataclass(frozen=True, eq=False)
class Track:
    """One quantity, measured at some `rows` of a chromosome's observations."""

    rows: Integers
    anchor: Integers
    values: Floats  # counts are divided by their exposure
    weights: Floats  # relative precision, or the exposure of counts


@dataclass(frozen=True)
class LinearScale:
    """For log-ratios. Far below the centre little is left but background, whose logarithm is wild: it is compressed."""

    sd: float = 1.0
    knee: float = -np.inf
    depth: float = 1.0

    @property
    def log2_sd(self) -> float:
        return self.sd

    def working(self, track: Track) -> tuple[Floats, Floats]:
        values = track.values.copy()
        low = np.flatnonzero(values < self.knee)
        values[low] = self.knee + self.depth * np.expm1((values[low] - self.knee) / self.depth)
        return values / self.sd, track.weights

    @classmethod
    def fit(cls, tracks: Sequence[Track], compress: bool) -> LinearScale:
        values = np.concatenate([track.values for track in tracks])
        differences = np.concatenate([differences_of(track.values, track.weights) for track in tracks])
        sd = max(spread(differences), _QUIETEST * float(np.ptp(values))) or 1.0
        if not compress:
            return cls(sd)
        drop = max(1.0, 6 * sd)
        return cls(sd, min(float(np.median(values)), 0.0) - drop, drop / np.log(2))


@dataclass(frozen=True)
class CountScale:
    """For counts and depth. `reads * value` has variance mean + mean**2 / size, and `typical` is its usual mean."""

    reads: float
    typical: float
    size: float

    @property
    def variation(self) -> float:
        """The noise's coefficient of variation at the typical level."""
        return float(np.sqrt(1 / self.typical + 1 / self.size))

    @property
    def log2_sd(self) -> float:
        return self.variation / math.log(2)

    def stabilised(self, values: Floats) -> Floats:
        """Anscombe's transform. Its arcsinh is written out, which is several times as fast."""
        square = values * (self.reads / self.size) + 0.375 / self.size
        return np.log(np.sqrt(square) + np.sqrt(square + 1)) * (2 * math.sqrt(self.size))

    def restored(self, working: Floats) -> Floats:
        """The inverse of `stabilised`."""
        reads = self.size * np.sinh(np.maximum(working, 0) / (2 * np.sqrt(self.size))) ** 2 - 0.375
        return np.maximum(reads, 0) / self.reads

    def working(self, track: Track) -> tuple[Floats, Floats]:
        weights = self.variation**2 / ((1 / self.typical) / track.weights + 1 / self.size)
        return self.stabilised(track.values), weights

    @classmethod
    def fit(cls, tracks: Sequence[Track], whole_reads: bool) -> CountScale:
        level = typical_level(np.concatenate([track.values for track in tracks]))
        scale = cls(1.0, level, _LARGEST_SIZE) if whole_reads else cls._of_depth(level, 0.01)
        if whole_reads and level < 1:  # nearly all differences are zero, and tell nothing of the dispersion
            return scale
        for _ in range(4):
            excess = scale._excess_variance(tracks, level)
            squared = excess * scale.variation**2
            # Whole numbers that vary less than Poisson are rounded or smoothed depth, not reads.
            if whole_reads and squared * level > 0.6:
                scale = cls(1.0, level, 1 / max(squared - 1 / level, 1 / _LARGEST_SIZE))
            else:
                scale = cls._of_depth(level, squared)
        return scale

    @classmethod
    def _of_depth(cls, level: float, squared_variation: float) -> CountScale:
        """Depth does not say how many reads it rests on: half its variance is put down to counting."""
        typical = 2 / max(squared_variation, 2 / _MOST_READS)
        return cls(typical / level, typical, typical)

    def _excess_variance(self, tracks: Sequence[Track], level: float) -> float:
        differences = []
        for track in tracks:
            # Empty stretches have no noise to measure.
            covered = running_median(track.values) > level / 4 if level >= 5 else np.ones(len(track.values), bool)
            differences.append(differences_of(*self.working(track))[covered[1:] & covered[:-1]])
        return spread(np.concatenate(differences)) ** 2


def typical_level(values: Floats) -> float:
    """The level of most of the covered genome; smoothing first keeps it right for counts of a few reads."""
    window = max(1, min(16, len(values) // 16))
    means = values[: len(values) // window * window].reshape(-1, window).mean(axis=1)
    covered = means[means > 0.1 * np.quantile(means, 0.75)]
    return float(np.median(covered)) if len(covered) else 1.0


def differences_of(values: Floats, weights: Floats) -> Floats:
    """Between neighbours, scaled to the noise of one observation of weight 1."""
    return np.diff(values) / np.sqrt(1 / weights[1:] + 1 / weights[:-1])
