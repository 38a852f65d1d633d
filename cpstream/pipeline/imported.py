"""Breakpoints that the user brings."""

from __future__ import annotations

import logging
from typing import TYPE_CHECKING

import numpy as np

from cpstream.assemblies.contigs import ContigIndex, listed
from cpstream.errors import InputError
from cpstream.pipeline.naming import respelt
from cpstream.prepare.covariates import is_probes
from cpstream.prepare.genome import Genome
from cpstream.signals import Integers

if TYPE_CHECKING:
    from cpstream.readers.breakpoints import Imported

log = logging.getLogger("cpstream")


class ImportedBreakpoints:
    """Another caller's boundaries, in base pairs. Those that the genome cannot hold are counted in it."""

    def __init__(self, found: Imported, genome: Genome, name: str) -> None:
        known, self.edges = ContigIndex(genome.lengths), respelt(found.edges, genome.lengths)
        if self.edges and not any(known.find(chrom) for chrom in self.edges):
            raise InputError(
                f"{name} has none of the chromosomes of {genome.source}: it has {listed(found.edges, 5)}, against "
                f"{listed(genome.lengths, 5)}; use breakpoints of the same genome build"
            )
        self._index = ContigIndex(self.edges)
        genome.choices["breakpoints from"] = found.format
        if found.unsure_starts:
            self._settle_starts(respelt(found.unsure_starts, genome.lengths), genome)
        genome.skipped.update(found.skipped)
        self._count_unusable(genome, name)

    def gaps(self, chrom: str, anchor: Integers) -> Integers:
        """The gap that holds each; 0 or the number of observations for those outside the data."""
        name = self._index.find(chrom)
        return np.searchsorted(anchor, self.edges[name].sum(axis=1) // 2) if name else np.empty(0, np.int64)

    def _settle_starts(self, starts: dict[str, Integers], genome: Genome) -> None:
        """A caller starts a segment at its first probe, so starts that are probes' positions count from 1."""
        at_probes = 0
        for signal in genome:
            if (name := self._index.find(signal.chrom)) in starts and is_probes(signal):
                at_probes += int(np.isin(starts[name], signal.end).sum())
        if 2 * at_probes > sum(map(len, starts.values())):
            genome.choices["breakpoints from"] += ", with 1-based starts"
            for name, own in starts.items():
                self.edges[name] = self.edges[name] - np.isin(self.edges[name], own)

    def _count_unusable(self, genome: Genome, name: str) -> None:
        inside = distinct = 0
        for signal in genome:
            gaps = self.gaps(signal.chrom, signal.anchor)
            gaps = gaps[(gaps > 0) & (gaps < len(signal))]
            inside, distinct = inside + len(gaps), distinct + len(np.unique(gaps))
        if self.edges and not inside:
            log.warning("%s: none of its breakpoints lies within the data of %s", name, genome.source)
        genome.skipped["imported breakpoint outside the data"] += sum(map(len, self.edges.values())) - inside
        genome.skipped["imported breakpoint in the same gap as another"] += inside - distinct
