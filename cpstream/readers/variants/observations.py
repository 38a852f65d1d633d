"""Turns the sites of a VCF or BCF file into signals, for all chosen samples in one pass."""

from __future__ import annotations

import logging
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain

import numpy as np

from cpstream.assemblies.contigs import canonical, listed, parse_region
from cpstream.errors import InputError
from cpstream.readers.hts_index import find_index
from cpstream.readers.source import Choose, Source, choose_samples
from cpstream.readers.variants import blocks
from cpstream.readers.variants.fields import Fields
from cpstream.readers.variants.files import BinaryFile, open_variants
from cpstream.readers.variants.sites import (
    ANY_ALLELE,
    BASES,
    FILTERED,
    FIRST,
    FLAGS,
    HAS_END,
    LAST,
    NO_VARIANT,
    POS,
    Sites,
)
from cpstream.runtime import limits
from cpstream.signals import Dataset, Flags, Integers, ReadOptions, Region, Signal

log = logging.getLogger("cpstream")

_CELLS_PER_PIECE = 2**20  # records times samples, gathered so that many samples do not make tiny pieces
_RECORDS_PER_PIECE = 2**15
_FIRST_RECORDS = 1000  # tell whether the file is a gVCF


def read_variants(source: Source, options: ReadOptions) -> Dataset:
    return _Reading(source, options, lambda known: choose_samples(source, known, options)).dataset


def read_frequencies(source: Source, options: ReadOptions, choose: Choose) -> Dataset:
    """Every site, with its allele frequency as its value."""
    return _Reading(source, options, choose, frequencies=True).dataset


class _Reading:
    def __init__(self, source: Source, options: ReadOptions, choose: Choose, frequencies: bool = False) -> None:
        self._source, self._options, self._frequencies = source, options, frequencies
        file = open_variants(source, options.threads)
        header = file.header
        samples = list(dict.fromkeys(choose(header.samples)))
        sizes = header.sizes | {key: "." for key in file.first_keys() if key not in header.sizes}
        self._fields = fields = Fields(sizes, options.field, file.name, frequencies)
        self._seekable = True
        if isinstance(file, BinaryFile) and any(header.formats[key] not in ("Integer", "Float") for key in fields.keys):
            file, self._seekable = file.as_text(), False  # numbers stored as text
        self._file = file
        self._bin_size = options.bin_size or blocks.DEFAULT_BIN
        self._seen_value = False
        self.dataset = Dataset(
            samples=samples,
            kind=fields.kind,
            signals=self._signals(),
            lengths=header.lengths,
            choices={"format": file.format, "field": fields.description},
        )

    def _signals(self) -> Iterator[Signal]:
        binners: list[blocks.BlockBinner] | None = None
        for sites in self._gathered():
            if binners is None:
                self._refuse_calls(sites)
                binners = self._binners(sites)
            for slot, signal in enumerate(self._observations(sites, binned=bool(binners))):
                yield from map(self._inside_contig, binners[slot].add(signal)) if binners else [signal]
        for binner in binners or []:
            yield from map(self._inside_contig, binner.finish())
        if self._fields.alleles_used:
            self.dataset.choices["allele frequencies"] = self._fields.alleles_used
            if self._file.header.somatic:
                log.warning(
                    "%s is from a somatic caller, and a mutation's allele fraction looks like imbalance; use a VCF "
                    "of the germline sites, or give --no-baf",
                    self._source.name,
                )
        if not self._seen_value and self._options.region is None and not self._frequencies:
            skipped = "".join(f" ({count:,} {reason})" for reason, count in self.dataset.skipped.items())
            raise InputError(
                f"{self._source.name} has no usable record with a value of {self._fields.description} for "
                f"{self.dataset.samples[0]}{skipped}; check the step that wrote it, or choose another --field"
            )

    def _refuse_calls(self, first: Sites) -> None:
        """An SV caller's depths are those of its junctions."""
        small = first.table[:_FIRST_RECORDS, FLAGS] & (BASES | NO_VARIANT) > 0
        by_default = self._fields.kind == "count" and self._options.field is None
        if by_default and self._file.header.structural and not small.any() and self._options.region is None:
            raise InputError(
                f"{self._source.name} holds structural variants, not a signal; give it to --breakpoints or "
                "--junctions, with the reads as the input (or give --field, if its records are bins)"
            )

    def _binners(self, first: Sites) -> list[blocks.BlockBinner]:
        """One per sample for a gVCF, and none for any other file."""
        flags = first.table[:_FIRST_RECORDS, FLAGS]
        reference_only = (flags & NO_VARIANT > 0) & (flags & (HAS_END | ANY_ALLELE) > 0)
        if self._fields.kind != "count" or not reference_only.any():
            return []
        self.dataset.kind, self.dataset.bin_size = "depth", self._bin_size
        self.dataset.choices["bin size"] = f"{self._bin_size:,} bp means of gVCF blocks; a longer block stands alone"
        return [blocks.BlockBinner(self._bin_size, self._source.name) for _ in self.dataset.samples]

    def _inside_contig(self, bins: Signal) -> Signal:
        length = self.dataset.lengths.get(bins.chrom, limits.MAX_POSITION)
        return replace(bins, end=np.where(bins.start < length, np.minimum(bins.end, length), bins.end))

    def _observations(self, sites: Sites, binned: bool) -> Iterator[Signal]:
        _, position, last, flags = sites.table.T
        start = position - 1
        end = np.maximum(last, position) if binned else np.where(flags & HAS_END, last, position)
        lengths = self._block_lengths(sites) if binned and "LEN" in self._fields.keys else None
        for slot, sample in enumerate(self.dataset.samples):
            values = self._fields.values(sites.numbers[:, slot])
            self._seen_value = self._seen_value or not np.isnan(values).all()
            if self.dataset.kind == "count" and (values > np.floor(values)).any():
                self.dataset.kind = "depth"
            baf, depth = self._fields.alleles(sites.numbers[:, slot], flags)
            values = baf if self._frequencies and baf is not None else values
            own_end = end
            if lengths is not None:  # each sample has blocks of its own
                own_end = np.where(lengths[:, slot] > 0, start + lengths[:, slot], end)
            if binned:
                self._count("records with no depth", ~np.isfinite(values))
            yield Signal(
                sample=sample, chrom=sites.chrom, start=start, end=own_end, values=values, baf=baf, allele_depth=depth
            )

    def _block_lengths(self, sites: Sites) -> Integers:
        """FORMAT/LEN by record and sample; 0 where there is none."""
        stated = self._fields.field(sites.numbers, "LEN")[..., FIRST]
        return np.where(stated > 0, np.minimum(stated, limits.MAX_POSITION), 0).astype(np.int64)

    def _gathered(self) -> Iterator[Sites]:
        enough = max(min(_RECORDS_PER_PIECE, _CELLS_PER_PIECE // len(self.dataset.samples)), 1)
        parts: list[Sites] = []
        held = 0
        for sites in map(self._usable, self._in_region()):
            if parts and (held >= enough or sites.chrom != parts[0].chrom):
                yield _joined(parts)
                parts, held = [], 0
            if len(sites.table):
                parts.append(sites)
                held += len(sites.table)
        if parts:
            yield _joined(parts)

    def _usable(self, sites: Sites) -> Sites:
        if sites.table[:, LAST].max(initial=0) > limits.MAX_POSITION:
            raise InputError(
                f"{self._source.name}: {sites.chrom} has a position above the limit of {limits.MAX_POSITION:,}; "
                "split the chromosome"
            )
        dropped = self._count("records at position 0", sites.table[:, POS] == 0)
        if length := self.dataset.lengths.get(sites.chrom):
            dropped |= self._count("records just past a chromosome's end", sites.table[:, POS] == length + 1)
        if not self._fields.judges_variants:  # a filter on a sequencing record judges the variant, not the depth
            dropped |= self._count("records that failed FILTER", ~dropped & (sites.table[:, FLAGS] & FILTERED > 0))
        return _selected(sites, ~dropped)

    def _count(self, reason: str, dropped: Flags) -> Flags:
        if count := int(np.count_nonzero(dropped)):
            self.dataset.skipped[reason] += count
        return dropped

    def _in_region(self) -> Iterator[Sites]:
        file, text = self._file, self._options.region
        batches = file.sites(self._fields.keys, self.dataset.samples)
        if text is None:
            yield from chain.from_iterable(batches)
        elif region := self._jump(text):
            for batch in batches:
                yield from (_selected(sites, self._near(sites, region)) for sites in batch)
                if batch[-1].chrom != region.chrom or self._beyond(batch[-1], region)[-1]:
                    break
        else:
            known = dict.fromkeys(file.header.contig_numbers)
            for sites in chain.from_iterable(batches):
                known[sites.chrom] = None
                region = parse_region(text, [text if text in known else sites.chrom])
                yield _selected(sites, self._near(sites, region))
            if parse_region(text, known).chrom not in known:
                raise InputError(f"{file.name} has no chromosome for --region {text}; it has {listed(known)}")

    def _jump(self, text: str) -> Region | None:
        """The region, if the file's index led there."""
        index = find_index(self._source, ".csi", ".tbi") if self._seekable else None
        if index is None:
            return None
        region = parse_region(text, index.names or self._file.header.contig_numbers)
        start = max(region.start - self._bin_size, 0)
        return region if self._file.jump(index, region.chrom, start, self._options.threads) else None

    def _beyond(self, sites: Sites, region: Region) -> Flags:
        return sites.table[:, POS] > min(region.end or limits.MAX_POSITION, limits.MAX_POSITION) + self._bin_size

    def _near(self, sites: Sites, region: Region) -> Flags:
        """The records within a bin of the region, so that a gVCF's edge bins are whole."""
        last = sites.table[:, LAST]
        if "LEN" in self._fields.keys:
            last = np.maximum(last, sites.table[:, POS] + self._block_lengths(sites).max(axis=1))
        reaches = last > min(region.start, limits.MAX_POSITION) - self._bin_size
        return reaches & ~self._beyond(sites, region) & (canonical(sites.chrom) == canonical(region.chrom))


def _selected(sites: Sites, rows: Flags) -> Sites:
    return sites if rows.all() else Sites(sites.chrom, sites.table[rows], sites.numbers[rows])


def _joined(parts: list[Sites]) -> Sites:
    if len(parts) == 1:
        return parts[0]
    _, tables, numbers = zip(*parts, strict=True)
    return Sites(parts[0].chrom, np.concatenate(tables), np.concatenate(numbers))
