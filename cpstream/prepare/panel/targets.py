"""The targets, bins or probes that a panel's members share, numbered through the whole genome."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cpstream.assemblies.contigs import ContigIndex
from cpstream.assemblies.roles import Role, contig_roles
from cpstream.signals import Flags, Integers, Signal

_SLACK = 1  # bases by which a target's ends may differ, since files disagree on where counting starts


@dataclass(frozen=True, eq=False)
class Targets:
    counts: dict[str, int]  # of each chromosome, in order
    start: Integers
    end: Integers
    lengths: dict[str, int]  # the contig lengths that the members declare

    def __len__(self) -> int:
        return len(self.start)

    @cached_property
    def edges(self) -> Integers:
        """Where each chromosome's targets begin, and where the last one's stop."""
        return np.cumsum([0, *self.counts.values()])

    @cached_property
    def rows(self) -> dict[str, slice]:
        return dict(zip(self.counts, map(slice, self.edges[:-1].tolist(), self.edges[1:].tolist()), strict=True))

    @cached_property
    def index(self) -> ContigIndex:
        return ContigIndex(self.counts)

    @cached_property
    def roles(self) -> dict[str, Role]:
        return contig_roles({chrom: int(self.end[rows].max()) for chrom, rows in self.rows.items()} | self.lengths)

    def having(self, role: Role) -> Flags:
        return np.repeat([self.roles[chrom] == role for chrom in self.counts], np.diff(self.edges))

    def spans(self) -> dict[str, Integers]:
        return {chrom: np.c_[self.start[rows], self.end[rows]] for chrom, rows in self.rows.items()}

    def find(self, chrom: str, start: Integers, end: Integers) -> Integers:
        """Each span's number, or -1 where it is no target."""
        name = self.index.find(chrom)
        if name is None:
            return np.full(len(start), -1)
        rows = self.rows[name]
        found = _match(self.start[rows], self.end[rows], start, end)
        return np.where(found < 0, -1, found + rows.start)


def _match(starts: Integers, ends: Integers, start: Integers, end: Integers) -> Integers:
    if np.array_equal(starts, start) and np.array_equal(ends, end):
        return np.arange(len(start))
    middles, middle = starts + ends, start + end
    after = np.minimum(np.searchsorted(middles, middle), len(middles) - 1)
    before = np.maximum(after - 1, 0)
    nearest = np.where(middle - middles[before] < middles[after] - middle, before, after)
    alike = (np.abs(starts[nearest] - start) <= _SLACK) & (np.abs(ends[nearest] - end) <= _SLACK)
    return np.where(alike, nearest, -1)


class TargetUnion:
    """Members may each lack some targets, as a track lacks its missing values."""

    def __init__(self) -> None:
        self._spans: dict[str, tuple[Integers, Integers]] = {}

    def add(self, signals: Iterable[Signal]) -> None:
        index = ContigIndex(self._spans)
        for signal in signals:
            name = index.find(signal.chrom)
            if name is None:
                self._spans[signal.chrom] = signal.start, signal.end
            elif (new := _match(*self._spans[name], signal.start, signal.end) < 0).any():
                start, end = self._spans[name]
                start, end = np.r_[start, signal.start[new]], np.r_[end, signal.end[new]]
                order = np.argsort(start + end, kind="stable")
                self._spans[name] = start[order], end[order]

    def targets(self, lengths: dict[str, int]) -> Targets:
        start, end = (np.concatenate(side) for side in zip(*self._spans.values(), strict=True))
        return Targets({chrom: len(own) for chrom, (own, _) in self._spans.items()}, start, end, lengths)
