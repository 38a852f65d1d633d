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
_LEVELLED = 1.3  # the same growth from one distance to twice that, once windows hardly overlap


def window_of(genome: Genome) -> int:
    """Over how many observations the values were smoothed or repeated; 1 if they were not."""
    pieces = [rates(piece) for piece in genome.excerpts() if len(piece) > 8]
    count = sum(map(len, pieces))
    if count < _FEWEST_VALUES:
        return 1
    if (copies := _copies(pieces)) > 1:
        return copies
    near = _difference(pieces, 1)
    if not near or _difference(pieces, 4) < _SMOOTHED * near:
        return 1
    lag, most = 3, min(count // _FEWEST_WINDOWS, max(map(len, pieces)) // 4)
    while lag < most and _difference(pieces, 2 * lag) > _LEVELLED * _difference(pieces, lag):
        lag += 1 + lag // 8
    return round(_LEVELLED * lag)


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
