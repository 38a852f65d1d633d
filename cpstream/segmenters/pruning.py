"""Optimal partitioning with functional pruning, for normal and Poisson costs.

The least cost of the observations so far, as a function of the last segment's level, is kept as pieces. Each piece
is a range of levels with the last breakpoint that is best there. Few pieces survive, even where nothing changes.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from cpstream.runtime.jit import jit_with
from cpstream.signals import Floats

# A piece runs from the previous piece's _UPPER to its own, and costs _LEAST + _WEIGHT * deviance(_MEAN, level).
_UPPER, _WEIGHT, _MEAN, _LEAST, _START, _AT_UPPER = map(np.uint64, range(6))  # unsigned indices need no check
_FIELDS = 6
_NO_ENTRIES = np.zeros(0)

_inline = jit_with(forceinline=True, _nrt=False, no_cpython_wrapper=True, no_cfunc_wrapper=True, fastmath={"contract"})


def last_starts(
    values: Floats, weights: Floats, counts: bool, penalty: float = 0.0, entries: Floats = _NO_ENTRIES
) -> NDArray[np.int32]:
    """Entry i is where the last segment starts in the best segmentation of values[: i + 1].

    A segment costs its weighted deviance; for `counts`, the values are rates. A new one starts from the best cost so
    far plus `penalty`. If `entries` is given it starts from entries[i] instead, and the best costs replace entries[1:].
    """
    starts = np.empty(values.size, np.int32)
    room, given = 128, entries.copy()
    while not _partition(values, weights, counts, penalty, entries, starts, np.empty((2, room * _FIELDS))):
        room *= 8
        entries[:] = given
    return starts


@_inline
def _deviance(mean: float, level: float, counts: bool) -> float:
    if not counts:
        return (level - mean) * (level - mean)
    if not 0.0 < level < np.inf:
        return 0.0 if level == mean else np.inf
    return 2.0 * (level - mean - (mean * math.log(level / mean) if mean > 0.0 else 0.0))


@_inline
def _crossing(pieces: Floats, at: int, ceiling: float, side: float, counts: bool) -> float:
    """The level, below (side -1) or above (+1) a piece's mean, at which its cost reaches the ceiling."""
    mean, room = pieces[at + _MEAN], max(ceiling - pieces[at + _LEAST], 0.0) / pieces[at + _WEIGHT]
    if not counts:
        return mean + side * math.sqrt(room)
    if mean == 0.0 or room == 0.0:
        return mean + max(side, 0.0) * room / 2.0
    # Solve exp(t) - 1 - t = target from beyond the root, where Newton's steps do not overshoot.
    target = room / (2.0 * mean)
    beyond = target + math.sqrt(2.0 * target)
    t = math.log1p(beyond) if side > 0.0 else -beyond
    for _ in range(50):
        step = (math.expm1(t) - t - target) / math.expm1(t)
        t -= step
        if abs(step) < 1e-9:
            break
    return mean * math.exp(t)


@_inline
def _open_piece(pieces: Floats, at: int, upper: float, cost: float, start: int) -> None:
    pieces[at + _UPPER], pieces[at + _LEAST], pieces[at + _START] = upper, cost, start
    pieces[at + _WEIGHT] = pieces[at + _MEAN] = 0.0


@_inline
def _cap(old: Floats, first: int, stop: int, new: Floats, ceiling: float, start: int, counts: bool) -> tuple[int, int]:
    """Write to the middle of `new` the pieces' minimum with a constant, which belongs to a segment from `start`."""
    begin = end = max((new.size // _FIELDS - 1) // 2 - (stop - first) // _FIELDS, 0) * _FIELDS
    lower = covered = -np.inf
    for at in range(first, stop, _FIELDS):
        left = max(lower, _crossing(old, at, ceiling, -1.0, counts))
        right = min(old[at + _UPPER], _crossing(old, at, ceiling, 1.0, counts))
        lower = old[at + _UPPER]
        if left < right:
            if left > covered:
                _open_piece(new, end, left, ceiling, start)
                end += _FIELDS
            for field in range(_FIELDS):
                new[end + field] = old[at + field]
            new[end + _UPPER] = covered = right
            end += _FIELDS
    _open_piece(new, end, np.inf, ceiling, start)
    return begin, end + _FIELDS


@_inline
def _observe(pieces: Floats, first: int, stop: int, x: float, w: float, counts: bool) -> tuple[float, float]:
    """Add an observation to every piece. Return the least cost, and the start of its last segment."""
    best, where = np.inf, np.uint64(first)
    for index in range(np.uint64(stop - first) // np.uint64(_FIELDS)):
        at = np.uint64(first) + index * np.uint64(_FIELDS)
        before, mean, least = pieces[at + _WEIGHT], pieces[at + _MEAN], pieces[at + _LEAST]
        weight = before + w
        step = (x - mean) * w / weight
        moved = mean + step
        if counts:
            least += (before * _deviance(mean, moved, True) if before > 0.0 else 0.0) + w * _deviance(x, moved, True)
        else:
            least += before * step * (x - mean)
        pieces[at + _WEIGHT], pieces[at + _MEAN], pieces[at + _LEAST] = weight, moved, least
        pieces[at + _AT_UPPER] = least + weight * _deviance(moved, pieces[at + _UPPER], counts)
        if least < best:
            best, where = least, at
    return best, pieces[where + _START]


@jit_with(_nrt=False, fastmath={"contract"})
def _partition(
    values: Floats, weights: Floats, counts: bool, penalty: float, entries: Floats,
    starts: NDArray[np.int32], room: Floats,
) -> bool:  # fmt: skip
    """False if the pieces need more room."""
    pieces, spare = room[0], room[1]
    first, stop = 0, _FIELDS
    _open_piece(pieces, 0, np.inf, entries[0] if entries.size else 0.0, 0)
    for i in range(values.size):
        best, start = _observe(pieces, first, stop, values[i], weights[i], counts)
        starts[i] = int(start)
        ceiling = best + penalty
        if entries.size:
            ceiling, entries[i + 1] = entries[i + 1], best
        if ceiling == np.inf:
            continue
        # Nearly always, the new segment takes over only the two ends.
        low, high = first, stop - _FIELDS
        while low < high and pieces[low + _AT_UPPER] >= ceiling and pieces[low + _MEAN] >= pieces[low + _UPPER]:
            low += _FIELDS
        while (
            low < high
            and pieces[high - _FIELDS + _AT_UPPER] >= ceiling
            and pieces[high + _MEAN] <= pieces[high - _FIELDS + _UPPER]
        ):
            high -= _FIELDS
        inside = best
        for at in range(np.uint64(low + _AT_UPPER), np.uint64(high), np.uint64(_FIELDS)):
            inside = pieces[at] if pieces[at] > inside else inside
        if inside < ceiling and low > 0 and high + 2 * _FIELDS <= pieces.size:
            first, stop = low - _FIELDS, high + 2 * _FIELDS
            _open_piece(pieces, first, _crossing(pieces, low, ceiling, -1.0, counts), ceiling, i + 1)
            pieces[high + _UPPER] = _crossing(pieces, high, ceiling, 1.0, counts)
            _open_piece(pieces, high + _FIELDS, np.inf, ceiling, i + 1)
        elif 3 * (stop - first) > pieces.size:
            return False
        else:
            first, stop = _cap(pieces, first, stop, spare, ceiling, i + 1, counts)
            pieces, spare = spare, pieces
    return True
