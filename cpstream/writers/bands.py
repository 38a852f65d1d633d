"""The bands of the analysed chromosomes, kept so that plots need no other file."""

from __future__ import annotations

from collections.abc import Iterator

from cpstream.results import Result
from cpstream.writers.base import TableWriter
from cpstream.writers.events import text_cell


class BandWriter(TableWriter):
    suffix = ".bands.tsv"
    columns = ("chrom", "start", "end", "band", "stain")

    def rows(self, result: Result) -> Iterator[tuple[object, ...]]:
        for start, end, *words in result.bands:
            yield result.chrom, start, end, *(text_cell(word) or "." for word in words)
