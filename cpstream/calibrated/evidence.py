"""The odds that a breakpoint exists, with its position, its step and the waves round it integrated out."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cpstream.calibrated import kalman
from cpstream.calibrated.channel import Channel
from cpstream.calibrated.kalman import MIN_SEGMENT
from cpstream.signals import Floats, Integers

_LIKELIEST_GAP = 0.05  # a centromere is long, but no certain breakpoint
_EDGE_CLIP = 1.5  # SDs
_IMPOSSIBLE = -50.0


@dataclass(frozen=True)
class Scan:
    """One breakpoint anywhere between two others."""

    best: int
    log_odds: float
    log_prior: float  # of a breakpoint anywhere in the stretch
    score: float  # the log-likelihood gain at the position asked about
    steps: tuple[tuple[float, float], ...]  # per channel, the step at `best` and its precision
    log_factors: tuple[float, ...]  # per channel, the Bayes factor for a step at `best`


class Evidence:
    """Weighs breakpoints on one chromosome. `rate` is the prior number of breakpoints per gap of average length."""

    def __init__(self, channels: Sequence[Channel], anchor: Integers, rate: float) -> None:
        self.channels = channels
        self.size = len(anchor)
        gaps = np.diff(anchor).astype(np.float64)
        usual = np.minimum(gaps, 20 * np.median(gaps)).mean() if len(gaps) else 1.0
        prior = np.r_[rate, np.minimum(rate * gaps / usual, _LIKELIEST_GAP), rate]
        self._log_prior, self._prior_sum = np.log(prior), np.cumsum(prior)
        self._scans: dict[tuple[int, int, int], Scan] = {}

    def scan(self, left: int, right: int, at: int) -> Scan:
        key = (left, right, at)
        if key not in self._scans:
            self._scans[key] = self._scan(left, right, at)
        return self._scans[key]

    def _scan(self, left: int, right: int, at: int) -> Scan:
        count = len(self.channels)
        log_prior = math.log(self._prior_sum[right] - self._prior_sum[left])
        if right - left < 2 * MIN_SEGMENT:
            return Scan(at, _IMPOSSIBLE, log_prior, 0.0, ((0.0, 0.0),) * count, (0.0,) * count)
        score = np.zeros(right - left + 1)
        fits = [_fit_steps(channel, left, right, score) for channel in self.channels]
        offset, log_sum = kalman.best_gap(score, self._log_prior[left : right + 1])
        steps, factors = [], []
        for channel, (step, information) in zip(self.channels, fits, strict=True):
            b = channel.rank[left + offset] - channel.rank[left]
            seen = MIN_SEGMENT <= b <= len(step) - MIN_SEGMENT
            steps.append((float(step[b]), float(information[b])) if seen else (0.0, 0.0))
            factors.append(channel.model.steps.log_bayes_factor(*steps[-1]) if seen else 0.0)
        informed = [factor for factor, (_, information) in zip(factors, steps, strict=True) if information]
        log_odds = log_sum - score[offset] + _any_channel(informed) if informed else _IMPOSSIBLE
        return Scan(left + offset, float(log_odds), log_prior, float(score[at - left]), tuple(steps), tuple(factors))

    def around(self, cuts: Sequence[int]) -> list[Scan]:
        """Each breakpoint's scan between its neighbours."""
        edges = [0, *cuts, self.size]
        return [self.scan(edges[k], edges[k + 2], cut) for k, cut in enumerate(cuts)]

    def log_odds(self, cuts: Sequence[int]) -> list[float]:
        """Each breakpoint against its absence.

        Alone, either end of a short bump looks necessary, and so can each of two calls for one step. So every pair of
        neighbours is also weighed against no breakpoint, and against a single one.
        """
        edges, scans = [0, *cuts, self.size], self.around(cuts)
        against = [-scan.log_odds for scan in scans]
        for k in range(len(cuts) - 1):
            merged = self.scan(edges[k], edges[k + 3], cuts[k + 1])
            both = scans[k].log_odds + scans[k + 1].log_odds - scans[k + 1].score + merged.score
            if min(scans[k].log_odds, scans[k + 1].log_odds) <= 0:
                continue
            spare = k if abs(cuts[k] - merged.best) > abs(cuts[k + 1] - merged.best) else k + 1
            against[spare] = max(against[spare], merged.log_odds - both)
            for member in (k, k + 1):
                if member == spare or merged.log_odds < 0:
                    against[member] = _log_add(against[member], -both)
        return [-value for value in against]


def _fit_steps(channel: Channel, left: int, right: int, score: Floats) -> tuple[Floats, Floats]:
    first, stop = channel.rank[left], channel.rank[right]
    step, information = np.empty(stop - first), np.empty(stop - first)
    if stop - first >= 2 * MIN_SEGMENT:
        values, white = channel.tamed[first:stop].copy(), channel.white[first:stop]
        # An observation beside a neighbouring breakpoint may be a mix of two levels; it is no segment of its own.
        for edge, trio in ((0, values[:3]), (-1, values[-3:])):
            centre, reach = sorted(trio.tolist())[1], _EDGE_CLIP * math.sqrt(white[edge])
            values[edge] = min(max(values[edge], centre - reach), centre + reach)
        kalman.scan_steps(values, white, channel.waves, step, information)
        kalman.add_scores(step, information, channel.rank[left : right + 1], score)
    return step, information


def _any_channel(log_factors: list[float]) -> float:
    """The Bayes factor for a step in at least one channel, whether steps tend to be private or shared."""
    if len(log_factors) == 1:
        return log_factors[0]
    guesses = []
    for share in (1 / (len(log_factors) + 1), 0.5):
        odds = math.log(share / (1 - share))
        some = sum(_log_add(0.0, odds + factor) for factor in log_factors)
        possible = len(log_factors) * _log_add(0.0, odds)
        guesses.append(_log_expm1(some) - _log_expm1(possible))
    return _log_add(*guesses) - math.log(2)


def _log_add(a: float, b: float) -> float:
    return max(a, b) + math.log1p(math.exp(-abs(a - b)))


def _log_expm1(x: float) -> float:
    return x + math.log(max(-math.expm1(-x), 1e-300))
