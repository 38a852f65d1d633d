"""Reads just what a plot shows."""

from __future__ import annotations

import logging
import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import repeat
from pathlib import Path

import numpy as np

from cpstream.errors import InputError
from cpstream.finished.plot.annotation import Annotation
from cpstream.finished.plot.subject import (
    Finding,
    Span,
    Subject,
    choose_breakpoint,
    choose_event,
    choose_region,
    choose_sample,
    surroundings,
)
from cpstream.finished.rows import BandRow, EventRow, GeneRow, Row
from cpstream.finished.runs import FinishedRun, Track
from cpstream.signals import Floats

log = logging.getLogger("cpstream")
_MOST_DOTS = 30_000
_COLUMNS = 500  # that the eye can tell apart across a plot


@dataclass(frozen=True, kw_only=True)
class Stretch:
    """Part of one chromosome."""

    chrom: str
    start: int
    end: int
    position: Floats
    value: Floats
    block: int  # the most observations that one dot averages
    baf: Track
    levels: Track
    mean: Track
    probability: Track
    breakpoints: list[Row]
    events: list[EventRow]
    unreliable: list[tuple[int, int]]


@dataclass(frozen=True)
class View:
    run: FinishedRun
    stretches: list[Stretch]
    chosen: Finding | None
    # These only within one chromosome.
    genes: list[GeneRow]
    has_all_genes: bool
    bands: list[BandRow]


def load_view(folder: Path, subject: Subject) -> View:
    run = choose_sample(folder, subject.sample)
    if not run.extents:
        raise InputError(f"{run.record} has no data to draw; choose another sample")
    annotation = Annotation(run, subject)
    chosen = _choose_finding(run, annotation, subject)
    if chosen:
        spans = [surroundings(chosen, *run.tracks("signal", chosen.chrom))]
    elif subject.region is not None:
        spans = [choose_region(run, subject.region)]
    else:
        spans = [(chrom, start, end) for chrom, (start, end) in run.extents.items()]
    only = spans[0][0] if len(spans) == 1 else None

    def optional(output: str) -> Iterator[Track]:
        return run.tracks(output, only) if run.has(output) else repeat(Track.empty())

    tracks = run.tracks("signal", only), run.tracks("prob", only), optional("mean"), optional("baf")
    dots_per_base = _MOST_DOTS / sum(end - start for _, start, end in spans)
    stretches = [_stretch(run, span, own, dots_per_base) for span, *own in zip(spans, *tracks, strict=False)]
    if only is None:
        if subject.genes or subject.bands:
            log.warning("genes and bands are drawn within one chromosome; add --region, --event or --gene")
        return View(run, stretches, None, [], False, [])
    return View(run, stretches, chosen, annotation.genes(spans[0]), annotation.is_complete, annotation.bands(only))


def _choose_finding(run: FinishedRun, annotation: Annotation, subject: Subject) -> Finding | None:
    if subject.breakpoint is not None:
        return choose_breakpoint(run, subject.breakpoint)
    if subject.event is not None:
        return choose_event(run, subject.event)
    return None if subject.gene is None else annotation.gene(subject.gene)


def _stretch(run: FinishedRun, span: Span, tracks: list[Track], dots_per_base: float) -> Stretch:
    chrom, start, end = span
    signal, probability, mean, baf = (track.overlapping(start, end) for track in tracks)
    rows = run.breakpoints.get(chrom, [])
    anchor = (signal.start + signal.end) / 2
    most = max(dots_per_base * (end - start), 1)
    block = max(math.ceil(len(anchor) / most), 1)
    # Blocks are cut at the breakpoints, so that a short event keeps a dot of its own.
    edges = np.union1d(np.arange(0, len(anchor), block), np.searchsorted(anchor, [row.peak for row in rows]))
    edges = edges[edges < len(anchor)]
    sizes = np.diff(edges, append=len(anchor))
    stride = max(math.ceil(len(baf.value) / most), 1)  # a mean would blend the bands
    return Stretch(
        chrom=chrom,
        start=start,
        end=end,
        position=anchor[edges + sizes // 2],
        value=np.add.reduceat(signal.value, edges) / sizes,
        block=block,
        baf=baf.take(np.arange(len(baf.value)) % stride == 0),
        levels=_levels(rows, run.extents[chrom], mean),
        mean=mean,
        probability=_gathered(probability, anchor, [row.peak for row in rows], (end - start) / _COLUMNS),
        breakpoints=[row for row in rows if row.end > start and row.start < end],
        events=[row for row in run.events.get(chrom, []) if row.end > start and row.start < end],
        unreliable=[(low, high) for low, high in run.unreliable.get(chrom, []) if high > start and low < end],
    )


def _gathered(probability: Track, anchor: Floats, peaks: list[float], column: float) -> Track:
    """Adds up the bases of one gap that are too close to tell apart, or a sure end would look like an unsure one."""
    start, end, value = probability
    if not len(value) or not peaks:
        return probability
    nearest = np.take(peaks, np.searchsorted(np.add(peaks[1:], peaks[:-1]) / 2, start))
    place = np.rint((start - nearest) / column)  # columns are centred on the peaks, so that none is split
    gap, narrow = np.searchsorted(np.floor(anchor), start, "right"), end - start < column
    joins = narrow[1:] & narrow[:-1] & (gap[1:] == gap[:-1]) & (place[1:] == place[:-1])
    firsts = np.flatnonzero(np.r_[True, ~joins])
    return Track(start[firsts], np.maximum.reduceat(end, firsts), np.add.reduceat(value, firsts))


def _levels(rows: list[Row], extent: tuple[int, int], mean: Track) -> Track:
    """From peak to peak. With no breakpoint the table has no level, but then the posterior mean is that level."""
    edges = np.array([extent[0], *(row.peak for row in rows), extent[1]], np.int64)
    if rows:
        return Track(edges[:-1], edges[1:], np.array([rows[0].left_level, *(row.right_level for row in rows)]))
    return Track(edges[:1], edges[1:], mean.value[:1]) if len(mean.value) else mean
