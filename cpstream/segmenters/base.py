"""The interface of segmentation providers."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Literal, Protocol

import numpy as np

from cpstream.errors import InputError, UsageError
from cpstream.models.base import read_only
from cpstream.models.indices import checked_breakpoints
from cpstream.runtime import registry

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
    """Load a provider by name, run it and check what it returns. It never sees an observation of weight 0."""
    if series.weights is not None and not series.weights.all():
        seen = np.flatnonzero(series.weights)
        return seen[run_segmenter(name, replace(series, values=series.values[seen], weights=series.weights[seen]))]
    provider = registry.load("segmenters", name)
    n = len(series.values)
    if series.segments is not None and not 1 <= series.segments <= n:
        raise UsageError(f"{n} observations make from 1 to {n} segments, not {series.segments}")
    if n < 2:
        return np.zeros(0, np.int64)
    if name in registry.built_in("segmenters"):
        return provider().segment(series)
    guarded: dict[str, Any] = {"values": read_only(series.values), "weights": read_only(series.weights)}
    try:
        breakpoints = checked_breakpoints(provider().segment(replace(series, **guarded)), n)
    except (UsageError, InputError):
        raise
    except (Exception, SystemExit) as error:
        raise registry.plugin_fault("segmenters", name, error) from error
    if series.segments not in (None, breakpoints.size + 1):
        cause = f"it made {breakpoints.size + 1} segments where {series.segments} were asked for"
        raise registry.plugin_fault("segmenters", name, cause)
    return breakpoints
