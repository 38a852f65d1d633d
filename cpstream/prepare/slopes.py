"""Removes a steady slope, such as a growing bacterium's from its origin of replication to its terminus.

Steps would climb it as a staircase of sure calls. A slope is taken out only where a line, or a tent round a circular
chromosome, fits much better than a few steps do.
"""

from __future__ import annotations

import logging
from dataclasses import replace
from functools import cache

import numpy as np

from cpstream.assemblies.contigs import listed
from cpstream.models.robust import running_median, spread
from cpstream.prepare.genome import Genome
from cpstream.prepare.masks import rates
from cpstream.signals import Floats, Signal

log = logging.getLogger("cpstream")

Slope = tuple[Floats, Floats]  # positions, and log2 heights about zero

_LARGEST_GENOME = 500_000_000  # bases; larger ones replicate from many origins, and a slope there is copy number
_BLOCKS = 64
_ONE_ORIGIN = 15_000_000  # bases; a genome this small may be a single chromosome in pieces
_STEP = 4  # SDs by which a block must stand out to be a step or an event
_LEAST_RISE, _LEAST_RISE_SDS = 0.05, 5  # in log2, and in what the fit leaves over
_STAIRS = 4  # levels that the slope must beat; more would need as many events, all in order of size
_KNOTS = 9  # let the fitted slope bend, since forks do not keep one speed


def remove_slopes(genome: Genome) -> Genome:
    if sum(genome.lengths.values()) > _LARGEST_GENOME:
        return genome
    long = [chrom for chrom, size in genome.chromosomes.sizes.items() if size >= _BLOCKS]
    fits = ((chrom, _slope(genome.chromosomes[chrom], genome.kind == "log-ratio")) for chrom in long)
    slopes = {chrom: fit for chrom, fit in fits if fit is not None}
    if not slopes:
        return genome
    fold = f"{2 ** max(np.ptp(heights) for _, heights in slopes.values()):.2f}-fold"
    genome.choices["slope removed"] = f"{fold}, on {listed(slopes, 5)}"
    log.warning(
        "%s: the signal slopes steadily along %s (%s), as in replicating cells; events are judged against that slope",
        *(genome.source, listed(slopes, 5), fold),
    )

    sizes, offsets = genome.chromosomes.sizes, dict[str, float]()
    if sum(genome.lengths.values()) < _ONE_ORIGIN and 2 * sum(sizes[chrom] for chrom in slopes) > sum(sizes.values()):
        slopes, offsets = _as_pieces(genome, slopes)

    def level(signal: Signal) -> Signal:
        expected = np.full(len(signal), offsets.get(signal.chrom, 0.0))
        if signal.chrom in slopes:
            expected += np.interp(signal.anchor, *slopes[signal.chrom])
        if genome.kind == "log-ratio":
            return replace(signal, values=signal.values - expected)
        return replace(signal, exposure=np.exp2(expected) * (1 if signal.exposure is None else signal.exposure))

    return genome.changed(level, "removing a slope")


def _as_pieces(genome: Genome, slopes: dict[str, Slope]) -> tuple[dict[str, Slope], dict[str, float]]:
    """The contigs of one sloping chromosome all have its gradient, and each lies at its own height on it."""
    climb = sum(np.abs(np.diff(heights[::8])).sum() for _, heights in slopes.values())
    gradient = climb / sum(np.ptp(places) for places, _ in slopes.values())
    found, levels, sizes = dict(slopes), {}, genome.chromosomes.sizes
    for signal in genome:
        logs = rates(signal) if genome.kind == "log-ratio" else np.log2(np.maximum(rates(signal), 1e-9))
        levels[signal.chrom] = float(np.median(logs))
        if signal.chrom not in slopes:
            line = gradient * (signal.anchor - signal.anchor.mean())
            sign = min((0, 1, -1), key=lambda sign: np.abs((left := logs - sign * line) - np.median(left)).sum())
            found[signal.chrom] = signal.anchor.astype(float), sign * line
    middle = np.average([levels[chrom] for chrom in slopes], weights=[sizes[chrom] for chrom in slopes])
    reach = 0.3 * gradient * sum(genome.lengths.values())  # down once and up once is a quarter each way of the middle
    return found, {chrom: own - middle for chrom, own in levels.items() if abs(own - middle) <= reach}


def _slope(signal: Signal, is_log: bool) -> Slope | None:
    middles = (np.arange(_BLOCKS) + 0.5) * len(signal) / _BLOCKS
    size = len(signal) // _BLOCKS
    rows = (middles - size / 2).astype(np.int64)[:, None] + np.arange(0, size, 1 + size // 1000)
    blocks = np.sort(rates(signal)[rows], axis=1)
    cut = blocks.shape[1] // 4
    levels = blocks[:, cut : blocks.shape[1] - cut].mean(axis=1)
    if not is_log:
        if np.median(levels) <= 0:
            return None
        levels = np.log2(np.maximum(levels, np.median(levels) / 100))
    fitted = _best_shape(_without_steps(levels))
    if fitted is None and (fitted := _best_shape(_without_events(levels))) is None:
        return None
    heights = _refined(levels, fitted)
    # Carry the slope on over the outer half of the first and the last block.
    heights = np.r_[1.5 * heights[0] - heights[1] / 2, heights, 1.5 * heights[-1] - heights[-2] / 2]
    return signal.anchor[np.r_[0, middles.astype(np.int64), -1]].astype(float), heights - np.median(heights)


def _best_shape(levels: Floats) -> Floats | None:
    centred = levels - levels.mean()
    if np.ptp(centred) < _LEAST_RISE:
        return None
    shapes = _shapes()
    match = shapes @ centred
    best = int(np.argmax(np.abs(match)))
    fitted = shapes[best] * match[best]
    left = float(((centred - fitted) ** 2).sum())
    if np.ptp(fitted) < max(_LEAST_RISE, _LEAST_RISE_SDS * np.sqrt(left / _BLOCKS)):
        return None
    return fitted if 1.25 * left <= _left_by_stairs(centred) else None


def _without_events(levels: Floats) -> Floats:
    """In noise, taking out the two steps of a short event leaves a false one; so bridge the event instead."""
    at, on = np.arange(_BLOCKS), np.ones(_BLOCKS, bool)
    noise = spread(np.diff(levels)) / np.sqrt(2)
    for reach in (8, 4):
        bridged = np.pad(np.interp(at, at[on], levels[on]), reach, mode="reflect")
        left = levels - np.median(np.lib.stride_tricks.sliding_window_view(bridged, 2 * reach + 1), axis=1)
        on = np.abs(left) <= max(_STEP * noise, np.quantile(np.abs(left), 0.7))
    return np.interp(at, at[on], levels[on])


def _without_steps(levels: Floats) -> Floats:
    rises = np.diff(levels)
    usual = np.median(np.lib.stride_tricks.sliding_window_view(np.pad(rises, 4, mode="reflect"), 9), axis=1)
    steps = np.abs(rises - usual) > _STEP * spread(rises - running_median(usual))
    return np.r_[0, np.cumsum(np.where(steps, usual, rises))]


@cache
def _shapes() -> Floats:
    """A line, and each tent whose top and foot lie roughly opposite on a circle; centred, and of unit length."""
    at = np.arange(_BLOCKS, dtype=float)
    shapes = [at]
    for foot in range(_BLOCKS * 3 // 8, _BLOCKS // 2 + 1):
        tent = np.interp(at, [0, foot, _BLOCKS], [1, 0, 1])
        shapes += [np.roll(tent, top) for top in range(_BLOCKS)]
    centred = np.array(shapes) - np.mean(shapes, axis=1, keepdims=True)
    return centred / np.linalg.norm(centred, axis=1, keepdims=True)


def _left_by_stairs(levels: Floats) -> float:
    """The least sum of squares that `_STAIRS` constant stretches leave."""
    total, at = np.r_[0, np.cumsum(levels)], np.arange(len(levels) + 1)
    lengths = at - at[:, None]
    gain = np.where(lengths > 0, (total - total[:, None]) ** 2 / np.maximum(lengths, 1), -np.inf)
    best = gain[0]
    for _ in range(_STAIRS - 1):
        best = (best[:, None] + gain).max(axis=0)
    return float((levels**2).sum() - best[-1])


def _refined(levels: Floats, fitted: Floats) -> Floats:
    """The shape refitted to the blocks that lie on it, and bent to them where they show that it must be."""
    at = np.arange(_BLOCKS)
    knots = np.linspace(0, _BLOCKS - 1, _KNOTS)
    bends = np.array([np.interp(at, knots, row) for row in np.eye(_KNOTS)]).T
    design = np.c_[fitted, bends]
    for _ in range(3):
        left = levels - fitted
        left -= np.median(left)
        on = np.abs(left) <= _STEP * spread(left)
        ridge = 0.1 * np.eye(_KNOTS + 1)  # keeps the shape where an event hides it
        fitted = fitted + design @ np.linalg.solve(design[on].T @ design[on] + ridge, design[on].T @ left[on])
    return fitted
