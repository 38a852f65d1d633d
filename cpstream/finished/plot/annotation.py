"""The genes and bands of a plot."""

from __future__ import annotations

import logging
from functools import cached_property
from typing import Any

from cpstream.errors import InputError
from cpstream.finished.plot.subject import Span, Subject
from cpstream.finished.rows import BandRow, GeneRow
from cpstream.finished.runs import FinishedRun

log = logging.getLogger("cpstream")


class Annotation:
    """A run keeps only the genes near its events. Others come from its gene file, if that is still there."""

    def __init__(self, run: FinishedRun, subject: Subject) -> None:
        self._run, self._subject = run, subject

    @cached_property
    def _all_genes(self) -> Any:
        return None

    @property
    def is_complete(self) -> bool:
        return self._all_genes is not None

    def genes(self, span: Span) -> list[GeneRow]:
        chrom, start, end = span
        return [row for row in self._run.genes.get(chrom, []) if row.end > start and row.start < end]

    def gene(self, name: str) -> GeneRow:
        for rows in self._run.genes.values():
            for row in rows:
                if row.gene.lower() == name.lower():
                    return row
        raise InputError(f"{self._run.record} has no event near a gene '{name}'")

    def bands(self, chrom: str) -> list[BandRow]:
        return self._run.bands.get(chrom, [])
