"""The correlation of a sample's noise: white noise and two waves, fitted to how block means vary with block size."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import combinations

import numpy as np

from cpstream.models.robust import spread
from cpstream.signals import Floats, Integers

SLOW = 10.0  # observations; a shorter wave cannot be followed, so it tempers the likelihood instead

_BLOCKS = tuple(2**power for power in range(11))
_WAVE_LENGTHS = tuple(0.75 * 2**power for power in range(11))  # observations over which correlation falls to 1/e
_WAVY_BLOCKS = (8, 32, 128)
_WAVIER = 0.15  # log ratio of variances
_FEWEST_PAIRS = 8
_MISFIT = 0.02  # relative error allowed to the model itself, so that the smallest blocks do not decide alone
_COST_OF_A_WAVE = 4.0  # in chi-square
_USUAL_WAVE = 0.25  # share of the variance between neighbours; the shortest waves may have more
_LEAST_WHITE = 0.05  # share of the variance between neighbours; keeps the filter well conditioned

Piece = tuple[Floats, Floats, Integers]  # values, weights, breakpoints


@dataclass(frozen=True)
class Noise:
    """Variances on the working scale. `waves` holds (variance, length), shortest first."""

    white: float = 1.0
    waves: tuple[tuple[float, float], ...] = ()

    @property
    def packed(self) -> Floats:
        """As the Kalman kernels take it."""
        packed = np.zeros(4)
        for slot, (variance, length) in enumerate(self.waves):
            packed[2 * slot : 2 * slot + 2] = variance, np.exp(-1 / length)
        return packed

    @property
    def fast(self) -> Noise:
        """What is left once the slow waves are taken out."""
        return Noise(self.white, tuple(wave for wave in self.waves if wave[1] < SLOW))

    @cached_property
    def slow_variance(self) -> float:
        return sum(variance for variance, length in self.waves if length >= SLOW)

    def sum_variance(self, size: Floats | float) -> Floats:
        """Of the sum of `size` neighbours."""
        return self.white * np.asarray(size) + sum(part * _wave_sum(size, length) for part, length in self.waves)

    def contrast_variance(self, size: int) -> float:
        """Per observation, as seen by the difference between two neighbouring blocks."""
        return self.white + sum(part * _wave_contrast(size, length) for part, length in self.waves)


def _wave_sum(size: Floats | float, length: float) -> Floats:
    keep = np.exp(-1 / length)
    return size * (1 + keep) / (1 - keep) - 2 * keep * (1 - keep**size) / (1 - keep) ** 2


@cache
def _wave_contrast(size: int, length: float) -> float:
    return float(4 * _wave_sum(size, length) - _wave_sum(2 * size, length)) / (2 * size)


def fit_noise(pieces: Sequence[Piece]) -> Noise:
    blocks, variances, errors = block_contrasts(pieces, _BLOCKS)
    return _best_fit(blocks, variances, errors) if blocks else Noise()


def wavier_than(noise: Noise, piece: Piece) -> bool:
    """Whether this stretch's waves are clearly larger than `noise` allows."""
    blocks, variances, errors = block_contrasts([piece], _WAVY_BLOCKS)
    expected = np.array([noise.contrast_variance(size) for size in blocks])
    return bool((np.log(variances / expected) > _WAVIER + 2.5 * errors).any())


def block_contrasts(pieces: Sequence[Piece], block_sizes: Sequence[int]) -> tuple[list[int], Floats, Floats]:
    """Per block size with enough data, the variance between a segment's neighbouring blocks and its relative error."""
    values = np.concatenate([piece[0] for piece in pieces])
    weights = np.concatenate([piece[1] for piece in pieces])
    sizes = np.concatenate([np.diff(np.r_[0, cuts, len(piece)]) for piece, _, cuts in pieces])
    stops = np.cumsum(sizes)
    total, mass = np.r_[0, np.cumsum(values * weights)], np.r_[0, np.cumsum(weights)]
    blocks, variances, errors = [], [], []
    for size in block_sizes:
        stride = max(size // 2, 1, len(values) // 20_000)
        first = np.arange(0, len(values), stride)
        first = first[np.repeat(stops, np.diff(np.r_[0, -(-stops // stride)])) - first >= 2 * size]
        pairs = len(first) * min(stride / size, 1)
        if pairs < _FEWEST_PAIRS:
            break
        left, right = (mass[first + size] - mass[first]), (mass[first + 2 * size] - mass[first + size])
        contrast = (total[first + size] - total[first]) / left - (total[first + 2 * size] - total[first + size]) / right
        variance = spread(contrast / np.sqrt(1 / left + 1 / right)) ** 2
        if variance > 1e-6:
            blocks.append(size)
            variances.append(variance)
            errors.append(np.hypot(np.sqrt(2 / pairs), _MISFIT))
    return blocks, np.array(variances), np.array(errors)


def _best_fit(blocks: list[int], variances: Floats, errors: Floats) -> Noise:
    lengths = [length for length in _WAVE_LENGTHS if length <= 2 * blocks[-1]]
    shapes = {length: [_wave_contrast(size, length) for size in blocks] for length in lengths}
    best, lowest = Noise(float(variances[0])), np.inf
    for chosen in [(), *combinations(lengths, 1), *combinations(lengths, 2)]:
        if len(chosen) >= len(blocks):
            break
        design = np.array([np.ones(len(blocks)), *(shapes[length] for length in chosen)]).T
        # With little data a wave could explain away any event, so large ones must be earned.
        doubt = np.array([0.0, *(1 / (max(_USUAL_WAVE, 1 / length) * variances[0]) for length in chosen)])
        rows = np.vstack([design / (variances * errors)[:, None], np.diag(doubt)])
        parts = np.linalg.lstsq(rows, np.r_[1 / errors, 0 * doubt])[0]
        parts[0] = max(parts[0], _LEAST_WHITE * variances[0])
        if parts.min() <= 0:
            continue
        misfit = np.sum((np.log(design @ parts / variances) / errors) ** 2) + _COST_OF_A_WAVE * len(chosen)
        misfit += np.sum((doubt * parts) ** 2)
        if misfit < lowest:
            best, lowest = Noise(float(parts[0]), tuple(zip(parts[1:].tolist(), chosen, strict=True))), misfit
    return best
