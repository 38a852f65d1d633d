"""The odds that a breakpoint exists, with its position, its step and the waves round it integrated out."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cpstream.detection.steps import StepFit
from cpstream.noise import kalman
from cpstream.noise.channel import Channel
from cpstream.noise.priors import SHORT_EVENT, Rates, Step
from cpstream.signals import Floats, Integers

NEARBY = 1024  # observations

_LIKELIEST_GAP = 0.05  # a centromere is long, but no certain breakpoint
_RAGGED_EDGE = 2.0  # nats; a few observations beside a step are more often its ramp or overshoot than a segment
_BEYOND_DOUBT = 60.0  # log odds that need no second look
_IMPOSSIBLE = -50.0
# Real waves are not Gaussian: now and then the baseline jumps a little, with no change in copy number.
_JUMP_SPACING = 30e6  # bases
_COMMONEST_JUMP = 0.01  # per observation


class Scan(NamedTuple):
    """One breakpoint anywhere between two others."""

    left: int
    right: int
    best: int
    log_odds: float  # against none
    log_prior: float  # of a breakpoint anywhere in the stretch
    gain: float  # in log-likelihood at `best`, were the noise normal
    steps: tuple[Step, ...]  # per channel, at `best`; zero where the channel has too few observations
    log_factors: tuple[float, ...]  # per channel, the Bayes factor for a step at `best`
    log_odds_against_jump: float  # that a step there is no jump of the baseline
    tail_discount: float  # what heavy tails took from `log_odds`

    @property
    def normal_log_odds(self) -> float:
        """Only under normal noise do the gains of successive breakpoints add up."""
        return self.log_odds + self.tail_discount


class Evidence:
    """Weighs breakpoints on one chromosome."""

    def __init__(self, channels: Sequence[Channel], anchor: Integers, rates: Rates) -> None:
        self.channels, self.rates = channels, rates
        self.size = len(anchor)
        gaps = np.diff(anchor).astype(np.float64)
        usual = np.minimum(gaps, 20 * np.median(gaps[:: 1 + len(gaps) // 5000])).mean() if len(gaps) else 1.0
        prior = np.minimum(rates.breakpoints * np.r_[1, gaps / usual, 1], _LIKELIEST_GAP)
        self._log_prior, self._prior_sum = np.log(prior), np.cumsum(prior)
        self._log_odds_against_jump = math.log(rates.breakpoints / min(usual / _JUMP_SPACING, _COMMONEST_JUMP))
        self._scans: dict[tuple[int, int], Scan] = {}
        self._gains: dict[tuple[int, int, int], float] = {}

    def scan(self, left: int, right: int) -> Scan:
        if (left, right) not in self._scans:
            self._scans[left, right] = self._scan(left, right, left)
        return self._scans[left, right]

    def _gain(self, left: int, right: int, at: int) -> float:
        """The log-likelihood gain of a breakpoint at one place, under normal noise."""
        scan = self._scans.get((left, right))
        if scan and scan.best == at:
            return scan.gain
        if (left, right, at) not in self._gains:
            self._scans[left, right] = self._scan(left, right, at)
        return self._gains[left, right, at]

    def scores(self, left: int, right: int) -> Floats:
        """That gain for each gap from `left` to `right`."""
        score = np.zeros(right - left + 1)
        for channel in self.channels:
            StepFit(channel, left, right, score)
        return score

    def _scan(self, left: int, right: int, at: int) -> Scan:
        """Notes the gain at `at` on the way."""
        score = np.zeros(right - left + 1)
        fits = [StepFit(channel, left, right, score) for channel in self.channels]
        self._gains[left, right, at] = float(score[at - left])
        offset, log_sum = kalman.best_gap(score, self._log_prior[left : right + 1])
        weighed = [fit.weigh(left + offset) for fit in fits]
        seen, gain = [one for one in weighed if one.step[1]], float(score[offset])
        strongest = max(seen or weighed, key=lambda one: one.log_factor)
        return Scan(
            left=left,
            right=right,
            best=left + offset,
            log_odds=log_sum - gain + _any_channel([one.log_factor for one in seen]) if seen else _IMPOSSIBLE,
            log_prior=math.log(self._prior_sum[right] - self._prior_sum[left]),
            gain=gain,
            steps=tuple(one.step for one in weighed),
            log_factors=tuple(one.log_factor for one in weighed),
            log_odds_against_jump=self._log_odds_against_jump + strongest.against_jump,
            tail_discount=sum(one.tail_discount for one in seen),
        )

    def scan_near(self, left: int, cut: int, right: int) -> Scan:
        """Between `left` and `right`, unless the observations near `cut` already leave no doubt."""
        tile = cut // NEARBY * NEARBY  # so that a small move reuses the scan
        near = self.scan(max(left, tile - NEARBY), min(right, tile + 2 * NEARBY))
        return near if near.log_odds > _BEYOND_DOUBT else self.scan(left, right)

    def around(self, cuts: Sequence[int]) -> list[Scan]:
        """Each breakpoint's scan between its neighbours."""
        edges = [0, *cuts, self.size]
        return [self.scan_near(*edges[k : k + 3]) for k in range(len(cuts))]

    def short_events(self, cuts: Sequence[int]) -> list[bool]:
        """For each pair of neighbours, whether the second soon undoes the first."""
        scans = self.around(cuts)
        return [cuts[k + 1] - cuts[k] <= SHORT_EVENT and _returns(scans[k], scans[k + 1]) for k in range(len(cuts) - 1)]

    def log_odds(self, cuts: Sequence[int]) -> list[float]:
        """Each breakpoint against its absence.

        Alone, either end of a short bump looks necessary, and so can each of two calls for one step. So every pair of
        neighbours is also weighed against no breakpoint, and against a single one.
        """
        scans = self.around(cuts)
        against = [_log_add(-scan.log_odds, -scan.log_odds_against_jump) for scan in scans]
        for k, short in enumerate(self.short_events(cuts)):
            before, first, second, after = scans[k].left, cuts[k], cuts[k + 1], scans[k + 1].right
            weaker = min(scans[k].log_odds, scans[k + 1].log_odds)
            apart = scans[k].right < second or scans[k + 1].left > first
            if weaker <= 0 or apart or (weaker > _BEYOND_DOUBT and second - first > SHORT_EVENT):
                continue
            both = scans[k].normal_log_odds + scans[k + 1].normal_log_odds
            both += self._gain(before, after, second) - self._gain(first, after, second)
            merged = self.scan(before, after)
            both += self.rates.log_short_bonus if short else 0.0
            spare = k if abs(first - merged.best) > abs(second - merged.best) else k + 1
            against[spare] = max(against[spare], merged.normal_log_odds - both)
            if second - first <= SHORT_EVENT and not short:
                against[spare] += _RAGGED_EDGE
            both -= min(scans[k].tail_discount, scans[k + 1].tail_discount)
            for member in (k, k + 1):
                if member == spare or merged.log_odds < 0:
                    against[member] = _log_add(against[member], -both)
        return [-value for value in against]


def _returns(opening: Scan, closing: Scan) -> bool:
    strongest = max(range(len(opening.steps)), key=opening.log_factors.__getitem__)
    out, back = opening.steps[strongest][0], closing.steps[strongest][0]
    return abs(out + back) < 0.5 * min(abs(out), abs(back))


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
