"""The odds that a breakpoint exists, with its position, its step and the waves round it integrated out."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cpstream.calibrated import kalman
from cpstream.calibrated.channel import Channel
from cpstream.calibrated.kalman import MIN_SEGMENT
from cpstream.calibrated.priors import SHORT_EVENT, Rates, Step
from cpstream.signals import Floats, Integers

_LIKELIEST_GAP = 0.05  # a centromere is long, but no certain breakpoint
_EDGE_CLIP = 1.5  # SDs
_IMPOSSIBLE = -50.0
# Real waves are not Gaussian: this often per observation one jumps, by about this many of its SDs.
_JUMP_RATE, _JUMP_SIZE = 3e-4, 2.5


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


class Evidence:
    """Weighs breakpoints on one chromosome."""

    def __init__(self, channels: Sequence[Channel], anchor: Integers, rates: Rates) -> None:
        self.channels, self.rates = channels, rates
        self.size = len(anchor)
        gaps = np.diff(anchor).astype(np.float64)
        usual = np.minimum(gaps, 20 * np.median(gaps)).mean() if len(gaps) else 1.0
        prior = np.minimum(rates.breakpoints * np.r_[1, gaps / usual, 1], _LIKELIEST_GAP)
        self._log_prior, self._prior_sum = np.log(prior), np.cumsum(prior)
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
        steps, factors, seen, against_wave = [(0.0, 0.0)] * count, [0.0] * count, [], math.inf
        gain_at, discount = 0.0, -float(score[offset])
        for slot, (channel, (step, information)) in enumerate(zip(self.channels, fits, strict=True)):
            b = channel.rank[at] - channel.rank[left]
            if MIN_SEGMENT <= b <= len(step) - MIN_SEGMENT:
                gain_at += 0.5 * float(step[b] ** 2 * information[b])
            b = channel.rank[left + offset] - channel.rank[left]
            if MIN_SEGMENT <= b <= len(step) - MIN_SEGMENT:
                steps[slot] = float(step[b]), float(information[b])
                factors[slot], own = self._weigh(channel, steps[slot], min(b, len(step) - b))
                against_wave = own if factors[slot] >= max(seen, default=-math.inf) else against_wave
                seen.append(factors[slot])
                discount += 0.5 * steps[slot][0] ** 2 * steps[slot][1]
        log_odds = float(log_sum - score[offset] + _any_channel(seen)) if seen else _IMPOSSIBLE
        return Scan(left + offset, log_odds, log_prior, gain_at, tuple(steps), tuple(factors), against_wave, discount)

    def _weigh(self, channel: Channel, step: Step, shorter_side: int) -> tuple[float, float]:
        """The log Bayes factor for this step against none, and its log odds against a jump of a wave."""
        size, information = step
        model = channel.model
        density = model.steps.log_density(size, information)
        gain = kalman.heavy_tailed_gain(size * size * information, shorter_side, model.df)
        against_wave = math.inf
        if model.noise.slow_variance:
            variance = _JUMP_SIZE**2 * model.noise.slow_variance + 1 / information
            against_wave = math.log(self.rates.breakpoints / _JUMP_RATE) + density
            against_wave += 0.5 * (size * size / variance + math.log(variance))
        return gain + density - 0.5 * math.log(information), against_wave

    def around(self, cuts: Sequence[int]) -> list[Scan]:
        """Each breakpoint's scan between its neighbours."""
        edges = [0, *cuts, self.size]
        return [self.scan(edges[k], edges[k + 2], cut) for k, cut in enumerate(cuts)]

    def short_events(self, cuts: Sequence[int]) -> list[bool]:
        """For each pair of neighbours, whether the second soon undoes the first."""
        scans = self.around(cuts)
        return [
            cuts[k + 1] - cuts[k] <= SHORT_EVENT and _returns(scans[k], scans[k + 1]) for k in range(len(cuts) - 1)
        ]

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
        kalman.add_scores(step, information, channel.model.df, channel.rank[left : right + 1], score)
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
