"""Turns the intervals of a track into observations.

In bedGraph, wiggle and BigWig an interval is a run of equal values, which may be a probe, a bin, many merged bins or
a few bases of coverage. `survey` tells which from the track's first rows.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from cpstream.assemblies.contigs import parse_region
from cpstream.errors import InputError
from cpstream.readers.runs.grid import split_runs, watch_grid
from cpstream.readers.runs.survey import LOOK_AHEAD, Survey
from cpstream.runtime.limits import MAX_POSITION
from cpstream.signals import Dataset, ReadOptions, Signal


def as_observations(dataset: Dataset, options: ReadOptions, name: str, *, grouped: bool = False) -> Dataset:
    """Rework a dataset of runs in place. `grouped` promises that each chromosome's pieces come together."""
    dataset.signals = _observations(dataset, dataset.signals, options, name, grouped)
    return dataset


def as_bins(dataset: Dataset, name: str) -> Dataset:
    """For formats whose every row is one observation: only note the grid, if there is one."""
    dataset.signals = _bins(dataset, dataset.signals, name)
    return dataset


def _look_ahead(pieces: Iterable[Signal], lengths: dict[str, int]) -> tuple[Survey | None, Iterator[Signal]]:
    rest, first, rows = iter(pieces), [], 0
    for piece in rest:
        first.append(piece)
        rows += len(piece)
        if rows > LOOK_AHEAD:
            break
    survey = Survey(first, complete=rows <= LOOK_AHEAD, lengths=lengths) if rows else None
    return survey, itertools.chain(first, rest)


def _near(pieces: Iterable[Signal], region_text: str, size: int) -> Iterator[Signal]:
    """Runs cut to the whole bins round a region, so that fine bins cost no memory elsewhere.

    Other chromosomes keep their first bin, so that a mistyped name can be answered with the known ones.
    """
    wanted: dict[str, tuple[int, int]] = {}
    for piece in pieces:
        if piece.chrom not in wanted:
            region = parse_region(region_text, [piece.chrom])
            start, end = region.start, region.end or MAX_POSITION
            if region.chrom != piece.chrom:
                start, end = int(piece.start[0]), int(piece.start[0]) + 1
            wanted[piece.chrom] = min(start, MAX_POSITION) // size * size, -(-min(end, MAX_POSITION) // size) * size
        low, high = wanted[piece.chrom]
        if len(near := piece.take((piece.end > low) & (piece.start < high))):
            yield replace(near, start=np.maximum(near.start, low), end=np.minimum(near.end, high))


def _bins(dataset: Dataset, pieces: Iterable[Signal], name: str) -> Iterator[Signal]:
    survey, pieces = _look_ahead(pieces, dataset.lengths)
    if survey:
        _refuse_fragments(survey, name)
    yield from watch_grid(dataset, pieces, survey.grid) if survey and survey.grid else pieces


def _observations(
    dataset: Dataset, pieces: Iterable[Signal], options: ReadOptions, name: str, grouped: bool
) -> Iterator[Signal]:
    survey, pieces = _look_ahead(pieces, dataset.lengths)
    if survey is None:
        return
    if survey.is_per_base(options.bin_size):
        from cpstream.readers.runs.average import average_runs

        size = options.bin_size or survey.suitable_bin_size()
        if options.region:
            pieces = _near(pieces, options.region, size)
        yield from average_runs(dataset, pieces, size, grouped=grouped)
    elif survey.grid and survey.has_merged_runs():
        fill = survey.omits_zeros()
        yield from watch_grid(dataset, split_runs(dataset, pieces, survey.grid, fill_gaps=fill), survey.grid)
    else:
        _refuse_fragments(survey, name)
        yield from pieces


def _refuse_fragments(survey: Survey, name: str) -> None:
    if survey.is_fragments():
        raise InputError(
            f"{name}: its rows are single fragments or reads, not bins; give the BAM, or count them in bins first, "
            "as by: bedtools makewindows -g GENOME -w 100000 | bedtools intersect -c -a - -b FILE"
        )
