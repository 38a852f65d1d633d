"""Whole numbers as runs of equal steps: each run's first index, then its step. Sums wrap round, and so are exact."""

from __future__ import annotations

from cpstream.runtime.jit import jit_with
from cpstream.signals import Integers


@jit_with(_nrt=False)
def find_steps(words: Integers, steps: Integers) -> int:
    """The entries of `steps` that were filled, or -1 if it is too short."""
    used = before = step = 0
    for at in range(len(words)):
        if words[at] - before != step or not at:
            if used == len(steps):
                return -1
            step = words[at] - before
            steps[used] = at
            steps[used + 1] = step
            used += 2
        before = words[at]
    return used


@jit_with(_nrt=False)
def take_steps(steps: Integers, words: Integers) -> None:
    word = 0
    for run in range(0, len(steps), 2):
        stop = steps[run + 2] if run + 2 < len(steps) else len(words)
        own, step = words[steps[run] : stop], steps[run + 1]
        for at in range(len(own)):
            word += step
            own[at] = word
