"""Fits each target's level, patterns and spread to the members that carry no event there."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from cpstream.prepare.panel.logs import MAD_TO_SD, medians
from cpstream.prepare.panel.model import Singles, TargetFits
from cpstream.prepare.panel.patterns import Patterns
from cpstream.prepare.panel.trend import Trend
from cpstream.signals import Flags, Floats, Integers

OUTLIER = 3.5  # SDs
CHANGED = 0.3  # log2 ratio from which an outlier is taken for a gain or a loss
NOISIEST = 4.0  # times the trend; carriers of a common event must not hide in the spread that they cause
_ROUNDS = 2


@dataclass(frozen=True, eq=False)
class Regression:
    patterns: Patterns
    trend: Trend
    reach: Floats  # each member's SD before the patterns are removed, in units of the trend's

    def __call__(self, logs: Singles, width: Integers) -> tuple[TargetFits, Singles, Flags]:
        """The fits, the residuals, and the values that were used. `logs` has a row for each target."""
        noise, leverage = self.patterns.noise.astype(np.float32), self.patterns.leverage.astype(np.float32)
        scores, known = self.patterns.scores.astype(np.float32), logs == logs
        level = np.nan_to_num(medians(logs))
        fitted, swing = level[:, None], np.zeros(len(logs), np.float32)
        steady, counting = self.trend.parts(level, width, swing)
        kept = self._ordinary(logs - fitted, steady + counting, self.reach.astype(np.float32))
        for remaining in range(_ROUNDS, -1, -1):
            loadings = np.where(kept, logs, fitted) @ (scores / noise[:, None])
            explained, weights = loadings @ scores.T, kept / noise
            residuals = logs - explained
            level = (np.where(kept, residuals, 0) * weights).sum(axis=1) / np.maximum(weights.sum(axis=1), 1e-9)
            fitted = explained + level[:, None]
            residuals -= level[:, None]
            swing = (loadings**2).sum(axis=1) / (1 / noise).sum()
            steady, counting = self.trend.parts(level, width, swing)
            if remaining and self.patterns.show_outliers:
                # A value that was used has pulled the fit towards itself, and one that was not has its error too.
                scaled = residuals * np.where(kept, 1 / np.sqrt(1 - leverage), np.sqrt(1 - leverage))
                kept = self._ordinary(scaled - medians(scaled)[:, None], steady + counting, np.sqrt(noise))
        used = kept.sum(axis=1, dtype=np.float32)
        fits = TargetFits(
            level=np.where(used > 0, level, np.nan),
            one_x=np.zeros(len(logs), np.float32),
            patterns=loadings,
            steady=steady,
            counting=counting,
            squares=np.where(kept, residuals, 0) ** 2 @ (1 / noise) / (steady + counting),
            freedom=np.maximum(kept @ (1 - leverage) - 1 + used / len(noise), 0),
            used=used,
            changed=(~kept & (np.abs(residuals) > CHANGED)).sum(axis=1, dtype=np.float32),
            known=known.sum(axis=1, dtype=np.float32),
        )
        return fits, residuals, kept

    def _ordinary(self, deviations: Singles, trend: Singles, member_sd: Singles) -> Flags:
        sizes = np.abs(deviations) / member_sd
        freedom = np.maximum((sizes == sizes).sum(axis=1) - 1, 0) / 2  # a median uses about half of the information
        middle = medians(sizes)
        own = (MAD_TO_SD * middle) ** 2 / trend
        factor = (self.trend.prior_freedom + freedom * own) / (self.trend.prior_freedom + freedom)
        doubt = 1 + 1 / (freedom + 1)  # of the median itself
        limit = (OUTLIER * np.sqrt(trend * doubt * np.minimum(factor, NOISIEST))).astype(np.float32)
        # However they disagree, half of the members stay.
        return sizes <= np.maximum(limit, middle)[:, None]
