"""Per-base runs averaged into bins."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np

from cpstream.readers.runs.grid import check_bin_count
from cpstream.runtime.jit import jit
from cpstream.signals import Dataset, Floats, Integers, Signal

_AREA, _KNOWN, _MISSING = range(3)  # per bin: the sum over bases, the bases with a value, and those with NaN


def average_runs(dataset: Dataset, pieces: Iterable[Signal], size: int, *, grouped: bool) -> Iterator[Signal]:
    """Bases that no run covers have depth zero, unless negative values show the track to hold log-ratios."""
    dataset.bin_size = size
    dataset.choices["bin size"] = f"{size:,} bp, averaged from finer data"
    held: dict[tuple[str, str], _Sums] = {}
    is_ratio = dataset.kind == "log-ratio"
    for piece in pieces:
        is_ratio = is_ratio or bool((piece.values < 0).any())
        name = piece.sample, piece.chrom
        if name not in held:
            if grouped and held:
                yield held.popitem()[1].means(absent_is_zero=not is_ratio)
            held[name] = _Sums(piece, size)
        held[name].add(piece)
    dataset.kind = "log-ratio" if is_ratio else "depth"
    dataset.choices["uncovered bases"] = "missing" if is_ratio else "depth zero"
    for name in list(held):
        yield held.pop(name).means(absent_is_zero=not is_ratio)


class _Sums:
    """The bins of one chromosome, from bin `_first` on. They grow at either end as runs arrive."""

    def __init__(self, piece: Signal, size: int) -> None:
        self._sample, self._chrom, self._size = piece.sample, piece.chrom, size
        self._low = self._high = int(piece.start[0])
        self._first = self._low // size
        self._sums = np.zeros((0, 3))

    def add(self, runs: Signal) -> None:
        self._low, self._high = min(self._low, int(runs.start.min())), max(self._high, int(runs.end.max()))
        first, after = self._low // self._size, -(-self._high // self._size)
        check_bin_count(self._chrom, after - first, self._size)
        before, beyond = self._first - first, max(after - self._first - len(self._sums), 0)
        if before or beyond:
            self._sums = np.pad(self._sums, ((before, beyond and beyond + len(self._sums) // 4), (0, 0)))
            self._first = first
        _accumulate(runs.start, runs.end, runs.values, self._size, self._first, self._sums)

    def means(self, *, absent_is_zero: bool) -> Signal:
        start = np.arange(self._first * self._size, self._high, self._size)
        end = np.minimum(start + self._size, self._high)
        area, known, missing = self._sums[: len(start)].T
        bases = np.maximum(known, end - np.maximum(start, self._low) - missing) if absent_is_zero else known
        values = np.divide(area, bases, out=np.full(len(area), np.nan), where=bases > 0)
        bins = Signal(sample=self._sample, chrom=self._chrom, start=start, end=end, values=values)
        return bins.take((bases > 0) | (missing > 0))


@jit
def _accumulate(start: Integers, end: Integers, values: Floats, size: int, first: int, sums: Floats) -> None:
    """`sums` must reach from the least start to the greatest end."""
    index, edge = 0, (first + 1) * size  # the bin in hand, and its right edge
    area, known, missing = 0.0, 0, 0
    for run in range(len(start)):
        at, value = start[run], values[run]
        while at < end[run]:
            if not edge - size <= at < edge:
                sums[index, _AREA] += area
                sums[index, _KNOWN] += known
                sums[index, _MISSING] += missing
                area, known, missing = 0.0, 0, 0
                index = at // size - first
                edge = (index + first + 1) * size
            bases = min(end[run], edge) - at
            if np.isfinite(value):
                area += value * bases
                known += bases
            else:
                missing += bases
            at += bases
    sums[index, _AREA] += area
    sums[index, _KNOWN] += known
    sums[index, _MISSING] += missing
