"""Turns a posterior over observation indices into one sample's Result in base pairs."""

from __future__ import annotations

import math
import zlib
from dataclasses import replace

import numpy as np

from cpstream.detection.erratic import erratic_stretches
from cpstream.engine import Posterior
from cpstream.options import Options
from cpstream.placement.chromosome import Claim
from cpstream.placement.view import SampleView
from cpstream.results import Breakpoint, Result, Segment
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
        breakpoints = tuple(self._breakpoint(view, claim, levels[k : k + 2]) for k, claim in enumerate(claims))
        for first, stop in erratic:
            inside = (first <= rank[edges[1:-1]]) & (rank[edges[1:-1]] <= stop)
            breakpoints = tuple(
                replace(own, filter="Unreliable") if flag else own
                for own, flag in zip(breakpoints, inside, strict=True)
            )
        probability = np.zeros(len(signal))
        for point in breakpoints:
            probability[point.offset : point.offset + len(point.probability)] += point.probability
        return Result(
            sample=signal.sample,
            chrom=signal.chrom,
            start=signal.start,
            end=signal.end,
            values=view.main.track.values,
            mean=self._posterior.mean(every_level)[view.main.track.rows],
            probability=probability,
            breakpoints=breakpoints,
            segments=_segments(view, edges, levels),
            baf=signal.baf,
            unreliable=tuple((int(signal.start[first]), int(signal.end[stop - 1])) for first, stop in erratic),
            allele_depth=signal.allele_depth,
            draws=None if self._draws is None else _own_gaps(rank, self._draws[:, reported]),
        )

    def _separable(self, claims: list[Claim], rank: Integers) -> list[Claim]:
        """In a joint run a sample may lack every observation between two breakpoints, or beyond one."""
        kept, last = [], 0
        for claim in claims:
            if last < rank[self._best[claim.k]] < rank[-1]:
                kept.append(claim)
                last = rank[self._best[claim.k]]
        return kept

    def _breakpoint(self, view: SampleView, claim: Claim, levels: Floats) -> Breakpoint:
        signal, rank = view.signal, view.main.rank
        grid_offset, grid_probability = self._posterior.window(claim.k)
        gaps = _own_gaps(rank, grid_offset + np.arange(len(grid_probability)))
        offset = int(gaps[0])
        probability = np.bincount(gaps - offset, grid_probability).astype(np.float64, copy=False)
        first, last, initial = _own_gaps(rank, np.r_[self._intervals[claim.k], claim.initial]).tolist()
        begin = max(first, offset)  # postCP's rule may start where the posterior is negligible
        inside = probability[begin - offset : last + 1 - offset]
        peak = begin + int(np.argmax(inside))
        rows = [first - 1, last, peak - 1, peak]
        start, end, peak_start, peak_end = ((signal.start[rows] + signal.end[rows]) // 2).tolist()
        return Breakpoint(
            start=start,
            end=end,
            peak_start=peak_start,
            peak_end=peak_end,
            first=first,
            last=last,
            peak=peak,
            mass=min(float(inside.sum()), 1.0),
            peak_probability=min(float(inside.max()), 1.0),
            left_level=float(levels[0]),
            right_level=float(levels[1]),
            evidence=claim.evidence,
            log10_bayes_factor=claim.log_bayes_factor / math.log(10),
            support=claim.support,
            initial=initial,
            offset=offset,
            probability=probability,
        )


def _own_gaps(rank: Integers, grid_gaps: Integers) -> Integers:
    return np.clip(rank[grid_gaps], 1, rank[-1] - 1)


def _segments(view: SampleView, edges: Integers, levels: Floats) -> tuple[Segment, ...]:
    ratios, bounds = view.model.log2_ratio(levels), view.main.rank[edges].tolist()
    return tuple(
        Segment(
            start=int(view.signal.start[first]),
            end=int(view.signal.end[stop - 1]),
            first=first,
            stop=stop,
            level=float(level),
            log2_ratio=float(ratio),
            call="neutral",  # until the whole genome has been seen
            log2_error=float(error),
        )
        for first, stop, level, ratio, error in zip(
            bounds, bounds[1:], levels, ratios, view.log2_errors(edges), strict=False
        )
    )
