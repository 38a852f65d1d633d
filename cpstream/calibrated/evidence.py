"""The odds that a breakpoint exists, with its position, its step and the waves round it integrated out."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cpstream.calibrated import kalman
from cpstream.calibrated.channel import Channel
from cpstream.calibrated.kalman import MIN_SEGMENT
from cpstream.calibrated.priors import SHORT_EVENT, Rates, Step
from cpstream.calibrated.scales import CountScale
from cpstream.signals import Floats, Integers

_LIKELIEST_GAP = 0.05  # a centromere is long, but no certain breakpoint
_EDGE_CLIP = 1.5  # SDs
_IMPOSSIBLE = -50.0
# Real waves are not Gaussian: now and then the baseline jumps a little, with no change in copy number.
_JUMP_SPACING = 30e6  # bases
_COMMONEST_JUMP = 0.01  # per observation
_JUMP_SIZE = 2.5  # SDs of the slow waves, though no more than one of the noise
_SMALLEST_JUMP = 0.05  # log2 ratio
_FRAGMENT, _COVERAGE_DF = 400, 7.0  # bases; degrees of freedom
_DOUBTFUL = (5.0, 60.0)  # nats of gain between which a second look can change the verdict


@dataclass(frozen=True)
class Scan:
    """One breakpoint anywhere between two others."""

    best: int
    log_odds: float  # against none
    log_prior: float  # of a breakpoint anywhere in the stretch
    gain: float  # in log-likelihood at the position asked about, were the noise normal
    steps: tuple[Step, ...]  # per channel, at `best`; zero where the channel has too few observations
    log_factors: tuple[float, ...]  # per channel, the Bayes factor for a step at `best`
    log_odds_against_wave: float = math.inf  # that a step there is no jump of a wave
    tail_discount: float = 0.0  # what heavy tails took from `log_odds`

    @property
    def normal_log_odds(self) -> float:
        """Only under normal noise do the gains of successive breakpoints add up."""
        return self.log_odds + self.tail_discount


class _Weighed(NamedTuple):
    """One channel's part of a Scan."""

    step: Step
    log_factor: float
    tail_discount: float
    against_wave: float


class Evidence:
    """Weighs breakpoints on one chromosome."""

    def __init__(self, channels: Sequence[Channel], anchor: Integers, rates: Rates) -> None:
        self.channels, self.rates = channels, rates
        self.size = len(anchor)
        gaps = np.diff(anchor).astype(np.float64)
        usual = np.minimum(gaps, 20 * np.median(gaps)).mean() if len(gaps) else 1.0
        prior = np.minimum(rates.breakpoints * np.r_[1, gaps / usual, 1], _LIKELIEST_GAP)
        self._log_prior, self._prior_sum = np.log(prior), np.cumsum(prior)
        self._log_odds_against_jump = math.log(rates.breakpoints / min(usual / _JUMP_SPACING, _COMMONEST_JUMP))
        self._scans: dict[tuple[int, int, int], Scan] = {}

    def scan(self, left: int, right: int, at: int) -> Scan:
        key = (left, right, at)
        if key not in self._scans:
            self._scans[key] = self._scan(left, right, at)
        return self._scans[key]

    def scores(self, left: int, right: int) -> Floats:
        """The log-likelihood gain of a breakpoint in each gap from `left` to `right`."""
        score = np.zeros(right - left + 1)
        for channel in self.channels:
            _fit_steps(channel, left, right, score)
        return score

    def _scan(self, left: int, right: int, at: int) -> Scan:
        count = len(self.channels)
        log_prior = math.log(self._prior_sum[right] - self._prior_sum[left])
        if right - left < 2 * MIN_SEGMENT:
            return Scan(at, _IMPOSSIBLE, log_prior, 0.0, ((0.0, 0.0),) * count, (0.0,) * count)
        score = np.zeros(right - left + 1)
        fits = [_fit_steps(channel, left, right, score) for channel in self.channels]
        offset, log_sum = kalman.best_gap(score, self._log_prior[left : right + 1])
        best = left + offset
        weighed = [self._weigh(channel, fit, left, best) for channel, fit in zip(self.channels, fits, strict=True)]
        seen = [one for one in weighed if one.step[1]]
        if not seen:
            return Scan(best, _IMPOSSIBLE, log_prior, 0.0, ((0.0, 0.0),) * count, (0.0,) * count)
        return Scan(
            best=best,
            log_odds=float(log_sum - score[offset]) + _any_channel([one.log_factor for one in seen]),
            log_prior=log_prior,
            gain=float(score[at - left]),
            steps=tuple(one.step for one in weighed),
            log_factors=tuple(one.log_factor for one in weighed),
            log_odds_against_wave=max(seen, key=lambda one: one.log_factor).against_wave,
            tail_discount=sum(one.tail_discount for one in seen),
        )

    def _weigh(self, channel: Channel, fit: tuple[Floats, Floats], left: int, cut: int) -> _Weighed:
        first, model = int(channel.rank[left]), channel.model
        before, observations = int(channel.rank[cut]) - first, len(fit[0])
        shorter = min(before, observations - before)
        if shorter < MIN_SEGMENT:
            return _Weighed((0.0, 0.0), 0.0, 0.0, math.inf)
        size, information = float(fit[0][before]), float(fit[1][before])
        normal_gain = 0.5 * size * size * information
        # Under t-distributed noise, a few observations cannot prove much, however far out they lie.
        side = (first, first + before) if shorter == before else (first + before, first + observations)
        allowance = _allowance(channel, *side)
        gain = allowance * math.log1p(normal_gain / allowance)
        if shorter >= SHORT_EVENT and _DOUBTFUL[0] < gain < _DOUBTFUL[1]:
            gain *= _robust_share(channel, first, first + before, first + observations, size) ** 2
        density = model.steps.log_density(size, information)
        jump = max(_JUMP_SIZE**2 * model.noise.slow_variance, (_SMALLEST_JUMP / model.scale.log2_sd) ** 2)
        variance = min(jump, 1.0) + 1 / information
        against_wave = self._log_odds_against_jump + density + 0.5 * (size * size / variance + math.log(variance))
        log_factor = gain + density - 0.5 * math.log(information)
        return _Weighed((size, information), log_factor, normal_gain - gain, against_wave)

    def around(self, cuts: Sequence[int]) -> list[Scan]:
        """Each breakpoint's scan between its neighbours."""
        edges = [0, *cuts, self.size]
        return [self.scan(edges[k], edges[k + 2], cut) for k, cut in enumerate(cuts)]

    def short_events(self, cuts: Sequence[int]) -> list[bool]:
        """For each pair of neighbours, whether the second soon undoes the first."""
        scans = self.around(cuts)
        return [cuts[k + 1] - cuts[k] <= SHORT_EVENT and _returns(scans[k], scans[k + 1]) for k in range(len(cuts) - 1)]

    def log_odds(self, cuts: Sequence[int]) -> list[float]:
        """Each breakpoint against its absence.

        Alone, either end of a short bump looks necessary, and so can each of two calls for one step. So every pair of
        neighbours is also weighed against no breakpoint, and against a single one.
        """
        edges, scans = [0, *cuts, self.size], self.around(cuts)
        against = [_log_add(-scan.log_odds, -scan.log_odds_against_wave) for scan in scans]
        for k, short in enumerate(self.short_events(cuts)):
            if min(scans[k].log_odds, scans[k + 1].log_odds) <= 0:
                continue
            merged = self.scan(edges[k], edges[k + 3], cuts[k + 1])
            both = scans[k].normal_log_odds + scans[k + 1].normal_log_odds - scans[k + 1].gain + merged.gain
            both += self.rates.log_short_bonus if short else 0.0
            spare = k if abs(cuts[k] - merged.best) > abs(cuts[k + 1] - merged.best) else k + 1
            against[spare] = max(against[spare], merged.normal_log_odds - both)
            both -= min(scans[k].tail_discount, scans[k + 1].tail_discount)
            for member in (k, k + 1):
                if member == spare or merged.log_odds < 0:
                    against[member] = _log_add(against[member], -both)
        return [-value for value in against]


def _allowance(channel: Channel, first: int, stop: int) -> float:
    """The gain, in nats, beyond which heavy tails explain these observations nearly as well as a step."""
    count, df = float(stop - first), channel.model.df
    if isinstance(channel.model.scale, CountScale):
        # Coverage drops out over a fragment's length at once, however many bins that is.
        fragments = 1 + (channel.track.anchor[stop - 1] - channel.track.anchor[first]) / _FRAGMENT
        count, df = min(count, max(float(fragments), count / 4)), min(df, _COVERAGE_DF)
    return 0.5 * (df + 1) * count


def _robust_share(channel: Channel, first: int, cut: int, stop: int, size: float) -> float:
    """How much of a step is left when both sides are fitted by t likelihood: clustered outliers can fake one."""
    shifts = []
    for side in (slice(max(first, cut - 1000), cut), slice(cut, min(stop, cut + 1000))):
        values, weights = channel.working[side], channel.weights[side]
        level = plain = channel.tamed[side] @ weights / weights.sum()
        for _ in range(3):
            trust = weights / (channel.model.df * channel.model.width**2 + weights * (values - level) ** 2)
            level = values @ trust / trust.sum()
        shifts.append(level - plain)
    return min(max(1 + float(shifts[1] - shifts[0]) / size, 0.0), 1.0)


def _returns(opening: Scan, closing: Scan) -> bool:
    strongest = max(range(len(opening.steps)), key=opening.log_factors.__getitem__)
    out, back = opening.steps[strongest][0], closing.steps[strongest][0]
    return abs(out + back) < 0.5 * min(abs(out), abs(back))


def _fit_steps(channel: Channel, left: int, right: int, score: Floats) -> tuple[Floats, Floats]:
    first, stop = channel.rank[left], channel.rank[right]
    step, information = np.empty(stop - first), np.empty(stop - first)
    if stop - first >= 2 * MIN_SEGMENT:
        values, white = channel.tamed[first:stop].copy(), channel.white[first:stop]
        # An observation beside a neighbouring breakpoint may be a mix of two levels; it is no segment of its own.
        for edge, trio in ((0, values[:3]), (-1, values[-3:])):
            centre, reach = sorted(trio.tolist())[1], _EDGE_CLIP / math.sqrt(channel.weights[first:stop][edge])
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
