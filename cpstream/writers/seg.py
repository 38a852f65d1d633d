"""SEG, with DNAcopy's column names: the most probable segmentation."""

from __future__ import annotations

from collections.abc import Iterator

from cpstream.results import Result, RunInfo
from cpstream.writers.base import TableWriter
from cpstream.writers.names import seg_sample


def seg_id(run: RunInfo) -> str:
    return seg_sample(run.sample, run.stem)


class SegWriter(TableWriter):
    suffix = ".seg"
    columns = ("ID", "chrom", "loc.start", "loc.end", "num.mark", "seg.mean")

    def rows(self, result: Result) -> Iterator[tuple[object, ...]]:
        sample = seg_id(self.run)
        for segment in result.segments:
            observations = segment.stop - segment.first
            yield sample, result.chrom, segment.start + 1, segment.end, observations, segment.log2_ratio
