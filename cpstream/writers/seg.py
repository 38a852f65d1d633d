"""SEG, with DNAcopy's column names: the most probable segmentation."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

from cpstream.results import Result, RunInfo
from cpstream.writers.base import TableWriter, append_rows
from cpstream.writers.names import seg_sample

_HELD_ROWS = 1000


def seg_id(run: RunInfo) -> str:
    return seg_sample(run.sample, run.stem)


class SegWriter(TableWriter):
    suffix = ".seg"
    columns = ("ID", "chrom", "loc.start", "loc.end", "num.mark", "seg.mean")

    def __init__(self, folder: Path, run: RunInfo) -> None:
        super().__init__(folder, run)
        self._sample = seg_id(run)
        self._held: list[tuple[object, ...]] = []

    def write(self, result: Result) -> None:
        """Every contig has a row, so rows are gathered rather than the file opened for each."""
        self._held += self.rows(result)
        if len(self._held) >= _HELD_ROWS:
            self._flush()

    def close(self) -> None:
        self._flush()

    def _flush(self) -> None:
        append_rows(self.path, self._held)
        self._held = []

    def rows(self, result: Result) -> Iterator[tuple[object, ...]]:
        for segment in result.segments:
            observations = segment.stop - segment.first
            yield self._sample, result.chrom, segment.start + 1, segment.end, observations, segment.log2_ratio
