"""Counts a file's reads in one pass, and turns the counts into signals."""

from __future__ import annotations

import logging
from collections.abc import Iterator

import numpy as np

from cpstream.errors import InputError
from cpstream.readers.alignments import bins, records
from cpstream.readers.alignments.files import AlignmentFile, margin
from cpstream.readers.alignments.tally import Tally
from cpstream.readers.source import Source
from cpstream.signals import Dataset, Integers, ReadOptions, Signal

log = logging.getLogger("cpstream")

BINS_IN_MEMORY = 4_000_000  # per sample; a human genome fits at 1 kb
_LONG_READ = 1000  # bases
_READS_PER_LONG_BIN = 3  # a bin is at least this many long reads wide, since a read blurs a breakpoint over its length


def count_reads(source: Source, options: ReadOptions) -> Dataset:
    return _Counter(source, options).dataset


class _Counter:
    def __init__(self, source: Source, options: ReadOptions) -> None:
        self._name, self._options = source.name, options
        self._file = file = AlignmentFile(source, options)
        self._contigs = list(file.lengths)
        self._targets = None
        if options.targets is not None:
            self._targets = bins.Targets(options.targets, self._contigs, options.bin_size, source.name)
        self._budget = BINS_IN_MEMORY * len(file.samples)
        self._off_target = 0
        self.dataset = Dataset(
            samples=file.samples,
            kind="count",
            signals=self._signals(),
            lengths=file.lengths,
            bin_size=None if self._targets else options.bin_size,
            choices={
                "format": file.format,
                "filters": f"primary alignments with MAPQ >= {options.min_mapq}, no duplicates or QC failures",
            },
        )

    def _signals(self) -> Iterator[Signal]:
        if self._targets:
            self.dataset.choices["bins"] = f"{self._targets.per_contig.sum():,} targets"
            yield from self._in_targets(self._targets)
        elif size := self._options.bin_size:
            self.dataset.choices["bin size"] = f"{size:,} bp"
            yield from self._in_given_bins(size)
        else:
            yield from self._in_chosen_bins()
        self._report()

    def _new_tally(self, width: int, lengths: Integers | None = None) -> Tally:
        if lengths is None:
            lengths = np.array(list(self._file.lengths.values()), np.int64)
        return Tally(np.tile(lengths, len(self._file.samples)), width)

    def _in_targets(self, targets: bins.Targets) -> Iterator[Signal]:
        tally = self._new_tally(1, targets.per_contig)
        for rows in self._file.batches():
            inside = targets.locate(rows)
            self._off_target += len(rows) - len(inside)
            tally.add(inside)
        return (self._signal(track, targets.bins(tally, track)) for track in tally.tracks())

    def _in_chosen_bins(self) -> Iterator[Signal]:
        """The size depends on the set of reads alone: not on their order, nor on how the file was read."""
        widest = min(margin(self._options, self._contigs), max(self._file.lengths.values()) // 10)
        tally = self._new_tally(bins.FINEST_BIN)
        for rows in self._file.batches():
            tally.add(rows)
            while tally.bins_held > self._budget and 10 * tally.width <= widest:
                tally = tally.merged(10)
        tally = bins.widen_to_depth(tally, _READS_PER_LONG_BIN * self._long_read_length(), widest)
        if bins.is_patchy(tally):
            log.warning("%s: coverage is patchy; if these are capture reads, give --targets and --control", self._name)
        self.dataset.bin_size = tally.width
        self.dataset.choices["bin size"] = f"{tally.width:,} bp, chosen from the depth"
        return self._grid_signals(tally, tally.tracks())

    def _in_given_bins(self, size: int) -> Iterator[Signal]:
        """When memory fills, hands over all contigs but the one being read, which needs the file to be sorted."""
        tally, contig_count = self._new_tally(size), len(self._contigs)
        finished, contig = np.zeros(len(tally.lengths), bool), -1
        for rows in self._file.batches():
            if finished[rows[:, records.TRACK]].any():
                raise InputError(
                    f"{self._name} is not sorted by position, and bins of {size:,} bp are too many to hold at once; "
                    "sort it with samtools sort, or give a larger --bin-size"
                )
            tally.add(rows)
            if tally.bins_held > self._budget and len(rows):
                if contig != rows[-1, records.TRACK] % contig_count:
                    contig = rows[-1, records.TRACK] % contig_count
                    done = [track for track in tally.tracks() if track % contig_count != contig]
                    yield from self._grid_signals(tally, done)
                    finished[done] = True
                    tally = tally.merged(1, list(range(contig, len(finished), contig_count)))
                bins.check_bin_count(tally.bins_held // len(self._file.samples), self._place(contig))
        yield from self._grid_signals(tally, tally.tracks())
        if (length := self._long_read_length()) > size:
            log.warning(
                "%s: reads of %d bp blur breakpoints over several bins of %d bp; leave out --bin-size or raise it",
                *(self._name, length, size),
            )

    def _long_read_length(self) -> int:
        """The mean aligned length, or 0 for short reads."""
        totals = self._file.totals
        mean = int(totals[records.ALIGNED_BASES] // max(totals[records.COUNTED], 1))
        return mean if mean >= _LONG_READ else 0

    def _place(self, track: int) -> str:
        return f"{self._name}: {self._contigs[track % len(self._contigs)]}"

    def _grid_signals(self, tally: Tally, tracks: list[int]) -> Iterator[Signal]:
        return (self._signal(track, bins.grid_bins(tally, track, self._place(track))) for track in tracks)

    def _signal(self, track: int, found: bins.Bins) -> Signal:
        sample, contig = divmod(track, len(self._contigs))
        signal = Signal(
            sample=self._file.samples[sample],
            chrom=self._contigs[contig],
            start=found.start,
            end=found.end,
            values=found.counts[:, 0].astype(float),
            exposure=found.exposure(),
        )
        if self._file.window is None:
            return signal
        _, start, end = self._file.window
        return signal.take((found.start >= start) & (found.end <= end))  # the others were counted only in part

    def _report(self) -> None:
        totals = self._file.totals.tolist()
        skipped = dict(zip(records.SKIP_REASONS, totals, strict=False))
        skipped[f"reads with MAPQ below {self._options.min_mapq}"] = totals[records.LOW_MAPQ]
        skipped["reads outside the targets"] = self._off_target
        self.dataset.skipped.update({reason: count for reason, count in skipped.items() if count})
        if totals[records.COUNTED] and totals[records.LOW_MAPQ] == totals[records.COUNTED]:
            raise InputError(f"{self._name}: no read has a MAPQ of {self._options.min_mapq} or more; lower --min-mapq")
        if not totals[records.COUNTED] and self._file.window is None:
            reasons = ", ".join(f"{count:,} {reason}" for reason, count in self.dataset.skipped.items())
            raise InputError(
                f"{self._name} has no usable reads ({reasons or 'it is empty'}); check the step that wrote it"
            )
