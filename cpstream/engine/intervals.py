"""Three rules for an interval that holds a given share of one breakpoint's posterior."""

from __future__ import annotations

import numpy as np

from cpstream.engine.chain import Chain
from cpstream.engine.exact import Solution, Windows, solve_within
from cpstream.runtime.jit import jit
from cpstream.signals import Floats, Integers

METHODS = ("shortest", "equal-tailed", "postcp")
_ROUNDING = 1e-12  # masses closer than this count as equal
_UNSURE = 1e-11
_AFFORDABLE_CELLS = 5_000_000


def find_intervals(chain: Chain, solution: Solution, start: Integers, level: float, method: str) -> Integers:
    if not 0 < level <= 1:
        raise ValueError(f"the level must be above 0 and at most 1, such as 0.95, not {level}")
    if method not in METHODS:
        raise ValueError(f"there is no interval method {method!r}; choose from {', '.join(METHODS)}")
    first, _, bounds = solution.windows
    intervals = np.empty((start.size, 2), np.int64)
    if method != "postcp":
        (_shortest if method == "shortest" else _equal_tailed)(solution.probability, bounds, float(level), intervals)
        return intervals + first[:, None]
    rarest = _grow(solution.probability, first, bounds, start, chain.n, float(level), intervals)
    # Crossing a stretch that holds no mass, the rule is steered by probabilities below the windows' error.
    everywhere = Windows.everywhere(chain)
    if rarest < _UNSURE and bounds[-1] < everywhere.bounds[-1] <= _AFFORDABLE_CELLS:
        return find_intervals(chain, solve_within(chain, everywhere), start, level, method)
    return intervals


@jit
def _shortest(probability: Floats, bounds: Integers, level: float, intervals: Integers) -> None:
    """Among equally short intervals, the one with most mass."""
    for k in range(bounds.size - 1):
        p = probability[bounds[k] : bounds[k + 1]]
        needed = max(level - _ROUNDING, 0.5 * level)
        left, mass = 0, 0.0
        best_left, best_right, best_mass = 0, p.size - 1, 0.0
        for right in range(p.size):
            mass += p[right]
            while left < right and mass - p[left] >= needed:
                mass -= p[left]
                left += 1
            saved = best_right - best_left - (right - left)
            if mass >= needed and (saved > 0 or (saved == 0 and mass > best_mass + _ROUNDING)):
                best_left, best_right, best_mass = left, right, mass
        intervals[k, 0], intervals[k, 1] = best_left, best_right


@jit
def _equal_tailed(probability: Floats, bounds: Integers, level: float, intervals: Integers) -> None:
    """Leave out as much of each tail as is within half of 1 - level."""
    for k in range(bounds.size - 1):
        p = probability[bounds[k] : bounds[k + 1]]
        allowed = (1.0 - level + _ROUNDING) / 2
        left, right = 0, p.size - 1
        below, above = p[left], p[right]
        while left < right and below <= allowed:
            left += 1
            below += p[left]
        while left < right and above <= allowed:
            right -= 1
            above += p[right]
        intervals[k, 0], intervals[k, 1] = left, right


@jit
def _grow(
    probability: Floats, first: Integers, bounds: Integers, start: Integers, n: int, level: float, intervals: Integers
) -> float:
    """postCP's rule: from the start, add the more probable neighbour, or both on a tie. Return the least added."""
    rarest = 1.0
    for k in range(first.size):
        p = probability[bounds[k] : bounds[k + 1]]
        left = right = start[k] - first[k]
        mass = p[left]
        while mass < level - _ROUNDING and (left > 0 or right < p.size - 1):
            before = p[left - 1] if left > 0 else 0.0
            after = p[right + 1] if right < p.size - 1 else 0.0
            tied = abs(before - after) <= _ROUNDING * after
            if tied or before > after:
                left -= 1
                mass += before
            if tied or after > before:
                right += 1
                mass += after
            rarest = min(rarest, max(before, after))
        intervals[k, 0], intervals[k, 1] = max(first[k] + left, 1), min(first[k] + right, n - 1)
    return rarest
