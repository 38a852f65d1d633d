"""Pairs another caller's breakpoints with ours."""

from __future__ import annotations

import numpy as np

from cpstream.signals import Integers

NEAR = 50  # observations
_NEAR_SHARE = 0.2  # of the segment, where that is further


def match_given(given: Integers, found: list[int], size: int) -> dict[int, int]:
    """Where each given breakpoint starts in the model -> where it was given.

    It starts at one of ours if each is the other's nearest and they are close, and otherwise where it is.
    """
    starts = {int(cut): int(cut) for cut in given}
    edges = [0, *found, size]
    nearest_given = given[np.searchsorted((given[1:] + given[:-1]) / 2, found)].tolist() if len(given) else []
    for k, (own, cut) in enumerate(zip(found, nearest_given, strict=False), start=1):
        beyond = k + 1 if cut > own else k - 1
        length = abs(edges[beyond] - own)
        nearest = 2 * abs(cut - own) < length or beyond in (0, len(edges) - 1)
        if nearest and abs(cut - own) <= max(NEAR, _NEAR_SHARE * length):
            starts[own] = starts.pop(cut)
    return starts
