"""Read counts per bin, held in pages so that memory follows the covered part of the genome. Order does not matter."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from cpstream.runtime.jit import jit
from cpstream.signals import Integers

Counts = NDArray[np.uint32]

PAGE = 250  # bins; 2, 5 and 10 divide it, so that merged bins never straddle pages
_FIRST_PAGES = 20_000  # untouched pages cost nothing
_SLAB_PAGES = 200


class Tally:
    """Takes rows of (track, position, reads that pass, all reads). A track is one contig of one sample."""

    def __init__(self, lengths: Integers, width: int) -> None:
        self.lengths, self.width = lengths, width
        self._sizes = -(-lengths // width)
        self._first_page = np.concatenate([[0], np.cumsum(-(-self._sizes // PAGE))])
        self._slots = np.zeros(self._first_page[-1], np.int32)  # of each page, counted from 1
        capacity = min(max(len(self._slots), 1), _FIRST_PAGES)
        self._pool = np.zeros((capacity, PAGE, 2), np.uint32)
        self._owners = np.zeros((capacity, 2), np.int64)  # of each slot: its track and first bin
        self._used = 0
        self.bins_held = 0

    def add(self, rows: Integers) -> None:
        while len(rows):
            known = self._used
            done, self._used = _add(rows, self.width, self._first_page, self._slots, self._pool, self._owners, known)
            if self._used > known:
                tracks, first_bins = self._owners[known : self._used].T
                self.bins_held += int(np.minimum(self._sizes[tracks] - first_bins, PAGE).sum())
            rows = rows[done:]
            if len(rows):
                self._pool, self._owners = _doubled(self._pool), _doubled(self._owners)

    def tracks(self) -> list[int]:
        """Those that hold reads."""
        return sorted(set(self._owners[: self._used, 0].tolist()))

    def occupied(self, track: int) -> tuple[Integers, Counts]:
        """The bins that hold reads, in order, and their two counts."""
        slots = self._slots[self._first_page[track] : self._first_page[track + 1]]
        pages = np.flatnonzero(slots)
        counts = self._pool[slots[pages] - 1].reshape(-1, 2)
        places = np.flatnonzero(counts[:, 1])
        return pages[places // PAGE] * PAGE + places % PAGE, counts.take(places, axis=0)

    def histogram(self, factor: int, most: int, per_read: int = 1) -> Integers:
        """How many bins would hold 0, 1, ... `most` or more reads, if `factor` neighbours were merged."""
        histogram = np.zeros(most + 1, np.int64)
        _count_bins(self._pool[: self._used], factor, per_read, histogram)
        return histogram

    def merged(self, factor: int, tracks: list[int] | None = None) -> Tally:
        """A tally of wider bins, and of the given tracks only."""
        merged = Tally(self.lengths, self.width * factor)
        for rows in self._rows(factor):
            merged.add(rows if tracks is None else rows[np.isin(rows[:, 0], tracks)])
        return merged

    def _rows(self, factor: int) -> Iterator[Integers]:
        rows = np.empty((_SLAB_PAGES * PAGE, 4), np.int64)
        for first in range(0, self._used, _SLAB_PAGES):
            slab = slice(first, min(first + _SLAB_PAGES, self._used))
            yield rows[: _list_bins(self._pool[slab], self._owners[slab], self.width, factor, rows)]


def _doubled(array: NDArray[np.generic]) -> np.ndarray:
    larger = np.zeros((2 * len(array), *array.shape[1:]), array.dtype)
    larger[: len(array)] = array
    return larger


@jit
def _add(
    rows: Integers,
    width: int,
    first_page: Integers,
    slots: NDArray[np.int32],
    pool: Counts,
    owners: Integers,
    used: int,
) -> tuple[int, int]:
    """Returns the rows added, fewer than all if the pool filled up, and the slots in use."""
    for row in range(len(rows)):
        track, number = rows[row, 0], rows[row, 1] // width
        page, place = first_page[track] + number // PAGE, number % PAGE
        if slots[page] == 0:
            if used == len(pool):
                return row, used
            owners[used, 0] = track
            owners[used, 1] = number - place
            used += 1
            slots[page] = used
        pool[slots[page] - 1, place, 0] += rows[row, 2]
        pool[slots[page] - 1, place, 1] += rows[row, 3]
    return len(rows), used


@jit
def _count_bins(pool: Counts, factor: int, per_read: int, histogram: Integers) -> None:
    for slot in range(len(pool)):
        for first in range(0, PAGE, factor):
            total = 0
            for place in range(first, first + factor):
                total += pool[slot, place, 1]
            histogram[min(-(-total // per_read), len(histogram) - 1)] += 1


@jit
def _list_bins(pool: Counts, owners: Integers, width: int, factor: int, rows: Integers) -> int:
    count = 0
    for slot in range(len(pool)):
        for first in range(0, PAGE, factor):
            passed = total = 0
            for place in range(first, first + factor):
                passed += pool[slot, place, 0]
                total += pool[slot, place, 1]
            rows[count, 0] = owners[slot, 0]
            rows[count, 1] = (owners[slot, 1] + first) * width
            rows[count, 2] = passed
            rows[count, 3] = total
            count += total > 0
    return count
