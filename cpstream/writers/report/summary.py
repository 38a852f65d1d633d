"""Shrinks a chromosome to what the page draws, so that its size follows the breakpoints and not the observations."""

from __future__ import annotations

import base64
import math
from typing import Any

import numpy as np

from cpstream.results import Breakpoint, Result
from cpstream.signals import Floats, Integers

# Dots are shared out among the chromosomes by length: (for the whole genome, fewest, most).
_OVERVIEW_DOTS = (40_000, 8, 2_500)  # per chromosome
_FEWEST_WITH_BREAKPOINTS = 64  # these are the scaffolds that people look at
_CLOSE_UP_DOTS = (300_000, 60, 240)  # per breakpoint
_FLANK_STRETCH = 4  # a flank stops at a hole, once it is this many times longer than its usual spacing implies


def overview(result: Result, share: float) -> dict[str, Any]:
    """Means of blocks of observations, cut at the breakpoints so that a short event keeps a dot of its own."""
    count = len(result.values)
    most = max(_allowance(_OVERVIEW_DOTS, share), _FEWEST_WITH_BREAKPOINTS if result.breakpoints else 0)
    block = math.ceil(count / most)
    edges = np.union1d(np.arange(0, count, block), [segment.stop for segment in result.segments])
    return {
        "name": result.chrom,
        "start": int(result.start[0]),
        "end": int(result.end[-1]),
        "observations": count,
        "dots": _dots(result, edges, block),
        "segments": [[int(part.start), int(part.end), rounded(part.level), part.call] for part in result.segments],
    }


def close_up(result: Result, point: Breakpoint, share: float) -> dict[str, Any]:
    """The observations round an interval, and the posterior between each dot and the one before."""
    most = _allowance(_CLOSE_UP_DOTS, share / len(result.breakpoints))
    first, stop = _surroundings(result, point, most // 4)
    block = math.ceil((stop - first) / most)
    edges = np.append(np.arange(first, stop, block), stop)
    cumulative = np.concatenate(([0.0], np.cumsum(point.probability)))
    reached = cumulative.take(_middles(edges) + 1 - point.offset, mode="clip")
    return _dots(result, edges, block) | {"posterior": _packed(np.diff(reached, prepend=reached[0]), "u1")}


def rounded(value: float) -> float | None:
    """Five significant digits; JSON has no word for a number that is not finite."""
    return float(f"{value:.5g}") if math.isfinite(value) else None


def _allowance(budget: tuple[int, int, int], share: float) -> int:
    total, fewest, most = budget
    return min(max(int(total * share), fewest), most)


def _surroundings(result: Result, point: Breakpoint, flank: int) -> tuple[int, int]:
    flank = max(flank, point.last - point.first)
    first, stop = max(point.first - flank, 0), min(point.last + flank, len(result.values))
    anchor = (result.start[first:stop] + result.end[first:stop]) // 2
    spacing = np.sort(np.diff(anchor))
    reach = max(_FLANK_STRETCH * flank * int(spacing[len(spacing) // 2]), point.end - point.start)
    low, high = np.searchsorted(anchor, [point.start - reach, point.end + reach + 1])
    return first + int(low), first + int(high)


def _middles(edges: Integers) -> Integers:
    return (edges[:-1] + edges[1:]) // 2


def _dots(result: Result, edges: Integers, block: int) -> dict[str, Any]:
    middles = _middles(edges)
    means = np.add.reduceat(result.values[: edges[-1]], edges[:-1]) / np.diff(edges)
    dots = {
        "block": block,
        "position": _packed((result.start[middles] + result.end[middles]) // 2, "<u2"),
        "value": _packed(means, "<u2"),
    }
    if result.baf is not None:
        dots["baf"] = _packed(_one_per_block(result.baf, edges), "u1")
    return dots


def _one_per_block(baf: Floats, edges: Integers) -> Floats:
    """Each block's first known frequency, since a mean would blend the bands."""
    known = np.flatnonzero(np.isfinite(baf[edges[0] : edges[-1]]))
    before = np.searchsorted(known, edges - edges[0])
    filled = np.diff(before) > 0
    chosen = np.full(len(filled), np.nan)
    chosen[filled] = baf[edges[0] + known[before[:-1][filled]]]
    return chosen


def _packed(values: Floats | Integers, dtype: str) -> list[Any]:
    """[lowest, highest, bytes per code, base64 of the codes]. The largest code stands for a missing value."""
    missing = np.iinfo(dtype).max
    known = np.isfinite(values)
    present = values[known]
    low, high = (present.min().item(), present.max().item()) if len(present) else (0, 0)
    codes = np.full(len(values), missing, dtype)
    codes[known] = np.rint((present - low) / ((high - low) or 1) * (missing - 1))
    limits = [low, high] if isinstance(low, int) else [float(f"{low:.7g}"), float(f"{high:.7g}")]
    return [*limits, codes.itemsize, base64.b64encode(codes.tobytes()).decode()]
