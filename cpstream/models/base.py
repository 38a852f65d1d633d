"""The interface of emission models, and the checks and sums that the built-in ones share."""

from __future__ import annotations

from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from cpstream.signals import Floats, Integers


class Emission(Protocol):
    """Fixed distributions for K segments, over n observations."""

    levels: Floats  # one per segment; the posterior mean averages them

    def log_density(self, segment: int, start: int, stop: int) -> Floats:
        """Of observations start to stop - 1, were they in this segment. -inf is allowed, NaN and +inf are not."""


class Model(Protocol):
    """A registered model is a class that is made with no arguments."""

    def fit(
        self, values: Floats, breakpoints: Integers, weights: Floats | None = None, exposure: Floats | None = None
    ) -> Emission:
        """Estimate the parameters of the segments that the breakpoints mark out."""


def floats(array: ArrayLike) -> Floats:
    """The one array type that kernels are compiled for; a copy only where needed."""
    return np.require(array, np.float64, ["C", "W", "A", "E"])


def one_each(array: ArrayLike | None, size: int) -> Floats:
    """An array of `size` entries from as many, from one number, or from None, which stands for ones."""
    given = floats(1.0 if array is None else array)
    if given.ndim == 0:
        return np.full(size, given)
    if given.shape != (size,):
        raise ValueError(f"expected one number or {size} of them, not an array of shape {given.shape}")
    return given


def segment_sums(array: Floats, breakpoints: Integers) -> Floats:
    return np.add.reduceat(array, np.concatenate(([0], breakpoints)))


def segment_lengths(breakpoints: Integers, n: int) -> Integers:
    return np.diff(np.concatenate(([0], breakpoints, [n])))


def ratios(totals: Floats, sizes: Floats) -> Floats:
    """Each segment's total over its size; one of size zero takes the overall ratio."""
    overall = totals.sum() / sizes.sum() if sizes.any() else 0.0
    return np.divide(totals, sizes, out=np.full(totals.size, overall), where=sizes > 0)
