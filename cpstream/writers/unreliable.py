"""BED3: the regions of erratic signal."""

from __future__ import annotations

from collections.abc import Iterator

from cpstream.results import Result
from cpstream.writers.base import TableWriter


class UnreliableWriter(TableWriter):
    suffix = ".unreliable.bed"

    def rows(self, result: Result) -> Iterator[tuple[object, ...]]:
        return ((result.chrom, start, end) for start, end in result.unreliable)
