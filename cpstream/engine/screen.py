"""Upper bounds on the forward and backward weights, which tell where each breakpoint cannot be."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from cpstream.engine.chain import Chain, Weights
from cpstream.engine.lanes import LANES
from cpstream.engine.sweep import BLOCK, EMPTY, SLACK, Singles, prepare_rows, sweep
from cpstream.models.terms import Term
from cpstream.signals import Floats, Integers

_KEPT_CELLS = 1 << 21  # checkpoints are spaced so that no more cells than this are stored
_GIVEN_CELLS = 1 << 21  # the user's own densities are fetched in tables of this size


class Densities:
    """The chain's log-densities as `sweep` takes them: less a reference for each observation."""

    def __init__(self, chain: Chain, start: Integers) -> None:
        self.chain = chain
        self.blocks = -(-(chain.n - 1) // BLOCK)
        turns = np.concatenate(([0], -(-(start - 1) // BLOCK), [self.blocks]))
        self.guides = np.repeat(np.arange(chain.segments), np.diff(turns))  # the start's segment in each block
        self.rows = np.empty((len(chain.terms), chain.n, 4), np.float32)
        self.columns = np.empty((len(chain.terms), chain.segments, 5))
        self.kinds = np.array([(term.located, term.heavy) for term in chain.terms], np.bool_).reshape(-1, 2)
        self.references = np.zeros(self.blocks)  # summed over each block
        self.origin = float(chain.runs(np.array([0]), np.array([1]), 0)[0])
        self.local_range = _local_range(chain.weights, self.blocks)
        for index, term in enumerate(chain.terms):
            self._prepare(index, term)

    def _prepare(self, index: int, term: Term) -> None:
        """Change the units so that single precision has the range, whatever the data's own."""
        heaviest = float(term.weight.max()) or 1.0
        if term.located:
            unit, rate = math.sqrt(term.rate.max() * heaviest), term.rate / term.rate.max()
            reference = np.zeros_like(rate)
        else:
            unit, rate = 1.0, term.rate * heaviest
            reference = np.minimum(rate, 1e4) if term.heavy else rate  # keeps the logarithm's argument clear of 0
        slope = np.where(term.slope > -np.inf, term.slope, 0.0)
        self.columns[index] = np.column_stack((term.centre * unit, rate, term.slope, reference, slope))
        prepare_rows(
            self.rows[index], self.references, self.guides, term.located, term.heavy, unit, heaviest,
            term.value, term.weight, term.power, term.counts, term.centre, reference / heaviest, slope,
        )  # fmt: skip

    def pieces(self, backwards: bool) -> Iterator[tuple[int, int, Singles]]:
        """Ranges of blocks, each with its table if the densities are not terms."""
        if self.chain.terms:
            yield 0, self.blocks, np.zeros((0, 0), np.float32)
            return
        size = max(1, _GIVEN_CELLS // (BLOCK * self.chain.segments))
        for first in range(0, self.blocks, size)[:: -1 if backwards else 1]:
            stop = min(first + size, self.blocks)
            table = self.chain.table(first * BLOCK + 1, min(stop * BLOCK + 1, self.chain.n))
            top = table.max(axis=1)
            top[top == -np.inf] = 0.0
            self.references[first:stop] = np.add.reduceat(top, np.arange(0, top.size, BLOCK))
            table -= top[:, None]
            table *= 1 - SLACK
            yield first, stop, np.maximum(table, EMPTY, out=table).astype(np.float32, order="C")


def _local_range(weights: Weights, blocks: int) -> Integers:
    """Shape (2, blocks): a range of breakpoints that includes all with a local term in the block."""
    if weights.local.size == 0:
        return np.zeros((2, blocks), np.int64)
    starts = np.arange(blocks) * BLOCK + 1
    reach = np.maximum.accumulate(weights.offsets + np.diff(weights.bounds))
    onset = np.minimum.accumulate(weights.offsets[::-1])[::-1]
    return np.array([np.searchsorted(reach, starts, side="right"), np.searchsorted(onset, starts + BLOCK)])


class Screen:
    """A forward pass, kept at checkpoints, against which backward passes prune.

    Between checkpoints s and s + 1 it follows segments lows[s] to highs[s] - 1: all, or a band round the start's.
    """

    def __init__(self, densities: Densities, width: int, spacing: int = 1) -> None:
        self.densities, self.chain = densities, densities.chain
        segments = self.chain.segments
        self.width = width = min(width, segments)
        self.spacing = max(spacing, -(-densities.blocks * width // _KEPT_CELLS))  # in blocks
        middles = densities.guides[
            np.minimum(np.arange(0, densities.blocks, self.spacing) + self.spacing // 2, densities.blocks - 1)
        ]
        self.lows = np.clip(middles - (width - 1) // 2, 0, segments - width)
        self.highs = self.lows + width
        # At checkpoint s + 1 in segment lows[s] + j: bounds on the log of the summed weight, and of the best path's.
        self.forward = np.empty((self.lows.size, 2, width))
        state = self._pass(-1, np.zeros((0, 0), np.int64), np.zeros(2))
        self.offset = densities.origin + float(densities.references.sum())
        self.totals: Floats = state[:, -1] + self.offset

    def windows(self, least: Floats) -> tuple[Integers, Integers]:
        """The first and last places of each breakpoint, over paths that reach either bound at every checkpoint."""
        kept = np.full((self.lows.size + 1, 2), self.chain.segments - 1)
        kept[0] = 0
        self._pass(1, kept, least - self.offset)
        checkpoints = np.minimum(np.arange(len(kept)) * (self.spacing * BLOCK), self.chain.n - 1)
        lowest, highest = np.maximum.accumulate(kept[:, 0]), np.minimum.accumulate(kept[::-1, 1])[::-1]
        k = np.arange(self.chain.segments - 1)
        first = checkpoints[np.searchsorted(highest, k, side="right") - 1] + 1
        return first, checkpoints[np.searchsorted(lowest, k, side="right")]

    def _pass(self, source: int, kept: Integers, least: Floats) -> Floats:
        densities, padded = self.densities, (self.width // LANES + 3) * LANES
        state = np.full((2, self.chain.segments), -np.inf)
        state[:, 0 if source < 0 else -1] = 0.0
        tables, lanes = (
            _aligned_zeros(2, BLOCK * padded),
            _aligned_zeros(len(self.chain.terms), 5, padded),
        )
        singles = _aligned_zeros(3, padded)
        singles[:] = [[EMPTY], [1.0], [EMPTY]]
        for first, stop, given in densities.pieces(backwards=source > 0):
            sweep(
                first, stop, source, state, self.forward, self.spacing, kept, least,
                self.lows, self.highs, densities.guides, given, densities.rows, densities.columns, densities.kinds,
                *self.chain.weights, densities.local_range, tables, lanes, singles,
            )  # fmt: skip
        return state


def _aligned_zeros(*shape: int) -> Singles:
    """So that no vector straddles two cache lines."""
    spare = np.zeros(math.prod(shape) + LANES, np.float32)
    return spare[-spare.ctypes.data // 4 % LANES :][: math.prod(shape)].reshape(shape)
