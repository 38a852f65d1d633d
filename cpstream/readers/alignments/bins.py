"""Where reads are counted: on a regular grid, whose size may be chosen from the depth, or in targets."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from cpstream.assemblies.contigs import ContigIndex, listed
from cpstream.errors import InputError
from cpstream.readers.alignments.records import POSITION, TRACK
from cpstream.readers.alignments.tally import Counts, Tally
from cpstream.runtime import limits
from cpstream.signals import Floats, Integers

FINEST_BIN = 100
_ENOUGH_READS = 50  # in the typical bin
_HEAVIEST_BIN = 200  # reads; a pile-up such as the mitochondrion's weighs no more than an ordinary bin
_FEWEST_BINS, _MANY_BINS = 20, 500

_SHORT_GAP, _SHORT_GAP_BINS = 100_000, 10  # always filled with zeros
_LONG_GAP = 5_000_000  # filled with zeros if real coverage lies on both sides
_SOLID_READS = 20  # fewer reads between two gaps are strays


class Bins(NamedTuple):
    start: Integers
    end: Integers
    counts: Counts
    size: Floats  # relative to a usual bin

    def exposure(self) -> Floats:
        """The size, less the share of reads that fail MAPQ.

        That share is of half the typical count at least: a few stray reads in a deletion do not make it a repeat.
        """
        passed, total = self.counts.T
        usual = typical((total / self.size)[total > 0])
        return (1 - (total - passed) / np.maximum(total, usual * self.size / 2)) * self.size


def typical(counts: Floats) -> float:
    """The count in the median read's bin. A pile-up weighs no more than a well-covered bin."""
    ordered = np.sort(counts)
    reads = np.cumsum(np.minimum(ordered, ordered[len(ordered) * 9 // 10]))
    return float(ordered[np.searchsorted(reads, reads[-1] / 2)])


def widen_to_depth(tally: Tally, least: float, most: int, per_read: int = 1) -> Tally:
    """Merge bins up to the first size of 1, 2, 5, 10, ... times theirs at which the typical bin has enough reads."""
    while True:
        for factor, next_factor in ((1, 2), (2, 5), (5, 10)):
            histogram = tally.histogram(factor, _HEAVIEST_BIN, per_read)
            reads = histogram * np.arange(len(histogram))
            enough = 2 * reads[_ENOUGH_READS:].sum() >= reads.sum() and tally.width * factor >= least
            too_few_next = histogram[1:].sum() * factor < _FEWEST_BINS * next_factor
            if enough or too_few_next or tally.width * next_factor > most:
                return tally.merged(factor) if factor > 1 else tally
        tally = tally.merged(10)


def is_patchy(tally: Tally) -> bool:
    """Most bins are nearly empty although the typical read lies in a full one, as in an exome."""
    histogram = tally.histogram(1, _ENOUGH_READS)
    sparse, full = histogram[1 : _ENOUGH_READS // 5].sum(), histogram[-1]
    return bool(sparse > full > _MANY_BINS)


def grid_bins(tally: Tally, track: int, place: str, per_read: int = 1) -> Bins:
    """The track's bins that hold reads, and the empty ones between them that may be a deletion."""
    occupied, counts = tally.occupied(track)
    firsts, lasts = _covered_runs(occupied, counts[:, 1], tally.width, per_read)
    check_bin_count(int((lasts - firsts + 1).sum()), place)
    numbers = np.concatenate([np.arange(first, last + 1) for first, last in zip(firsts, lasts, strict=True)])
    if len(numbers) > len(occupied):
        sparse, counts = counts, np.zeros((len(numbers), 2), np.uint32)
        counts[np.searchsorted(numbers, occupied)] = sparse
    start = numbers * tally.width
    end = np.minimum(start + tally.width, tally.lengths[track])
    return Bins(start, end, counts, (end - start) / tally.width)


def check_bin_count(count: int, place: str) -> None:
    if count > limits.MAX_OBSERVATIONS:
        raise InputError(
            f"{place} has more than the limit of {limits.MAX_OBSERVATIONS:,} bins; "
            "give a larger --bin-size or a --region"
        )


def _covered_runs(occupied: Integers, reads: Counts, width: int, per_read: int) -> tuple[Integers, Integers]:
    """The first and last bin of each run."""
    gaps = np.flatnonzero(np.diff(occupied) - 1 > max(_SHORT_GAP // width, _SHORT_GAP_BINS))
    heads = np.concatenate([[0], gaps + 1])
    firsts, lasts = occupied[heads], occupied[np.append(gaps, -1)]
    solid = np.add.reduceat(reads, heads, dtype=np.int64) >= _SOLID_READS * per_read
    solid_before = np.maximum.accumulate(np.where(solid, lasts, -np.inf))[:-1]
    solid_after = np.minimum.accumulate(np.where(solid, firsts, np.inf)[::-1])[::-1][1:]
    left_out = (solid_after - solid_before - 1) * width > _LONG_GAP
    return firsts[np.append(True, left_out)], lasts[np.append(left_out, True)]


class Targets:
    """The targets of every contig in one sorted table. Overlapping ones are joined, so no read counts twice."""

    def __init__(
        self, targets: Mapping[str, Integers], lengths: Mapping[str, int], longest: int | None, file: str
    ) -> None:
        names = list(lengths)
        index, numbers = ContigIndex(names), {name: number for number, name in enumerate(names)}
        known = [(name, spans) for chrom, spans in targets.items() if (name := index.find(chrom))]
        if not any((spans[:, 1] > spans[:, 0]).any() for _, spans in known):
            raise InputError(f"{file} has none of the targets' chromosomes; give --targets on {listed(names)}")
        self.past_end = sum(int((spans[:, 1] > lengths[name]).sum()) for name, spans in known)
        spans = np.concatenate([np.minimum(spans, lengths[name]) + (numbers[name] << 32) for name, spans in known])
        spans = spans[spans[:, 1] > spans[:, 0]]
        if not len(spans):
            raise InputError(
                f"every target lies past the end of its contig in {file}; give --targets of the same build"
            )
        self._start, self._end = _joined(spans)
        if longest:
            self._start, self._end = _split(self._start, self._end, longest, file)
        self._first = np.searchsorted(self._start, np.arange(len(names) + 1) << 32)
        self.usual_width = float(np.median(self._end - self._start))
        self.per_contig = np.diff(self._first)

    def locate(self, rows: Integers) -> Integers:
        """The rows inside a target, with its number on the contig for their position."""
        contigs = rows[:, TRACK] % len(self.per_contig)
        keys = (contigs << 32) + rows[:, POSITION]
        found = np.searchsorted(self._start, keys, side="right") - 1
        rows[:, POSITION] = found - self._first[contigs]
        return rows[(found >= 0) & (keys < self._end[found])]

    def overlapped(self, blocks: Integers) -> tuple[Integers, Integers]:
        """For rows of track, start and end: the first target that each overlaps, and the one after its last."""
        base = blocks[:, 0] % len(self.per_contig) << 32
        first = np.searchsorted(self._end, base + blocks[:, 1], side="right")
        return first, np.searchsorted(self._start, base + blocks[:, 2])

    def describe(self, targets: Integers) -> tuple[Integers, Integers, Integers]:
        """Each one's number on its contig, start and end."""
        contigs = self._start[targets] >> 32
        base = contigs << 32
        return targets - self._first[contigs], self._start[targets] - base, self._end[targets] - base

    def bins(self, tally: Tally, track: int) -> Bins:
        contig = track % len(self.per_contig)
        chosen = slice(self._first[contig], self._first[contig + 1])
        start, end = self._start[chosen] - (contig << 32), self._end[chosen] - (contig << 32)
        occupied, sparse = tally.occupied(track)
        counts = np.zeros((len(start), 2), np.uint32)
        counts[occupied] = sparse
        return Bins(start, end, counts, (end - start) / self.usual_width)


def widest_target(targets: Mapping[str, Integers]) -> int:
    joined = (_joined(spans) for spans in targets.values() if len(spans))
    return max((int((end - start).max()) for start, end in joined), default=0)


def _joined(spans: Integers) -> tuple[Integers, Integers]:
    start, end = spans[np.argsort(spans[:, 0], kind="stable")].T
    reach = np.maximum.accumulate(end)
    apart = start[1:] >= reach[:-1]
    return start[np.append(True, apart)], reach[np.append(apart, True)]


def _split(start: Integers, end: Integers, longest: int, file: str) -> tuple[Integers, Integers]:
    """Each span in equal parts."""
    parts = -((start - end) // longest)
    check_bin_count(int(np.bincount(start >> 32, parts).max()), f"{file}: a chromosome")
    part = np.arange(parts.sum()) - np.repeat(np.cumsum(parts) - parts, parts)
    start, width, parts = np.repeat(start, parts), np.repeat(end - start, parts), np.repeat(parts, parts)
    return start + width * part // parts, start + width * (part + 1) // parts
