"""Averages a gVCF's depth over regular bins.

Its blocks end wherever the genotype quality changes, so their lengths depend on the depth and they make poor
observations. A genome also has hundreds of millions of them. But a block is one measurement: one that is longer than a
bin is one observation, since copies of its depth would pass for a signal without noise.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from cpstream.errors import InputError
from cpstream.runtime import limits
from cpstream.signals import COLUMNS, Floats, Integers, Signal

DEFAULT_BIN = 1000
_NO_BLOCKS = np.zeros((2, 0), np.int64)
_HETEROZYGOUS_READS = 3  # of the rarer allele


class BlockBinner:
    """Of one sample. Takes records as observations, and returns each bin once no later record can reach it."""

    def __init__(self, size: int, name: str) -> None:
        self._size, self._name = size, name
        self._open: Signal | None = None
        self._blocks = _NO_BLOCKS  # starts and ends of the latest long ones

    def add(self, records: Signal) -> list[Signal]:
        done = self.finish() if self._open is not None and self._open.chrom != records.chrom else []
        if self._open is not None:
            records = _joined(self._open, records)
        # A block of no reads says that of each of its bins, and has no noise to copy.
        whole = (records.end - records.start > self._size) & (records.values > 0)
        edge = records.start[-1] // self._size * self._size
        blocks, records = records.take(whole), records.take(~whole)
        self._blocks = np.sort(np.c_[self._blocks[:, -1:], np.stack([blocks.start, blocks.end])])
        self._open = _clipped(records, edge, limits.MAX_POSITION)
        done += self._binned(_clipped(records, 0, edge))
        return [*done, replace(blocks, weights=np.ones(len(blocks)))] if len(blocks) else done

    def finish(self) -> list[Signal]:
        records, self._open = self._open, None
        bins = [] if records is None else self._binned(records)
        self._blocks = _NO_BLOCKS
        return bins

    def _binned(self, records: Signal) -> list[Signal]:
        records = records.take(np.isfinite(records.values))
        if not len(records):
            return []
        size = self._size
        spans = (records.end - 1) // size - records.start // size + 1
        if spans.sum() > limits.MAX_OBSERVATIONS:
            raise InputError(
                f"{self._name}: {records.chrom} has more than the limit of {limits.MAX_OBSERVATIONS:,} bins; "
                "give a larger --bin-size"
            )
        owner = np.repeat(np.arange(len(records)), spans)
        number = (records.start // size - np.cumsum(spans) + spans)[owner] + np.arange(len(owner))
        bases = np.minimum(records.end[owner], (number + 1) * size) - np.maximum(records.start[owner], number * size)
        numbers, bins = np.unique(number, return_inverse=True)
        covered = np.bincount(bins, bases)
        baf, allele_depth = _one_site_per_bin(records, numbers, size)
        signal = Signal(
            sample=records.sample,
            chrom=records.chrom,
            start=numbers * size,
            end=(numbers + 1) * size,
            values=np.bincount(bins, bases * records.values[owner]) / covered,
            weights=np.minimum(covered / size, 1.0),
            baf=baf,
            allele_depth=allele_depth,
        )
        return [self._beside_blocks(signal)]

    def _beside_blocks(self, bins: Signal) -> Signal:
        """A bin leaves to a long block the bases that this covers."""
        first, last = np.c_[[-2, -1], self._blocks]
        before, after = (np.searchsorted(first, edge, side="right") - 1 for edge in (bins.start, bins.end - 1))
        start = np.maximum(bins.start, last[before])
        end = np.where(first[after] > bins.start, first[after], bins.end)
        return replace(bins, start=np.where(start < end, start, bins.start), end=np.where(start < end, end, bins.end))


def _one_site_per_bin(records: Signal, numbers: Integers, size: int) -> tuple[Floats | None, Floats | None]:
    """The first heterozygous site, else the first site. The best-balanced one would hide an imbalance."""
    if records.baf is None or records.allele_depth is None:
        return None, None
    sites = np.flatnonzero(np.isfinite(records.baf))
    rarer = np.minimum(records.baf, 1 - records.baf)[sites] * records.allele_depth[sites]
    sites = sites[np.argsort(np.rint(rarer) < _HETEROZYGOUS_READS, kind="stable")]
    bins, firsts = np.unique(np.searchsorted(numbers, records.start[sites] // size), return_index=True)
    baf, depth = np.full((2, len(numbers)), np.nan)
    baf[bins], depth[bins] = records.baf[sites[firsts]], records.allele_depth[sites[firsts]]
    return baf, depth


def _clipped(records: Signal, start: int, end: int) -> Signal:
    part = records.take((records.end > start) & (records.start < end))
    return replace(part, start=np.maximum(part.start, start), end=np.minimum(part.end, end))


def _joined(first: Signal, second: Signal) -> Signal:
    present = (name for name in COLUMNS if getattr(first, name) is not None)
    columns: dict[str, Any] = {name: np.append(getattr(first, name), getattr(second, name)) for name in present}
    return replace(first, **columns)
