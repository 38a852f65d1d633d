"""Finds windows that provably hold the posterior, and solves the chain within them."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from cpstream.engine.chain import Chain, LocalTerms
from cpstream.engine.exact import IMPOSSIBLE, Solution, Windows, solve_within
from cpstream.engine.posterior import Posterior
from cpstream.engine.screen import Screen, band_round
from cpstream.models.base import Emission
from cpstream.signals import Floats, Integers

TOLERANCE = 1e-12  # the most posterior mass that may lie outside the windows, over all breakpoints together
DENSE_CELLS = 20_000  # up to here, skipping nothing is quickest


def solve(
    emission: Emission,
    breakpoints: ArrayLike,
    n: int,
    *,
    log_prior: Floats | None = None,
    local_terms: LocalTerms | None = None,
) -> Posterior:
    """The posterior of the breakpoints between the emission's segments. It does not depend on where they start.

    A breakpoint at b has log-weight log_prior[b]. With local_terms[k] = (offset, terms), breakpoint k has
    terms[b - offset] more, wherever that exists. -inf forbids a position.
    """
    start = np.array(breakpoints, np.int64)
    chain = Chain(emission, int(n), log_prior, local_terms)
    if start.shape != (chain.segments - 1,) or (np.diff(np.concatenate(([0], start, [n]))) <= 0).any():
        raise ValueError(f"{chain.segments} segments need {chain.segments - 1} rising breakpoints from 1 to {n - 1}")
    return Posterior(chain, start, solution_of(chain, start))


def solution_of(chain: Chain, start: Integers) -> Solution:
    if start.size * (chain.n - start.size) <= DENSE_CELLS:
        return solve_within(chain, _windows(chain.n, start, np.ones_like(start), np.full_like(start, chain.n)))
    screen = Screen(chain, band_round(chain, start, chain.segments))
    if not screen.log_total > -np.inf:
        raise ValueError(IMPOSSIBLE)
    rounding = 1e-6 + 4 * np.finfo(float).eps * chain.n * (abs(screen.log_total) + chain.n)
    # The screen's total is a little high. Guess by how much, and let the exact total confirm the guess.
    floor = screen.log_total - 1.0 - 0.005 * chain.segments - rounding
    while True:
        least_sum = floor + math.log(TOLERANCE / (2 * screen.blocks * screen.forward.shape[2])) - rounding
        first, last = screen.windows(least_sum, screen.log_best - rounding)
        solution = solve_within(chain, _windows(chain.n, start, first, last))
        if solution.log_total >= floor:
            return solution
        floor = solution.log_total - 1.0 - rounding


def _windows(n: int, start: Integers, first: Integers, last: Integers) -> Windows:
    """Widen to the start, from which postCP's intervals grow, then drop the places that the order rules out."""
    k = np.arange(start.size)
    first = np.maximum.accumulate(np.maximum(np.minimum(first, start - 1) - k, 1)) + k
    last = np.minimum.accumulate(np.minimum(np.maximum(last, start + 1) - k, n - start.size)[::-1])[::-1] + k
    return Windows.between(first, last)
