"""BED9: each breakpoint's interval, with its most probable gap as the thick part."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from cpstream.results import Breakpoint, Result, RunInfo
from cpstream.writers.base import TableWriter
from cpstream.writers.names import BreakpointNames

WEAK_EVIDENCE = 0.95

# By kind of step: the colour for firm evidence, then a paler one for weak evidence.
_COLOURS = {
    "up": ("202,0,32", "244,165,130"),
    "down": ("5,113,176", "146,197,222"),
    "baf": ("123,50,148", "194,165,207"),
}


class BedRow(NamedTuple):
    chrom: str
    start: int
    end: int
    name: str
    score: int
    strand: str
    thick_start: int
    thick_end: int
    colour: str


def bed_rows(result: Result, names: BreakpointNames) -> Iterator[BedRow]:
    for k, name in names.assign(result).items():
        point = result.breakpoints[k]
        score = round(1000 * point.evidence)
        yield BedRow(
            result.chrom, point.start, point.end, name, score, ".", point.peak_start, point.peak_end, _colour(point)
        )


def _colour(point: Breakpoint) -> str:
    direction = "up" if point.right_level > point.left_level else "down"
    firm, weak = _COLOURS["baf" if point.support == "baf" else direction]
    return weak if point.evidence < WEAK_EVIDENCE else firm


class IntervalWriter(TableWriter):
    suffix = ".intervals.bed"

    def __init__(self, folder: Path, run: RunInfo) -> None:
        super().__init__(folder, run)
        self._names = BreakpointNames()

    def rows(self, result: Result) -> Iterator[BedRow]:
        return bed_rows(result, self._names)
