"""Tells from a track's first rows what its intervals are."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np

from cpstream.signals import Floats, Signal

LOOK_AHEAD = 200_000  # rows
_FINEST_BIN = 100  # a large track on a finer grid is as good as per-base
_MOST_BINS = 3_500_000  # per genome, when the size is ours to choose
_ASSUMED_GENOME = 3_100_000_000
_CHANGES_PER_BIN = 120  # each read changes the depth twice, so about 60 reads
_ROUND_SIZES = [digit * 10**power for power in range(2, 7) for digit in (1, 2, 5)]


class Survey:
    """The rows looked at, sorted. `complete` says that the track has no others."""

    def __init__(self, pieces: Sequence[Signal], *, complete: bool, lengths: Mapping[str, int]) -> None:
        numbers: dict[tuple[str, str], int] = defaultdict(lambda: len(numbers))
        chrom = np.repeat([numbers[piece.sample, piece.chrom] for piece in pieces], [len(piece) for piece in pieces])
        start, end, values = (np.concatenate([getattr(p, name) for p in pieces]) for name in ("start", "end", "values"))
        order = np.argsort(chrom << 32 | start, kind="stable")
        order = order[np.r_[True, (np.diff(chrom[order]) != 0) | (np.diff(start[order]) != 0)]]
        self._start, self._end, self._values = start[order], end[order], values[order]
        self._width = self._end - self._start
        self._paired = np.diff(chrom[order]) == 0  # row i has its chromosome's next row at i + 1
        self._gap = self._start[1:] - self._end[:-1]
        self._abutting = self._paired & (self._gap == 0)
        self._complete = complete
        last = np.r_[~self._paired, True]
        extent = int((self._end[last] - self._start[np.r_[True, ~self._paired]]).sum())
        self._genome = extent if complete else sum(lengths.values()) or _ASSUMED_GENOME

    @cached_property
    def grid(self) -> int | None:
        """The bin size, if rows start and end on a grid and the commonest are one bin wide.

        A chromosome's last row may stop short, at the chromosome's end.
        """
        widths = self._width[:-1][self._paired]
        if not len(widths) or (self._gap[self._paired] < 0).any():
            return None
        size = int(np.gcd.reduce(np.r_[widths, self._gap[self._paired]]))
        distinct, counts = np.unique(widths, return_counts=True)
        return size if size > 1 and distinct[0] == size and 2 * counts[0] >= counts.max() else None

    def has_merged_runs(self) -> bool:
        """Whether rows wider than the grid are runs of equal bins, and not bins of their own."""
        values, is_wide = self._values, self._width > (self.grid or 0)
        wide = values[is_wide]
        if len(wide) < 20 or 2 * np.unique(wide, return_counts=True)[1].max() > len(wide):  # empty stretches
            return True
        # Runs arise about as often as values recur by chance, and a writer that merges them leaves few unmerged.
        chance = float(np.mean(values[2:] == values[:-2]))
        unmerged = int((self._abutting & (values[1:] == values[:-1])).sum())
        return bool(is_wide.mean() < 0.02 + 4 * chance and unmerged < 5 + chance * len(values) / 2)

    def omits_zeros(self) -> bool:
        """Whether absent bins are empty ones: there is no zero, though the values crowd against it."""
        values = self._values[np.isfinite(self._values)]
        if len(values) < 50 or values.min() <= 0 or not (self._gap[self._paired] > 0).any():
            return False
        distinct, counts = np.unique(values, return_counts=True)
        one_read = len(distinct) > 1 and abs(distinct[1] / distinct[0] - 2) < 0.01
        return bool(one_read and counts[0] >= 0.02 * len(values))

    def is_per_base(self, asked_size: int | None) -> bool:
        """Whether the rows are too fine to be observations, and must be averaged into bins."""
        asked_for_bins = asked_size is not None
        pairs = int(self._paired.sum())
        if not pairs or (self._gap[self._paired] < 0).mean() > 0.01:
            return False
        if self.grid:
            too_many = self.grid < _FINEST_BIN and not self._complete and self._genome > _MOST_BINS * self.grid
            return too_many and (asked_size is None or asked_size > self.grid)
        tiled = self._abutting.sum() >= pairs / 2
        steps = np.abs(np.diff(self._values)[self._abutting])
        may_be_coverage = not (self._values < 0).any()
        if (self._width == 1).all():
            # A short series numbered 1, 2, 3, ... is no coverage track, whose neighbours are often equal.
            smooth = tiled and (steps == 0).mean() > 0.4 and may_be_coverage
            return bool(tiled and (asked_for_bins or smooth or not self._complete))
        if tiled and np.quantile(self._width, 0.1) <= 30:
            return may_be_coverage or asked_for_bins or not self._complete
        return may_be_coverage and pairs >= 50 and self._is_sparse_coverage(steps, tiled)

    def _is_sparse_coverage(self, steps: Floats, tiled: bool) -> bool:
        """Long runs, as few or long reads leave them: the depth moves by one read at a time."""
        positive = self._values[self._values > 0]
        if not len(positive):
            return False
        if tiled:
            one_read = np.min(steps, where=steps > 0, initial=positive.min())
            return bool(np.isclose(steps, one_read, rtol=0.05).mean() > 0.8)
        return bool((positive == positive.min()).mean() > 0.5 and 1 < np.median(self._width) <= 300)

    def is_fragments(self) -> bool:
        """Whether each row is a read or a fragment, with its duplicates or its mapping quality for a value."""
        values, widths = self._values[np.isfinite(self._values)], self._width
        if self.grid or len(values) < 100 or not 20 <= np.median(widths) <= 1000 or self._abutting.mean() > 0.2:
            return False
        if (values != np.rint(values)).any() or values.min() < 0:
            return False
        distinct, counts = np.unique(values, return_counts=True)
        # Counts in targets that were this low would often be zero.
        are_copies = distinct[0] == 1 and np.median(values) <= 4
        are_qualities = 2 * counts.max() > len(values) and distinct[counts.argmax()] > 0
        return bool(are_copies or (are_qualities and (self._gap[self._paired] < 0).mean() > 0.01))

    def suitable_bin_size(self) -> int:
        """A round size that holds enough reads. They are told by how often the depth changes, whatever its scale."""
        changes = self._start[1:][self._paired & ((np.diff(self._values) != 0) | (self._gap > 0))]
        distances = np.diff(changes)
        distances = distances[distances > 0]
        # The longest stretches are assembly gaps.
        spacing = distances[distances <= np.quantile(distances, 0.99)].mean() if len(distances) else 1
        least = max(min(_CHANGES_PER_BIN * spacing, self._genome / 200), self._genome / _MOST_BINS)
        fitting = (size for size in _ROUND_SIZES if size >= least and size % (self.grid or 1) == 0)
        return next(fitting, int(-(-least // (self.grid or 1))) * (self.grid or 1))
