"""Finds what the user asked to see in a finished run."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from cpstream.assemblies.contigs import listed, parse_region
from cpstream.errors import InputError, UsageError
from cpstream.finished.rows import EventRow, GeneRow, Row
from cpstream.finished.runs import FinishedRun, Track, finished_runs

_FLANK = 40  # observations on each side, at least
_FLANK_STRETCH = 4  # a flank stops at a hole, once it is this many times longer than its usual spacing implies

Span = tuple[str, int, int]
Finding = Row | EventRow | GeneRow


@dataclass(frozen=True)
class Subject:
    """What the user asked to see."""

    sample: str | None = None
    region: str | None = None
    breakpoint: str | None = None
    event: str | None = None
    gene: str | None = None
    genes: Path | None = None  # in place of the run's own
    bands: Path | None = None

    def __post_init__(self) -> None:
        given = [f"--{name}" for name in ("region", "breakpoint", "event", "gene") if getattr(self, name) is not None]
        if len(given) > 1:
            raise UsageError(f"give {given[0]} or {given[1]}, not both")


def choose_sample(folder: Path, sample: str | None) -> FinishedRun:
    runs = finished_runs(folder)
    if sample is None and len(runs) == 1:
        return runs[0]
    for run in runs:
        if run.sample == sample:
            return run
    fault = f"holds {len(runs)} samples" if sample is None else f"has no sample '{sample}'"
    raise InputError(f"{folder} {fault}; give --sample one of: {listed((run.sample for run in runs), 30)}")


def choose_breakpoint(run: FinishedRun, name: str) -> Row:
    for rows in run.breakpoints.values():
        for row in rows:
            if row.name in (name.lower(), f"bp{name}"):
                return row
    count = run.breakpoint_count
    remedy = f"give --breakpoint from bp1 to bp{count}" if count else "it lists none, so drop --breakpoint"
    raise InputError(f"{run.file('breakpoints')} has no breakpoint '{name}'; {remedy}")


def choose_event(run: FinishedRun, name: str) -> EventRow:
    if not run.has("events"):
        raise InputError(
            f"{run.record} has no table of events; give --region or --breakpoint, "
            "or run this sample again with events among any --outputs"
        )
    path = run.file("events")
    events = [row for rows in run.events.values() for row in rows]
    for row in events:
        if row.name.lower() == name.lower():
            return row
    remedy = f"give --event one of: {listed(row.name for row in events)}" if events else "it lists none"
    raise InputError(f"{path} has no event '{name}'; {remedy}")


def choose_region(run: FinishedRun, text: str) -> Span:
    region = parse_region(text, run.lengths)
    if region.chrom not in run.extents:
        raise InputError(f"{run.record} has no data on '{region.chrom}'; give --region one of: {listed(run.extents)}")
    first, last = run.extents[region.chrom]
    start, end = max(region.start, first), min(region.end or last, last)
    if start >= end:
        raise InputError(f"{run.record} has no data in {text}; choose within {region.chrom}:{first + 1}-{last}")
    return region.chrom, start, end


def surroundings(finding: Finding, signal: Track) -> Span:
    """The finding, and enough observations on each side to judge it by."""
    low, high = (
        (finding.outer_start, finding.outer_end) if isinstance(finding, EventRow) else (finding.start, finding.end)
    )
    anchor = (signal.start + signal.end) // 2
    first, last = np.searchsorted(anchor, [low, high])
    flank = max(_FLANK, (last - first) // (1 if isinstance(finding, Row) else 2))
    near = slice(max(first - flank, 0), last + flank + 1)
    spacing = np.diff(anchor[near])
    reach = max(_FLANK_STRETCH * flank * np.median(spacing) if len(spacing) else 0, high - low)
    kept = (low - reach <= anchor[near]) & (anchor[near] <= high + reach)
    start, end = signal.start[near][kept].min(initial=low), signal.end[near][kept].max(initial=high)
    return finding.chrom, int(start), int(end)
