"""Restores the bins that a reader left out for having no reads, where the panel says that some were expected."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from cpstream.assemblies.contigs import ContigIndex
from cpstream.prepare.genome import Genome
from cpstream.prepare.panel.model import Panel
from cpstream.prepare.tidy import join
from cpstream.runtime.spool import Spool
from cpstream.signals import Flags, Signal

_MOST_ABSENT = 0.2  # of a chromosome; a file that lacks more is an extract, not a deletion


def with_empty_targets(genome: Genome, panel: Panel, asked_for: Callable[[Signal], Flags]) -> Genome:
    """Of whole chromosomes only Y can be empty, and only in a sample that has all the others."""
    targets, own = panel.normals.targets, ContigIndex(genome.chromosomes)
    covered = {chrom: rows for chrom, rows in targets.rows.items() if np.isfinite(panel.fits.level[rows]).any()}
    whole = all(own.find(chrom) for chrom in covered if targets.roles[chrom] in ("autosome", "x"))
    declared, empty = ContigIndex(genome.lengths), {}
    for chrom, rows in covered.items():
        name = declared.find(chrom)
        if name is None or (name not in genome.chromosomes and not (whole and targets.roles[chrom] == "y")):
            continue
        start, end = targets.start[rows], targets.end[rows]
        zeros = Signal(sample=genome.sample, chrom=name, start=start, end=end, values=np.zeros(len(start)))
        expected = np.isfinite(panel.fits.level[rows]) & asked_for(zeros) & (end <= genome.lengths[name])
        absent = expected.copy()
        if name in genome.chromosomes:
            present = genome.chromosomes[name]
            found = targets.find(name, present.start, present.end)
            absent[found[found >= 0] - rows.start] = False
        if absent.any() and (absent.sum() <= _MOST_ABSENT * expected.sum() or (whole and targets.roles[chrom] == "y")):
            empty[name] = zeros.take(absent)
    if not empty:
        return genome
    spool = Spool[Signal](genome.chromosomes.scratch)
    for chrom in genome.lengths:
        if pieces := [found[chrom] for found in (genome.chromosomes, empty) if chrom in found]:
            signal = join(pieces, Counter())
            spool.add(chrom, signal, len(signal))
    return replace(genome, chromosomes=spool)
