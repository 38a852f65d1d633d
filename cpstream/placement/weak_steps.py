"""Widens a weak breakpoint's posterior for what the levels and waves would have been, had it lain elsewhere.

The HMM's levels and waves were fitted round the initial position, so they favour it. For a weak step that matters:
near it, the HMM's likelihood is averaged with the one in which levels and waves are integrated out.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from cpstream.detection.evidence import NEARBY, Evidence
from cpstream.placement.emissions import Likelihood
from cpstream.signals import Floats

Term = tuple[int, Floats]  # the first gap, and a log-weight for each gap from there

_WEAK = 3.5  # SDs; a larger step is placed by a few observations, for which heavy tails matter more
_INTEGRATED_SHARE = 0.8
_LARGEST_TERM = 30.0  # nats


def weak_step_terms(likelihoods: Sequence[Likelihood], evidence: Evidence, cuts: list[int]) -> list[Term]:
    terms = []
    tails = 2 + evidence.channels[0].model.df
    for k, scan in enumerate(evidence.around(cuts)):
        left, cut, right = scan.left, cuts[k], scan.right
        # Within half of the shorter segment, no neighbour can gain by following this breakpoint.
        reach = min(min(cut - left, right - cut) // 2, NEARBY)
        if reach < 3 or not 0 < max(abs(step) for step, _ in scan.steps) < _WEAK:
            terms.append((cut, np.zeros(1)))
            continue
        rows, segment = np.arange(cut - reach, cut + reach), np.array([k])
        gains = sum(
            one.power[rows] * (one.blended(rows, segment, np.zeros(1)) - one.blended(rows, segment, np.ones(1)))
            for one in likelihoods
        )
        fitted = _normalised(np.r_[0, np.cumsum(gains)])
        scores = evidence.scores(left, right)[cut - reach - left : cut + reach + 1 - left]
        # These scores assume normal noise, so their fall from the peak is given the tails of the real noise.
        integrated = _normalised(-tails * np.log1p((scores.max() - scores) / tails))
        term = np.logaddexp(np.log(1 - _INTEGRATED_SHARE), np.log(_INTEGRATED_SHARE) + integrated - fitted)
        terms.append((cut - reach, np.minimum(term, _LARGEST_TERM)))
    return terms


def _normalised(logs: Floats) -> Floats:
    logs = logs - logs.max()
    return logs - np.log(np.exp(logs).sum())


def add_terms(one: Term, other: Term) -> Term:
    if not len(other[1]):
        return one
    first = min(one[0], other[0])
    total = np.zeros(max(offset + len(values) for offset, values in (one, other)) - first)
    for offset, values in (one, other):
        total[offset - first : offset - first + len(values)] += values
    return first, total
