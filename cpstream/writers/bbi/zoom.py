"""Zoom levels: summaries of a track on ever coarser grids, which browsers draw when zoomed out."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpstream.runtime.jit import jit_with
from cpstream.signals import Floats, Integers
from cpstream.writers.bbi.blocks import Plain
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
    low: Floats
    high: Floats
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
    """One row for each cell that the intervals reach."""
    most = 2 * len(start) + (int((end - start).sum()) >> shift)
    loci, sums = np.empty((2, most), np.int64), np.empty((5, most))
    count = _fill_cells(start, end, value, shift, loci, sums)
    return Summaries(*loci[:, :count].copy(), *sums[:, :count].copy())


@jit_with(_nrt=False)
def _fill_cells(
    start: Integers, end: Integers, value: NDArray[np.float32], shift: int, loci: Integers, sums: Floats
) -> int:
    cell, edge = -1, 0
    bases = low = high = total = squares = 0.0
    for row in range(len(start)):
        left, height = start[row], np.float64(value[row])
        while left < end[row]:
            if left >= edge:
                cell += 1
                edge = ((left >> shift) + 1) << shift
                loci[0, cell] = left
                bases = total = squares = 0.0
                low = high = height
            right = end[row] if end[row] < edge else edge
            bases += right - left
            low = height if height < low else low
            high = height if height > high else high
            total += (right - left) * height
            squares += (right - left) * height * height
            loci[1, cell] = left = right
            sums[0, cell] = bases
            sums[1, cell] = low
            sums[2, cell] = high
            sums[3, cell] = total
            sums[4, cell] = squares
    return cell + 1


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

    def blocks(self, *, final: bool) -> Plain:
        """The finished blocks. Until the end, the last cell may still grow."""
        if self._waiting is None:
            return Plain([], [], [0], np.empty(0, np.uint8))
        waiting = len(self._waiting.start)
        ready = waiting if final else (waiting - 1) // RECORDS_PER_BLOCK * RECORDS_PER_BLOCK
        cells, self._waiting = self._waiting.rows(slice(ready)), self._waiting.rows(slice(ready, None))
        self.count += ready
        edges = np.append(np.arange(0, ready, RECORDS_PER_BLOCK), ready)
        starts, ends = cells.start[edges[:-1]].tolist(), cells.end[edges[1:] - 1].tolist()
        return Plain(starts, ends, (edges * RECORD.itemsize).tolist(), _records(cells).view(np.uint8))


def _records(cells: Summaries) -> NDArray[np.void]:
    records = np.empty(len(cells.start), RECORD)
    records["chrom"] = cells.start >> 32
    records["start"], records["end"] = cells.start & POSITION_MASK, cells.end & POSITION_MASK
    largest = np.finfo(np.float32).max
    for name in ("bases", "low", "high", "total", "squares"):
        records[name] = np.clip(getattr(cells, name), -largest, largest)
    return records
