"""What the built-in models estimate their parameters from: observations, each with its share in each segment."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cpstream.models.base import Emission, floats
from cpstream.signals import Floats, Integers


@dataclass(frozen=True, eq=False)
class Members:
    """The observations of each segment, end to end. Under a posterior, one observation is in several segments."""

    lengths: Integers
    index: Integers | slice
    shares: Floats | None = None  # None for all ones
    ties: Integers | None = None  # segments with equal numbers here, counted from 0, share one level

    @classmethod
    def between(cls, breakpoints: Integers, n: int) -> Members:
        return cls(np.diff(np.concatenate(([0], breakpoints, [n]))), slice(None))

    @classmethod
    def spread_over(cls, windows: Sequence[tuple[int, Floats]]) -> Members:
        """From each segment's (first observation, probabilities of it and those that follow)."""
        index = np.concatenate([np.arange(first, first + shares.size) for first, shares in windows])
        return cls(np.array([shares.size for _, shares in windows]), index, np.concatenate([s for _, s in windows]))

    def masses(self, weights: Floats | None) -> Floats | None:
        """Each member's share times its weight."""
        return times(self.shares, None if weights is None else weights[self.index])

    def sums(self, array: Floats | None) -> Floats:
        """By segment, of one number for each member; None stands for ones."""
        if array is None:
            return self.lengths.astype(np.float64)
        return np.add.reduceat(array, self.lengths.cumsum() - self.lengths)

    def ratios(self, above: Floats | None, below: Floats | None) -> Floats:
        """By segment, pooled over ties. A segment with nothing below takes the overall ratio."""
        totals, sizes = self.sums(above), self.sums(below)
        overall = totals.sum() / sizes.sum() if sizes.any() else 0.0
        if self.ties is not None:
            totals, sizes = (floats(np.bincount(self.ties, sums))[self.ties] for sums in (totals, sizes))
        return np.divide(totals, sizes, out=np.full(totals.size, overall), where=sizes > 0)

    def repeat(self, by_segment: Floats) -> Floats:
        return np.repeat(by_segment, self.lengths)


@dataclass(frozen=True, eq=False)
class Data:
    values: Floats
    weights: Floats | None = None
    exposure: Floats | None = None


class BuiltInModel:
    """A model that can also hold its levels fixed, tie them, and be refitted from a posterior."""

    def fit(
        self, values: Floats, breakpoints: Integers, weights: Floats | None = None, exposure: Floats | None = None
    ) -> Emission:
        return self.estimate(Data(floats(values), weights, exposure), Members.between(breakpoints, len(values)), None)

    def estimate(self, data: Data, members: Members, levels: Floats | None) -> Emission:
        raise NotImplementedError


def times(first: Floats | None, second: Floats | None) -> Floats | None:
    """A product in which None stands for ones."""
    if first is None or second is None:
        return second if first is None else first
    return first * second
