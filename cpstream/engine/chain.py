"""What the passes read: log-densities in the two layouts they need, and the log-weights of breakpoints."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cpstream.models.base import Emission, checked_log_density, floats
from cpstream.models.combined import terms_of
from cpstream.models.terms import Term, TermEmission
from cpstream.signals import Floats, Integers

LocalTerms = Sequence[tuple[int, Floats]]


class FlatTerms(NamedTuple):
    """Local terms end to end: breakpoint k's are local[bounds[k] : bounds[k + 1]], from gap offsets[k] on."""

    local: Floats
    offsets: Integers
    bounds: Integers


class Weights(NamedTuple):
    """Breakpoint k at b has log-weight shared[b], plus entry b - offsets[k], if any, of its slice of `local`."""

    shared: Floats
    local: Floats
    offsets: Integers
    bounds: Integers  # of the slices


class Chain:
    """The constrained HMM. Built-in densities come without their constant, which cancels from every probability."""

    def __init__(
        self,
        emission: Emission,
        n: int,
        log_prior: Floats | None = None,
        local_terms: LocalTerms | FlatTerms | None = None,
        log_stay: Floats | None = None,
    ) -> None:
        """`log_stay` is the prior's log-weight for each observation of each segment; see `solve` for the rest."""
        self.emission = emission
        self.n = n
        self.segments = len(emission.levels)
        self.terms = terms_of(emission)
        # Kernels do not check their indices.
        if any(term.value.shape != (n,) or term.centre.shape != (self.segments,) for term in self.terms):
            raise ValueError(f"the emission does not describe {n} observations in {self.segments} segments")
        self.weights = _weights(n, self.segments - 1, log_prior, local_terms)
        self.log_stay = np.zeros(self.segments) if log_stay is None else log_stay
        if self.terms and log_stay is not None:
            nothing, zeros = np.zeros(n), np.zeros(self.segments)
            self.terms += (Term(nothing, nothing, nothing, np.ones(n), zeros, zeros, log_stay, False, False),)

    def table(self, start: int, stop: int) -> Floats:
        """Shape (stop - start, K): these observations' log-densities in every segment, by way of `log_density`."""
        return np.array([self._checked(k, start, stop) for k in range(self.segments)]).T

    def runs(self, starts: Integers, stops: Integers, segment: int) -> Floats:
        """End to end, the log-densities of observations starts[k] to stops[k] - 1 in segment `segment` + k."""
        if not self.terms:
            spans = zip(starts.tolist(), stops.tolist(), strict=True)
            return np.concatenate([self._checked(k, *span) for k, span in enumerate(spans, segment)])
        runs = np.zeros((stops - starts).sum())
        for term in self.terms:
            term.add_runs(runs, starts, stops, segment)
        return runs

    def constant(self) -> float:
        """What `runs` leaves out of every segmentation's log-likelihood."""
        if self.terms and isinstance(self.emission, TermEmission):
            return float(self.emission.constant(0, self.n).sum())
        return 0.0

    def _checked(self, segment: int, start: int, stop: int) -> Floats:
        return checked_log_density(self.emission, segment, start, stop) + self.log_stay[segment]


def _weights(n: int, breakpoints: int, log_prior: Floats | None, local_terms: LocalTerms | FlatTerms | None) -> Weights:
    shared = np.zeros(n) if log_prior is None else floats(log_prior)
    if shared.shape != (n,) or not (log_prior is None or (shared[1:] < np.inf).all()):
        raise ValueError(f"the log prior must have {n} entries, none of them NaN or +inf")
    if isinstance(local_terms, FlatTerms):
        return Weights(shared, *local_terms)
    if local_terms is None or len(local_terms) == breakpoints == 0:
        return Weights(shared, np.zeros(0), np.zeros(breakpoints, np.int64), np.zeros(breakpoints + 1, np.int64))
    local = floats(np.concatenate([terms for _, terms in local_terms]))
    if len(local_terms) != breakpoints or not (local < np.inf).all():
        raise ValueError(f"there must be local terms for each of {breakpoints} breakpoints, none of them NaN or +inf")
    offsets = np.array([offset for offset, _ in local_terms], np.int64)
    return Weights(shared, local, offsets, np.cumsum([0, *(len(terms) for _, terms in local_terms)], dtype=np.int64))
