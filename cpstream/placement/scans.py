"""Each breakpoint's step in each channel, by generalised least squares between its neighbours."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from cpstream.noise import kalman
from cpstream.noise.channel import Channel
from cpstream.noise.levels import segment_means
from cpstream.signals import Floats, Integers

_REACH, _LEAST_REACH = 200.0, 30  # over the squared step in SDs: the likelihood has fallen by about 100 nats there
_CONTEXT, _MOST_CONTEXT = 6, 4096  # reaches, and observations, that are enough to know the levels on either side
_USUAL_STEP = 2.0  # SDs; the scale of a step's prior


class Runs(NamedTuple):
    """Stretches of whole numbers, end to end."""

    first: Integers
    bounds: Integers

    @classmethod
    def of(cls, first: Integers, sizes: Integers) -> Runs:
        return cls(first, np.concatenate(([0], np.cumsum(sizes))))

    def each(self, per_run: np.ndarray) -> np.ndarray:
        return np.repeat(per_run, np.diff(self.bounds))

    def values(self) -> Integers:
        return np.arange(self.bounds[-1]) + self.each(self.first - self.bounds[:-1])

    def place(self, run: Integers, value: Integers) -> Integers:
        return self.bounds[run] + value - self.first[run]


class Scans:
    """Arrays have a row per channel and a column per breakpoint."""

    def __init__(self, channels: Sequence[Channel], cuts: Integers) -> None:
        self._channels, self.cuts = channels, cuts
        self.edges = np.concatenate(([0], cuts, [len(channels[0].rank) - 1]))
        self.reach = np.min([self._reach(channel) for channel in channels], axis=0)
        context = np.minimum(_CONTEXT * self.reach, _MOST_CONTEXT)
        self.left, self.right = np.maximum(cuts - context, self.edges[:-2]), np.minimum(cuts + context, self.edges[2:])
        self._fits = [self._fit(channel) for channel in channels]
        self.size, self.information = self._at(np.arange(len(cuts)), cuts)

    @property
    def doubt(self) -> Integers:
        """The gaps each way within which the likelihood falls by about 20 nats."""
        return (self.reach - _LEAST_REACH) // 5 + 3

    @cached_property
    def log_factors(self) -> Floats:
        """The Bayes factor for a step at the cut against none, were the noise normal."""
        spread = np.maximum(self.size**2, _USUAL_STEP**2) * self.information
        return 0.5 * (self.size**2 * self.information * spread / (1 + spread) - np.log1p(spread))

    def scores(self, owners: Integers, gaps: Integers) -> Floats:
        """The gain in log-likelihood, over all channels, had each of these breakpoints lain at that gap."""
        size, information = self._at(owners, gaps)
        return 0.5 * (size**2 * information).sum(axis=0)

    def _reach(self, channel: Channel) -> Integers:
        steps = np.diff(segment_means(channel.rank[self.edges], channel.tamed, channel.worth))
        own = _REACH * channel.model.noise.contrast_variance(32) / (steps**2 + 1e-6) + _LEAST_REACH
        return np.ceil(own * self.edges[-1] / len(channel.tamed)).astype(np.int64)

    def _fit(self, channel: Channel) -> tuple[Runs, Floats]:
        runs = Runs.of(channel.rank[self.left], channel.rank[self.right] - channel.rank[self.left])
        fits = np.zeros((2, runs.bounds[-1] + 1))  # a stretch's end reads the next one's start, which is 0
        kalman.scan_each(channel.tamed, channel.weights, channel.white, channel.waves, *runs, fits)
        return runs, fits

    def _at(self, owners: Integers, gaps: Integers) -> Floats:
        both = zip(self._channels, self._fits, strict=True)
        return np.stack([fits[:, runs.place(owners, channel.rank[gaps])] for channel, (runs, fits) in both], axis=1)
