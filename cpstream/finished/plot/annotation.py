"""The genes and bands of a plot."""

from __future__ import annotations

import logging
import os
from functools import cached_property

from cpstream.assemblies.contigs import ContigIndex
from cpstream.errors import InputError
from cpstream.events.same_build import Contigs, check_build
from cpstream.finished.plot.subject import Span, Subject
from cpstream.finished.rows import BandRow, GeneRow
from cpstream.finished.runs import FinishedRun
from cpstream.readers.annotation import Gene, Genes, read_bands, read_genes
from cpstream.writers.wording import locus_text

log = logging.getLogger("cpstream")
_GENES_CHECKED = 200  # of the run's, to tell that the file at its path is still the same


class Annotation:
    """A run keeps only the genes near its events. Others come from its gene file, if that is still there."""

    def __init__(self, run: FinishedRun, subject: Subject) -> None:
        self._run, self._analysed = run, ContigIndex(run.extents)
        self._given_genes = read_genes(subject.genes) if subject.genes else None
        self._given_bands = read_bands(subject.bands) if subject.bands else {}
        if subject.genes or subject.bands:
            check_build(_contigs(run), self._given_genes, self._given_bands, os.fspath(subject.bands or ""))

    @property
    def is_complete(self) -> bool:
        return self._all_genes is not None

    def genes(self, span: Span) -> list[GeneRow]:
        chrom, start, end = span
        if self._all_genes is not None:
            return [self._row(gene, chrom) for gene in self._all_genes.on(*span)]
        return [row for row in self._kept.values() if row.chrom == chrom and row.end > start and row.start < end]

    def gene(self, name: str) -> GeneRow:
        """Of several with that name, the one that an event hits most surely."""
        rows = self._named(name)
        row = max(rows, key=_surety)
        if len(rows) > 1:
            log.info("%d genes are called %s; this is %s", len(rows), name, locus_text(row.chrom, row.start, row.end))
        return row

    def bands(self, chrom: str) -> list[BandRow]:
        if not self._given_bands:
            return self._run.bands.get(chrom, [])
        name = ContigIndex(self._given_bands).find(chrom)
        return [BandRow(chrom, *band) for band in self._given_bands[name]] if name else []

    @cached_property
    def _kept(self) -> dict[tuple[str, str, int, int], GeneRow]:
        """One row for each of the run's genes: that of the event which hits it most surely."""
        rows = [row for own in self._run.genes.values() for row in own]
        return {row[:4]: row for row in sorted(rows, key=_surety)}

    @cached_property
    def _all_genes(self) -> Genes | None:
        path = self._run.gene_file
        if self._given_genes is not None or path is None or not os.path.isfile(path):
            return self._given_genes
        try:
            genes = read_genes(path)
        except InputError:
            pass
        else:
            rows = list(self._kept.values())
            if all(_holds(genes, row) for row in rows[:: len(rows) // _GENES_CHECKED + 1]):
                return genes
        log.warning("%s has changed since the run, so only the genes at events are drawn; give --genes for all", path)
        return None

    def _named(self, name: str) -> list[GeneRow]:
        record, genes = self._run.record, self._all_genes
        if genes is None:
            if rows := [row for row in self._kept.values() if row.gene.casefold() == name.casefold()]:
                return rows
            fault = f"keeps only the genes at its events, and '{name}' is not one" if self._kept else "holds no gene"
            raise InputError(f"{record} {fault}; give --genes a GTF, GFF3, refGene, refFlat or BED12 file")
        found = genes.named(name)
        if not found:
            raise InputError(f"{genes.source} has no gene or transcript '{name}'; give --gene a name as it is there")
        if rows := [self._row(gene, chrom) for gene in found if (chrom := self._with_data(gene))]:
            return rows
        place = locus_text(found[0].chrom, found[0].start, found[0].end)
        raise InputError(f"{record} has no data at {name}, which is at {place}; choose another gene or sample")

    def _with_data(self, gene: Gene) -> str | None:
        """The run's name for its chromosome, if the data reach it."""
        chrom = self._analysed.find(gene.chrom)
        first, last = self._run.extents[chrom] if chrom else (0, 0)
        return chrom if gene.start < last and gene.end > first else None

    def _row(self, gene: Gene, chrom: str) -> GeneRow:
        """A gene that the run never saw has no probabilities, though an event may lie on it."""
        key = gene.name, chrom, gene.start, gene.end
        if key in self._kept:
            return self._kept[key]
        events = (row.name for row in self._run.events.get(chrom, []) if row.start < gene.end and row.end > gene.start)
        starts, ends = (tuple(exon[side] for exon in gene.exons) for side in (0, 1))
        return GeneRow(*key, gene.strand, starts, ends, next(events, None))


def _surety(row: GeneRow) -> tuple[float, float]:
    return row.p_exon or 0, row.p_touched


def _holds(genes: Genes, row: GeneRow) -> bool:
    near = genes.on(row.chrom, row.start, row.start + 1)
    return any((gene.start, gene.end) == (row.start, row.end) for gene in near)


def _contigs(run: FinishedRun) -> Contigs:
    [signal] = run.tracks("signal", next(iter(run.extents)))
    declared = run.lengths if run.lengths_declared else {}
    widest = int((signal.end - signal.start).max(initial=0))
    return Contigs(str(run.record), run.lengths, declared, list(run.extents), widest)
