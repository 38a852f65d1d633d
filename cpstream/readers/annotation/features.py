"""GTF and GFF3. Kernels read the millions of lines, and Python sees only the names of genes and transcripts."""

from __future__ import annotations

from abc import ABC, abstractmethod
from functools import partial
from sys import intern
from typing import ClassVar, NamedTuple
from urllib.parse import unquote

import numpy as np

from cpstream.errors import InputError
from cpstream.readers.annotation.feature_lines import (
    CODING,
    EXON,
    GENE,
    OTHER,
    SEQUENCE,
    TRANSCRIPT,
    columns,
    scan,
)
from cpstream.readers.annotation.genes import Transcripts
from cpstream.readers.annotation.lines import blocks
from cpstream.readers.bgzf import Bytes
from cpstream.readers.source import Source
from cpstream.runtime.threads import shared_work
from cpstream.signals import Integers

_Bare = tuple[str, str, str, int, int]  # chromosome, name, strand, start and end


def read_features(source: Source, gtf: bool, threads: int) -> Transcripts:
    reader = _Gtf() if gtf else _Gff3()
    number = 1
    tasks = (partial(_scanned, data, reader.key) for data in blocks(source, threads))
    for data, ends, rows in shared_work(tasks, min(threads, 2), ahead=2):
        for line in np.flatnonzero(rows[:, 0] >= SEQUENCE).tolist():
            if rows[line, 0] == SEQUENCE:  # a GFF3 file may end with FASTA
                reader.take(data, ends[:line], rows[:line])
                return reader.finish()
            if not data[ends[line - 1] + 1 if line else 0 : ends[line]].tobytes().startswith((b"track ", b"browser ")):
                raise InputError(
                    f"{source.name}, line {number + line}: a feature needs nine columns between tabs, "
                    "with its start and end in order; correct the line"
                )
        reader.take(data, ends, rows)
        number += len(ends)
    return reader.finish()


def _scanned(data: Bytes, key: bytes) -> tuple[Bytes, Integers, Integers]:
    ends = np.flatnonzero(data == ord("\n"))
    return data, ends, scan(data, ends, key)


class _Reader(ABC):
    """Gathers exons under their owners: a transcript or, in GFF3, whatever the Parent attribute names."""

    key: ClassVar[bytes]
    attributes: ClassVar[tuple[str, ...]]  # those whose columns `describe` and `names` get
    described: ClassVar[tuple[int, ...]]  # the kinds of line that `describe` takes

    def __init__(self) -> None:
        self.transcripts = Transcripts()
        self._owners: dict[int, int] = {}
        self._coding: list[Integers] = []

    def take(self, data: Bytes, ends: Integers, rows: Integers) -> None:
        kind, own = rows[:, 0], self.transcripts
        lines = np.flatnonzero(np.isin(kind, self.described))
        self.describe(rows[lines, :3].tolist(), columns(data, ends, lines, self.attributes))
        parts = np.flatnonzero((kind == EXON) | (kind == CODING))
        codes, first, which = np.unique(rows[parts, 3], return_index=True, return_inverse=True)
        owners = np.array([self._owners.get(code, -1) for code in codes.tolist()], np.int64)
        new = np.flatnonzero(owners < 0)
        new = new[np.argsort(first[new])]
        owners[new] = len(own.chroms) + np.arange(len(new))
        self._owners.update(zip(codes[new].tolist(), owners[new].tolist(), strict=True))
        chroms, strands, *values = columns(data, ends, parts[first[new]], self.attributes)
        genes, names = self.names(values)
        own.chroms += map(intern, chroms)
        own.genes += map(intern, genes)
        own.names += names
        own.strands += strands
        table, exon = np.column_stack([owners[which], rows[parts, 1:3]]), kind[parts] == EXON
        own.exons.append(table[exon])
        self._coding.append(table[np.bincount(which[exon], minlength=len(codes))[which] == 0])

    def finish(self) -> Transcripts:
        """Coding sequence stands in for exons where a transcript lists none."""
        listed = np.zeros(len(self.transcripts.chroms), bool)
        for block in self.transcripts.exons:
            listed[block[:, 0]] = True
        self.transcripts.exons += [block[~listed[block[:, 0]]] for block in self._coding]
        bare = [
            (self.transcripts.add(chrom, name, "", strand), *span) for chrom, name, strand, *span in self.bare_genes()
        ]
        self.transcripts.exons.append(np.array(bare, np.int64).reshape(-1, 3))
        return self.transcripts

    @abstractmethod
    def describe(self, rows: list[list[int]], cells: list[list[str]]) -> None:
        """Take lines that are no exons: the kind, start and end of each, and their `columns`."""

    @abstractmethod
    def names(self, values: list[list[str]]) -> tuple[list[str], list[str]]:
        """Of exons' genes and transcripts."""

    @abstractmethod
    def bare_genes(self) -> list[_Bare]:
        """Those without exons, each of which counts as one."""


def _first(*choices: list[str]) -> list[str]:
    """In each row, the first of these columns that is not empty."""
    chosen = choices[0]
    for other in choices[1:]:
        if any(other) and not all(chosen):
            chosen = [own or fallback for own, fallback in zip(chosen, other, strict=True)]
    return chosen


class _Gtf(_Reader):
    key, described = b"transcript_id ", (GENE,)
    attributes = ("gene_name", "gene_symbol", "gene", "gene_id", "transcript_id")

    def __init__(self) -> None:
        super().__init__()
        self._genes: dict[tuple[str, str], _Bare] = {}
        self._opened: set[int] = set()
        self._copies: dict[int, int] = {}  # further ones

    def take(self, data: Bytes, ends: Integers, rows: Integers) -> None:
        """RefSeq places some transcripts more than once, so a further line for one begins another copy of it."""
        opening = np.flatnonzero(rows[:, 0] == TRANSCRIPT)
        codes = rows[:, 3].copy()
        for code in self._copies.keys() & codes.tolist() if self._copies else ():
            rows[codes == code, 3] = code ^ (self._copies[code] << 40)
        for line, code in zip(opening.tolist(), codes[opening].tolist(), strict=True):
            if code in self._opened:
                self._copies[code] = self._copies.get(code, 0) + 1
                rows[line:, 3][codes[line:] == code] = code ^ (self._copies[code] << 40)
            self._opened.add(code)
        super().take(data, ends, rows)

    def describe(self, rows: list[list[int]], cells: list[list[str]]) -> None:
        chroms, strands, *values = cells
        for (_, start, end), chrom, strand, name, identity in zip(
            rows, map(intern, chroms), strands, map(intern, _first(*values[:4])), values[3], strict=True
        ):
            self._genes[chrom, identity] = chrom, name, strand, start, end

    def names(self, values: list[list[str]]) -> tuple[list[str], list[str]]:
        return _first(*values), values[-1]

    def bare_genes(self) -> list[_Bare]:
        """Also names the transcripts whose own lines have only a gene_id."""
        own = self.transcripts
        for row, key in enumerate(zip(own.chroms, own.genes, strict=True)):
            if key in self._genes:
                own.genes[row] = self._genes[key][1]
        seen = set(zip(own.chroms, own.genes, strict=True))
        return [gene for gene in self._genes.values() if gene[:2] not in seen]


class _Feature(NamedTuple):
    parent: str
    name: str
    start: int
    end: int


class _Gff3(_Reader):
    key, described = b"Parent=", (GENE, TRANSCRIPT, OTHER)
    attributes = ("gene_name", "gene", "Name", "gene_id", "locus_tag", "ID", "transcript_id", "Parent")

    def __init__(self) -> None:
        super().__init__()
        self._features: dict[str, _Feature] = {}  # by chromosome and ID
        self._genes: dict[str, _Bare] = {}

    def describe(self, rows: list[list[int]], cells: list[list[str]]) -> None:
        chroms, strands, *values = cells
        identities, parents = values[5], values[7]
        as_gene, as_transcript = _first(*values[:6]), _first(values[6], values[2], identities)
        for row, (kind, start, end) in enumerate(rows):
            if identities[row] or kind == GENE:
                parent = "" if kind == GENE else parents[row].partition(",")[0]
                key = f"{chroms[row]}\t{identities[row] or (start, end)}"
                self._features[key] = _Feature(intern(parent), (as_transcript if parent else as_gene)[row], start, end)
                if kind == GENE:
                    self._genes[key] = intern(chroms[row]), unquote(as_gene[row]), strands[row], start, end

    def names(self, values: list[list[str]]) -> tuple[list[str], list[str]]:
        """For the time being, the parents' IDs stand for the transcripts: they may be described further on."""
        rows = zip(values[7], _first(*values[:2]), _first(*values[:6]), strict=True)
        return [gene if parents else own for parents, gene, own in rows], values[7]

    def bare_genes(self) -> list[_Bare]:
        """Also follows each exon's parents up to its gene."""
        own, spans = self.transcripts, np.zeros((len(self.transcripts.chroms), 3), np.int64)
        for row, (chrom, parents) in enumerate(zip(own.chroms, own.names, strict=True)):
            known = [(parent, self._features.get(f"{chrom}\t{parent}")) for parent in parents.split(",")]
            own.names[row] = unquote(",".join(found.name if found else parent for parent, found in known))
            identity, top = known[0]
            for _ in range(8):  # a loop of parents must end
                if top is None or (above := self._features.get(f"{chrom}\t{top.parent}")) is None:
                    break
                identity, top = top.parent, above
            if top and not top.parent:
                own.genes[row], spans[row] = top.name, (row + 1, top.start, top.end)
                self._genes.pop(f"{chrom}\t{identity}", None)
            own.genes[row] = unquote(own.genes[row] or (top.parent if top else identity)) or "."
        own.spans.append(spans[spans[:, 0] > 0] - np.array([1, 0, 0], np.int64))
        return list(self._genes.values())
