"""A whole genome's segments as columns, so that each step of calling is a few array operations."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from cpstream.events.alleles import allele_counts
from cpstream.results import Breakpoint, Result
from cpstream.signals import Flags, Floats, Integers

_SMALLEST_ERROR = 1e-3  # of a log2 ratio; noise-free data would make every difference infinitely sure


class Survey(NamedTuple):
    """What calling needs of one chromosome."""

    chrom: str
    rows: list[tuple[float, ...]]  # one for each segment
    alleles: Floats | None
    unreliable: int  # regions


def survey(result: Result) -> Survey:
    sides = (None, *result.breakpoints, None)
    rows: list[tuple[float, ...]] = [
        (
            *(k, part.start, part.end, part.stop - part.first, part.log2_ratio, part.log2_error, erratic),
            left.evidence if left else 0.0,
            bool(left and left.support == "baf"),
            _has_junction(left) and _has_junction(right),
            part.level,
        )
        for k, (part, left, right, erratic) in enumerate(
            zip(result.segments, sides, sides[1:], _erratic(result), strict=False)
        )
    ]
    return Survey(result.chrom, rows, allele_counts(result), len(result.unreliable))


def _has_junction(point: Breakpoint | None) -> bool:
    return bool(point and (point.split_reads or point.read_pairs or (point.junction_probability or 0) > 0.5))


def _erratic(result: Result) -> list[bool]:
    """For each segment, whether most of its observations lie in unreliable regions."""
    if not result.unreliable:
        return [False] * len(result.segments)
    bounds = np.searchsorted(result.anchor, np.ravel(sorted(result.unreliable)))
    inside = np.cumsum(np.diff(bounds, prepend=bounds[0]) * (np.arange(len(bounds)) % 2))
    edges = np.array([0, *(part.stop for part in result.segments)])
    return list((2 * np.diff(np.interp(edges, bounds, inside)) >= np.diff(edges)).tolist())


@dataclass(frozen=True, eq=False)
class Stretches:
    """Each row is a segment, or a run of neighbouring ones."""

    contig: Integers  # the survey's index
    first: Integers  # the contig's segments first to last
    last: Integers
    start: Integers
    end: Integers
    size: Floats  # observations
    log2: Floats
    error: Floats  # of `log2`, were it neutral
    erratic: Flags
    left_evidence: Floats  # of the breakpoint on its left; 0 where a contig begins
    left_by_alleles: Flags
    junctions: Flags  # reads or calls join its two ends
    level: Floats
    alleles: Floats  # as `allele_counts` gives them; no columns without BAF
    # Known once the neutral level and the sex are:
    expected: Integers  # copies without an event; 0 where nothing is called
    germline: Integers  # copies in normal cells
    scatter: Floats  # SD of an unchanged stretch's true level

    @classmethod
    def of(cls, surveys: Sequence[Survey]) -> Stretches:
        counts = np.array([len(own.rows) for own in surveys])
        rows = np.array([row for own in surveys for row in own.rows], np.float64).T
        index, start, end = rows[:3].astype(np.int64)
        size, log2, error, erratic, evidence, by_alleles, junctions, level = rows[3:]
        alleles = np.zeros((len(index), max(0 if own.alleles is None else own.alleles.shape[1] for own in surveys)))
        for own, stop in zip(surveys, np.cumsum(counts).tolist(), strict=True):
            if own.alleles is not None:
                alleles[stop - len(own.rows) : stop] = own.alleles
        contig, two = np.repeat(np.arange(len(surveys)), counts), np.full(len(index), 2)
        return cls(
            contig=contig,
            first=index,
            last=index,
            start=start,
            end=end,
            size=np.maximum(size, 1),
            log2=log2,
            error=np.maximum(error, _SMALLEST_ERROR),
            erratic=erratic > 0,
            left_evidence=evidence,
            left_by_alleles=by_alleles > 0,
            junctions=junctions > 0,
            level=level,
            alleles=alleles,
            expected=two,
            germline=two,
            scatter=np.zeros(len(index)),
        )

    def __len__(self) -> int:
        return len(self.contig)

    def take(self, rows: Any) -> Stretches:
        return Stretches(**{name: column[rows] for name, column in vars(self).items()})

    @property
    def opens(self) -> Flags:
        """Whether the row begins its contig."""
        return self.first == 0

    @property
    def right_evidence(self) -> Floats:
        return np.roll(self.left_evidence, -1)

    @property
    def spread(self) -> Floats:
        """The SD of `log2` where nothing is changed."""
        return np.hypot(self.error, self.scatter)

    @property
    def joinable(self) -> Flags:
        """Whether the row may form one stretch with the one before."""
        alike = (self.expected == np.roll(self.expected, 1)) & (self.erratic == np.roll(self.erratic, 1))
        return np.asarray(~self.opens & alike)

    def joined(self, with_previous: Flags) -> Stretches:
        if not with_previous.any():
            return self
        firsts = np.flatnonzero(~with_previous)
        lasts = np.r_[firsts[1:], len(self)] - 1
        size = np.add.reduceat(self.size, firsts)
        return replace(
            self.take(firsts),
            last=self.last[lasts],
            end=self.end[lasts],
            size=size,
            log2=np.add.reduceat(self.log2 * self.size, firsts) / size,
            error=np.sqrt(np.add.reduceat((self.error * self.size) ** 2, firsts)) / size,
            junctions=self.junctions[firsts] & self.junctions[lasts],
            alleles=np.add.reduceat(self.alleles, firsts),
        )


def weighted_quantile(values: Floats, weights: Floats, share: float = 0.5) -> float:
    order = np.argsort(values, kind="stable")
    total = np.cumsum(weights[order])
    return float(values[order[np.searchsorted(total, share * total[-1])]])
