"""Turns the priors that users state into the chain's log-weights."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from cpstream.engine.chain import LocalTerms
from cpstream.signals import Floats


def prior_arguments(
    prior: ArrayLike | None, transition: ArrayLike | None, n: int, segments: int
) -> tuple[Floats | None, LocalTerms | None, Floats | None]:
    """The `log_prior`, `local_terms` and `log_stay` of a Chain."""
    shared = by_breakpoint = log_stay = None
    if prior is not None:
        weights = _shaped("prior", prior, (n,), (segments - 1, n))
        if not ((weights >= 0) & (weights < np.inf)).all():
            raise ValueError("prior weights must be finite and not negative")
        with np.errstate(divide="ignore"):
            shared, by_breakpoint = (np.log(weights), None) if weights.ndim == 1 else (None, np.log(weights))
    if transition is not None:
        leave = _shaped("transition", transition, (segments,), (segments, n))
        if not ((leave >= 0) & (leave < 1)).all():
            raise ValueError("transition probabilities must be at least 0 and below 1")
        if leave.ndim == 2:
            by_breakpoint = _by_breakpoint(leave) + (0.0 if by_breakpoint is None else by_breakpoint)
        elif leave[:-1].all():
            log_stay = np.log1p(-leave)
        else:
            raise ValueError("only the last segment may have a transition probability of 0")
    return shared, None if by_breakpoint is None else [(0, row) for row in by_breakpoint], log_stay


def _shaped(name: str, given: ArrayLike, *shapes: tuple[int, ...]) -> Floats:
    array = np.asarray(given, np.float64)
    if array.shape not in shapes:
        raise ValueError(f"{name} must have shape {' or '.join(map(str, shapes))}, not {array.shape}")
    return array


def _by_breakpoint(leave: Floats) -> Floats:
    """Breakpoint k at b stays in segment k up to b - 1, leaves it at b, and is spared segment k + 1's stays up to b."""
    stay = np.log1p(-leave)
    with np.errstate(divide="ignore"):
        return np.cumsum(stay[:-1] - stay[1:], axis=1) - stay[:-1] + np.log(leave[:-1])
