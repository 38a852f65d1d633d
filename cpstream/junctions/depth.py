"""What depth says of a change whose ends are known to the base, and may lie inside bins."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cpstream.results import Result
from cpstream.signals import Floats, Integers

_FEWEST_FLANK, _MOST_FLANK = 12, 200  # observations on each side
_SURROUNDINGS = 300  # observations each way from which the noise is measured
_FEWEST_PLACES = 8  # independent ones, to measure it by
_LEAST_SHARE = 0.1  # of an observation that a change must cover
_OWN_NOISE = 0.03  # of long reads' depth, that neighbouring bins do not share
_MAD_TO_SD = 1.4826


class Change(NamedTuple):
    base: float  # the level beside it
    size: float  # in the unit of the values
    error: float


@dataclass(frozen=True)
class Depth:
    """One chromosome's values with their noise."""

    result: Result
    anchor: Integers
    weights: Floats | None
    linear: bool  # the values are not logarithms
    counts: bool  # the variance is at least the level
    sharing: float  # the correlation of neighbouring bins through long reads

    def inside(self, start: int, end: int, first: int, stop: int) -> Change | None:
        """The change from `start` to `end`, against its flanks among observations `first` to `stop` - 1."""
        low, high = np.searchsorted(self.anchor, [start, end]).tolist()
        flank = min(max(high - low, _FEWEST_FLANK), _MOST_FLANK)
        return self._fit(start, end, max(first, low - flank), min(stop, high + flank))

    def shares(self, start: int, end: int, rows: slice) -> Floats:
        """How much of each observation lies from `start` to `end`."""
        left, right = self.result.start[rows], self.result.end[rows]
        return np.maximum(np.minimum(right, end) - np.maximum(left, start), 0) / np.maximum(right - left, 1)

    def _fit(self, start: int, end: int, first: int, stop: int) -> Change | None:
        """Generalised least squares of values = base + size * share."""
        rows = slice(first, stop)
        share, values = self.shares(start, end, rows), self.result.values[rows]
        if share.sum() < _LEAST_SHARE or (1 - share).sum() < 1 or np.ptp(share) < _LEAST_SHARE / 2:
            return None
        design = np.stack([np.ones(len(share)), share])
        weighted = self._precision_times(design, rows)
        covariance = np.linalg.inv(weighted @ design.T)
        filters = covariance @ weighted
        base, size = (filters @ values).tolist()
        level = max(base, base + size / 2, 1)
        least = math.sqrt(level * covariance[1, 1]) if self.counts else 0.0
        if self.sharing:
            least = math.hypot(least, _OWN_NOISE * level * float(np.linalg.norm(filters[1])))
        if not self.sharing and len(share) > 3:  # steps that were missed nearby, or noise that is worse here
            misfit = values - base - size * share
            scatter = float(self._precision_times(misfit[None], rows)[0] @ misfit) / (len(share) - 2)
            least = max(least, math.sqrt(scatter * covariance[1, 1]))
        error = max(least, self._spread(filters[1], base, first, stop))
        return Change(base, size, error) if error > 0 else None

    def _precision_times(self, design: Floats, rows: slice) -> Floats:
        """Shared reads make depth a first-order autoregression, whose precision matrix has three diagonals."""
        roots = 1.0 if self.weights is None else np.sqrt(self.weights[rows])
        scaled, phi = design * roots, self.sharing
        if not phi:
            return scaled * roots
        fresh = (scaled[:, 1:] - phi * scaled[:, :-1]) / (1 - phi**2)
        product = np.c_[scaled[:, 0], fresh]
        product[:, :-1] -= phi * fresh
        return product * roots

    def _spread(self, contrast: Floats, base: float, first: int, stop: int) -> float:
        """The robust SD of the same contrast at other places nearby, so that waves count as noise too."""
        reach = max(_SURROUNDINGS, 4 * len(contrast))
        around = self.result.values[max(first - reach, 0) : stop + reach]
        if self.linear and 0 < (usual := float(around.mean())) < base:  # noise grows with the level
            contrast = contrast * base / usual
        if len(around) >= _FEWEST_PLACES * len(contrast) / 2:
            return _MAD_TO_SD * float(np.median(np.abs(np.correlate(around, contrast))))
        if self.sharing or len(around) < _FEWEST_PLACES:
            return 0.0
        white = _MAD_TO_SD * float(np.median(np.abs(np.diff(around)))) / math.sqrt(2)
        return white * float(np.linalg.norm(contrast))
