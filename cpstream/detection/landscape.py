"""What a genome teaches about its own chain: which levels recur, how long segments last, and how large the wave is."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from cpstream.detection.blocks import WIDEST
from cpstream.detection.chain import HEIGHTS, LONG, SHORT, Singles
from cpstream.noise.waves import Noise
from cpstream.signals import Floats

ENTERED, LEFT, STARTED, TIME = slice(0, 2), 2, 3, 4  # the rows of a tally

_CELL, _CELL_GROWTH = 0.05, 0.02  # the lattice's spacing in SDs, and how it grows with the distance from the centre
_CELLS = 300  # each way, which reaches 500 SDs
_LATTICE = _CELL / _CELL_GROWTH * np.sinh(_CELL_GROWTH * np.arange(-_CELLS, _CELLS + 1))
_ALIKE = 2  # cells each way within which two segments have the same level
_NEW_LEVELS = 1.0  # how many segments' worth of the shares is kept for levels never seen
_SMALLEST_STEP = 0.08  # SDs; it would take 5,000 observations on either side to show less
_LEVEL_ERRORS = 4.5  # of the usual segment's mean; two levels that are nearer are learnt as one
_SUDDEN = 2.9  # SDs; a step of this size is too sudden to be any wave
_WAVE_STEP = 3.25  # a step under this many SDs of the wave is the wave's doing
_UNSEEN_WAVES = 1.6  # waves come in all lengths, and the chain's has one: the rest are judged by the fast ones
_FOLLOWED = 40.0  # observations; the chain's wave can follow any longer one
_FROM_TAMING = 0.07  # variance; pulling outliers towards their neighbours correlates even white noise this much
_BUMP = 1.1  # SDs; real noise has bumps up to this high, and a short event so faint could not be shown anyway
_SHORT_LENGTH, _SHORT_LENGTHS = 12.5, (6.0, 20.0)  # observations: the mean expected, and its limits
_SHORT_SHARE = 0.3
_HIGHEST_RATE = 0.03  # of long segments' ends, so that they stay the longer kind


@dataclass(frozen=True, eq=False)
class Landscape:
    """On the working scale. Arrays lie on a fixed lattice of levels round `centre`."""

    centre: float
    breadth: float  # half of all new levels lie within this distance of the centre
    least_step: float  # what is too small to be a change in copy number, however precise the data
    spacing: int  # of the blocks' regular grid
    rate: float  # at which long segments end, per observation
    observations: int = 0  # from which it was learnt
    grain: int = 1  # observations that are together worth one, as long reads' bins are
    short_rate: float = 1 / _SHORT_LENGTH  # per grain
    short_after: tuple[float, float] = (_SHORT_SHARE, _SHORT_SHARE)  # a long segment, and a short one
    visits: Floats | None = None  # (kind, cell): the segments that vouch for each level
    rates: Floats | None = None  # per cell, where they differ from `rate`
    wave_sd: float = 0.0
    wave_length: float = 350.0  # observations
    ripple_sd: float = 0.0  # of the faster waves, in a block's mean
    steps: float = 0.0  # of both kinds, per observation

    @property
    def smallest_steps(self) -> Floats:
        """Between two long segments, and to or from a short one."""
        by_waves = _WAVE_STEP * math.hypot(self.wave_sd, _UNSEEN_WAVES * self.ripple_sd)
        by_levels = _LEVEL_ERRORS * math.sqrt(self.rate * self.grain)
        long = max(self.least_step, _SMALLEST_STEP, by_levels, by_waves / (1 + by_waves / _SUDDEN))
        return np.array([long, max(long, _BUMP)])

    @property
    def heights(self) -> Floats:
        return self.wave_sd * (2 * np.arange(HEIGHTS) - HEIGHTS + 1) / math.sqrt(HEIGHTS - 1)

    @cached_property
    def walks(self) -> Singles:
        """The wave is the sum of seven coins that turn at random, which has an AR(1)'s variance and correlation."""
        fading = np.exp(-np.outer(np.arange(2 * WIDEST), np.arange(HEIGHTS)) / self.wave_length)
        return np.maximum(np.einsum("ik,nk,kj->nij", _MODES, fading, _MODES) / 2 ** (HEIGHTS - 1), 1e-12).astype("f4")

    def with_ripples(self, noise: Noise) -> Landscape:
        ripples = Noise(noise.white, tuple(wave for wave in noise.waves if wave[1] < _FOLLOWED))
        excess = ripples.contrast_variance(WIDEST) - ripples.contrast_variance(2) - _FROM_TAMING
        return replace(self, ripple_sd=math.sqrt(max(excess, 0) / WIDEST))

    def shares(self, edges: Floats) -> Floats:
        """(kind, level): the chance that a new segment's level lies between neighbouring edges."""
        shares = np.tile(_NEW_LEVELS * np.diff(np.arctan((edges - self.centre) / self.breadth)) / np.pi, (2, 1))
        for kind in (LONG, SHORT) if self.visits is not None else ():
            shares[kind] += np.diff(np.interp(edges - self.centre, _LATTICE, self._cumulative[kind]))
        return shares / self._totals[:, None]

    def long_rates(self, levels: Floats) -> Floats:
        if self.rates is None:
            return np.full(len(levels), self.rate)
        return np.interp(levels - self.centre, (_LATTICE[1:] + _LATTICE[:-1]) / 2, self.rates)

    @cached_property
    def _cumulative(self) -> Floats:
        assert self.visits is not None
        return np.concatenate((np.zeros((2, 1)), self.visits.cumsum(axis=1)), axis=1)

    @cached_property
    def _totals(self) -> Floats:
        return np.full(2, _NEW_LEVELS) + (0 if self.visits is None else self.visits.sum(axis=1))

    def on_lattice(self, edges: Floats, counts: Floats) -> Floats:
        """Counts by level, in their last dimension, as counts by cell."""
        sums = np.concatenate((np.zeros((*counts.shape[:-1], 1)), counts.cumsum(axis=-1)), axis=-1)
        places = np.interp(_LATTICE + self.centre, edges, np.arange(len(edges)))
        low = np.minimum(places.astype(np.int64), len(edges) - 2)
        return np.maximum(np.diff(sums[..., low] + (places - low) * counts[..., low]), 0)

    def taught(self, counts: Floats) -> Landscape:
        """One step of expectation-maximisation, from a tally of shape (row, kind, cell)."""
        entered, left, time = counts[ENTERED], counts[LEFT], counts[TIME]
        visits = entered.sum(axis=0) + counts[STARTED]
        alike = _nearby(visits)
        rate = (left[LONG].sum() + 0.5) / (time[LONG].sum() + 1 / _HIGHEST_RATE)
        short_length = (time[SHORT].sum() / self.grain + 2 * _SHORT_LENGTH) / (left[SHORT].sum() + 2)
        short_after = (entered[:, SHORT].sum(axis=1) + 2 * _SHORT_SHARE) / (entered.sum(axis=(1, 2)) + 2)
        return replace(
            self,
            rate=min(rate, _HIGHEST_RATE),
            short_rate=1 / float(np.clip(short_length, *_SHORT_LENGTHS)),
            short_after=tuple(short_after.tolist()),
            # A level seen once counts for half, and a doubtful one for far less: a step must not vouch for itself.
            visits=alike / (2 * _ALIKE + 1) * alike / (alike + 1),
            rates=np.minimum((_nearby(left)[LONG] + 1) / (_nearby(time)[LONG] + 1 / rate), _HIGHEST_RATE),
            steps=float(left.sum() + 0.5) / float(time.sum() + 1),
        )


def _nearby(counts: Floats) -> Floats:
    return np.array([np.convolve(row, np.ones(2 * _ALIKE + 1), "same") for row in counts])


def _krawtchouk() -> Floats:
    """Row i holds the coefficients of (1 - z)**i * (1 + z)**(7 - i). Its columns are the walk's eigenvectors."""
    polynomial = np.polynomial.Polynomial
    return np.array([(polynomial([1, -1]) ** i * polynomial([1, 1]) ** (HEIGHTS - 1 - i)).coef for i in range(HEIGHTS)])


_MODES = _krawtchouk()
STATIONARY = _MODES[0] / _MODES[0].sum()
