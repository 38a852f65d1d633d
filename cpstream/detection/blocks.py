"""Pools a channel's observations into blocks, at whose boundaries alone the chain may jump.

A regular grid gives every weak step a boundary near enough. A generous exact segmentation adds one at each place where
the data hint at a step, with a few more round it, as far apart as that step's position is unsure.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cpstream.detection.chain import FRESH
from cpstream.noise.channel import Channel, ChannelModel
from cpstream.noise.scales import CountScale
from cpstream.segmenters.exact import penalised_breakpoints
from cpstream.signals import Floats, Integers

WIDEST = 32  # observations; faster noise widens a block's error, and slower noise is the chain's wave
MIN_SEGMENT = 3  # observations; anything shorter cannot be told from outliers
PLAIN_PENALTY = 30.0  # finds only the steps that no wave could make

_HINT = 7.0  # in -2 log-likelihood: half of what the likeliest step ever costs
_HINT_SCALE = 8  # observations; the noise at this scale is the unit of _HINT
_ROUND_A_HINT = np.array([-3, -1, 0, 1, 3])
_CELLS = np.array([2.0, 1.5, 1.0, 1.5, 2.0])  # the room that each of those stands for
_CROWD = 100  # observations; five hinted segments within so few get a boundary at every gap
_LONGEST_GAP = 20.0  # times the usual one; a centromere is long, but no certain breakpoint
_CORE = 2.0
_RUN = 6  # observations in the shortest events that are usually found
_FRAGMENT, _COVERAGE_DF = 400, 7.0  # bases; degrees of freedom


class Blocks(NamedTuple):
    """Each field has an entry per block, or per boundary before it."""

    first: Integers  # observation
    size: Integers
    mean: Floats
    worth: Floats
    hinted_level: Floats  # of the generous segmentation's segment
    hinted_size: Floats
    scale: Integers  # the size of block whose noise applies
    chances: Floats  # of an outlier, that are independent
    span: Floats  # the observations' worth of gaps that the boundary stands for
    cell: Floats  # where those gaps begin
    moves: Integers  # observations from the middle of the block before, or FRESH

    def take(self, rows: slice) -> Blocks:
        return Blocks(*(column[rows] for column in self))  # type: ignore[arg-type]


def joined(several: Sequence[Blocks]) -> Blocks:
    return Blocks(*map(np.concatenate, zip(*several, strict=True)))


def hints(channel: Channel, penalty: float = _HINT) -> Integers:
    """The exact penalised segmentation, as indices into the channel's own observations."""
    if len(channel.tamed) < 2 * MIN_SEGMENT:
        return np.empty(0, np.int64)
    variance = channel.model.noise.contrast_variance(_HINT_SCALE)
    return penalised_breakpoints(channel.tamed, channel.worth, penalty * variance)


def pool(channel: Channel, spacing: int, hinted: Integers) -> Blocks:
    size, worth, weighted = len(channel.tamed), channel.worth, channel.worth * channel.tamed
    starts = np.concatenate(([0], hinted))
    hinted_worth = np.add.reduceat(worth, starts)
    levels = np.add.reduceat(weighted, starts) / hinted_worth
    first, room = _boundaries(size, spacing, hinted, np.diff(levels))
    sizes, segment = np.diff(first, append=size), np.searchsorted(hinted, first, side="right")
    block_worth = np.add.reduceat(worth, first)
    # Two boundaries share the gaps between them in proportion to their room.
    cell = np.concatenate(([0.5], first[:-1] + sizes[:-1] * room[:-1] / (room[:-1] + room[1:]), [size - 0.5]))
    return Blocks(
        first=first,
        size=sizes,
        mean=np.add.reduceat(weighted, first) / block_worth,
        worth=block_worth,
        hinted_level=levels[segment],
        hinted_size=hinted_worth[segment],
        scale=np.minimum(2 * np.diff(starts, append=size), WIDEST)[segment],
        chances=_outlier_chances(channel, first, sizes),
        span=np.diff(_gaps_before(channel.track.anchor, cell)),
        cell=cell[:-1],
        moves=np.concatenate(([FRESH], (sizes[1:] + sizes[:-1]) // 2)),
    )


def _boundaries(size: int, spacing: int, hinted: Integers, steps: Floats) -> tuple[Integers, Floats]:
    doubt = np.clip(np.rint(1 / (steps**2 + 1e-9)), 1, spacing).astype(np.int64)[:, None]
    grid, grid_room = _grid(np.concatenate(([0], hinted, [size])), spacing)
    places = np.concatenate(((hinted[:, None] + doubt * _ROUND_A_HINT).ravel(), grid))
    room = np.concatenate((np.minimum(doubt * _CELLS, spacing).ravel(), grid_room))
    order = np.lexsort((room, places))
    order = order[(places[order] >= 0) & (places[order] < size)]
    order = order[np.diff(places[order], prepend=-1) > 0]
    return places[order], room[order]


def _grid(edges: Integers, spacing: int) -> tuple[Integers, Floats]:
    """Where hints crowd, a step is cheap and needs no hint of its own, so the grid is finer."""
    sizes = np.diff(edges)
    crowd = np.convolve(np.concatenate(([_CROWD] * 2, sizes, [_CROWD] * 2)), np.ones(5), "valid")
    counts = np.ceil(sizes / np.clip((crowd / _CROWD) ** 2, 1, spacing)).astype(np.int64)
    room = np.repeat(sizes / counts, counts)
    return np.rint(np.cumsum(room) - room).astype(np.int64), room


def _gaps_before(anchor: Integers, places: Floats) -> Floats:
    """Breakpoints fall evenly over bases, or, since probes are put where events are expected, over probes."""
    gaps = np.diff(anchor)
    if not len(gaps) or gaps.min() == gaps.max():
        return places
    gaps = np.minimum(gaps, _LONGEST_GAP * np.median(gaps[:: 1 + len(gaps) // 2000]))
    by_bases = np.concatenate(([0], np.cumsum(gaps))) / gaps.mean()
    return (places + np.interp(places - 0.5, np.arange(len(anchor)), by_bases)) / 2


def _outlier_chances(channel: Channel, first: Integers, sizes: Integers) -> Floats:
    """Coverage drops out over a fragment's length at once, however many bins that is."""
    if not isinstance(channel.model.scale, CountScale):
        return sizes.astype(np.float64)
    anchor = channel.track.anchor
    reach = anchor[np.minimum(first + sizes, len(anchor) - 1)] - anchor[first]
    return np.clip(reach / _FRAGMENT, sizes / 4, sizes)


def tails_and_precisions(blocks: Blocks, model: ChannelModel) -> tuple[Floats, Floats]:
    """Of the t distribution of each block's mean. A block of one observation has that observation's own.

    Each further observation adds twice as much tail, which gives a shift of the mean the cost that they would give it.
    Where neighbours are correlated, so are their outliers, and a short run has fewer independent chances of one.
    """
    variances = np.array([model.noise.contrast_variance(scale) for scale in range(2, WIDEST + 1, 2)])
    precision = blocks.worth / variances[blocks.scale // 2 - 1]
    # A t distribution's core is narrower than its SD.
    if isinstance(model.scale, CountScale):
        tail = (min(model.df, _COVERAGE_DF) + 1) / 2 * blocks.chances
        return tail, precision * (1 + 1 / tail)
    independent = float(_RUN * model.noise.fast.sum_variance(1) / model.noise.fast.sum_variance(_RUN))
    tail = (model.df + 1) * (0.5 + (blocks.chances - 1) * independent)
    return tail, precision * (1 + _CORE * independent / tail)
