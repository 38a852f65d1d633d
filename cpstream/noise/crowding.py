"""Probes that lie close together share their errors: the same clone, the same fragment or the same reads."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from cpstream.models.robust import spread
from cpstream.signals import Floats, Integers

_GROUPS = 10  # of gaps, by length
_FEWEST_GAPS = 30  # per group
_NEIGHBOURS = 8  # each way
_SIGNIFICANT = 10.0  # gain in chi-square over noise that ignores distance


@dataclass(frozen=True)
class Crowding:
    """Errors at a distance d have the correlation `correlation * exp(-d / reach)`."""

    correlation: float
    reach: float
    usual: float = 1.0  # the median probe's redundancy, which the fitted waves already allow for

    def _redundancy(self, anchor: Integers) -> Floats:
        total, link = np.ones(len(anchor)), np.exp(-np.diff(anchor) / self.reach)
        shared = self.correlation * link
        for lag in range(1, min(_NEIGHBOURS + 1, len(anchor))):
            total[lag:] += shared
            total[:-lag] += shared
            shared = shared[:-1] * link[lag:]
        return total

    def independence(self, anchor: Integers) -> Floats:
        """What each observation is worth, from 0 to 1."""
        return np.minimum(self.usual / self._redundancy(anchor), 1.0)

    @classmethod
    def fit(cls, anchors: Sequence[Integers], differences: Sequence[Floats]) -> Crowding | None:
        """From how the difference between neighbours grows with the gap between them; None if it does not."""
        gaps, jumps = np.concatenate([np.diff(anchor) for anchor in anchors]), np.concatenate(differences)
        if len(gaps) < _GROUPS * _FEWEST_GAPS or np.quantile(gaps, 0.1) > 0.5 * np.median(gaps):
            return None
        stride = 1 + len(gaps) // 50_000
        gaps, jumps = gaps[::stride], jumps[::stride]
        groups = np.array_split(np.argsort(gaps, kind="stable"), _GROUPS)
        lengths = np.array([np.median(gaps[rows]) for rows in groups])
        logs = np.log([max(spread(jumps[rows]) ** 2, 1e-12) for rows in groups])
        fits = [
            (float(np.var(logs - np.log1p(-correlation * np.exp(-lengths / reach)))), correlation, reach)
            for correlation in np.linspace(0.1, 0.9, 9).tolist()
            for reach in np.geomspace(lengths[0], lengths[_GROUPS // 2], 6).tolist()
        ]
        misfit, correlation, reach = min(fits)
        if (np.var(logs) - misfit) * len(gaps) / 3 < _SIGNIFICANT:
            return None
        fitted = cls(correlation, reach)
        return replace(fitted, usual=float(np.median(np.concatenate([fitted._redundancy(own) for own in anchors]))))
