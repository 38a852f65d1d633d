"""Turns a posterior over observation indices into one sample's Result in base pairs."""

from __future__ import annotations

import math
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from cpstream.detection.erratic import erratic_stretches
from cpstream.engine import Posterior
from cpstream.engine.posterior import NEGLIGIBLE, solution_of
from cpstream.options import Options
from cpstream.placement.chromosome import Claim
from cpstream.placement.view import SampleView
from cpstream.results import Breakpoint, Result, Segment
from cpstream.runtime.jit import jit
from cpstream.signals import Floats, Integers


class Summary:
    """What all samples that share a posterior have in common."""

    def __init__(self, posterior: Posterior, chrom: str, options: Options) -> None:
        self._posterior = posterior
        self._paper = options.preset == "paper"
        self._intervals = posterior.intervals(options.level, method="postcp" if self._paper else "shortest")
        self._best = np.asarray(posterior.viterbi(), np.int64)
        # Seeded by name, so that a chromosome's draws do not depend on which others are run.
        seed = options.seed << 32 | zlib.crc32(chrom.encode())
        self._draws = posterior.sample(options.draws, seed=seed) if options.draws else None

    def result(self, view: SampleView, claims: list[Claim], paper_levels: Floats | None = None) -> Result:
        signal, rank = view.signal, view.main.rank
        claims = self._separable(claims, rank)
        reported = [claim.k for claim in claims]
        edges = np.r_[0, self._best[reported], len(rank) - 1]
        every_level = view.levels(np.r_[0, self._best, len(rank) - 1]) if paper_levels is None else paper_levels
        levels = every_level if len(claims) == len(self._best) else view.levels(edges)
        erratic = erratic_stretches(view.main, rank[self._best]) if paper_levels is None else []
        unreliable = np.zeros(len(claims), bool)
        for first, stop in erratic:
            unreliable |= (first <= rank[edges[1:-1]]) & (rank[edges[1:-1]] <= stop)
        probability = np.zeros(len(signal))
        breakpoints = tuple(self._breakpoints(view, claims, levels.tolist(), unreliable.tolist(), probability))
        mean = self._posterior.mean(every_level)
        return _result(
            view,
            mean=mean if len(mean) == len(signal) else mean[view.main.track.rows],
            probability=probability,
            breakpoints=breakpoints,
            segments=_segments(view, edges, levels),
            unreliable=tuple((int(signal.start[first]), int(signal.end[stop - 1])) for first, stop in erratic),
            draws=None if self._draws is None else _own_gaps(rank, self._draws[:, reported]),
        )

    def _separable(self, claims: list[Claim], rank: Integers) -> list[Claim]:
        """In a joint run a sample may lack every observation between two breakpoints, or beyond one."""
        kept, last, places, size = [], 0, rank[self._best].tolist(), int(rank[-1])
        for claim in claims:
            if last < places[claim.k] < size:
                kept.append(claim)
                last = places[claim.k]
        return kept

    def _breakpoints(
        self, view: SampleView, claims: list[Claim], levels: list[float], unreliable: list[bool], total: Floats
    ) -> Iterator[Breakpoint]:
        """Their probabilities are also added to `total`."""
        signal, rank, solution = view.signal, view.main.rank, solution_of(self._posterior)
        chosen, initial = np.array([claim[:2] for claim in claims], np.int64).reshape(-1, 2).T.copy()
        flat, places, masses = (
            np.zeros(len(solution.probability)),
            np.empty((len(claims), 6), np.int64),
            np.empty((len(claims), 2)),
        )
        places[:, :2] = _own_gaps(rank, self._intervals[chosen])
        grid = solution.probability, solution.windows.first, solution.windows.bounds
        _own_posteriors(*grid, chosen, rank, flat, places, masses, total)
        rows = np.stack((places[:, 0] - 1, places[:, 1], places[:, 2] - 1, places[:, 2]), axis=1)
        bases = (signal.start[rows] + signal.end[rows]) // 2
        columns = zip(
            claims, np.column_stack((bases, places, _own_gaps(rank, initial))).tolist(), masses.tolist(), strict=True
        )
        for k, (claim, whole_numbers, (mass, highest)) in enumerate(columns):
            start, end, peak_start, peak_end, first, last, peak, offset, begin, stop, given = whole_numbers
            yield Breakpoint(
                start=start,
                end=end,
                peak_start=peak_start,
                peak_end=peak_end,
                first=first,
                last=last,
                peak=peak,
                mass=mass,
                peak_probability=highest,
                left_level=levels[k],
                right_level=levels[k + 1],
                evidence=claim.evidence,
                log10_bayes_factor=claim.log_bayes_factor / math.log(10),
                support=claim.support,
                initial=given,
                offset=offset,
                probability=flat[begin:stop],
                filter="Unreliable" if unreliable[k] else "PASS",
            )


def unbroken(view: SampleView, draws: int) -> Result:
    """A chromosome without breakpoints needs no posterior, and a genome may have thousands."""
    edges, size = np.array([0, len(view.main.rank) - 1]), len(view.signal)
    levels = view.levels(edges)
    return _result(
        view,
        mean=np.full(size, levels[0]),
        probability=np.zeros(size),
        breakpoints=(),
        segments=_segments(view, edges, levels),
        draws=np.empty((draws, 0), np.int64) if draws else None,
    )


def _result(view: SampleView, **fitted: Any) -> Result:
    signal = view.signal
    return Result(
        sample=signal.sample,
        chrom=signal.chrom,
        start=signal.start,
        end=signal.end,
        values=view.main.track.values,
        baf=signal.baf,
        allele_depth=signal.allele_depth,
        **fitted,
    )


@jit
def _own_posteriors(
    probability: Floats, firsts: Integers, bounds: Integers, chosen: Integers, rank: Integers,
    flat: Floats, places: Integers, masses: Floats, total: Floats,
) -> None:  # fmt: skip
    """Move posteriors from the grid's gaps to a sample's own, into `flat`, without their negligible ends.

    A row of `places` has the interval's ends, and gains the peak, the first gap, and its start and stop in `flat`.
    One of `masses` gains the interval's probability and the peak's.
    """
    used, highest = 0, rank[rank.size - 1] - 1
    for row in range(chosen.size):
        k = chosen[row]
        low, high, shift = bounds[k], bounds[k + 1] - 1, firsts[k] - bounds[k]
        while low < high and probability[low] <= NEGLIGIBLE:
            low += 1
        while low < high and probability[high] <= NEGLIGIBLE:
            high -= 1
        gap = offset = min(max(rank[low + shift], 1), highest)
        for i in range(low, high + 1):
            gap = min(max(rank[i + shift], 1), highest)
            flat[used + gap - offset] += probability[i]
            total[gap] += probability[i]
        peak, mass = min(max(places[row, 0], offset), gap), 0.0  # postCP's rule may start where there is nothing
        for inside in range(peak, min(places[row, 1], gap) + 1):
            mass += flat[used + inside - offset]
            if flat[used + inside - offset] > flat[used + peak - offset]:
                peak = inside
        masses[row, 0], masses[row, 1] = min(mass, 1.0), min(flat[used + peak - offset], 1.0)
        places[row, 2], places[row, 3], places[row, 4], places[row, 5] = peak, offset, used, used + gap + 1 - offset
        used += gap + 1 - offset


def _own_gaps(rank: Integers, grid_gaps: Integers) -> Integers:
    return np.clip(rank[grid_gaps], 1, rank[-1] - 1)


def _segments(view: SampleView, edges: Integers, levels: Floats) -> tuple[Segment, ...]:
    bounds = view.main.rank[edges]
    places = view.signal.start[bounds[:-1]], view.signal.end[bounds[1:] - 1], bounds[:-1], bounds[1:]
    columns = (own.tolist() for own in (*places, levels, view.model.log2_ratio(levels), view.log2_errors(edges)))
    # Every call is neutral until the whole genome has been seen.
    return tuple(
        Segment(
            start=start,
            end=end,
            first=first,
            stop=stop,
            level=level,
            log2_ratio=ratio,
            call="neutral",
            log2_error=error,
        )
        for start, end, first, stop, level, ratio, error in zip(*columns, strict=True)
    )
