"""Finds windows that provably hold the posterior, and solves the chain within them."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from cpstream.engine.certificate import can_certify, span_in_blocks, strays_are_negligible
from cpstream.engine.chain import Chain, LocalTerms
from cpstream.engine.exact import Solution, Windows, solve_within
from cpstream.engine.posterior import Posterior
from cpstream.engine.screen import Densities, Screen
from cpstream.models.base import Emission
from cpstream.signals import Floats, Integers

TOLERANCE = 1e-12  # the most posterior mass that may lie outside the windows, over all breakpoints together
DENSE_CELLS = 20_000  # up to here, skipping nothing is quickest
_ROUND_START = 48  # postCP's intervals grow from the start, so its surroundings are kept however improbable
_BANDS = (16, 48)  # in segments
_MEANINGLESS = 1e15  # log-weights this large have no digits left for probabilities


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
    if start.size * (chain.n - start.size) > DENSE_CELLS:
        densities = Densities(chain, start)
        widths = [width for width in _BANDS if 2 * width <= chain.segments] if can_certify(chain) else []
        for width in widths:
            if solution := _through(Screen(densities, width, span_in_blocks(chain)), start):
                return solution
        if solution := _through(Screen(densities, chain.segments), start):
            return solution
    solution = solve_within(chain, Windows.everywhere(chain))
    if not solution.totals[0] > -np.inf:
        raise ValueError("no segmentation is possible: the prior or the densities give every one probability zero")
    return solution


def _through(screen: Screen, start: Integers) -> Solution | None:
    """Solve within the windows that a screen leaves, or return None if it can prove nothing."""
    chain, blocks = screen.chain, screen.densities.blocks
    if not (abs(screen.totals) < _MEANINGLESS).all():
        return None
    # What the screen's own allowance for rounding leaves out, and the exact pass's rounding of the best path.
    rounding = 3e-4 * blocks + 1e-15 * chain.n * (abs(screen.totals).max() + abs(screen.offset))
    margins = rounding + np.array([math.log(2 * screen.forward.size / TOLERANCE), 0.0])
    # The screen's totals are a little high. Guess by how much, and let the exact totals confirm the guess.
    floors = screen.totals - (2.0 + 2e-4 * blocks + np.array([0.005, 0.0]) * chain.segments)
    for _ in range(2):
        excess = float((screen.totals - floors).max())
        if screen.width < chain.segments and not strays_are_negligible(screen, excess + margins[0]):
            break
        solution = solve_within(chain, _windows(chain.n, start, *screen.windows(floors - margins)))
        if solution.totals[0] > -np.inf and (solution.totals >= floors).all():
            return solution
        floors = solution.totals - rounding
    return None


def _windows(n: int, start: Integers, first: Integers, last: Integers) -> Windows:
    """Widen to take in the start, then drop the places that the order rules out."""
    k = np.arange(start.size)
    first = np.maximum.accumulate(np.maximum(np.minimum(first, start - _ROUND_START) - k, 1)) + k
    last = np.minimum.accumulate(np.minimum(np.maximum(last, start + _ROUND_START) - k, n - start.size)[::-1])[::-1] + k
    return Windows.between(first, last)
