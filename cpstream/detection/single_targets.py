"""Events of one target or a few, which only a panel's knowledge of each target's noise can vouch for.

Each short run of targets is weighed as a whole number of copies against two other accounts: noise with the tails that
the sample shows, and a target that failed, at any level. Runs that overlap are rivals, and share one probability.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from cpstream.models.robust import running_mean
from cpstream.prepare.panel.tails import log_t, stabilised
from cpstream.signals import Floats, Integers

LONGEST = 6  # targets; the search finds longer events unaided
_LENGTH_SHARES = (shares := np.arange(1, LONGEST + 1) ** -1.5) / shares.sum()
_RATE, _PRIOR_TARGETS = 5e-4, 20_000  # a germline exome has about a hundred short events; how firmly that is held
_FAILURE_RATE, _FAILURE_SPREAD = 3e-6, 0.6  # of a single target, until the sample shows more; the SD of its log
_CANDIDATE = 3.0  # SDs by which a run must stand out to be weighed at all
_NEIGHBOURS, _CLIP = 15, 2.0  # targets on each side that show a wave, and the SDs that each may count for
_EMPTY = 0.15  # a ratio below which nothing is left to lose
_BACKGROUND = 0.015  # the ratio that stray reads give where there are no copies

# Changes of the ratio, and their shares where it stands for two copies or for one. A man has two of some of X.
_STEPS = np.array([-1, -0.5, 0.5, 1, 2])
_SHARES = {2: np.array([0.05, 0.47, 0.4, 0.06, 0.02]), 1: np.array([0.35, 0.15, 0.15, 0.3, 0.05])}
# The SD of each level's logarithm, since ends cut into targets and baits saturate.
_SPREADS = np.array([0.07, 0.07, 0.05, 0.1, 0.3])
_EMPTY_SPREAD = 1.0
_ARRAY_RESPONSE, _ARRAY_SPREAD = 0.8, 0.15  # log-ratios may be an array's, which shows from half to all of a change


@dataclass(frozen=True, kw_only=True, eq=False)
class Targets:
    """One chromosome against the panel. Variances are those of the natural logarithm, at a ratio of 1."""

    ratio: Floats
    steady: Floats
    counting: Floats  # zero for log-ratios
    correlation: Floats  # of each target's noise with the next one's
    copies: int  # what a ratio of 1 stands for
    probes: bool = False

    @cached_property
    def counted(self) -> bool:
        return bool(self.counting.any())

    def stabilised(self, ratio: Floats, rows: Integers | slice) -> tuple[Floats, Floats]:
        return stabilised(ratio, self.steady[rows], self.counting[rows])


@dataclass(frozen=True)
class Run:
    first: int
    stop: int
    log_odds: float  # that an event lies here


@dataclass(frozen=True)
class ShortEvents:
    """One sample's noise and rates."""

    tail: float
    width: float
    rate: float = _RATE
    failure_rate: float = _FAILURE_RATE

    def learnt(self, chromosomes: Iterable[Targets]) -> ShortEvents:
        """With the rates that the sample's lone outliers show: events lie at whole copies, and failures anywhere."""
        factors, count = [np.empty((2, 0))], 0
        for targets in chromosomes:
            level = np.full(len(targets.ratio), np.median(targets.ratio))
            if level[0] > _EMPTY:
                sizes = np.pad(np.abs(self._standardised(targets, level)), 1)
                lone = np.flatnonzero((sizes[1:-1] > _CANDIDATE) & (np.maximum(sizes[2:], sizes[:-2]) < _CANDIDATE))
                states, failed = self._log_factors(targets, level, lone)
                factors.append(np.stack([_log_sum(states + self._log_shares(targets, 1)), failed]))
                count += len(level)
        logs = np.concatenate(factors, axis=1)
        prior = rates = np.array([_RATE * _LENGTH_SHARES[0], _FAILURE_RATE])
        for _ in range(20):
            odds = logs + np.log(rates)[:, None]
            found = np.exp(odds - np.logaddexp(0, np.logaddexp(*odds))).sum(axis=1)
            rates = (prior * _PRIOR_TARGETS + found) / (_PRIOR_TARGETS + count)
        return replace(self, rate=rates[0] / _LENGTH_SHARES[0], failure_rate=rates[1])

    def propose(self, targets: Targets, cuts: list[int]) -> dict[int, float]:
        """Log odds for the ends of short events, and for those of `cuts` that make one."""
        size = len(targets.ratio)
        edges = np.array([0, *cuts, size])
        level, steps = _backgrounds(targets.ratio, edges)
        odds: dict[int, float] = {}
        for run in self.runs(targets, level, steps):
            ends = [end for end in (run.first, run.stop) if 0 < end < size]
            near = [cut for cut in cuts if run.first - 1 <= cut <= run.stop + 1 and cut not in steps]
            if len(near) >= len(ends) and not set(ends) <= set(near):
                ends = near  # the search has it already, and the posterior will settle its ends
            if run.log_odds > 0 or set(ends) <= set(near):
                odds |= {end: max(run.log_odds, odds.get(end, -math.inf)) for end in ends if end not in steps}
        return odds

    def runs(self, targets: Targets, level: Floats, steps: list[int]) -> list[Run]:
        """The likeliest run of each group of rivals. `level` is the ratio without them, which changes at `steps`."""
        level = self._waved(targets, level)
        first, length = self._candidates(targets, level, steps)
        if not len(first):
            return []
        weights = self.log_weights(targets, level, first, length)
        worthwhile = weights > -10
        first, stop, weights = first[worthwhile], (first + length)[worthwhile], weights[worthwhile]
        runs, taken = [], np.zeros(len(level) + 1, bool)
        for best in np.argsort(-weights, kind="stable")[: np.count_nonzero(weights > -3)].tolist():
            if not taken[first[best] : stop[best] + 1].any():
                taken[first[best] : stop[best] + 1] = True
                near = slice(*np.searchsorted(first, [first[best] - LONGEST, stop[best]]))
                rivals = weights[near][stop[near] > first[best]]
                runs.append(Run(int(first[best]), int(stop[best]), float(_log_sum(rivals))))
        return runs

    def log_weights(self, targets: Targets, level: Floats, first: Integers, length: Integers) -> Floats:
        """Each run's prior odds times its Bayes factor."""
        inside = np.arange(LONGEST) < length[:, None]
        rows = np.minimum(first[:, None] + np.arange(LONGEST), len(level) - 1)
        distinct, places = np.unique(rows[inside], return_inverse=True)
        states, failed = self._log_factors(targets, level, distinct)
        factors = states - np.logaddexp(0, failed + math.log(self.failure_rate))[:, None]
        sums = np.add.reduceat(factors[places], np.cumsum(length) - length)
        shared = np.r_[0, np.cumsum(targets.correlation)]
        worth = length / (length + 2 * (shared[first + length - 1] - shared[first]))
        shares = np.where(length[:, None] == 1, self._log_shares(targets, 1), self._log_shares(targets, 2))
        return _log_sum(sums * worth[:, None] + shares) + np.log(self.rate * _LENGTH_SHARES[length - 1])

    def _waved(self, targets: Targets, level: Floats) -> Floats:
        """A run must stand out from its neighbourhood, where a wave has plainly carried that off the level."""
        slope = targets.stabilised(level, slice(None))[1] / self.width
        sizes, wave = self._standardised(targets, level), np.zeros(len(level))
        for _ in range(2):
            wave = running_mean(np.clip(sizes, wave - _CLIP, wave + _CLIP), _NEIGHBOURS)
        chance = 4 / min(2 * _NEIGHBOURS + 1, len(level))  # two standard errors, squared
        shift = wave * np.maximum(1 - chance / (wave**2 + 1e-9), 0) / running_mean(slope, _NEIGHBOURS)
        return level * np.exp(np.clip(shift, -1, 1))

    def _candidates(self, targets: Targets, level: Floats, steps: list[int]) -> tuple[Integers, Integers]:
        """In order of their first targets."""
        size, standardised = len(level), self._standardised(targets, level)
        for step in steps:  # a target beside a step may belong to its other side
            rows = np.arange(max(step - 2, 0), min(step + 2, size))
            across = targets.stabilised(np.where(rows < step, level[step], level[step - 1]), rows)[0]
            other = (targets.stabilised(targets.ratio[rows], rows)[0] - across) / self.width
            between = other * standardised[rows] < 0
            standardised[rows[between | (np.abs(other) < _CANDIDATE)]] = np.nan
        barred = np.r_[0, np.cumsum(np.isnan(standardised) | (level < _EMPTY))]
        sums = np.r_[0, np.cumsum(np.nan_to_num(standardised))]
        found = np.zeros((size, LONGEST), bool)
        for length in range(1, min(LONGEST, size // 2) + 1):
            far = np.abs(sums[length:] - sums[:-length]) > _CANDIDATE * math.sqrt(length)
            found[: len(far), length - 1] = far & (barred[length:] == barred[:-length])
        first, shorter = np.nonzero(found)
        return first, shorter + 1

    def _standardised(self, targets: Targets, level: Floats) -> Floats:
        every = slice(None)
        return (targets.stabilised(targets.ratio, every)[0] - targets.stabilised(level, every)[0]) / self.width

    def _log_factors(self, targets: Targets, level: Floats, rows: Integers) -> tuple[Floats, Floats]:
        """For each row, against noise: each state's likelihood, and a failure's."""
        level, ratio = level[rows], targets.ratio[rows]
        seen, slope = targets.stabilised(ratio, rows)
        null = log_t((seen - targets.stabilised(level, rows)[0]) / self.width, self.tail) - math.log(self.width)
        ratios, spreads = level[:, None] + _STEPS, _SPREADS + 0 * level[:, None]
        if not targets.counted:
            ratios = level[:, None] * (np.maximum(ratios, 0) / level[:, None]) ** _ARRAY_RESPONSE
            spreads = np.maximum(spreads, _ARRAY_SPREAD)
        empty = ratios < _EMPTY
        ratios, spreads = np.where(empty, _BACKGROUND, ratios), np.where(empty, _EMPTY_SPREAD, spreads)
        centres, slopes = targets.stabilised(ratios, rows[:, None])
        widths = np.hypot(self.width, spreads * slopes)
        states = log_t((seen[:, None] - centres) / widths, self.tail) - np.log(widths)
        distance = np.log(np.maximum(ratio, _BACKGROUND) / level) / _FAILURE_SPREAD
        return states - null[:, None], log_t(distance, self.tail) - np.log(_FAILURE_SPREAD * slope) - null

    @staticmethod
    def _log_shares(targets: Targets, length: int) -> Floats:
        """One probe that gives nothing has more often failed than been deleted."""
        shares = np.log(_SHARES[targets.copies])
        return np.where(_STEPS == -1, -50, shares) if targets.probes and length == 1 else shares


def _backgrounds(ratio: Floats, edges: Integers) -> tuple[Floats, list[int]]:
    """Each target's level were there no short segments, and the cuts at which that changes."""
    sizes = np.diff(edges)
    long = np.flatnonzero(sizes >= min(LONGEST + 1, sizes.max()))
    levels = np.array([np.median(ratio[edges[k] : edges[k + 1]]) for k in long])
    # Short segments between two long ones go with the one that is nearer to normal.
    bounds = np.where(np.abs(levels[:-1] - 1) < np.abs(levels[1:] - 1), edges[long[1:]], edges[long[:-1] + 1])
    stepped = (np.diff(long) == 1) | (np.abs(np.diff(levels)) > _EMPTY)
    return np.repeat(levels, np.diff(np.r_[0, bounds, edges[-1]])), bounds[stepped].tolist()


def _log_sum(logs: Floats) -> Floats:
    top = logs.max(axis=-1)
    return top + np.log(np.exp(logs - top[..., None]).sum(axis=-1))
