"""Joint samples from the posterior: one row for each breakpoint of each draw."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

from cpstream.results import Result, RunInfo
from cpstream.writers.base import TableWriter
from cpstream.writers.names import BreakpointNames


class DrawWriter(TableWriter):
    suffix = ".draws.tsv"
    columns = ("chrom", "start", "end", "name", "draw")

    def __init__(self, folder: Path, run: RunInfo) -> None:
        super().__init__(folder, run)
        self._names = BreakpointNames()

    def rows(self, result: Result) -> Iterator[tuple[str]]:
        names = [name for _, name in sorted(self._names.assign(result).items())]
        if result.draws is None or not names:
            return
        anchor = result.anchor
        for number, draw in enumerate(result.draws, 1):
            # There may be millions of rows, so each is formatted in one step.
            for start, end, name in zip(anchor[draw - 1].tolist(), anchor[draw].tolist(), names, strict=True):
                yield (f"{result.chrom}\t{start}\t{end}\t{name}\t{number}",)
