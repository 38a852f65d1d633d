"""Counts a file's reads in one pass, and turns the counts into signals."""

from __future__ import annotations

import logging
from collections.abc import Iterator

import numpy as np

from cpstream.errors import InputError
from cpstream.readers.alignments import bins, long_reads, records
from cpstream.readers.alignments.files import AlignmentFile, margin
from cpstream.readers.alignments.marks import Alignments, Inserts
from cpstream.readers.alignments.tally import Tally
from cpstream.readers.source import Source
from cpstream.signals import Dataset, Integers, ReadOptions, Signal

log = logging.getLogger("cpstream")

BINS_IN_MEMORY = 4_000_000  # per sample; a human genome fits at 1 kb
_READS_PER_WIDE_BIN = 3  # at low depth a bin is this many long reads wide, so that neighbours share few
_LOST_PER_KEPT = 4  # more than the repeats of any genome explain
_MOSTLY_DUPLICATES = 0.8  # of the reads; shotgun libraries stay far below it, and amplicons far above


def count_reads(source: Source, options: ReadOptions) -> Dataset:
    return _Counter(source, options).dataset


class _Counter:
    def __init__(self, source: Source, options: ReadOptions) -> None:
        self._name, self._options = source.name, options
        self._file = file = AlignmentFile(source, options)
        self._contigs = list(file.lengths)
        self._targets = None
        if options.targets is not None:
            self._targets = bins.Targets(options.targets, file.lengths, options.bin_size, source.name)
        self._budget = BINS_IN_MEMORY * len(file.samples)
        self._off_target = 0
        self._aligned_bases = self._squared_lengths = 0  # of long reads
        numbers, samples = {name: number for number, name in enumerate(self._contigs)}, file.samples
        kinds = "primary and supplementary" if file.long_reads else "primary"
        dropped = "QC failures" if options.keep_duplicates else "duplicates or QC failures"
        self.dataset = Alignments(
            samples=samples,
            kind="count",
            signals=self._signals(),
            lengths=file.lengths,
            bin_size=None if self._targets else options.bin_size,
            choices={
                "format": file.format,
                "filters": f"{kinds} alignments with MAPQ >= {options.min_mapq}, no {dropped}",
            },
            long_reads=file.long_reads,
            store=file.store,
            tracks=lambda sample, chrom: samples.index(sample) * len(numbers) + numbers[chrom],
        )
        if file.long_reads:
            self.dataset.choices["reads"] = "long, counted by their aligned bases"

    def _signals(self) -> Iterator[Signal]:
        if self._targets:
            self.dataset.choices["bins"] = f"{self._targets.per_contig.sum():,} targets"
            yield from self._in_targets(self._targets)
        elif size := self._options.bin_size:
            self.dataset.choices["bin size"] = f"{size:,} bp"
            yield from self._in_given_bins(size)
        else:
            yield from self._in_chosen_bins()
        self.dataset.read_length = self._read_length()
        self.dataset.weighted_length = self._squared_lengths / max(self._aligned_bases, 1)
        self.dataset.inserts = dict(zip(self._file.samples, map(Inserts.of, self._file.inserts), strict=True))
        self._report()

    def _new_tally(self, width: int, lengths: Integers | None = None) -> Tally:
        if lengths is None:
            lengths = np.array(list(self._file.lengths.values()), np.int64)
        return Tally(np.tile(lengths, len(self._file.samples)), width)

    def _batches(self) -> Iterator[Integers]:
        for rows in self._file.batches():
            if self._file.long_reads:
                lengths = rows[:, 2] - rows[:, 1]
                self._aligned_bases += int(lengths.sum())
                self._squared_lengths += int(lengths @ lengths)
            yield rows

    def _add(self, tally: Tally, rows: Integers) -> None:
        tally.add(long_reads.on_grid(rows, tally.width) if self._file.long_reads else rows)

    def _in_targets(self, targets: bins.Targets) -> Iterator[Signal]:
        if targets.past_end:
            log.warning(
                "%d targets reach past the end of their contig in %s, and are cut there; check that they are of "
                "the same genome build",
                *(targets.past_end, self._name),
            )
        tally = self._new_tally(1, targets.per_contig)
        for rows in self._batches():
            if self._file.long_reads:
                blocks, overlapped = long_reads.spread(rows, *targets.overlapped(rows))
                tally.add(long_reads.tally_rows(blocks, *targets.describe(overlapped)))
            else:
                inside = targets.locate(rows)
                self._off_target += len(rows) - len(inside)
                tally.add(inside)
        return (self._signal(track, targets.bins(tally, track), targets.usual_width) for track in tally.tracks())

    def _in_chosen_bins(self) -> Iterator[Signal]:
        """The size depends on the set of reads alone: not on their order, nor on how the file was read."""
        widest = min(margin(self._options, self._contigs), max(self._file.lengths.values()) // 10)
        long = self._file.long_reads
        tally = self._new_tally(long_reads.FINEST_BIN if long and widest >= long_reads.FINEST_BIN else bins.FINEST_BIN)
        for rows in self._batches():
            self._add(tally, rows)
            while tally.bins_held > self._budget and 10 * tally.width <= widest:
                tally = tally.merged(2 if tally.width == long_reads.FINEST_BIN else 10)
        if not long:
            length = self._read_length()
            tally = bins.widen_to_depth(tally, _READS_PER_WIDE_BIN * length * (length >= long_reads.LONG), widest)
            if bins.is_patchy(tally):
                log.warning(
                    "%s: coverage is patchy; if these are capture reads, give --targets and --control", self._name
                )
        elif self._is_shallow(tally) and 2 * tally.width <= widest:
            tally = tally.merged(2) if tally.width == long_reads.FINEST_BIN else tally
            tally = bins.widen_to_depth(tally, _READS_PER_WIDE_BIN * self._read_length(), widest, self._per_read())
        self.dataset.bin_size = tally.width
        self.dataset.choices["bin size"] = f"{tally.width:,} bp, chosen from the depth"
        return self._grid_signals(tally, tally.tracks())

    def _in_given_bins(self, size: int) -> Iterator[Signal]:
        """When memory fills, hands over all contigs but the one being read, which needs the file to be sorted."""
        tally, contig_count = self._new_tally(size), len(self._contigs)
        finished, contig = np.zeros(len(tally.lengths), bool), -1
        for rows in self._batches():
            if finished[rows[:, records.TRACK]].any():
                raise InputError(
                    f"{self._name} is not sorted by position, and bins of {size:,} bp are too many to hold at once; "
                    "sort it with samtools sort, or give a larger --bin-size"
                )
            self._add(tally, rows)
            if tally.bins_held > self._budget and len(rows):
                if contig != rows[-1, records.TRACK] % contig_count:
                    contig = rows[-1, records.TRACK] % contig_count
                    done = [track for track in tally.tracks() if track % contig_count != contig]
                    yield from self._grid_signals(tally, done)
                    finished[done] = True
                    tally = tally.merged(1, list(range(contig, len(finished), contig_count)))
                bins.check_bin_count(tally.bins_held // len(self._file.samples), self._place(contig))
        yield from self._grid_signals(tally, tally.tracks())

    def _is_shallow(self, tally: Tally) -> bool:
        """Most long reads' bases lie where the depth is low."""
        histogram = tally.histogram(1, 10 * long_reads.DEEP, max(tally.width // long_reads.UNIT, 1))
        bases = histogram * np.arange(len(histogram))
        return bool(2 * bases[: long_reads.DEEP + 1].sum() > bases.sum())

    def _read_length(self) -> float:
        """The mean aligned length so far."""
        totals = self._file.totals
        if self._file.long_reads:
            return float(self._aligned_bases / max(totals[records.COUNTED] + totals[records.SUPPLEMENTARY], 1))
        return float(totals[records.ALIGNED_BASES] / max(totals[records.COUNTED], 1))

    def _per_read(self) -> int:
        """What a read adds to the tally."""
        return max(round(self._read_length() / long_reads.UNIT), 1) if self._file.long_reads else 1

    def _place(self, track: int) -> str:
        return f"{self._name}: {self._contigs[track % len(self._contigs)]}"

    def _grid_signals(self, tally: Tally, tracks: list[int]) -> Iterator[Signal]:
        for track in tracks:
            found = bins.grid_bins(tally, track, self._place(track), self._per_read())
            if self._file.long_reads and tally.width < self._read_length():
                kept = long_reads.unfaded(found, tally.width, self._read_length())
                self.dataset.skipped["bins where long reads fade out"] += int((~kept & (found.counts[:, 1] > 0)).sum())
                found = bins.Bins(found.start[kept], found.end[kept], found.counts[kept], found.size[kept])
            yield self._signal(track, found, tally.width)

    def _signal(self, track: int, found: bins.Bins, width: float) -> Signal:
        sample, contig = divmod(track, len(self._contigs))
        values = found.counts[:, 0].astype(float)
        if self._file.long_reads:  # the depth, or in wide bins the reads: either varies as a count does
            values = np.rint(values * long_reads.UNIT / min(width, self._read_length()))
        signal = Signal(
            sample=self._file.samples[sample],
            chrom=self._contigs[contig],
            start=found.start,
            end=found.end,
            values=values,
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
        if self._file.long_reads:
            skipped[records.SKIP_REASONS[records.SUPPLEMENTARY]] = 0
        self.dataset.skipped.update({reason: count for reason, count in skipped.items() if count})
        share = totals[records.DUPLICATES] / max(totals[records.DUPLICATES] + totals[records.COUNTED], 1)
        if share >= _MOSTLY_DUPLICATES:
            log.warning(
                "%s: %d%% of the reads are marked as duplicates and left out; for amplicons give --keep-duplicates",
                *(self._name, 100 * share),
            )
        if totals[records.COUNTED] and totals[records.LOW_MAPQ] == totals[records.COUNTED]:
            raise InputError(f"{self._name}: no read has a MAPQ of {self._options.min_mapq} or more; lower --min-mapq")
        passed = totals[records.COUNTED] - totals[records.LOW_MAPQ]
        for lost, fault in (
            (totals[records.LOW_MAPQ], f"have a MAPQ below {self._options.min_mapq}; lower --min-mapq"),
            (skipped["reads that failed quality control"], "are flagged as failing quality control; check the file"),
        ):
            if lost > _LOST_PER_KEPT * passed > 0:
                log.warning("%s: events may be missed, since most reads %s", self._name, fault)
        if not totals[records.COUNTED] and self._file.window is None:
            reasons = ", ".join(f"{count:,} {reason}" for reason, count in self.dataset.skipped.items())
            raise InputError(
                f"{self._name} has no usable reads ({reasons or 'it is empty'}); check the step that wrote it"
            )
