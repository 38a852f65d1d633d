"""Thins the observations to the dots that the page draws, so that its size follows the findings and not the input.

A dot is the mean of a block of observations. Blocks are short round a breakpoint, longer across an event and longest
elsewhere. Each is a power of two long and starts at a multiple of that, unless a breakpoint cuts it, so the page can
merge them into blocks of one length for whatever stretch it shows.
"""

from __future__ import annotations

import base64
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpstream.results import Result
from cpstream.signals import Floats, Integers


class _Budget(NamedTuple):
    """Dots for the whole genome, shared out among the chromosomes by length, and the limits for one view."""

    total: int
    fewest: int
    most: int

    def allowance(self, share: float) -> int:
        return min(max(int(self.total * share), self.fewest), self.most)


_CHROMOSOME = _Budget(70_000, 8, 8_192)
_EVENT = _Budget(150_000, 64, 1_200)
_BREAKPOINT = _Budget(200_000, 48, 240)
_FEWEST_WITH_FINDINGS = 64  # these are the scaffolds that people look at
_EVENT_FLANK = 40  # observations, at least
_LONGEST_BLOCK = 2**15  # a block's length is stored in 16 bits
_VALUE_STEPS = 2_000  # per unit of asinh(value / scale): four digits, from zero to millions of times the scale
_NO_BAF = 255


Window = tuple[int, int]  # the first observation, and the one after the last


class Views(NamedTuple):
    """The close view of each finding, and the chromosome's number of dots."""

    breakpoints: list[Window]
    events: list[Window]
    dots: int


class Dots:
    """Those of all chromosomes, end to end."""

    def __init__(self) -> None:
        self._parts: list[tuple[Integers, Integers, Floats, Floats]] = []
        self._baf: list[Floats] = []

    def add(self, result: Result, share: float) -> Views:
        count = len(result.values)
        points, events = _breakpoint_windows(result, share), _event_windows(result, share)
        most = max(_CHROMOSOME.allowance(share), _FEWEST_WITH_FINDINGS if result.breakpoints or result.events else 0)
        is_edge = np.zeros(count + 1, bool)
        for windows, allowance in (([(0, count)], most), points, events):
            for first, stop in windows:
                block = min(1 << (max(stop - first - 1, 0) // allowance).bit_length(), _LONGEST_BLOCK)
                is_edge[first - first % block : stop + block : block] = True
        for segment in result.segments:  # so that a short event keeps a dot of its own
            is_edge[segment.stop] = True
        edges = is_edge.nonzero()[0]
        firsts, sizes = edges[:-1], edges[1:] - edges[:-1]
        middles = firsts + sizes // 2
        positions = (result.start[middles] + result.end[middles]) // 2
        self._parts.append((sizes, positions, np.add.reduceat(result.values, firsts) / sizes, _masses(result, middles)))
        if result.baf is not None:
            self._baf.append(_first_known(result.baf, edges))
        return Views(points[0], events[0], len(sizes))

    def packed(self) -> dict[str, Any]:
        """Each series as base64. That of BAF leaves out the chromosomes that have none."""
        sizes, positions, values, masses = (np.concatenate([[], *(part[k] for part in self._parts)]) for k in range(4))
        baf = np.concatenate([[], *self._baf])
        nonzero = np.abs(values[values != 0])[:: len(values) // 10_000 + 1]
        scale = float(np.median(nonzero)) if len(nonzero) else 1.0
        return {
            "scale": scale,
            "steps": _VALUE_STEPS,
            "size": packed_text(sizes, "<u2"),
            "position": packed_text(positions, "<u4"),
            "value": packed_text(np.rint(np.arcsinh(values / scale) * _VALUE_STEPS).clip(-32767, 32767), "<i2"),
            # By its root, so that the tails keep their shape.
            "posterior": packed_text(np.rint(255 * np.sqrt(masses.clip(0, 1))), "u1"),
            "baf": packed_text(np.where(np.isnan(baf), _NO_BAF, np.rint(baf.clip(0, 1) * (_NO_BAF - 1))), "u1"),
        }


def _breakpoint_windows(result: Result, share: float) -> tuple[list[Window], int]:
    """Each one's window, and the most dots in it."""
    most = _BREAKPOINT.allowance(share / max(len(result.breakpoints), 1))
    count, least = len(result.values), most // 4
    return [_widened(at.first, at.last, max(least, at.last - at.first), count) for at in result.breakpoints], most


def _event_windows(result: Result, share: float) -> tuple[list[Window], int]:
    if not result.events:
        return [], 0
    most = _EVENT.allowance(share / len(result.events))
    count, least = len(result.values), min(_EVENT_FLANK, most // 4)
    firsts = result.end.searchsorted([event.outer_start for event in result.events], "right").tolist()
    stops = result.start.searchsorted([event.outer_end for event in result.events]).tolist()
    spans = zip(firsts, stops, strict=True)
    return [_widened(first, stop, max(least, (stop - first) // 2), count) for first, stop in spans], most


def _widened(first: int, stop: int, flank: int, count: int) -> Window:
    return max(int(first - flank), 0), min(int(stop + flank), count)


def _masses(result: Result, middles: Integers) -> Floats:
    """The expected number of breakpoints between each dot and the one before."""
    masses = np.zeros(len(middles))
    if result.breakpoints and len(middles) > 1:
        masses[1:] = np.add.reduceat(result.probability[: middles[-1] + 1], middles[:-1] + 1)
    return masses


def _first_known(baf: Floats, edges: Integers) -> Floats:
    """One frequency of each block, since a mean would blend the bands."""
    known = np.append(np.flatnonzero(~np.isnan(baf)), len(baf))
    rows = known[np.searchsorted(known, edges[:-1])]
    return np.where(rows < edges[1:], baf.take(rows, mode="clip"), np.nan)


def packed_text(numbers: NDArray[Any], dtype: str) -> str:
    return base64.b64encode(numbers.astype(dtype).tobytes()).decode()
