"""Zoom levels: summaries of a track on ever coarser grids, which browsers draw when zoomed out."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpstream.signals import Floats, Integers
from cpstream.writers.bbi.trees import POSITION_MASK

MAX_LEVELS = 10
RECORDS_PER_BLOCK = 512
RECORD = np.dtype(
    [(name, "<u4") for name in ("chrom", "start", "end", "bases")]
    + [(name, "<f4") for name in ("low", "high", "total", "squares")]
)

_STEPS_PER_CELL = 16  # a cell of the finest level holds at least this many intervals on average
_PIXELS = 2048  # across a wide window


class Summaries(NamedTuple):
    """Columns that describe sorted, disjoint stretches."""

    start: Integers  # loci
    end: Integers
    bases: Floats  # those that have a value
    low: NDArray[np.float32]
    high: NDArray[np.float32]
    total: Floats  # of the value at each base
    squares: Floats

    def rows(self, rows: slice) -> Summaries:
        return Summaries._make(column[rows] for column in self)


def joined(parts: list[Summaries]) -> Summaries:
    return Summaries._make(np.concatenate(columns) for columns in zip(*parts, strict=True))


def choose_shifts(step: float, genome: int, longest: int) -> list[int]:
    """Each level's cell width as a power of two, for intervals `step` apart on average.

    However sparse the track, one level is fine enough for the whole genome, which IGV draws from zoom levels only.
    """
    finest = max(int(min(2 * _STEPS_PER_CELL * step, genome / _PIXELS)).bit_length() - 1, 2)
    coarsest = max((8 * longest // _PIXELS).bit_length(), finest)
    return list(range(finest, coarsest + 1, 2))[:MAX_LEVELS]


def summarise(start: Integers, end: Integers, value: NDArray[np.float32], shift: int) -> Summaries:
    """Intervals, cut where they cross from one cell into the next."""
    first_cell = start >> shift
    pieces = ((end - 1) >> shift) - first_cell + 1
    source = np.repeat(np.arange(len(start)), pieces)
    if len(source) > len(start):
        cell = (first_cell - np.cumsum(pieces) + pieces)[source] + np.arange(len(source))
        start, end = np.maximum(start[source], cell << shift), np.minimum(end[source], (cell + 1) << shift)
        value = value[source]
    bases = (end - start).astype(np.float64)
    total = bases * value
    return Summaries(start, end, bases, value, value, total, total * value)


def merge(parts: Summaries, shift: int) -> Summaries:
    """One row for each occupied cell. No row of `parts` may cross cells."""
    cell = parts.start >> shift
    stop = np.append(np.flatnonzero(cell[1:] != cell[:-1]) + 1, len(cell))
    first = np.append(0, stop[:-1])
    return Summaries(
        parts.start[first],
        parts.end[stop - 1],
        np.add.reduceat(parts.bases, first),
        np.minimum.reduceat(parts.low, first),
        np.maximum.reduceat(parts.high, first),
        np.add.reduceat(parts.total, first),
        np.add.reduceat(parts.squares, first),
    )


class ZoomLevel:
    """Gathers summaries as they stream past, and hands them on a block at a time."""

    def __init__(self, shift: int) -> None:
        self.shift = shift
        self.count = 0
        self._waiting: Summaries | None = None

    def add(self, parts: Summaries) -> Summaries:
        """Take finer summaries. Returns them merged on this level's grid, for the next level."""
        cells = merge(parts, self.shift)
        if self._waiting is None:
            self._waiting = cells
        else:
            self._waiting = merge(joined([self._waiting, cells]), self.shift)
        return cells

    def blocks(self, *, final: bool) -> Iterator[tuple[int, int, bytes]]:
        """Each finished block's loci and records. Until the end, the last cell may still grow."""
        if self._waiting is None:
            return
        waiting = len(self._waiting.start)
        ready = waiting if final else (waiting - 1) // RECORDS_PER_BLOCK * RECORDS_PER_BLOCK
        cells, self._waiting = self._waiting.rows(slice(ready)), self._waiting.rows(slice(ready, None))
        self.count += ready
        records = _records(cells)
        for first in range(0, ready, RECORDS_PER_BLOCK):
            stop = min(first + RECORDS_PER_BLOCK, ready)
            yield int(cells.start[first]), int(cells.end[stop - 1]), records[first:stop].tobytes()


def _records(cells: Summaries) -> NDArray[np.void]:
    records = np.empty(len(cells.start), RECORD)
    records["chrom"] = cells.start >> 32
    records["start"], records["end"] = cells.start & POSITION_MASK, cells.end & POSITION_MASK
    largest = np.finfo(np.float32).max
    for name in ("bases", "low", "high", "total", "squares"):
        records[name] = np.clip(getattr(cells, name), -largest, largest)
    return records
