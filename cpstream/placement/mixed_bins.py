"""A breakpoint inside a bin leaves that bin between two levels, and its value tells which half holds the breakpoint."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from cpstream.placement.emissions import Likelihood
from cpstream.signals import Floats, Integers

_REACH = 12  # gaps each way; a step that leaves more doubt than that is too small for one bin's mix to matter
_POINTS = 16  # per half of a bin
_BATCH = 2048  # gaps


def mixed_bin_terms(
    likelihoods: Sequence[Likelihood], start: Integers, end: Integers, cuts: Integers, reach: Integers
) -> tuple[Integers, Integers, Floats]:
    """Breakpoints, gaps near them, and each gap's log-likelihood, averaged over its bases, less a clean cut's."""
    # Two breakpoints must never both be credited with one bin, so their gaps are kept two apart.
    middles = (cuts[:-1] + cuts[1:] - 1) // 2
    lowest, highest = np.r_[1, middles + 2], np.r_[middles, len(start) - 1]
    gaps = cuts[:, None] + np.arange(-_REACH, _REACH + 1)
    inside = (gaps >= np.maximum(lowest, cuts - reach)[:, None]) & (gaps <= np.minimum(highest, cuts + reach)[:, None])
    owners, gaps = np.nonzero(inside)[0], gaps[inside]
    batches = (slice(first, first + _BATCH) for first in range(0, len(gaps) + 1, _BATCH))
    return owners, gaps, np.concatenate([_terms(likelihoods, start, end, gaps[own], owners[own]) for own in batches])


def _terms(likelihoods: Sequence[Likelihood], start: Integers, end: Integers, gaps: Integers, left: Integers) -> Floats:
    half = (np.arange(_POINTS) + 0.5) / (2 * _POINTS)
    between = np.maximum(start[gaps] - end[gaps - 1], 0).astype(np.float64)
    logs, bases = [np.log(np.maximum(between, 1e-300))[..., None]], between
    for rows, shares, clean in ((gaps - 1, half, np.zeros(1)), (gaps, 1 - half, np.ones(1))):
        cell, segment = rows[..., None], left[:, None]
        gain = sum(
            one.power[cell] * (one.blended(cell, segment, shares) - one.blended(cell, segment, clean))
            for one in likelihoods
        )
        width = (end[rows] - start[rows]) / 2
        logs.append(gain + np.log(width / _POINTS)[..., None])
        bases = bases + width
    stacked = np.concatenate(logs, axis=-1)
    top = stacked.max(axis=-1)
    return top + np.log(np.exp(stacked - top[..., None]).sum(axis=-1) / bases)
