"""The three BigWig tracks: breakpoint probability, posterior mean and the analysed values."""

from __future__ import annotations

from abc import abstractmethod
from pathlib import Path

import numpy as np

from cpstream.results import Breakpoint, Result, RunInfo
from cpstream.signals import Floats, Integers
from cpstream.writers.base import Writer
from cpstream.writers.bbi import BigWigFile

NEGLIGIBLE = 1e-10

# The mean is drawn through unobserved stretches, except those longer than both of these.
_HOLE_BASES = 1_000_000
_HOLE_STEPS = 10  # times the median distance between observations


class _TrackWriter(Writer):
    def __init__(self, folder: Path, run: RunInfo) -> None:
        super().__init__(folder, run)
        self._file = BigWigFile(self.path, run.lengths)

    @abstractmethod
    def intervals(self, result: Result) -> tuple[Integers, Integers, Floats]: ...

    def write(self, result: Result) -> None:
        self._file.add(result.chrom, *self.intervals(result))

    def close(self) -> None:
        self._file.close()


class ProbabilityWriter(_TrackWriter):
    """One interval per gap, or several where a junction tells its bases apart.

    Equal neighbours are never merged, as the values must add up.
    """

    suffix = ".prob.bw"

    def intervals(self, result: Result) -> tuple[Integers, Integers, Floats]:
        gaps = (result.probability > NEGLIGIBLE).nonzero()[0]
        if not len(gaps):
            return gaps, gaps, result.probability[:0]
        sharp = [point for point in result.breakpoints if point.base_edges is not None]
        if sharp:
            return _with_bases(result, gaps, sharp)
        return _anchors(result, gaps - 1), _anchors(result, gaps), result.probability[gaps]


class SignalWriter(_TrackWriter):
    """One interval per observation."""

    suffix = ".signal.bw"

    def intervals(self, result: Result) -> tuple[Integers, Integers, Floats]:
        start, end = result.start, result.end
        overlapping = (end[:-1] > start[1:]).nonzero()[0] + 1
        if len(overlapping):
            start, end, border = start.copy(), end.copy(), _borders(result, overlapping)
            start[overlapping] = np.maximum(start[overlapping], border)
            end[overlapping - 1] = np.minimum(end[overlapping - 1], border)
        return start, end, result.values


class MeanWriter(_TrackWriter):
    """One interval per run of equal values, reaching halfway to its neighbours so that probes give a line."""

    suffix = ".mean.bw"

    def intervals(self, result: Result) -> tuple[Integers, Integers, Floats]:
        stored = result.mean.astype(np.float32)
        unobserved = result.start[1:] - result.end[:-1]
        hole = unobserved > _HOLE_BASES
        if np.count_nonzero(hole):
            hole &= unobserved > _HOLE_STEPS * np.median(np.diff(result.anchor))
        cuts = (hole | (stored[1:] != stored[:-1])).nonzero()[0] + 1
        if not len(cuts):
            return result.start[:1], result.end[-1:], result.mean[:1]
        border, at_hole = _borders(result, cuts), hole[cuts - 1]
        start = np.append(result.start[0], np.where(at_hole, result.start[cuts], border))
        end = np.append(np.where(at_hole, result.end[cuts - 1], border), result.end[-1])
        return start, end, result.mean[np.append(0, cuts)]


def _with_bases(result: Result, gaps: Integers, sharp: list[Breakpoint]) -> tuple[Integers, Integers, Floats]:
    rest = result.probability.copy()
    for point in sharp:
        rest[point.offset : point.offset + len(point.probability)] -= point.probability
    start, end = _anchors(result, gaps - 1), _anchors(result, gaps)
    edges = np.unique(np.concatenate([start, end, *(np.asarray(point.base_edges) for point in sharp)]))
    below = np.cumsum(rest[gaps])
    mass = np.diff(np.interp(edges, np.c_[start, end].ravel(), np.c_[below - rest[gaps], below].ravel()))
    for point in sharp:
        assert point.base_edges is not None and point.base_probability is not None
        first, last = np.searchsorted(edges, point.base_edges[[0, -1]])
        own = np.r_[0, np.cumsum(point.base_probability)]
        mass[first:last] += np.diff(np.interp(edges[first : last + 1], point.base_edges, own))
    kept = np.flatnonzero(mass > NEGLIGIBLE)
    return edges[kept], edges[kept + 1], mass[kept]


def _anchors(result: Result, rows: Integers) -> Integers:
    return (result.start[rows] + result.end[rows]) // 2


def _borders(result: Result, gaps: Integers) -> Integers:
    """Where the two neighbours of each gap meet: halfway between their edges, each keeping its anchor."""
    halfway = (result.end[gaps - 1] + result.start[gaps]) // 2
    return np.clip(halfway, _anchors(result, gaps - 1) + 1, _anchors(result, gaps))
