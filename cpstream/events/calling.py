"""From a sample's stretches to its calls: pool what no breakpoint parts, weigh, count copies, and join like ones."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from cpstream.events.alleles import IMBALANCES, AlleleModel
from cpstream.events.changes import NEUTRAL, weigh_changes
from cpstream.events.copies import TOLD, Assay, Copies, CopyModel
from cpstream.events.filters import WEAK_EVIDENCE
from cpstream.events.stretches import Stretches
from cpstream.signals import Flags, Floats, Integers

_SAME_LEVEL = 3.0  # SDs
_SAME_FRACTION = 0.1


class Calls(NamedTuple):
    stretches: Stretches
    state: Integers
    evidence: Floats
    copies: Copies


def call(stretches: Stretches, model: AlleleModel | None, assay: Assay, balance: float = 0.0) -> Calls:
    """The changed stretches. `balance` is the imbalance of unchanged ones, which an odd number of copies has."""
    stretches = _pooled(stretches, model)
    while True:
        alleles = model.log_likelihoods(stretches.alleles) if model else None
        state, evidence = weigh_changes(stretches, alleles, round(balance / IMBALANCES[1]))
        rows = np.flatnonzero(state != NEUTRAL)
        found = stretches.take(rows), state[rows], None if alleles is None else alleles[rows]
        sure = ((evidence >= WEAK_EVIDENCE) & ~stretches.erratic)[rows]
        calls = Calls(found[0], found[1], evidence[rows], CopyModel(*found, assay, sure)(*found))
        alike = np.zeros(len(stretches), bool)
        alike[rows[1:]] = (np.diff(rows) == 1) & _one_state(calls)
        alike &= stretches.joinable
        if not alike.any():
            return calls
        stretches = stretches.joined(alike)


def _one_state(calls: Calls) -> Flags:
    """For each call but the first, whether it is in the state of the one before."""
    events, (copies, probability, fraction) = calls.stretches, calls.copies
    known = (probability >= TOLD) & np.isfinite(fraction)
    told = known[1:] & known[:-1]
    same_copies = told & (np.diff(copies) == 0) & (np.abs(np.diff(fraction)) < _SAME_FRACTION)
    same_level = np.abs(np.diff(events.log2)) < _SAME_LEVEL * np.hypot(events.spread[1:], events.spread[:-1])
    # Erratic signal has no states to tell apart.
    same = same_copies | (same_level & ~told) | events.erratic[1:]
    same |= (np.diff(copies) == 0) & (events.left_evidence[1:] < WEAK_EVIDENCE)
    return np.asarray((np.diff(calls.state) == 0) & same)


def _pooled(stretches: Stretches, model: AlleleModel | None) -> Stretches:
    """Across breakpoints that probably do not exist, as given ones may not, where the two sides agree."""
    while (weak := stretches.joinable & (stretches.left_evidence < 0.5)).any():
        error = stretches.error
        misfit = (np.diff(stretches.log2, prepend=0) / np.hypot(error, np.roll(error, 1))) ** 2
        if model:
            logs = model.log_likelihoods(stretches.alleles)
            misfit -= 2 * (logs + np.roll(logs, 1, axis=0)).max(axis=1)
        misfit[~weak | (misfit > _SAME_LEVEL**2)] = np.inf
        best = (misfit < np.inf) & (misfit <= np.roll(misfit, 1)) & (misfit <= np.roll(misfit, -1))
        if not best.any():
            break
        stretches = stretches.joined(best)
    return stretches
