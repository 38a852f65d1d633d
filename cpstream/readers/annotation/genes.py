"""Genes, kept as arrays. A gene is the overlapping transcripts of one name, with all their exons."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from cpstream.assemblies.contigs import ContigIndex
from cpstream.signals import Integers

LAST_POSITION = 2**32 - 1
_APART = 2**33  # added for each group, so that one running maximum serves all groups


class Gene(NamedTuple):
    name: str
    transcripts: str  # joined by commas, the longest first
    chrom: str
    start: int
    end: int
    strand: str
    exons: tuple[tuple[int, int], ...]  # in order, and apart


@dataclass
class Transcripts:
    """As a reader finds them. Each list has one entry for each transcript."""

    chroms: list[str] = field(default_factory=list)
    genes: list[str] = field(default_factory=list)
    names: list[str] = field(default_factory=list)
    strands: list[str] = field(default_factory=list)
    exons: list[Integers] = field(default_factory=list)  # blocks of rows: the transcript's index, start and end
    spans: list[Integers] = field(default_factory=list)  # the same, where a gene reaches beyond its exons

    def add(self, chrom: str, gene: str, name: str, strand: str) -> int:
        self.chroms.append(chrom)
        self.genes.append(gene)
        self.names.append(name)
        self.strands.append(strand)
        return len(self.chroms) - 1


class Genes:
    def __init__(self, transcripts: Transcripts, source: str, header: str = "") -> None:
        self.source, self.header = source, header
        chroms = {name: code for code, name in enumerate(dict.fromkeys(transcripts.chroms))}
        chrom = np.array([chroms[name] for name in transcripts.chroms])
        keys: dict[tuple[str, str, str], int] = {}
        named = zip(transcripts.chroms, transcripts.genes, transcripts.strands, strict=True)
        group = np.array([keys.setdefault(key, len(keys)) for key in named])
        del keys
        start, end = np.full(len(chrom), LAST_POSITION), np.zeros(len(chrom), np.int64)
        for block in transcripts.exons + transcripts.spans:
            np.minimum.at(start, block[:, 0], block[:, 1])
            np.maximum.at(end, block[:, 0], block[:, 2])
        gene, first, self._start, self._end = _numbered(chrom, group, start, end)
        self._members = np.lexsort((start - end, gene))
        self._member_bounds = np.searchsorted(gene[self._members], np.arange(len(first) + 1))
        self._exons, self._exon_bounds = _merged_exons(transcripts.exons, gene)
        self._transcripts = transcripts.names
        self._names = [transcripts.genes[row] for row in first.tolist()]
        self._strands = [transcripts.strands[row] for row in first.tolist()]
        bounds = np.searchsorted(chrom[first], np.arange(len(chroms) + 1)).tolist()
        self._rows = {name: slice(*bounds[code : code + 2]) for name, code in chroms.items()}
        self._reach = np.concatenate([np.maximum.accumulate(self._end[rows]) for rows in self._rows.values()])
        self._index = ContigIndex(chroms)

    def __len__(self) -> int:
        return len(self._names)

    @property
    def extents(self) -> dict[str, int]:
        """For each chromosome, where its last gene ends."""
        return {chrom: int(self._reach[rows.stop - 1]) for chrom, rows in self._rows.items()}

    def on(self, chrom: str, start: int, end: int) -> list[Gene]:
        """Those that overlap a stretch, by position."""
        name = self._index.find(chrom)
        if name is None:
            return []
        rows = self._rows[name]
        first = rows.start + int(self._reach[rows].searchsorted(start, "right"))
        stop = rows.start + int(self._start[rows].searchsorted(end))
        return [self._gene(name, row) for row in range(first, stop) if self._end[row] > start]

    def named(self, name: str) -> list[Gene]:
        """Every gene of that name, in any case, or with a transcript of that name."""
        wanted = name.casefold()
        return [
            self._gene(chrom, row) for chrom, row in self._every() if wanted in map(str.casefold, self._labels(row))
        ]

    def _every(self) -> Iterator[tuple[str, int]]:
        return ((chrom, row) for chrom, rows in self._rows.items() for row in range(rows.start, rows.stop))

    def _labels(self, row: int) -> list[str]:
        """The gene's name, then its transcripts'."""
        members = self._members[self._member_bounds[row] : self._member_bounds[row + 1]].tolist()
        return [
            self._names[row],
            *(name for member in members for name in self._transcripts[member].split(",") if name),
        ]

    def _gene(self, chrom: str, row: int) -> Gene:
        name, *transcripts = self._labels(row)
        starts, ends = self._exons[:, self._exon_bounds[row] : self._exon_bounds[row + 1]].tolist()
        span, exons = (int(self._start[row]), int(self._end[row])), tuple(zip(starts, ends, strict=True))
        return Gene(name, ",".join(dict.fromkeys(transcripts)) or ".", chrom, *span, self._strands[row], exons)


def _clusters(group: Integers, start: Integers, end: Integers) -> tuple[Integers, Integers, Integers]:
    """An order of the spans, the places in it at which a group's overlapping spans begin, and where those end."""
    order = np.argsort(group * _APART + start, kind="stable")
    offset = group[order] * _APART
    reach = np.maximum.accumulate(offset + end[order])
    firsts = np.flatnonzero(np.r_[True, offset[1:] + start[order[1:]] > reach[:-1]])
    return order, firsts, reach[np.r_[firsts[1:], len(order)] - 1] - offset[firsts]


def _numbered(chrom: Integers, group: Integers, start: Integers, end: Integers) -> tuple[Integers, ...]:
    """Each transcript's gene, numbered by position; and each gene's first transcript, start and end."""
    order, firsts, ends = _clusters(group, start, end)
    first = order[firsts]
    by_position = np.lexsort((ends, start[first], chrom[first]))
    gene = np.empty(len(order), np.int64)
    gene[order] = np.repeat(np.argsort(by_position), np.diff(np.r_[firsts, len(order)]))
    return gene, first[by_position], start[first[by_position]], ends[by_position]


def _merged_exons(blocks: list[Integers], gene: Integers) -> tuple[Integers, Integers]:
    """Starts and ends, and where each gene's begin. Each block is merged first, since transcripts share most exons."""

    def merged(owner: Integers, start: Integers, end: Integers) -> Integers:
        order, firsts, ends = _clusters(owner, start, end)
        return np.array([owner[order[firsts]], start[order[firsts]], ends])

    parts = [merged(gene[block[:, 0]], block[:, 1], block[:, 2]) for block in blocks if len(block)]
    exons = merged(*np.concatenate(parts, axis=1))
    return exons[1:], np.searchsorted(exons[0], np.arange(gene.max() + 2))
