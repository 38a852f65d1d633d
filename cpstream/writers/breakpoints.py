"""The table of breakpoints: the BED's rows with a header and detail."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

from cpstream.results import Result, RunInfo
from cpstream.writers.base import TableWriter
from cpstream.writers.names import BreakpointNames


class BreakpointWriter(TableWriter):
    suffix = ".breakpoints.tsv"
    columns = (
        *("chrom", "start", "end", "name", "peak_start", "peak_end", "mass", "peak_probability"),
        *("left_level", "right_level", "left_log2_ratio", "right_log2_ratio"),
        *("evidence", "log10_bayes_factor", "support", "initial_start", "initial_end"),
        *("filter", "split_reads", "read_pairs", "junction", "junction_probability"),
    )

    def __init__(self, folder: Path, run: RunInfo) -> None:
        super().__init__(folder, run)
        self._names = BreakpointNames()

    def rows(self, result: Result) -> Iterator[tuple[object, ...]]:
        anchor = result.anchor
        for k, name in self._names.assign(result).items():
            point, left, right = result.breakpoints[k], result.segments[k], result.segments[k + 1]
            optional = point.split_reads, point.read_pairs, point.junction, point.junction_probability
            yield (
                *(result.chrom, point.start, point.end, name),
                *(point.peak_start, point.peak_end, point.mass, point.peak_probability),
                *(point.left_level, point.right_level, left.log2_ratio, right.log2_ratio),
                *(point.evidence, point.log10_bayes_factor, point.support),
                *(anchor[point.initial - 1], anchor[point.initial]),
                point.filter,
                *("." if value is None else value for value in optional),
            )
