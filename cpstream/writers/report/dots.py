"""Thins the observations to the dots that the page draws, so that its size follows the findings and not the input.

A dot is the mean of a block of observations. Blocks are short round a breakpoint, longer across an event and longest
elsewhere. Each is a power of two long and starts at a multiple of that, unless a breakpoint cuts it, so the page can
merge them into blocks of one length for whatever stretch it shows.
"""

from __future__ import annotations

import base64
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpstream.results import Result
from cpstream.signals import Floats, Integers


class _Budget(NamedTuple):
    """Dots for the whole genome, shared out among the chromosomes by length, and the limits for one view."""

    total: int
    fewest: int
    most: int

    def allowance(self, share: float) -> int:
        return min(max(int(self.total * share), self.fewest), self.most)


_CHROMOSOME = _Budget(70_000, 8, 8_192)
_EVENT = _Budget(150_000, 64, 1_200)
_BREAKPOINT = _Budget(200_000, 48, 240)
_FEWEST_WITH_FINDINGS = 64  # these are the scaffolds that people look at
_EVENT_FLANK = 40  # observations, at least
_LONGEST_BLOCK = 2**15  # a block's length is stored in 16 bits
_VALUE_STEPS = 2_000  # per unit of asinh(value / scale): four digits, from zero to millions of times the scale
_NO_BAF = 255


class Views(NamedTuple):
    """The first and the stop observation of each close view, and the chromosome's number of dots."""

    breakpoints: list[list[int]]
    events: list[list[int]]
    dots: int


class Dots:
    """Those of all chromosomes, end to end."""

    def __init__(self) -> None:
        self._parts: list[tuple[Integers, Integers, Floats, Floats]] = []
        self._baf: list[Floats] = []

    def add(self, result: Result, share: float) -> Views:
        count = len(result.values)
        if result.breakpoints or result.events:
            points, events = _breakpoint_windows(result, share), _event_windows(result, share)
            whole = [[0, count, max(_CHROMOSOME.allowance(share), _FEWEST_WITH_FINDINGS)]]
            edges = _edges(np.concatenate([whole, points, events]), [part.stop for part in result.segments])
            views = Views(points[:, :2].tolist(), events[:, :2].tolist(), len(edges) - 1)
        else:
            block = min(1 << ((count - 1) // _CHROMOSOME.allowance(share)).bit_length(), _LONGEST_BLOCK)
            edges = np.minimum(np.arange(0, count + block, block), count)
            views = Views([], [], len(edges) - 1)
        firsts, sizes = edges[:-1], edges[1:] - edges[:-1]
        middles = firsts + sizes // 2
        positions = (result.start[middles] + result.end[middles]) // 2
        self._parts.append((sizes, positions, np.add.reduceat(result.values, firsts) / sizes, _masses(result, middles)))
        if result.baf is not None:
            self._baf.append(_first_known(result.baf, edges))
        return views

    def packed(self) -> dict[str, Any]:
        """Each series as base64. That of BAF leaves out the chromosomes that have none."""
        sizes, positions, values, masses = map(np.concatenate, zip(*self._parts, strict=True) if self._parts else _NONE)
        baf = np.concatenate([[], *self._baf])
        nonzero = np.abs(values[values != 0])
        scale = float(np.median(nonzero)) if len(nonzero) else 1.0
        return {
            "scale": scale,
            "steps": _VALUE_STEPS,
            "size": _text(sizes, "<u2"),
            "position": _text(positions, "<u4"),
            "value": _text(np.rint(np.arcsinh(values / scale) * _VALUE_STEPS).clip(-32767, 32767), "<i2"),
            # By its root, so that the tails keep their shape.
            "posterior": _text(np.rint(255 * np.sqrt(masses.clip(0, 1))), "u1"),
            "baf": _text(np.where(np.isnan(baf), _NO_BAF, np.rint(baf.clip(0, 1) * (_NO_BAF - 1))), "u1"),
        }


_NONE = [[np.empty(0)]] * 4


def _breakpoint_windows(result: Result, share: float) -> Integers:
    most = _BREAKPOINT.allowance(share / max(len(result.breakpoints), 1))
    first, last = np.array([(point.first, point.last) for point in result.breakpoints], np.int64).reshape(-1, 2).T
    return _windows(first, last, np.maximum(most // 4, last - first), most, len(result.values))


def _event_windows(result: Result, share: float) -> Integers:
    most = _EVENT.allowance(share / max(len(result.events), 1))
    start, end = np.array([(event.outer_start, event.outer_end) for event in result.events], np.int64).reshape(-1, 2).T
    first, stop = np.searchsorted(result.end, start, "right"), np.searchsorted(result.start, end)
    flank = np.maximum((stop - first) // 2, min(_EVENT_FLANK, most // 4))
    return _windows(first, stop, flank, most, len(result.values))


def _windows(first: Integers, stop: Integers, flank: Integers, most: int, count: int) -> Integers:
    """Rows of: first observation, stop, most dots."""
    return np.column_stack([np.maximum(first - flank, 0), np.minimum(stop + flank, count), np.full(len(first), most)])


def _edges(windows: Integers, cuts: list[int]) -> Integers:
    """Where blocks begin, and where the last ends. Cuts let a short event keep a dot of its own."""
    first, stop, most = windows.T
    block = np.minimum(2 ** np.ceil(np.log2(np.maximum((stop - first) / most, 1))), _LONGEST_BLOCK).astype(np.int64)
    lowest = first // block
    counts = -(-stop // block) - lowest + 1
    multiples = np.arange(counts.sum()) + np.repeat(lowest - (np.cumsum(counts) - counts), counts)
    is_edge = np.zeros(stop[0] + 1, bool)
    is_edge[np.minimum(multiples * np.repeat(block, counts), stop[0])] = True
    is_edge[cuts] = True
    return np.flatnonzero(is_edge)


def _masses(result: Result, middles: Integers) -> Floats:
    """The expected number of breakpoints between each dot and the one before."""
    masses = np.zeros(len(middles))
    if result.breakpoints and len(middles) > 1:
        masses[1:] = np.add.reduceat(result.probability[: middles[-1] + 1], middles[:-1] + 1)
    return masses


def _first_known(baf: Floats, edges: Integers) -> Floats:
    """One frequency of each block, since a mean would blend the bands."""
    known = np.append(np.flatnonzero(~np.isnan(baf)), len(baf))
    rows = known[np.searchsorted(known, edges[:-1])]
    return np.where(rows < edges[1:], baf.take(rows, mode="clip"), np.nan)


def _text(numbers: NDArray[Any], dtype: str) -> str:
    return base64.b64encode(numbers.astype(dtype).tobytes()).decode()
