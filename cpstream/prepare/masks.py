"""Tells missing data from real zeros, and applies the user's exclusions."""

from __future__ import annotations

import numpy as np

from cpstream.errors import InputError
from cpstream.prepare.genome import Genome
from cpstream.prepare.tidy import runs, within_runs
from cpstream.signals import Flags, Floats, Integers, Signal

_NEVER_SEQUENCED = 1_000_000  # bases; centromeres are longer, homozygous deletions nearly always shorter
_EMPTY = 0.03  # share of the covered level that stray reads may reach
_MOSTLY_ZERO = 0.7
_SURELY_EMPTY = 30  # reads that the covered level would have put there
_SHORTEST_ISLAND = 10  # bins
_FRAGMENT = 1000  # bases over which coverage fades beside a stretch that was never sequenced
_WINDOW = 16


def rates(signal: Signal) -> Floats:
    return signal.values if signal.exposure is None else signal.values / signal.exposure


def window_means(signal: Signal) -> Floats:
    firsts = np.arange(0, len(signal), _WINDOW)
    return np.add.reduceat(rates(signal), firsts) / np.minimum(len(signal) - firsts, _WINDOW)


def covered_level(genome: Genome) -> float:
    """The level at which the median read lies, however much of the genome is empty."""
    levels = np.sort(np.concatenate(list(genome.each(window_means))))
    total = np.cumsum(levels)
    if not total[-1]:
        raise InputError(f"{genome.source}: every value of {genome.sample} is zero; check the step that wrote it")
    return float(levels[np.searchsorted(total, total[-1] / 2)])


def sequenced(signal: Signal, level: float, trim: bool) -> Flags:
    """False in empty stretches that are very long or lack coverage on one side. Other zeros are real."""
    size, values = len(signal), rates(signal)
    low = values <= _EMPTY * level
    if not low.any():
        return _trim_islands(signal, values, ~low) if trim else ~low
    if level >= 5 and not low.all():  # a stray pair of reads does not end an empty stretch
        first, stop = runs(~low)
        stray = (stop - first <= 3) & (np.add.reduceat(np.r_[values * ~low, 0], first) < level)
        low = low | within_runs(size, first[stray], stop[stray])
    first, stop = runs(low)
    before, after = np.r_[-np.inf, signal.end][first], np.r_[signal.start, np.inf][stop]
    lost = (after - before >= _NEVER_SEQUENCED) & ((stop - first) * level >= _SURELY_EMPTY)
    zeros = np.r_[0, np.cumsum(values == 0)]
    lost &= zeros[stop] - zeros[first] >= _MOSTLY_ZERO * (stop - first)  # not merely low beside an amplicon
    wanted = ~within_runs(size, first[lost], stop[lost]) if lost.any() else np.ones(size, bool)
    return _trim_islands(signal, values, wanted) if trim else wanted


def _trim_islands(signal: Signal, values: Floats, wanted: Flags) -> Flags:
    """Drop the fading edges of each covered stretch, and stretches that are only stray reads."""
    rows = wanted.nonzero()[0]
    start, end = (signal.start, signal.end) if len(rows) == len(signal) else (signal.start[rows], signal.end[rows])
    breaks = 1 + (start[1:] - end[:-1] >= _NEVER_SEQUENCED).nonzero()[0]
    for island in np.split(rows, breaks) if len(breaks) else [rows]:
        if len(island) < _SHORTEST_ISLAND:
            wanted[island] = len(island) == len(signal)
            continue
        for inwards in (island, island[::-1]):
            edge = inwards[: len(island) // 3]
            edge = edge[: max(1, _FRAGMENT // int(signal.end[edge[1]] - signal.start[edge[1]]))]
            inside = values[inwards[len(edge) : len(edge) + _WINDOW]]
            if values[edge[0]] >= 0.5 * inside.max():  # as nearly always; it spares the median
                continue
            plateau = np.median(inside)
            risen = values[edge] >= 0.8 * plateau
            if not risen[0] and values[edge[0]] < 0.5 * plateau:
                wanted[edge[: np.argmax(risen) if risen.any() else None]] = False
    return wanted


def overlapping(signal: Signal, spans: Integers) -> Flags:
    """`spans` are sorted and do not overlap."""
    following = np.searchsorted(spans[:, 1], signal.start, side="right")
    return np.r_[spans[:, 0], np.iinfo(np.int64).max][following] < signal.end
