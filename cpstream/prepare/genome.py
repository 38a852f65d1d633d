"""One sample's whole genome on disk, and the step that fills it from a reader."""

from __future__ import annotations

import logging
import re
from collections import Counter
from collections.abc import Callable, Iterator
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from cpstream.assemblies.contigs import ContigIndex, canonical, listed, parse_region
from cpstream.assemblies.roles import unmapped_contigs
from cpstream.errors import InputError
from cpstream.prepare.placeholders import Placeholders, find_placeholders, sentinels
from cpstream.prepare.tidy import join, rebin, usable
from cpstream.prepare.values import ValueRange
from cpstream.runtime.limits import MAX_OBSERVATIONS, MAX_POSITION
from cpstream.runtime.progress import report
from cpstream.runtime.spool import Answer, Scratch, Spool, excerpts
from cpstream.signals import Dataset, Floats, Kind, Region, Signal

log = logging.getLogger("cpstream")

EXCERPT_BUDGET, EXCERPT_LENGTH = 100_000, 6_000  # observations from which genome-wide figures are estimated
_LARGEST_LOG_RATIO, _LARGEST_COUNT = 1e6, 1e15
_ALIGNMENTS = ("BAM", "CRAM", "SAM")


@dataclass
class Genome:
    sample: str
    source: str  # the input, as the user named it
    kind: Kind
    chromosomes: Spool[Signal]  # in the order of `lengths`, none empty
    declared: dict[str, int]  # the contig lengths that the input states
    lengths: dict[str, int]  # those, then the last position seen on other contigs
    bin_size: int | None
    choices: dict[str, str]
    skipped: Counter[str]
    origin: Dataset | None = None  # for what else its reader gathered
    reference_copies: tuple[float, float] | None = None  # of X and Y, that a ratio of 1 stands for, where known
    uncorrected: Genome | None = None  # before a control was divided out, which may have cost it its Y

    def __iter__(self) -> Iterator[Signal]:
        return (self.chromosomes[chrom] for chrom in self.chromosomes)

    @property
    def counted_from_reads(self) -> bool:
        """Then the values are our own counts, and neither placeholders nor smoothed."""
        return self.choices.get("format") in _ALIGNMENTS

    @property
    def omits_zeros(self) -> bool:
        """Whether a bin that is absent had no reads."""
        return self.counted_from_reads or "absent bins" in self.choices

    def each(self, work: Callable[[Signal], Answer]) -> Iterator[Answer]:
        """The answer for each chromosome in order. `work` may run on any thread."""
        return self.chromosomes.mapped(lambda chrom: work(self.chromosomes[chrom]))

    def excerpts(self) -> list[Signal]:
        return self._excerpts

    @cached_property
    def _excerpts(self) -> list[Signal]:
        pieces = []
        for chrom, stretches in excerpts(self.chromosomes.sizes, EXCERPT_BUDGET, EXCERPT_LENGTH):
            signal = self.chromosomes[chrom]
            pieces += [signal.take(np.arange(rows.start, rows.stop)) for rows in stretches]  # copies, not views
        return pieces

    def changed(self, change: Callable[[Signal], Signal], cause: str) -> Genome:
        """Every chromosome after `change`, which `cause` names in case it leaves nothing."""
        spool = Spool[Signal](self.chromosomes.scratch)
        for signal in map(change, self):
            if len(signal):
                spool.add(signal.chrom, signal, len(signal))
        return self.holding(spool, cause)

    def holding(self, spool: Spool[Signal], cause: str) -> Genome:
        if not spool:
            raise InputError(f"{self.source}: no observation of {self.sample} is left after {cause}; check that input")
        return replace(self, chromosomes=spool)

    def check_build(self, other: str, lengths: dict[str, int], declared: bool) -> None:
        """Refuse a companion file that belongs to another genome."""
        index = ContigIndex(lengths)
        shared = {chrom: name for chrom in self.chromosomes if (name := index.find(chrom))}
        if not shared:
            raise InputError(
                f"{other} has none of the chromosomes of {self.source}: it has {listed(lengths, 5)}, against "
                f"{listed(self.chromosomes, 5)}; use a file of the same genome build"
            )
        for chrom, name in shared.items() if declared else ():
            ours, theirs = self.lengths[chrom], lengths[name]
            exact = chrom in self.declared
            # hg19's mitochondrion is two bases longer than GRCh37's, which is otherwise the same build.
            if canonical(chrom) != "m" and (ours != theirs if exact else ours > theirs + (self.bin_size or 0)):
                raise InputError(
                    f"{other}: {name} has {theirs:,} bases, but {'' if exact else 'at least '}{ours:,} in "
                    f"{self.source}; use a file of the same genome build"
                )


def _no_reads(values: Floats) -> int | None:
    """Where the logarithm of zero first comes three times in a row."""
    rows = np.flatnonzero(values == -np.inf)
    firsts = rows[:-2][rows[2:] - rows[:-2] == 2]
    return int(firsts[0]) if len(firsts) else None


class Intake:
    """Reads a dataset once, whatever the order of its rows and however many samples it has."""

    def __init__(self, dataset: Dataset, source: str, scratch: Scratch, region: str | None) -> None:
        self._dataset, self._source = dataset, source
        self._pieces = {sample: Spool[Signal](scratch) for sample in dataset.samples}
        self._ranges = {sample: ValueRange() for sample in dataset.samples}
        self._skipped = {sample: Counter[str]() for sample in dataset.samples}
        self._seen: dict[str, int] = {}
        self._region, self._no_reads_at = region, ""
        for piece in dataset.signals:
            self._take(piece)
        if self._no_reads_at:
            log.warning(
                "%s: -inf is taken for missing, and fills stretches such as that at %s; if reads were expected, those "
                "are homozygous deletions, which read counts would show",
                *(source, self._no_reads_at),
            )

    def _wanted(self, chrom: str) -> Region | None:
        """None for all of the chromosome; another chromosome's name for none of it."""
        return parse_region(self._region, [chrom]) if self._region else None

    def _take(self, piece: Signal) -> None:
        if not len(piece):
            return
        if piece.chrom not in self._seen:
            report(f"reading {piece.chrom}")
        self._seen[piece.chrom] = max(self._seen.get(piece.chrom, 0), int(piece.end.max()))
        region = self._wanted(piece.chrom)
        if region and region.chrom != piece.chrom:
            return
        if not self._no_reads_at and (row := _no_reads(piece.values)) is not None:
            self._no_reads_at = f"{piece.chrom}:{piece.start[row] + 1:,}"
        piece = usable(piece, region, self._skipped[piece.sample])
        if not len(piece):
            return
        self._ranges[piece.sample].see(piece)
        spool = self._pieces[piece.sample]
        spool.add(piece.chrom, piece, len(piece))
        if spool.sizes[piece.chrom] > MAX_OBSERVATIONS:
            raise InputError(
                f"{self._source}: {piece.chrom} has more than {MAX_OBSERVATIONS:,} observations; "
                "use larger bins or a smaller --region"
            )

    def genome(
        self,
        sample: str,
        scratch: Scratch,
        kind: Kind | None = None,
        bin_size: int | None = None,
        is_signal: bool = False,
    ) -> Genome:
        """`kind` overrules the reader's. With `bin_size`, finer observations are pooled.

        `is_signal` says that these measure copy number, and are no annotation, so that placeholders can be told.
        """
        dataset, pieces = self._dataset, self._pieces[sample]
        if not pieces:
            raise self._nothing_read(sample, dataset.skipped + self._skipped[sample])
        is_signal &= dataset.choices.get("format") not in _ALIGNMENTS
        known = sentinels(self._ranges[sample]) if is_signal else []
        kind = self._kind(sample, kind, known)
        true_floor = "bins without reads" in dataset.choices
        placeholders = find_placeholders(self._ranges[sample], kind, known, true_floor) if is_signal else Placeholders()
        self._check_size(sample, kind, placeholders)
        bin_size = self._pooling(bin_size)
        summed = dataset.bin_size if kind == "count" else None
        skipped, spool = dataset.skipped + self._skipped[sample], Spool[Signal](scratch)
        lengths = dataset.lengths | {
            chrom: self._seen[chrom]
            for chrom in sorted(sorted(self._seen), key=_natural)
            if chrom not in dataset.lengths
        }
        for chrom in unmapped_contigs(lengths) if kind == "log-ratio" or not dataset.bin_size else ():
            skipped["probes on no chromosome"] += pieces.sizes.get(chrom, 0)
            del lengths[chrom]

        def tidy(chrom: str) -> tuple[str, int, int, Counter[str], Placeholders]:
            dropped, own = Counter[str](), copy(placeholders)
            signal = join(pieces.pieces(chrom), dropped, partial(own, skipped=dropped))
            if len(signal):
                self._check_extent(signal, lengths[chrom])
                signal = rebin(signal, bin_size, summed) if bin_size else signal
                signal = replace(signal, end=np.minimum(signal.end, lengths[chrom]))
            return chrom, scratch.save(signal), len(signal), dropped, own

        doubted = placeholders
        for chrom, offset, size, dropped, own in pieces.mapped(tidy, filter(pieces.__contains__, lengths)):
            skipped.update(dropped)
            doubted = doubted if doubted.floored else own
            if size:
                spool.add_saved(chrom, offset, size)
        if not spool:
            raise self._nothing_read(sample, skipped)
        doubted.warn(self._source)
        choices = dict(dataset.choices)
        if any(chrom not in dataset.lengths for chrom in spool):
            choices["contig lengths"] = "from the data"
        if bin_size:
            kind = "depth" if kind == "count" and not summed else kind
            choices["pooled into"] = f"{bin_size:,} bp bins"
        bin_size = bin_size or dataset.bin_size
        declared = {chrom: length for chrom, length in dataset.lengths.items() if chrom in lengths}
        return Genome(sample, self._source, kind, spool, declared, lengths, bin_size, choices, skipped, dataset)

    def _kind(self, sample: str, asked: Kind | None, sentinels: list[float]) -> Kind:
        seen = self._ranges[sample]
        kind = asked or self._dataset.kind
        if kind == "unknown":
            kind = "count" if sentinels else seen.kind
        if kind != "log-ratio" and seen.negatives and not sentinels:
            example = seen.negatives[min(seen.negatives)]
            raise InputError(
                f"{self._source}: counts and depth cannot be negative, but there is {example}; "
                "give --kind log-ratio if these are log-ratios"
            )
        return "depth" if kind == "count" and not seen.whole else kind

    def _check_size(self, sample: str, kind: Kind, placeholders: Placeholders) -> None:
        for value in self._ranges[sample].extremes:
            is_possible = abs(value) <= (_LARGEST_LOG_RATIO if kind == "log-ratio" else _LARGEST_COUNT)
            if not is_possible and not placeholders.explains(value):
                raise InputError(
                    f"{self._source}: a value of size {abs(value):g} is no {kind}; write missing values as NA"
                )

    def _pooling(self, bin_size: int | None) -> int | None:
        own = self._dataset.bin_size
        if bin_size and own and bin_size % own:
            raise InputError(f"{self._source} has bins of {own:,} bp; give --bin-size a multiple of that, or drop it")
        return None if bin_size == own else bin_size

    def _check_extent(self, signal: Signal, length: int) -> None:
        last = int(signal.start.max())
        if length > MAX_POSITION:
            raise InputError(f"{self._source}: {signal.chrom} is longer than {MAX_POSITION:,} bases; split it in parts")
        if last >= length:
            raise InputError(
                f"{self._source}: {signal.chrom}:{last + 1} lies beyond the {length:,} bases that its header gives; "
                "correct the header, which may be of another genome build"
            )

    def _nothing_read(self, sample: str, skipped: Counter[str]) -> InputError:
        known = self._dataset.lengths | self._seen
        if self._region and known and parse_region(self._region, known).chrom not in known:
            return InputError(f"{self._source} has no chromosome for --region {self._region}; it has {listed(known)}")
        dropped = "".join(f" ({count:,} skipped: {reason})" for reason, count in skipped.items())
        if self._region:
            return InputError(f"{self._source} has no data in --region {self._region}{dropped}; choose another region")
        remedy = "check the step that wrote it"
        if skipped["reads outside the targets"]:
            remedy = "check that the targets, or the panel, are of its assay and genome build"
        return InputError(f"{self._source} has no data for {sample}{dropped}; {remedy}")


def _natural(name: str) -> list[tuple[bool, int, str]]:
    """chr2 before chr10 before chrX."""
    parts = re.findall(r"[0-9]{1,18}|[^0-9]+", canonical(name))
    return [(False, int(part), "") if part[0] in "0123456789" else (True, 0, part) for part in parts]
