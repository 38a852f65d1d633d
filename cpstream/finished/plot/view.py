"""Chooses what a plot shows, and reads just that."""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import repeat
from pathlib import Path

import numpy as np

from cpstream.assemblies.contigs import listed, parse_region
from cpstream.errors import InputError, UsageError
from cpstream.finished.runs import FinishedRun, Row, Track, finished_runs
from cpstream.signals import Floats

_MOST_DOTS = 30_000
_FLANK = 40  # observations on each side of a breakpoint's interval
_FLANK_STRETCH = 4  # a flank stops at a hole, once it is this many times longer than its usual spacing implies

Span = tuple[str, int, int]


@dataclass(frozen=True)
class Subject:
    """What the user asked to see."""

    sample: str | None = None
    region: str | None = None
    breakpoint: str | None = None

    def __post_init__(self) -> None:
        if self.region is not None and self.breakpoint is not None:
            raise UsageError("give --region or --breakpoint, not both")


@dataclass(frozen=True, kw_only=True)
class Stretch:
    """Part of one chromosome."""

    chrom: str
    start: int
    end: int
    position: Floats
    value: Floats
    block: int  # the most observations that one dot averages
    levels: Track
    mean: Track
    probability: Track
    breakpoints: list[Row]


@dataclass(frozen=True)
class View:
    run: FinishedRun
    stretches: list[Stretch]
    chosen: Row | None


def load_view(folder: Path, subject: Subject) -> View:
    run = _choose_sample(folder, subject.sample)
    chosen = None if subject.breakpoint is None else _choose_breakpoint(run, subject.breakpoint)
    if chosen:
        spans = [_surroundings(chosen, *run.tracks("signal", chosen.chrom))]
    elif subject.region is not None:
        spans = [_choose_region(run, subject.region)]
    else:
        spans = [(chrom, start, end) for chrom, (start, end) in run.extents.items()]
    if not spans:
        raise InputError(f"{run.record} has no data to draw; choose another sample")
    only = spans[0][0] if len(spans) == 1 else None
    means = run.tracks("mean", only) if run.has("mean") else repeat(Track.empty())
    chromosomes = zip(spans, run.tracks("signal", only), run.tracks("prob", only), means, strict=False)
    dots_per_base = _MOST_DOTS / sum(end - start for _, start, end in spans)
    return View(run, [_stretch(run, span, tracks, dots_per_base) for span, *tracks in chromosomes], chosen)


def _choose_sample(folder: Path, sample: str | None) -> FinishedRun:
    runs = finished_runs(folder)
    if sample is None and len(runs) == 1:
        return runs[0]
    for run in runs:
        if run.sample == sample:
            return run
    fault = f"holds {len(runs)} samples" if sample is None else f"has no sample '{sample}'"
    raise InputError(f"{folder} {fault}; give --sample one of: {listed((run.sample for run in runs), 30)}")


def _choose_breakpoint(run: FinishedRun, name: str) -> Row:
    for rows in run.breakpoints.values():
        for row in rows:
            if row.name in (name.lower(), f"bp{name}"):
                return row
    count = run.breakpoint_count
    remedy = f"give --breakpoint from bp1 to bp{count}" if count else "it lists none, so drop --breakpoint"
    raise InputError(f"{run.file('breakpoints')} has no breakpoint '{name}'; {remedy}")


def _choose_region(run: FinishedRun, text: str) -> Span:
    region = parse_region(text, run.lengths)
    if region.chrom not in run.extents:
        raise InputError(f"{run.record} has no data on '{region.chrom}'; give --region one of: {listed(run.extents)}")
    first, last = run.extents[region.chrom]
    start, end = max(region.start, first), min(region.end or last, last)
    if start >= end:
        raise InputError(f"{run.record} has no data in {text}; choose within {region.chrom}:{first + 1}-{last}")
    return region.chrom, start, end


def _surroundings(point: Row, signal: Track) -> Span:
    anchor = (signal.start + signal.end) // 2
    first, last = np.searchsorted(anchor, [point.start, point.end])
    flank = max(_FLANK, last - first)
    near = slice(max(first - flank, 0), last + flank + 1)
    reach = max(_FLANK_STRETCH * flank * np.median(np.diff(anchor[near])), point.end - point.start)
    kept = (point.start - reach <= anchor[near]) & (anchor[near] <= point.end + reach)
    start, end = signal.start[near][kept].min(initial=point.start), signal.end[near][kept].max(initial=point.end)
    return point.chrom, int(start), int(end)


def _stretch(run: FinishedRun, span: Span, tracks: list[Track], dots_per_base: float) -> Stretch:
    chrom, start, end = span
    signal, probability, mean = (track.overlapping(start, end) for track in tracks)
    rows = run.breakpoints.get(chrom, [])
    anchor = (signal.start + signal.end) / 2
    block = max(math.ceil(len(anchor) / max(dots_per_base * (end - start), 1)), 1)
    # Blocks are cut at the breakpoints, so that a short event keeps a dot of its own.
    edges = np.union1d(np.arange(0, len(anchor), block), np.searchsorted(anchor, [row.peak for row in rows]))
    edges = edges[edges < len(anchor)]
    sizes = np.diff(edges, append=len(anchor))
    return Stretch(
        chrom=chrom,
        start=start,
        end=end,
        position=anchor[edges + sizes // 2],
        value=np.add.reduceat(signal.value, edges) / sizes,
        block=block,
        levels=_levels(rows, run.extents[chrom], mean),
        mean=mean,
        probability=probability,
        breakpoints=[row for row in rows if row.end > start and row.start < end],
    )


def _levels(rows: list[Row], extent: tuple[int, int], mean: Track) -> Track:
    """From peak to peak. With no breakpoint the table has no level, but then the posterior mean is that level."""
    edges = np.array([extent[0], *(row.peak for row in rows), extent[1]], np.int64)
    if rows:
        return Track(edges[:-1], edges[1:], np.array([rows[0].left_level, *(row.right_level for row in rows)]))
    return Track(edges[:1], edges[1:], mean.value[:1]) if len(mean.value) else mean
