"""What can be asked of a solved chain."""

from __future__ import annotations

import operator
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from cpstream.engine.chain import Chain
from cpstream.engine.evidence import log_prior_total
from cpstream.engine.exact import Solution
from cpstream.engine.intervals import find_intervals
from cpstream.models.base import floats
from cpstream.models.indices import checked_breakpoints
from cpstream.models.terms import TermEmission
from cpstream.runtime.jit import jit
from cpstream.signals import Floats, Integers

Seed = int | np.random.Generator | np.random.SeedSequence | None
NEGLIGIBLE = 1e-18
_CERTAIN_ODDS = 1e18


class Posterior:
    """The joint posterior of K - 1 ordered breakpoints. A breakpoint b is the count of observations to its left.

    `breakpoints` holds the start, and `levels` the K segments' levels.
    """

    def __init__(self, chain: Chain, start: Integers, solution: Solution, exchangeable: Floats | None = None) -> None:
        self.breakpoints = start
        self.levels = np.array(chain.emission.levels, np.float64)
        self._chain = chain
        self._solution = solution
        self._exchangeable = exchangeable  # the values, if those of one segment can stand in for one another

    def __repr__(self) -> str:
        return f"<Posterior of {self.breakpoints.size} breakpoints among {self._chain.n} observations>"

    @cached_property
    def log_evidence(self) -> float:
        """The log-likelihood, averaged over all segmentations under the prior."""
        return float(self._solution.totals[0]) + self._chain.constant() - log_prior_total(self._chain)

    def probability(self, k: int) -> Floats:
        """Length n; entry b is the probability that breakpoint k, counted from 0, is at b."""
        return self._placed(*self._stored(_index(k, self.breakpoints.size, "breakpoint")))

    def window(self, k: int) -> tuple[int, Floats]:
        """The same without its negligible ends: (offset, probabilities of offset, offset + 1, ...)."""
        offset, stored = self._stored(_index(k, self.breakpoints.size, "breakpoint"))
        matters = stored > NEGLIGIBLE
        first, stop = int(matters.argmax()), stored.size - int(matters[::-1].argmax())
        return offset + first, stored[first:stop].copy()

    def total_probability(self) -> Floats:
        """Length n; entry b is the probability that any breakpoint is at b."""
        total = np.zeros(self._chain.n)
        for k in range(self.breakpoints.size):
            offset, stored = self._stored(k)
            total[offset : offset + stored.size] += stored
        return total

    def state_probability(self, k: int) -> Floats:
        """Length n; entry i is the probability that observation i lies in segment k, counted from 0."""
        return self._placed(*self._state_window(_index(k, self.levels.size, "segment")))

    def mean(self, levels: ArrayLike | None = None) -> Floats:
        """Length n; the posterior mean of each observation's level, or of any other `levels` of the K segments."""
        levels = self.levels if levels is None else floats(levels)
        if levels.shape != self.levels.shape:
            raise ValueError(f"expected one level for each of {self.levels.size} segments, not shape {levels.shape}")
        # Each step is taken whole at the end of its window, so no rounding is carried past it.
        last = self._solution.windows.last
        mean = np.repeat(levels, np.diff(np.concatenate(([0], last, [self._chain.n]))))
        _add_steps(mean, np.diff(levels), self._solution.probability, *self._solution.windows)
        return mean

    def viterbi(self) -> Integers:
        """The most probable set of breakpoints."""
        return self._solution.viterbi.copy()

    def intervals(self, level: float = 0.95, method: str = "shortest") -> Integers:
        """Shape (K - 1, 2): inclusive ends that hold at least `level`. Also "equal-tailed" and "postcp"."""
        return find_intervals(self._chain, self._solution, self.breakpoints, level, method)

    def interval_mass(self, intervals: ArrayLike) -> Floats:
        """The probability that each breakpoint lies within its row of inclusive ends."""
        ends = np.asarray(intervals)
        if ends.shape != (self.breakpoints.size, 2) or (ends.size and ends.dtype.kind not in "iu"):
            raise ValueError(f"expected whole numbers in shape ({self.breakpoints.size}, 2), as intervals() gives")
        mass = np.empty(self.breakpoints.size)
        for k, (first, last) in enumerate(ends.tolist()):
            offset, stored = self._stored(k)
            mass[k] = stored[max(first - offset, 0) : max(last + 1 - offset, 0)].sum()
        return np.minimum(mass, 1.0)

    def sample(self, size: int, seed: Seed = 0) -> Integers:
        """Shape (size, K - 1): independent draws of all breakpoints together."""
        if operator.index(size) < 0:
            raise ValueError(f"the number of draws cannot be negative, as {size} is")
        random = np.random.default_rng(seed)
        first, last, bounds = self._solution.windows
        draws = np.empty((size, first.size), np.int64)
        following = np.full(size, self._chain.n)
        for k in reversed(range(first.size)):
            # Up to a constant, the log of the probability that breakpoint k is at or before each place.
            rise = np.log1p(np.minimum(self._solution.odds[bounds[k] : bounds[k + 1]], _CERTAIN_ODDS)).cumsum()
            latest = np.minimum(following - 1, last[k]) - first[k]
            following = first[k] + np.searchsorted(rise, rise[latest] - random.standard_exponential(size))
            draws[:, k] = following
        return draws

    def simulate(self, breakpoints: ArrayLike, method: str = "parametric", seed: Seed = 0) -> Floats:
        """Length n: new data for one row of `sample`, from the fitted model or, with "resample", from its segments."""
        cuts = checked_breakpoints(breakpoints, self._chain.n)
        if cuts.size != self.breakpoints.size:
            raise ValueError(f"expected {self.breakpoints.size} breakpoints, not {cuts.size}")
        edges = np.concatenate(([0], cuts, [self._chain.n]))
        segments = np.repeat(np.arange(self.levels.size), np.diff(edges))
        random = np.random.default_rng(seed)
        if method == "parametric":
            if not isinstance(self._chain.emission, TermEmission):
                raise ValueError("new data can be drawn only from a built-in model; use method='resample'")
            return self._chain.emission.draw(segments, random)
        if method != "resample":
            raise ValueError(f"there is no method {method!r}; choose from parametric, resample")
        if self._exchangeable is None:
            raise ValueError("values of unequal weight or exposure cannot be resampled; use method='parametric'")
        return self._exchangeable[random.integers(edges[segments], edges[segments + 1])]

    def _placed(self, offset: int, stored: Floats) -> Floats:
        whole = np.zeros(self._chain.n)
        whole[offset : offset + stored.size] = stored
        return whole

    def _state_window(self, k: int) -> tuple[int, Floats]:
        first, begins = self._stored(k - 1) if k else (0, np.ones(1))
        offset, ends = self._stored(k) if k < self.breakpoints.size else (self._chain.n, np.ones(1))
        change = np.zeros(offset + ends.size - first)
        change[: begins.size] += begins
        change[offset - first :] -= ends
        return first, np.clip(change[:-1].cumsum(), 0.0, 1.0)

    def _stored(self, k: int) -> tuple[int, Floats]:
        first, _, bounds = self._solution.windows
        return int(first[k]), self._solution.probability[bounds[k] : bounds[k + 1]]


@jit
def _add_steps(
    mean: Floats, steps: Floats, probability: Floats, first: Integers, last: Integers, bounds: Integers
) -> None:
    for k in range(steps.size):
        passed = 0.0
        for i in range(last[k] - first[k]):
            passed += probability[bounds[k] + i]
            mean[first[k] + i] += steps[k] * passed


def solution_of(posterior: Posterior) -> Solution:
    return posterior._solution


def state_windows(posterior: Posterior) -> list[tuple[int, Floats]]:
    """For each segment, its first possible observation and the probabilities that it and those after it are in it."""
    return [posterior._state_window(k) for k in range(posterior.levels.size)]


def _index(k: int, count: int, what: str) -> int:
    if not -count <= operator.index(k) < count:
        raise IndexError(f"there is no {what} {k}: there are {count}, counted from 0")
    return k % count
