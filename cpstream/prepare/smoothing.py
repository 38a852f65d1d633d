"""Thins a signal that was smoothed, whose wandering would otherwise pass for many sure steps."""

from __future__ import annotations

import logging

import numpy as np

from cpstream.prepare.genome import Genome
from cpstream.prepare.masks import rates
from cpstream.prepare.tidy import keep
from cpstream.signals import Floats, Signal

log = logging.getLogger("cpstream")

_FEWEST_VALUES, _FEWEST_WINDOWS = 200, 12
# Values four apart differ, in square, as much as neighbours if the noise is independent; under twice as much with an
# array's waves; and 3 or 4 times as much after a running mean.
_SMOOTHED = 2.5
_CREEPING = 4  # the same for values 16 apart, after rounding; strong waves give about 3
_ECHO = 0.08  # of the variance of the changes; a running mean gives 0.5, and less once it is rounded
_RESTLESS = 0.04  # share of the values that differ from the last; with fewer, these are segments
_LEVELLED = 1.3  # the same growth from one distance to twice that, once windows hardly overlap


def window_of(genome: Genome) -> int:
    """Over how many observations the values were smoothed or repeated; 1 if they were not."""
    pieces = [rates(piece) for piece in genome.excerpts() if len(piece) > 8]
    count = sum(map(len, pieces))
    if count < _FEWEST_VALUES:
        return 1
    if (copies := _copies(pieces)) > 1:
        return copies
    if not _wanders(pieces) and not _creeps(pieces):
        return 1
    lag, most = 3, min(count // _FEWEST_WINDOWS, max(map(len, pieces)) // 4)
    while lag < most and _difference(pieces, 2 * lag) >= _LEVELLED * _difference(pieces, lag):
        lag += 1 + lag // 8
    return round(_LEVELLED * _echo(pieces, max(lag, 8)) or _LEVELLED * lag)


def _wanders(pieces: list[Floats]) -> bool:
    """Whether differences grow with the distance even between the jumps, of which a tumour in wide bins has many."""
    near = _difference(pieces, 1)
    if not near or _difference(pieces, 4) < _SMOOTHED * near:
        return False
    changes = np.lib.stride_tricks.sliding_window_view(np.concatenate([np.diff(values) for values in pieces]), 4)
    sizes = np.abs(changes[:, 0])
    calm = changes[np.abs(changes).max(axis=1) <= 3 * np.quantile(sizes[sizes > 0], 0.7)]
    are_states = np.mean(sizes > 0) < 0.2 and _is_few_units(np.concatenate(pieces), sizes[sizes > 0].min())
    return not are_states and np.mean(calm.sum(axis=1) ** 2) > 0.8 * _SMOOTHED * np.mean(calm**2)


def _is_few_units(values: Floats, unit: float) -> bool:
    """Whole copies, or a few reads."""
    return bool(values.min() >= -2 * unit and np.median(values) < 10 * unit)


def _echo(pieces: list[Floats], most: int) -> int:
    """What enters a window leaves it later, and undoes its change: the distance of that, or 0 if none shows.

    Large steps hide where the differences level off, but hardly bear on this.
    """
    changes = [np.diff(values) for values in pieces]
    limit = np.quantile(np.abs(np.concatenate(changes)), 0.99)
    joined = np.concatenate([np.r_[np.clip(own, -limit, limit), np.zeros(most)] for own in changes])
    products = np.fft.irfft(np.abs(np.fft.rfft(joined)) ** 2, len(joined))[: most + 1]
    lag = 3 + int(products[3:].argmin())
    return lag if products[lag] < -_ECHO * products[0] else 0


def _creeps(pieces: list[Floats]) -> bool:
    """Smoothed and then rounded, values move by one unit at a time, and less often back than noise would."""
    changes = np.concatenate([np.diff(values) for values in pieces])
    sizes = np.abs(changes[changes != 0])
    if not _RESTLESS * len(changes) < len(sizes) < 0.6 * len(changes):
        return False
    unit, values = sizes.min(), np.concatenate(pieces)
    is_small = np.abs(changes) < 2.5 * unit
    if _is_few_units(values, unit) or np.count_nonzero(~is_small) > 0.02 * len(sizes):
        return False
    walk = np.cumsum(changes * is_small)
    return bool(np.mean((walk[16:] - walk[:-16]) ** 2) > _CREEPING * np.mean(np.diff(walk) ** 2))


def _difference(pieces: list[Floats], lag: int) -> float:
    """The mean square between values `lag` apart, without the largest tenth, which holds the steps and outliers."""
    squares = np.concatenate([(values[lag:] - values[:-lag]) ** 2 for values in pieces])
    kept = len(squares) * 9 // 10
    return float(np.partition(squares, kept)[:kept].mean())


def _copies(pieces: list[Floats]) -> int:
    """A wide window's value, written once for each of its narrower bins, gives runs of one length."""
    lengths = np.concatenate([np.diff(np.flatnonzero(values[1:] != values[:-1])) for values in pieces])
    if len(lengths) < 3 * _FEWEST_WINDOWS:
        return 1
    tally = np.bincount(lengths)
    return int(tally.argmax()) if tally.max() > 0.8 * len(lengths) else 1


def thin_smoothed(genome: Genome, may_thin: bool) -> Genome:
    """One observation from each window is independent of the next, and holds the mean of those left out."""
    window = window_of(genome)
    if window == 1:
        return genome
    log.warning(
        "%s: the values of %s look smoothed over about %d observations, so %s; give the unsmoothed values",
        *(genome.source, genome.sample, window),
        "one in each such window is used, and short events are lost" if may_thin else "calls will be too many and sure",
    )

    def thin(signal: Signal) -> Signal:
        wanted = np.zeros(len(signal), bool)
        wanted[(len(signal) - 1) % window // 2 :: window] = True
        return keep(signal, wanted, "smoothed together with a neighbour", genome.skipped)

    return genome.changed(thin, "thinning") if may_thin else genome
