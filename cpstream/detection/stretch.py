"""The chain on one stretch of blocks, with a grid of levels that is fine wherever that stretch has a segment."""

from __future__ import annotations

import weakref
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from cpstream.detection import chain
from cpstream.detection.blocks import Blocks, tails_and_precisions
from cpstream.detection.chain import FRESH, HEIGHTS, LONG, SHORT, Singles, Transitions
from cpstream.detection.landscape import STATIONARY, Landscape
from cpstream.noise.channel import ChannelModel
from cpstream.runtime.jit import jit
from cpstream.signals import Floats, Integers

_CORE, _MARGIN = 4096, 256  # blocks; the margins give a stretch's ends their context, and bound the memory
_MOST_LEVELS = 160
_SPACING, _SLOPE = 1.0, 0.5  # errors, at which a sum over levels still equals the integral; growth with distance
_FINEST = 0.05  # SDs; the error of the mean of 400 observations
_COMMON_LEVEL = 0.8  # the most of a level's jumps that may lead nowhere new
_RAREST = 1e-7  # share of any level, which keeps every jump well above the passes' floors
_STARTS_SHORT = 0.02

_spare_rooms: list[Singles] = []  # fresh memory would cost more in page faults than the passes do in arithmetic


class Part(NamedTuple):
    rows: slice  # of the blocks
    core: slice  # within those


def parts(blocks: int) -> Iterator[Part]:
    count = max(round(blocks / _CORE), 1)
    for number in range(count):
        first, stop = blocks * number // count, blocks * (number + 1) // count
        begin = max(first - _MARGIN, 0)
        yield Part(slice(begin, min(stop + _MARGIN, blocks)), slice(first - begin, stop - begin))


def halved_parts(blocks: Blocks) -> list[Part]:
    """At least two where a chromosome begins near the middle, which gives a second thread work at no cost."""
    count, fresh = len(blocks.mean), np.flatnonzero(blocks.moves == FRESH)
    middle = int(fresh[np.argmin(np.abs(2 * fresh - count))])
    if min(middle, count - middle) < max(count / 4, _CORE / 8):
        return list(parts(count))
    later = (Part(slice(rows.start + middle, rows.stop + middle), core) for rows, core in parts(count - middle))
    return [*parts(middle), *later]


def level_grid(blocks: Blocks, landscape: Landscape) -> Floats:
    distinct = np.flatnonzero(np.diff(blocks.hinted_level, prepend=np.inf))
    means = np.append(blocks.hinted_level[distinct], landscape.centre)
    errors = np.sqrt(np.append(1 / blocks.hinted_size[distinct], 1.0) + _FINEST**2 + landscape.wave_sd**2)
    levels, coarseness = np.empty(_MOST_LEVELS), 1.0
    while not (count := _place_levels(means, errors, coarseness, levels)):
        coarseness *= 1.4
    return levels[:count]


@jit
def _place_levels(means: Floats, errors: Floats, coarseness: float, levels: Floats) -> int:
    """Levels lie a segment's error apart near its mean, and ever further apart away from it. 0 if too many."""
    level, top, slope = np.inf, -np.inf, min(_SLOPE * coarseness, 0.9)
    for i in range(means.size):
        level, top = min(level, means[i] - 2 * errors[i]), max(top, means[i] + 2 * errors[i])
    for count in range(levels.size):
        levels[count] = level
        if level >= top:
            return count + 1
        step = np.inf
        for i in range(means.size):
            step = min(step, _SPACING * coarseness * errors[i] + slope * abs(level - means[i]))
        level += step
    return 0


class Stretch:
    """Made by the forward pass."""

    def __init__(
        self, blocks: Blocks, model: ChannelModel, landscape: Landscape, levels: Floats, extra: Floats | None = None
    ) -> None:
        self.levels, count, size = levels, len(blocks.mean), len(levels) * HEIGHTS
        self.grain = landscape.grain
        self.edges = np.concatenate(([1.5 * levels[0] - levels[1] / 2], (levels[1:] + levels[:-1]) / 2, [0.0]))
        self.edges[-1] = 2 * levels[-1] - self.edges[-2]
        self.transitions = _transitions(blocks, landscape, levels, self.edges, extra)
        self.emissions, self._before, self._after = _tables(self, count * size)
        tail, precision = tails_and_precisions(blocks, model)
        centres = (levels[:, None] - landscape.centre + landscape.heights).astype(np.float32).ravel()
        chain.fill_emissions(blocks.mean - landscape.centre, precision, tail, centres, self.emissions)
        self._work, self._sums = np.empty(2 * size, np.float32), np.zeros(2 * (size + HEIGHTS), np.float32)
        self._ending = np.empty_like(self.transitions.rates)
        self.logs = np.empty(count)
        chain.forward(self.transitions, self.emissions, self._before, self.logs, self._work, self._ending)
        self._steps = np.empty((3, count))

    def steps(self) -> Floats:
        """Each boundary's probability of a step up and of a step down, by the backward pass."""
        returns = np.ascontiguousarray(self.transitions.walks.transpose(0, 2, 1))
        tables = self.emissions, self._before, self._after
        chain.backward(self.transitions, returns, *tables, self._steps, self._work, self._ending, self._sums)
        return self._steps[:2]

    def tally(self, core: slice) -> Floats:
        """After `steps`: the expected counts of shape (row, kind, level)."""
        counts, tables = np.zeros((5, 2, len(self.levels), HEIGHTS), np.float32), (self._before, self._after)
        chain.tally(self.transitions, *tables, self._steps[2], core.start, core.stop, counts, self._ending, self._sums)
        return counts.sum(axis=-1, dtype=np.float64)

    def any_step(self, windows: Integers) -> Floats:
        """After `steps`: for each row (first boundary, last, sign), the probability of at least one such step."""
        out, tables = np.empty(len(windows)), (self.emissions, self._before, self._after, self.logs, self._steps[2])
        chain.any_step(
            self.transitions, *tables, windows, out, np.empty_like(self._work), self._work, self._ending, self._sums
        )
        return out


def _tables(owner: Stretch, size: int) -> tuple[Singles, Singles, Singles]:
    try:
        room = _spare_rooms.pop()
    except IndexError:
        room = np.empty(0, np.float32)
    if len(room) < 5 * size + HEIGHTS:
        room = np.empty(7 * size + HEIGHTS, np.float32)
    weakref.finalize(owner, _spare_rooms.append, room)
    room = room[-room.ctypes.data // 4 % HEIGHTS :]
    return room[:size], room[size : 3 * size], room[3 * size : 5 * size]


def _transitions(
    blocks: Blocks, landscape: Landscape, levels: Floats, edges: Floats, extra: Floats | None
) -> Transitions:
    count, index = len(levels), np.arange(len(levels))
    # A jump to the next level only mends the grid's coarseness.
    below = np.minimum(np.searchsorted(levels, levels - landscape.smallest_steps[:, None]), np.maximum(index - 1, 0))
    above = np.array([np.searchsorted(own, index, side="right") for own in below])
    shares = np.maximum(landscape.shares(edges), _RAREST)
    short = np.array(landscape.short_after)
    follows = np.stack((1 - short, short), axis=1)
    # Rates are learnt from steps, but the chain's jumps also include those that lead nowhere new.
    sums = np.concatenate((np.zeros((2, 1)), shares.cumsum(axis=1)), axis=1)
    near = sums[:, above] - sums[:, below]  # (next kind, either is short, level)
    idle = np.minimum(follows[:, :1] * near[LONG] + follows[:, 1:] * near[SHORT, SHORT], _COMMON_LEVEL)
    rates = np.zeros((2, -(-count // HEIGHTS) * HEIGHTS), np.float32)
    rates[:, :count] = np.array(
        [landscape.long_rates(levels), np.full(count, landscape.short_rate / landscape.grain)]
    ) / (1 - idle)
    start = (shares * [[1 - _STARTS_SHORT], [_STARTS_SHORT]])[..., None] * STATIONARY
    moves = blocks.moves.copy()
    moves[0] = FRESH
    span, extra = blocks.span, np.zeros(len(moves)) if extra is None else extra
    singles = (own.astype(np.float32) for own in (span, extra, start, shares, follows))
    span32, extra32, start32, shares32, follows32 = singles
    return Transitions(span32, extra32, moves, landscape.walks, start32, rates, shares32, follows32, below, above)
