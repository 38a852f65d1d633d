"""The correlation of a sample's noise: white noise and two waves, fitted to how block means vary with block size."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import combinations

import numpy as np

from cpstream.models.robust import spread
from cpstream.runtime.jit import jit
from cpstream.signals import Floats, Integers

SLOW = 10.0  # observations; a shorter wave cannot be followed, so it tempers the likelihood instead

_BLOCKS = tuple(2**power for power in range(11))
_WAVE_LENGTHS = tuple(0.75 * 2**power for power in range(11))  # observations over which correlation falls to 1/e
_WAVY_BLOCKS = (8, 32, 128)
_WAVIER = 0.15  # log ratio of variances
_FEWEST_PAIRS, _MOST_PAIRS = 8, 20_000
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
    blocks, variances, errors = block_contrasts([piece], _WAVY_BLOCKS, _MOST_PAIRS // 8)
    expected = np.array([noise.contrast_variance(size) for size in blocks])
    return bool((np.log(variances / expected) > _WAVIER + 2.5 * errors).any())


def block_contrasts(
    pieces: Sequence[Piece], block_sizes: Sequence[int], most: int = _MOST_PAIRS
) -> tuple[list[int], Floats, Floats]:
    """Per block size with enough data, the variance between a segment's neighbouring blocks and its relative error."""
    values, weights = np.concatenate([own[0] for own in pieces]), np.concatenate([own[1] for own in pieces])
    offsets = np.cumsum([0, *(len(piece[0]) for piece in pieces)]).tolist()
    stops = np.sort(np.concatenate([offsets[1:], *(own[2] + at for own, at in zip(pieces, offsets, strict=False))]))
    sums = np.zeros((2, len(values) + 1))
    _fill_sums(values, weights, sums)
    blocks, variances, errors = [], [], []
    for size in block_sizes:
        stride = max(size // 2, 1, len(values) // most)
        contrasts = np.empty(len(values) // stride + 1)
        count = _fill_contrasts(sums, stops, size, stride, contrasts)
        pairs = count * min(stride / size, 1)
        if pairs < _FEWEST_PAIRS:
            break
        if (variance := spread(contrasts[:count]) ** 2) > 1e-6:
            blocks.append(size)
            variances.append(variance)
            errors.append(math.hypot(math.sqrt(2 / pairs), _MISFIT))
    return blocks, np.array(variances), np.array(errors)


@jit
def _fill_sums(values: Floats, weights: Floats, sums: Floats) -> None:
    total = mass = 0.0
    for i in range(values.size):
        total, mass = total + values[i] * weights[i], mass + weights[i]
        sums[0, i + 1], sums[1, i + 1] = total, mass


@jit
def _fill_contrasts(sums: Floats, stops: Integers, size: int, stride: int, out: Floats) -> int:
    count = segment = 0
    for first in range(0, sums.shape[1] - 1, stride):
        while stops[segment] <= first:
            segment += 1
        middle, stop = first + size, first + 2 * size
        if stop <= stops[segment]:
            left, right = sums[1, middle] - sums[1, first], sums[1, stop] - sums[1, middle]
            contrast = (sums[0, middle] - sums[0, first]) / left - (sums[0, stop] - sums[0, middle]) / right
            out[count] = contrast / math.sqrt(1 / left + 1 / right)
            count += 1
    return count


def _best_fit(blocks: list[int], variances: Floats, errors: Floats) -> Noise:
    """Weighted least squares for every choice of up to two waves."""
    lengths = [length for length in _WAVE_LENGTHS if length <= 2 * blocks[-1]]
    shapes = np.array([[1.0] * len(blocks), *([_wave_contrast(size, length) for size in blocks] for length in lengths)])
    # With little data a wave could explain away any event, so large ones must be earned.
    doubts = np.array([0.0, *(1 / (max(_USUAL_WAVE, 1 / length) * variances[0]) for length in lengths)])
    best, lowest = Noise(float(variances[0])), np.inf
    for count in range(min(3, len(blocks), len(lengths) + 1)):
        chosen = np.array([(0, *own) for own in combinations(range(1, len(shapes)), count)])
        design, doubt = shapes[chosen], doubts[chosen]
        scaled = design / (variances * errors)
        normal = np.einsum("cib,cjb->cij", scaled, scaled) + doubt[..., None] ** 2 * np.eye(count + 1)
        parts = np.linalg.solve(normal, (scaled / errors).sum(axis=-1)[..., None])[..., 0]
        parts[:, 0] = np.maximum(parts[:, 0], _LEAST_WHITE * variances[0])
        fitted = np.maximum((parts[..., None] * design).sum(axis=1), 1e-300)
        misfits = ((np.log(fitted / variances) / errors) ** 2).sum(axis=1) + ((doubt * parts) ** 2).sum(axis=1)
        misfits = np.where(parts.min(axis=1) > 0, misfits + _COST_OF_A_WAVE * count, np.inf)
        if misfits[row := np.argmin(misfits)] < lowest:
            waves = zip(parts[row, 1:].tolist(), (lengths[slot - 1] for slot in chosen[row, 1:]), strict=True)
            best, lowest = Noise(float(parts[row, 0]), tuple(waves)), misfits[row]
    return best
