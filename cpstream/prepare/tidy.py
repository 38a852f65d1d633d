"""Joins a reader's pieces into one sorted chromosome with one observation per position, whatever the format."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from cpstream.prepare.alleles import pool_sites
from cpstream.signals import Flags, Floats, Integers, Region, Signal, columns_of

REPEATS = "repeated position, averaged"
_ABSENT = {"weights": 1.0, "exposure": 1.0, "baf": np.nan, "allele_depth": np.nan}


def keep(signal: Signal, wanted: Flags, reason: str, skipped: Counter[str]) -> Signal:
    """Drop the other observations, and count them."""
    if wanted.all():
        return signal
    skipped[reason] += int(len(wanted) - wanted.sum())
    return signal.take(wanted)


def runs(flags: Flags) -> tuple[Integers, Integers]:
    """The first and the stop of each run of True."""
    turns = np.flatnonzero(np.diff(np.r_[False, flags, False]))
    return turns[::2], turns[1::2]


def within_runs(size: int, first: Integers, stop: Integers) -> Flags:
    return np.cumsum(np.bincount(first, minlength=size + 1) - np.bincount(stop, minlength=size + 1))[:-1] > 0


def usable(piece: Signal, region: Region | None, skipped: Counter[str]) -> Signal:
    if region:
        anchor = piece.anchor
        piece = piece.take((anchor >= region.start) & (anchor < (region.end or np.inf)))
    piece = keep(piece, np.isfinite(piece.values), "missing or infinite value", skipped)
    if piece.weights is not None:
        piece = keep(piece, np.isfinite(piece.weights) & (piece.weights > 0), "no weight", skipped)
    if piece.exposure is not None:
        piece = keep(piece, np.isfinite(piece.exposure) & (piece.exposure > 0), "no well-mapped read", skipped)
    return piece


def concatenate(pieces: Sequence[Signal]) -> Signal:
    if len(pieces) == 1:
        return pieces[0]
    present = {name for piece in pieces for name in columns_of(piece)}
    return replace(pieces[0], **{name: _concatenate(pieces, name) for name in present})


def join(
    pieces: Sequence[Signal], skipped: Counter[str], screen: Callable[[Signal], Signal] = lambda signal: signal
) -> Signal:
    """`screen` sees the observations in order, before those at one position are averaged."""
    signal = concatenate(pieces)
    anchor = signal.anchor
    if (anchor[1:] > anchor[:-1]).all():
        return screen(signal)
    # Ties are ordered by value, so that sums do not depend on the order of the file's rows.
    signal = screen(signal.take(np.lexsort((signal.values, anchor))))
    firsts = _group_starts(signal.anchor)
    if len(firsts) >= len(signal):
        return signal
    skipped[REPEATS] += len(signal) - len(firsts)
    return _average_repeats(signal, firsts)


def _concatenate(pieces: Sequence[Signal], name: str) -> Any:
    columns = [getattr(piece, name) for piece in pieces]
    return np.concatenate(
        [np.full(len(piece), _ABSENT[name]) if own is None else own for piece, own in zip(pieces, columns, strict=True)]
    )


def _group_starts(keys: Integers) -> Integers:
    return np.flatnonzero(np.r_[True, keys[1:] != keys[:-1]])


def _average_repeats(signal: Signal, firsts: Integers) -> Signal:
    sizes = np.diff(np.r_[firsts, len(signal)])

    def mean(column: Floats | None) -> Floats | None:
        return None if column is None else np.add.reduceat(column, firsts) / sizes

    def largest(column: Floats | None) -> Floats | None:
        return None if column is None else np.fmax.reduceat(column, firsts)

    return replace(
        signal,
        start=np.minimum.reduceat(signal.start, firsts),
        end=np.maximum.reduceat(signal.end, firsts),
        values=np.add.reduceat(signal.values, firsts) / sizes,
        weights=mean(signal.weights),
        exposure=mean(signal.exposure),
        baf=largest(signal.baf),  # the mean of two opposite homozygous probes would look heterozygous
        allele_depth=largest(signal.allele_depth),
    )


def rebin(signal: Signal, size: int, summed: int | None) -> Signal:
    """Pool observations by their anchors. Counts in bins of `summed` bases are added up; anything else is averaged."""
    keys = signal.anchor // size
    firsts = _group_starts(keys)
    start = keys[firsts] * size
    end = start + size
    if signal.end[-1] - signal.start[-1] > 1:  # bins keep their own extent, which may not be aligned to zero
        start, end = signal.start[firsts], np.maximum.reduceat(signal.end, firsts)
    pooled = Signal(sample=signal.sample, chrom=signal.chrom, start=start, end=end, values=signal.values[firsts])
    if signal.baf is not None:
        baf, depth = pool_sites(np.searchsorted(keys[firsts], keys), signal.baf, signal.allele_depth, len(firsts))
        pooled = replace(pooled, baf=baf, allele_depth=depth)
    ones = np.ones(len(signal))
    exposure = ones if signal.exposure is None else signal.exposure
    if summed:
        share = np.add.reduceat(exposure, firsts) * summed / size
        return replace(pooled, values=np.add.reduceat(signal.values, firsts), exposure=share)
    weights = ones if signal.weights is None else signal.weights
    mass = np.add.reduceat(weights * exposure, firsts)
    return replace(pooled, values=np.add.reduceat(weights * signal.values, firsts) / mass, weights=mass)
