"""Widens a weak breakpoint's posterior for what the levels and waves would have been, had it lain elsewhere.

The HMM's levels and waves were fitted round the initial position, so they favour it. For a weak step that matters:
near it, the HMM's likelihood is averaged with the one in which levels and waves are integrated out.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from cpstream.placement.emissions import Likelihood
from cpstream.placement.scans import Runs, Scans
from cpstream.signals import Floats, Integers

_WEAK = 3.5  # SDs; a larger step is placed by a few observations, for which heavy tails matter more
_INTEGRATED_SHARE = 0.8
_LARGEST_TERM = 30.0  # nats
_FARTHEST = 1024  # observations


def weak_step_terms(likelihoods: Sequence[Likelihood], scans: Scans, df: float) -> tuple[Integers, Integers, Floats]:
    """Breakpoints, gaps near them, and each gap's further log-weight."""
    cuts, largest = scans.cuts, np.abs(scans.size).max(axis=0)
    # Within half of the shorter segment, no neighbour can gain by following this breakpoint.
    shorter = np.minimum(np.diff(scans.edges[:-1]), np.diff(scans.edges[1:]))
    reach = np.minimum(np.minimum(shorter // 2, scans.reach), _FARTHEST)
    weak = np.flatnonzero((reach >= 3) & (largest > 0) & (largest < _WEAK))
    if not len(weak):
        return weak, weak, np.zeros(0)
    runs = Runs.of(cuts[weak] - reach[weak], 2 * reach[weak] + 1)
    owners, gaps = runs.each(weak), runs.values()
    gains = sum(
        one.power[gaps - 1] * (one.blended(gaps - 1, owners, np.zeros(1)) - one.blended(gaps - 1, owners, np.ones(1)))
        for one in likelihoods
    )
    fitted = _normalised(np.cumsum(gains), runs)
    # These scores assume normal noise, so their fall from the peak is given the tails of the real noise.
    fall, tails = -_from_peak(scans.scores(owners, gaps), runs), 2 + df
    integrated = _normalised(-tails * np.log1p(fall / tails), runs)
    terms = np.logaddexp(np.log(1 - _INTEGRATED_SHARE), np.log(_INTEGRATED_SHARE) + integrated - fitted)
    return owners, gaps, np.minimum(terms, _LARGEST_TERM)


def _from_peak(logs: Floats, runs: Runs) -> Floats:
    return logs - runs.each(np.maximum.reduceat(logs, runs.bounds[:-1]))


def _normalised(logs: Floats, runs: Runs) -> Floats:
    logs = _from_peak(logs, runs)
    return logs - runs.each(np.log(np.add.reduceat(np.exp(logs), runs.bounds[:-1])))
