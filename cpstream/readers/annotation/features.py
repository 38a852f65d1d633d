"""GTF and GFF3. A kernel reads the millions of exon lines, and Python only one or two for each transcript."""

from __future__ import annotations

import re
from abc import ABC, abstractmethod
from sys import intern
from typing import ClassVar, NamedTuple
from urllib.parse import unquote

import numpy as np

from cpstream.errors import InputError
from cpstream.readers.annotation.feature_lines import BROKEN, CODING, EXON, GENE, OTHER, SEQUENCE, TRANSCRIPT, scan
from cpstream.readers.annotation.genes import Transcripts
from cpstream.readers.annotation.lines import blocks
from cpstream.readers.source import Source
from cpstream.signals import Integers

_Bare = tuple[str, str, str, int, int]  # chromosome, name, strand, start and end


def read_features(source: Source, gtf: bool, threads: int) -> Transcripts:
    reader = _Gtf() if gtf else _Gff3()
    for number, data, ends in blocks(source, threads):
        rows, text = scan(data, ends, reader.key), data.tobytes()
        for line in np.flatnonzero(rows[:, 0] >= SEQUENCE).tolist():
            if rows[line, 0] == SEQUENCE:  # a GFF3 file may end with FASTA
                reader.take(text, ends[:line], rows[:line])
                return reader.finish()
            if rows[line, 0] == BROKEN and not text.startswith(
                (b"track ", b"browser "), ends[line - 1] + 1 if line else 0
            ):
                raise InputError(
                    f"{source.name}, line {number + line}: a feature needs nine columns between tabs, "
                    "with its start and end in order; correct the line"
                )
        reader.take(text, ends, rows)
    return reader.finish()


class _Reader(ABC):
    """Gathers exons under their owners: a transcript or, in GFF3, whatever the Parent attribute names."""

    key: ClassVar[bytes]
    described: ClassVar[tuple[int, ...]]  # the kinds of line that `describe` takes

    def __init__(self) -> None:
        self.transcripts = Transcripts()
        self._owners: dict[int, int] = {}
        self._coding: list[Integers] = []

    def take(self, text: bytes, ends: Integers, rows: Integers) -> None:
        kind, firsts = rows[:, 0], np.r_[0, ends[:-1] + 1]

        def cells(lines: Integers) -> list[list[str]]:
            spans = zip(firsts[lines].tolist(), ends[lines].tolist(), strict=True)
            return [text[first:stop].decode(errors="replace").split("\t", 8) for first, stop in spans]

        for line in cells(np.flatnonzero(np.isin(kind, self.described))):
            self.describe(line)
        parts = np.flatnonzero((kind == EXON) | (kind == CODING))
        codes, first, which = np.unique(rows[parts, 3], return_index=True, return_inverse=True)
        new = [place for place, code in enumerate(codes.tolist()) if code not in self._owners]
        new.sort(key=first.__getitem__)
        for code, line in zip(codes[new].tolist(), cells(parts[first[new]]), strict=True):
            self._owners[code] = self.transcripts.add(intern(line[0]), *self.names(line[8]), line[6])
        owner = np.array([self._owners[code] for code in codes.tolist()], np.int64)[which]
        table = np.column_stack([owner, rows[parts, 1:3]])
        self.transcripts.exons.append(table[kind[parts] == EXON])
        self._coding.append(table[kind[parts] == CODING])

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
    def describe(self, cells: list[str]) -> None: ...

    @abstractmethod
    def names(self, attributes: str) -> tuple[str, str]:
        """Of an exon's gene and transcript."""

    @abstractmethod
    def bare_genes(self) -> list[_Bare]:
        """Those without exons, each of which counts as one."""


def _patterns(template: str, *keys: str) -> list[re.Pattern[str]]:
    # The key comes first, and its left side is checked afterwards, which lets the search skip ahead.
    return [re.compile(rf"{key}(?<![^; ]{key}){template}") for key in keys]


def _first(patterns: list[re.Pattern[str]], attributes: str) -> str:
    for pattern in patterns:
        if found := pattern.search(attributes):
            return found[1]
    return ""


class _Gtf(_Reader):
    key, described = b"transcript_id ", (GENE,)
    _VALUE = r' +"?((?<=")[^"]+|[^"; \r]+)'
    _GENE_ID, _TRANSCRIPT = _patterns(_VALUE, "gene_id"), _patterns(_VALUE, "transcript_id")
    _NAME = _patterns(_VALUE, "gene_name", "gene_symbol", "gene")

    def __init__(self) -> None:
        super().__init__()
        self._genes: dict[tuple[str, str], _Bare] = {}
        self._opened: set[int] = set()
        self._copies: dict[int, int] = {}  # further ones

    def take(self, text: bytes, ends: Integers, rows: Integers) -> None:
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
        super().take(text, ends, rows)

    def describe(self, cells: list[str]) -> None:
        identity = _first(self._GENE_ID, cells[8])
        name = _first(self._NAME, cells[8]) or identity
        self._genes[cells[0], identity] = cells[0], name, cells[6], max(int(cells[3]) - 1, 0), int(cells[4])

    def names(self, attributes: str) -> tuple[str, str]:
        transcript = _first(self._TRANSCRIPT, attributes)
        return intern(_first(self._NAME, attributes) or _first(self._GENE_ID, attributes) or transcript), transcript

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
    _VALUE = r"=([^;\r]+)"
    _ID, _PARENT = _patterns(_VALUE, "ID"), _patterns(_VALUE, "Parent")
    _NAME = _patterns(_VALUE, "gene_name", "gene", "Name", "gene_id", "locus_tag", "ID")
    _TRANSCRIPT = _patterns(_VALUE, "transcript_id", "Name", "ID")

    def __init__(self) -> None:
        super().__init__()
        self._features: dict[str, _Feature] = {}  # by chromosome and ID
        self._genes: dict[str, _Bare] = {}

    def describe(self, cells: list[str]) -> None:
        identity, gene = _first(self._ID, cells[8]), cells[2].endswith("gene")
        if not identity and not gene:
            return
        parent = "" if gene else _first(self._PARENT, cells[8]).partition(",")[0]
        name = _first(self._TRANSCRIPT if parent else self._NAME, cells[8])
        span = max(int(cells[3]) - 1, 0), int(cells[4])
        key = f"{cells[0]}\t{identity or span}"
        self._features[key] = _Feature(intern(parent), name, *span)
        if gene:
            self._genes[key] = cells[0], unquote(name), cells[6], *span

    def names(self, attributes: str) -> tuple[str, str]:
        """For the time being, the parents' IDs stand for the transcripts: they may be described further on."""
        parents = _first(self._PARENT, attributes)
        return intern(_first(self._NAME[:2] if parents else self._NAME, attributes)), parents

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
        own.spans.append(spans[spans[:, 0] > 0] - [1, 0, 0])
        return list(self._genes.values())
