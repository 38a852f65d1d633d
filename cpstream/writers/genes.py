"""The table of genes: what each event does to each gene within its reach."""

from __future__ import annotations

from collections.abc import Iterator

from cpstream.results import Result
from cpstream.writers.base import TableWriter
from cpstream.writers.events import text_cell


class GeneWriter(TableWriter):
    suffix = ".genes.tsv"
    columns = (
        *("gene", "transcript", "chrom", "start", "end", "event", "p_broken", "p_exon", "p_whole"),
        *("strand", "exon_starts", "exon_ends"),
    )

    def rows(self, result: Result) -> Iterator[tuple[object, ...]]:
        for event in result.events:
            for hit in event.genes:
                transcripts = ",".join(map(text_cell, hit.transcript.split(",")))
                yield (
                    *(text_cell(hit.gene), transcripts, result.chrom, hit.start, hit.end, event.name),
                    *(hit.p_broken, hit.p_exon, hit.p_whole, hit.strand),
                    *(",".join(str(exon[side]) for exon in hit.exons) or "." for side in (0, 1)),
                )
