"""Bins on a regular grid: merged runs split back, and omitted zeros put back."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from cpstream.errors import InputError
from cpstream.runtime.limits import MAX_OBSERVATIONS
from cpstream.signals import Dataset, Integers, Signal

_PIECE_BINS = 2**19


def check_bin_count(chrom: str, bins: int, size: int) -> None:
    if bins > MAX_OBSERVATIONS:
        raise InputError(
            f"{chrom} has {bins:,} bins of {size:,} bp, above the limit of {MAX_OBSERVATIONS:,}; use wider bins"
        )


def watch_grid(dataset: Dataset, pieces: Iterable[Signal], size: int) -> Iterator[Signal]:
    """Declare the bin size, and take it back if any row turns out not to be a bin of that grid."""
    dataset.bin_size = size
    dataset.choices["bin size"] = f"{size:,} bp, the file's own"
    phases: dict[str, int] = {}
    for piece in pieces:
        phase = phases.setdefault(piece.chrom, int(piece.start[0]) % size)
        aligned = piece.start // size * size + phase == piece.start  # NumPy divides far faster than it takes remainders
        if dataset.bin_size and (not aligned.all() or (piece.end - piece.start).max() > size):
            dataset.bin_size = None
            del dataset.choices["bin size"]
        yield piece


def split_runs(dataset: Dataset, pieces: Iterable[Signal], size: int, *, fill_gaps: bool) -> Iterator[Signal]:
    """One observation per bin. With `fill_gaps`, absent bins between a chromosome's first and last are zeros."""
    covered: dict[str, list[Integers]] = defaultdict(list)
    runs = 0
    for piece in pieces:
        if fill_gaps:
            covered[piece.chrom].append(np.stack([piece.start, piece.end]).astype(np.uint32))
        if wide := int(np.count_nonzero(piece.end - piece.start > size)):
            runs += wide
            dataset.choices["merged runs"] = f"{runs:,} split back into their bins"
        yield from _split(piece, size) if wide else [piece]
    for chrom, parts in covered.items():
        dataset.choices["absent bins"] = "read as zero, since the file leaves zeros out"
        start, end = np.sort(np.concatenate(parts, axis=1), axis=1).astype(np.int64)
        gap = start[1:] > end[:-1]
        zeros = np.zeros(gap.sum())
        yield from _split(
            Signal(sample=piece.sample, chrom=chrom, start=end[:-1][gap], end=start[1:][gap], values=zeros), size
        )


def _split(runs: Signal, size: int) -> Iterator[Signal]:
    counts = -((runs.start - runs.end) // size)
    after = np.cumsum(counts)
    total = int(counts.sum())
    check_bin_count(runs.chrom, total, size)
    for first in range(0, total, _PIECE_BINS):
        index = np.arange(first, min(first + _PIECE_BINS, total))
        run = np.searchsorted(after, index, side="right")
        bins = runs.take(run)
        start = bins.start + (index - (after - counts)[run]) * size
        yield replace(bins, start=start, end=np.minimum(start + size, bins.end))
