"""What an event does to the genes within its reach."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from cpstream.events.ends import Ends
from cpstream.readers.annotation import Gene, Genes
from cpstream.results import Event, GeneHit, Result
from cpstream.signals import Integers

_WORTH_A_ROW = 1e-3
_DECIMALS = 4


def gene_hits(genes: Genes, event: Event, result: Result, anchor: Integers) -> tuple[GeneHit, ...]:
    """An event that reaches the end of the data breaks no gene there, and hits none that lies wholly beyond."""
    left, right = (None if k is None else result.breakpoints[k] for k in (event.left, event.right))
    ends = Ends(left, right, anchor)
    start, end = ends.reach
    near = genes.on(
        result.chrom, event.start if event.left is None else start, event.end if event.right is None else end
    )
    if not near:
        return ()
    start, end = ends.core
    doubted = [row for row, gene in enumerate(near) if gene.start < start or gene.end > end]
    chances = dict(zip(doubted, probabilities(ends, [near[row] for row in doubted]), strict=True))
    hits = []
    for row, gene in enumerate(near):
        broken, exon, whole = chances.get(row, (0.0, 1.0, 1.0))
        if broken + whole >= _WORTH_A_ROW:
            hits.append(
                GeneHit(
                    gene=gene.name,
                    transcript=gene.transcripts,
                    start=gene.start,
                    end=gene.end,
                    p_broken=broken,
                    p_exon=exon,
                    p_whole=whole,
                    strand=gene.strand,
                    exons=gene.exons,
                )
            )
    return tuple(hits)


def probabilities(ends: Ends, genes: Sequence[Gene]) -> list[tuple[float, float, float]]:
    """For each gene: that an end lies in it, that an exon's base is covered, and that all of it is."""
    if not genes:
        return []
    start, end, first, last = np.array([(g.start, g.end, g.exons[0][0], g.exons[-1][1]) for g in genes]).T
    introns = [(row, left[1], right[0]) for row, gene in enumerate(genes) for left, right in pairwise(gene.exons)]
    whole, exon = ends.covers(start, end), ends.touches(first, last)
    if introns:
        owner, start_of, end_of = np.array(introns).T
        exon -= np.bincount(owner, ends.within(start_of, end_of), len(genes))
    table = np.array([ends.touches(start, end) - whole, np.maximum(exon, whole), whole])
    return list(zip(*table.clip(0, 1).round(_DECIMALS).tolist(), strict=True))
