"""Fast upper bounds on the forward and backward weights, which tell where each breakpoint cannot be."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from cpstream.engine.chain import Chain
from cpstream.jit import jit, jit_with
from cpstream.signals import Floats, Integers

_MIN_SPACING, _MAX_SPACING = 32, 512  # a factor at most doubles with each observation, and must not overflow
_KEPT_CELLS = 1 << 21  # checkpoints are spaced so that about this many cells are stored
_TABLE_CELLS = 1 << 14  # two tables fit the processor's second-level cache
_CALLBACK_CELLS = 1 << 21  # the user's own densities cost one call for each column
_LOG_2 = math.log(2.0)
_ROUNDER = 1.5 * 2.0**52  # adding it rounds to a whole number, and leaves that in the low bits
_LOG, _FACTOR, _BEST = range(3)


class Band(NamedTuple):
    """The segments followed through each chunk of blocks. Block t is observations t * spacing + 1 to (t + 1) * spacing."""

    spacing: int
    chunk: int  # in blocks
    low: Integers
    high: Integers  # exclusive


def band_round(chain: Chain, start: Integers, radius: int) -> Band:
    """Follow the segments within `radius` of those that the start has there."""
    width = min(chain.segments, 2 * radius + 2)
    spacing = _MIN_SPACING
    while spacing < _MAX_SPACING and chain.n * width > spacing * _KEPT_CELLS:
        spacing *= 2
    chunk = max(1, (_TABLE_CELLS if chain.terms else _CALLBACK_CELLS) // (width * spacing))
    edges = np.append(np.arange(0, chain.n - 1, chunk * spacing), chain.n - 1)
    at_edges = np.searchsorted(start, edges, side="right")
    low, high = np.maximum(at_edges[:-1] - radius, 0), np.minimum(at_edges[1:] + radius + 1, chain.segments)
    return Band(spacing, chunk, low, high)


class Screen:
    """A forward pass through the band, kept at the end of every block, against which backward passes prune."""

    def __init__(self, chain: Chain, band: Band) -> None:
        self.chain, self.band = chain, band
        self.blocks = -(-(chain.n - 1) // band.spacing)
        width = int((band.high - band.low).max())
        self._tables = np.zeros((2, min(band.chunk * band.spacing, chain.n) * width + 1))
        self._scratch = np.empty((3, chain.segments + 2))
        # After block t, in segment k of its band: the log of the summed weight, and of the best path's.
        self.forward = np.full((self.blocks, 2, width), -np.inf)
        origin = np.empty((1, 1))
        chain.fill_table(origin, 0, 0)
        self.origin = float(origin[0, 0])
        state = self._state(0, self.origin)
        for chunk, (low, high) in enumerate(zip(band.low.tolist(), band.high.tolist(), strict=True)):
            self._cross(chunk, low, high, state, self.forward[chunk * band.chunk : (chunk + 1) * band.chunk], -1)
        self.log_total, self.log_best = self.forward[-1, :, chain.segments - 1 - band.low[-1]].tolist()

    def windows(self, least_sum: float, least_best: float) -> tuple[Integers, Integers]:
        """The first and last places of each breakpoint, over paths that reach either bound at every checkpoint."""
        band, segments = self.band, self.chain.segments
        kept = np.full((self.blocks + 1, 2), segments - 1)  # the lowest and highest segment at each checkpoint
        kept[0] = 0
        state = self._state(segments - 1, 0.0)
        backward = np.empty((band.chunk, *self.forward.shape[1:]))
        for chunk in range(band.low.size - 1, -1, -1):
            block, stop = chunk * band.chunk, min((chunk + 1) * band.chunk, self.blocks)
            low = int(band.low[chunk])
            high = max(low + 1, min(int(band.high[chunk]), int(kept[stop, 1]) + 1))
            self._cross(chunk, low, high, state, backward[: stop - block], 1)
            _keep(
                self.forward, backward[: stop - block], block, high, band.low, band.chunk, least_sum, least_best, kept
            )
        checkpoints = np.minimum(np.arange(self.blocks + 1) * band.spacing, self.chain.n - 1)
        lowest, highest = np.maximum.accumulate(kept[:, 0]), np.minimum.accumulate(kept[::-1, 1])[::-1]
        k = np.arange(segments - 1)
        first = checkpoints[np.searchsorted(highest, k, side="right") - 1] + 1
        return first, checkpoints[np.searchsorted(lowest, k, side="right")]

    def _state(self, segment: int, log: float) -> Floats:
        """Column k + 1 is segment k; the two outer columns stay empty."""
        state = np.full(self._scratch.shape, -np.inf)
        state[_FACTOR] = 1.0
        state[_LOG, segment + 1] = state[_BEST, segment + 1] = log
        return state

    def _cross(self, chunk: int, low: int, high: int, state: Floats, record: Floats, source: int) -> None:
        start = chunk * self.band.chunk * self.band.spacing + 1
        rows, width = min(self.band.chunk * self.band.spacing, self.chain.n - start), high - low
        stay, move = self._tables[0], self._tables[1]
        self.chain.fill_table(stay[: rows * width].reshape(rows, width), start, low)
        _add_weights(stay, move, start, rows, low, width, *self.chain.weights)
        _sweep(stay, move, rows, low, width, source, self.band.spacing, state, self._scratch, record)


@jit
def _add_weights(
    stay: Floats, move: Floats, start: int, rows: int, low: int, width: int,
    shared: Floats, local: Floats, offsets: Integers, bounds: Integers,
) -> None:  # fmt: skip
    """An observation that is the first of its segment also carries the breakpoint's weight."""
    for row in range(rows):
        weight, at = shared[start + row], np.uint64(row * width)
        for column in range(np.uint64(width)):
            move[at + column] = stay[at + column] + weight
    for k in range(low, low + width - 1):
        for b in range(max(start, offsets[k]), min(start + rows, offsets[k] + bounds[k + 1] - bounds[k])):
            move[(b - start) * width + k + 1 - low] += local[bounds[k] + b - offsets[k]]


@jit_with(fastmath={"contract"}, forceinline=True)
def _above_exp(distance: float) -> float:
    """At least exp(-distance), and within 0.03% of it down to 1e-290. NaN, from two empty states, counts as far."""
    twos = (distance if distance < 670.0 else 670.0) * (-1.0 / _LOG_2)
    rounded = twos + _ROUNDER
    f = twos - (rounded - _ROUNDER)
    power = 1.00001 + f * (0.693316 + f * (0.242631 + f * 0.055176))
    return np.int64(np.float64(power).view(np.int64) + (np.float64(rounded).view(np.int64) << 52)).view(np.float64)


@jit_with(fastmath={"contract"})
def _sweep(
    stay: Floats, move: Floats, rows: int, low: int, width: int, source: int, spacing: int,
    state: Floats, scratch: Floats, record: Floats,
) -> None:  # fmt: skip
    """Cross the tables' rows, forwards if a segment's `source` is the one before it (-1), else (+1) backwards.

    Indices are unsigned so that the inner loop, across segments, is vectorised.
    """
    for edge in (low, low + width + 1):
        state[_LOG, edge] = state[_BEST, edge] = scratch[_LOG, edge] = scratch[_BEST, edge] = -np.inf
        state[_FACTOR, edge] = scratch[_FACTOR, edge] = 1.0
    own, other, columns = np.uint64(low + 1), np.uint64(low + 1 + source), np.uint64(width)
    old, new = state, scratch
    for step in range(record.shape[0]):
        block = step if source < 0 else record.shape[0] - 1 - step
        top, bottom = block * spacing, min((block + 1) * spacing, rows)
        for count in range(bottom - top):
            row = top + count if source < 0 else bottom - 1 - count
            stays, moves = np.uint64(row * width), np.uint64(row * width + (source > 0))
            for k in range(columns):
                stayed, moved = old[_LOG, own + k] + stay[stays + k], old[_LOG, other + k] + move[moves + k]
                kept, came = old[_FACTOR, own + k], old[_FACTOR, other + k]
                best, rival = old[_BEST, own + k] + stay[stays + k], old[_BEST, other + k] + move[moves + k]
                larger, smaller = (came, kept) if moved > stayed else (kept, came)
                new[_LOG, own + k] = moved if moved > stayed else stayed
                new[_FACTOR, own + k] = larger + smaller * _above_exp(abs(moved - stayed))
                new[_BEST, own + k] = rival if rival > best else best
            old, new = new, old
        for k in range(columns):
            bits = np.float64(old[_FACTOR, own + k]).view(np.int64)
            twos = (bits >> 52) - 1023
            factor = np.int64(bits - (twos << 52)).view(np.float64)
            log, best = old[_LOG, own + k] + twos * _LOG_2, old[_BEST, own + k]
            state[_LOG, own + k], state[_FACTOR, own + k], state[_BEST, own + k] = log, factor, best
            record[block, 0, k], record[block, 1, k] = log + factor - 1.0, best  # log(factor) <= factor - 1
        old, new = state, scratch


@jit
def _keep(
    forward: Floats, backward: Floats, block: int, high: int, lows: Integers, chunk: int,
    least_sum: float, least_best: float, kept: Integers,
) -> None:  # fmt: skip
    """At the checkpoint before each block of a chunk, find the lowest and highest segment that reach a bound."""
    low = lows[block // chunk]
    for t in range(max(block, 1), block + backward.shape[0]):
        earlier_low = lows[(t - 1) // chunk]
        lowest, highest = high, low
        for k in range(low, min(high, earlier_low + forward.shape[2])):
            summed = forward[t - 1, 0, k - earlier_low] + backward[t - block, 0, k - low]
            if (
                summed >= least_sum
                or forward[t - 1, 1, k - earlier_low] + backward[t - block, 1, k - low] >= least_best
            ):
                lowest, highest = min(lowest, k), k
        kept[t, 0], kept[t, 1] = min(lowest, highest), highest
