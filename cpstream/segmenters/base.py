"""The interface of segmentation providers."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, Protocol

import numpy as np

from cpstream import registry
from cpstream.errors import InputError, UsageError

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from cpstream.signals import Floats, Integers

Criterion = Literal["bic", "mbic", "icl"]


@dataclass(frozen=True, kw_only=True, eq=False)
class Series:
    """What a provider segments. With `segments`, `penalty` and `criterion` all None, it uses its own rule."""

    values: Floats  # finite
    weights: Floats | None = None  # positive: inverse relative variances, or the exposures of counts
    model: Literal["normal", "poisson"] = "normal"
    noise_sd: float | None = None  # of a normal value of weight 1; None to estimate it
    segments: int | None = None  # exactly this many
    penalty: float | None = None  # per breakpoint, on the scale of -2 log-likelihood, where BIC's is 2 log n
    criterion: Criterion | None = None


class Segmenter(Protocol):
    """A registered provider is a class that is made with no arguments."""

    def segment(self, series: Series) -> ArrayLike:
        """Rising breakpoints from 1 to n - 1, each the count of observations to its left."""


def run_segmenter(name: str, series: Series) -> Integers:
    """Load a provider by name, run it and check what it returns."""
    provider = registry.load("segmenters", name)
    n = len(series.values)
    if series.segments is not None and not 1 <= series.segments <= n:
        raise UsageError(f"{n} observations make from 1 to {n} segments, not {series.segments}")
    if n < 2:
        return np.zeros(0, np.int64)
    try:
        breakpoints = checked_breakpoints(provider().segment(series), n)
    except (Exception, SystemExit) as error:
        if isinstance(error, UsageError | InputError) or name in registry.built_in("segmenters"):
            raise
        raise registry.plugin_fault("segmenters", name, error) from error
    if series.segments not in (None, breakpoints.size + 1):
        cause = f"it made {breakpoints.size + 1} segments where {series.segments} were asked for"
        raise registry.plugin_fault("segmenters", name, cause)
    return breakpoints


def checked_breakpoints(breakpoints: ArrayLike, n: int) -> Integers:
    given = np.asarray(breakpoints)
    if given.ndim != 1 or (given.size and given.dtype.kind not in "iuf"):
        raise ValueError(f"breakpoints must be a flat list of whole numbers, not {breakpoints!r:.60}")
    faults = {
        "is not a whole number": given != np.round(given),
        f"is not from 1 to {n - 1}; a breakpoint counts the observations to its left": (given < 1) | (given >= n),
        "is repeated": np.append(False, given[1:] == given[:-1])[: given.size],
        "is out of order; breakpoints must be sorted": np.append(False, given[1:] < given[:-1])[: given.size],
    }
    for fault, where in faults.items():
        if where.any():
            raise ValueError(f"breakpoint {given[where.argmax()]} {fault}")
    return given.astype(np.int64)
