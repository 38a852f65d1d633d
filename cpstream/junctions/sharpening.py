"""A breakpoint's posterior over bases, and the fields of Breakpoint that follow from it."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from cpstream.junctions.weighing import Step, Verdict
from cpstream.results import Breakpoint
from cpstream.signals import Floats, Integers

_NEGLIGIBLE = 1e-4
# A precise candidate's probability: on the base reported, over its microhomology, and on either side for misalignment.
_SHARES = 0.5, 0.49, 0.01
_MISALIGNED = 50  # bases


def sharpened(point: Breakpoint, step: Step, verdict: Verdict, anchor: Integers, level: float) -> Breakpoint:
    """The mixture of the depth posterior and the candidates. The interval holds all of the best one's doubt."""
    likely = verdict.probability >= min(_NEGLIGIBLE, verdict.probability.max())
    candidates, probability = verdict.candidates[likely], verdict.probability[likely]
    pieces = [
        piece
        for row, share in zip(
            candidates[["point", "low", "high", "precise"]].tolist(), probability.tolist(), strict=True
        )
        for piece in _pieces(share, *row)
    ]
    low, high, weights, vague = map(np.array, zip(*pieces, strict=True))
    low, high = low.clip(anchor[0], anchor[-1] - 1), high.clip(anchor[0] + 1, anchor[-1])
    first, stop = np.searchsorted(anchor, [min(low.min(), step.edges[0]), max(high.max(), step.edges[-1])])
    edges = np.unique(np.concatenate((step.edges, low, high, anchor[first:stop])))

    widths, depth = np.diff(edges), np.diff(np.interp(edges, step.edges, step.below))
    inside = (edges[:-1] >= low[:, None]) & (edges[1:] <= high[:, None])
    shapes = inside * widths.astype(float)
    if vague.any():  # where reads leave much doubt, depth still says where in it
        shapes[vague] *= step.density(edges[:-1], edges[1:]) + 1e-300
    mass = (1 - probability.sum()) * depth + (weights / shapes.sum(axis=1)) @ shapes
    best = verdict.best
    held = (int(best["low"]), int(best["high"])) if best["precise"] else None
    point = with_posterior(point, edges, np.maximum(mass, 0), anchor, level, held)
    narrow = point.end - point.start <= best["high"] - best["low"] + 2 * _MISALIGNED
    return replace(point, exact=bool(best["exact"] and narrow))


def _pieces(share: float, point: int, low: int, high: int, precise: bool) -> list[tuple[int, int, float, bool]]:
    """The ranges over which a candidate's probability is spread, each with its part and whether it is vague."""
    if not precise:
        return [(low, high, share, True)]
    ranges = (point - 1, point), (low, high), (low - _MISALIGNED, high + _MISALIGNED)
    return [(*own, share * part, False) for own, part in zip(ranges, _SHARES, strict=True)]


def with_posterior(
    point: Breakpoint,
    edges: Integers,
    mass: Floats,
    anchor: Integers,
    level: float,
    held: tuple[int, int] | None = None,
) -> Breakpoint:
    """`mass` lies between `edges`, among which is every anchor in their range. The interval includes `held`."""
    mass = mass / mass.sum()
    gaps = np.searchsorted(anchor, edges[1:])
    offset = int(gaps[0])
    probability = np.bincount(gaps - offset, mass).astype(np.float64, copy=False)
    peak = int(np.argmax(probability))
    top = int(np.argmax(np.where(gaps == offset + peak, mass / np.diff(edges), -1)))
    first, stop = top, top + 1
    if held:
        first = min(first, int(np.searchsorted(edges, held[0])))
        stop = max(stop, min(int(np.searchsorted(edges, held[1])), len(mass)))
    below = np.concatenate(([0], mass.cumsum()))
    stops = np.maximum(np.searchsorted(below, below[: first + 1] + level), stop)
    widths = np.append(edges, np.iinfo(np.int64).max)[stops] - edges[: first + 1] * (stops < len(edges))
    first = int(np.argmin(widths))
    stop = min(int(stops[first]), len(mass))
    return replace(
        point,
        start=int(edges[first]),
        end=int(edges[stop]),
        peak_start=int(edges[top]),
        peak_end=int(edges[top + 1]),
        first=int(gaps[first]),
        last=int(gaps[stop - 1]),
        peak=offset + peak,
        mass=min(float(below[stop] - below[first]), 1.0),
        peak_probability=min(float(probability[peak]), 1.0),
        offset=offset,
        probability=probability,
        base_edges=edges,
        base_probability=mass,
    )


def blurred(point: Breakpoint, step: Step, reach: int, anchor: Integers, level: float) -> Breakpoint:
    """With the posterior spread by `reach` bases each way."""
    first = max(int(np.searchsorted(anchor, step.edges[0] - reach, side="right")) - 1, 0)
    edges = anchor[first : np.searchsorted(anchor, step.edges[-1] + reach) + 1]
    shifts = np.linspace(-reach, reach, 33)
    below = np.interp(edges[:, None] + shifts, step.edges, step.below) @ np.hanning(35)[1:-1]
    spread = with_posterior(point, edges, np.maximum(np.diff(below), 0), anchor, level, (point.start, point.end))
    return replace(spread, base_edges=None, base_probability=None)


def with_factor(point: Breakpoint, factor: float) -> Breakpoint:
    """With the odds that it exists multiplied."""
    evidence = point.evidence * factor / (point.evidence * factor + 1 - point.evidence)
    return replace(point, evidence=evidence, log10_bayes_factor=point.log10_bayes_factor + math.log10(factor))


def base_of(point: Breakpoint) -> int:
    return (point.peak_start + point.peak_end + 1) // 2
