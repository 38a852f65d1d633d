"""Gathers the boundaries' probabilities into windows that each hold one step.

A step's position may be sure or spread over thousands of observations, so windows are tried from narrow to wide. What
counts is the net change: a step up and one down in the same window, which is what many faint bumps add up to, cancel.
"""

from __future__ import annotations

import numpy as np

from cpstream.runtime.jit import jit
from cpstream.signals import Flags, Floats, Integers

LIKELY = 2 / 3  # a breakpoint is reported from here on: a false call costs a lab more than a doubtful one missed
FAINT = 0.1  # from here on it is kept as a hint to other channels, and as the evidence for a given breakpoint

_REVERSAL = 0.35  # a window does not grow past this much probability of the opposite step
_WHOLE = 0.9998
_GROWTH = 3  # widths each way: exponential tails have run out by then
_COMPLETIONS = 2  # each may triple a window
_SCALES = 12  # of widths, up to 2,048 observations


def step_windows(net: Floats, places: Integers, fresh: Flags) -> tuple[Integers, Floats]:
    """Rows of (first boundary, last, sign, median boundary) in order, and their net probabilities."""
    rows, mass, taken = np.empty((len(net), 4), np.int64), np.empty(len(net)), fresh.copy()
    count = 0
    for least in (LIKELY, FAINT):
        found = slice(count, count + _gather(net, places, taken, least, rows[count:], mass[count:]))
        _complete(net, places, taken, rows[found], mass[found])
        count = found.stop
    order = np.argsort(rows[:count, 0])
    return rows[order], mass[order]


@jit
def _gather(net: Floats, places: Integers, taken: Flags, least: float, rows: Integers, mass: Floats) -> int:
    count = 0
    for scale in range(_SCALES + 1):
        width = (1 << scale) >> 1
        for floor in (0.9, least, least / 2):  # so that the surer of two neighbours chooses first
            first, total = 0, 0.0
            for last in range(net.size):
                if taken[last]:
                    first, total = last + 1, 0.0
                    continue
                total += net[last]
                while places[last] - places[first] > width:
                    total -= net[first]
                    first += 1
                if abs(total) < floor:
                    continue
                sign = 1 if total > 0 else -1
                mass[count] = _grow(net, places, taken, first, last, sign, _GROWTH * (width + 1), rows[count])
                if mass[count] > least:
                    for boundary in range(rows[count, 0], rows[count, 1] + 1):
                        taken[boundary] = True
                    first, total, count = last + 1, 0.0, count + 1
    return count


@jit
def _complete(net: Floats, places: Integers, taken: Flags, rows: Integers, mass: Floats) -> None:
    """A window was taken as soon as it held enough. Once all have their place, each takes in the rest of its step."""
    for _ in range(_COMPLETIONS):
        for k in range(mass.size):
            first, last, sign, median = rows[k, 0], rows[k, 1], rows[k, 2], rows[k, 3]
            mass[k] = _grow(net, places, taken, first, last, sign, places[last] - places[first] + 2, rows[k])
            rows[k, 3] = median
            for boundary in range(rows[k, 0], rows[k, 1] + 1):
                taken[boundary] = True


@jit
def _grow(
    net: Floats, places: Integers, taken: Flags, first: int, last: int, sign: int, reach: int, row: Integers
) -> float:
    """Widen a window, nearest boundary first, to the most that it can hold of one step."""
    while sign * net[first] <= 0:
        first += 1
    while sign * net[last] <= 0:
        last -= 1
    total = 0.0
    for boundary in range(first, last + 1):
        total += sign * net[boundary]
    low, high, left, right, pending_left, pending_right = places[first], places[last], first - 1, last + 1, 0.0, 0.0
    while total < _WHOLE:
        to_left = low - places[left] if left >= 0 and not taken[left] and pending_left > -_REVERSAL else reach + 1
        to_right = (
            places[right] - high if right < net.size and not taken[right] and pending_right > -_REVERSAL else reach + 1
        )
        if min(to_left, to_right) > reach:
            break
        if to_left <= to_right:
            pending_left += sign * net[left]
            if pending_left > 0:
                first, total, pending_left = left, total + pending_left, 0.0
            left -= 1
        else:
            pending_right += sign * net[right]
            if pending_right > 0:
                last, total, pending_right = right, total + pending_right, 0.0
            right += 1
    median, passed = first, sign * net[first]
    while passed < total / 2:
        median += 1
        passed += sign * net[median]
    row[0], row[1], row[2], row[3] = first, last, sign, median
    return total
