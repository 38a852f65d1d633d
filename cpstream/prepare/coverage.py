"""Whole-genome passes that remove missing and excluded data, and make weights and exposure relative."""

from __future__ import annotations

import logging
import math
from dataclasses import replace

import numpy as np

from cpstream.assemblies.contigs import ContigIndex, listed
from cpstream.models.robust import spread
from cpstream.prepare.genome import Genome
from cpstream.prepare.masks import overlapping
from cpstream.prepare.tidy import keep, rebin
from cpstream.signals import Integers, Signal

log = logging.getLogger("cpstream")

_FEWEST_COVERED, _POOLED_READS = 20, 4  # bins to judge sparseness by; reads in a pooled bin
_LEAST_EXPOSURE = 0.25  # of a full bin; below it a count says more about repeats than about copy number


def drop_underexposed(genome: Genome) -> Genome:
    if not genome.bin_size or all(piece.exposure is None for piece in genome.excerpts()):
        return genome

    def drop(signal: Signal) -> Signal:
        if signal.exposure is None:
            return signal
        return keep(signal, signal.exposure >= _LEAST_EXPOSURE, "too little exposure", genome.skipped)

    return genome.changed(drop, "dropping bins of poorly mapped reads")


def pool_sparse(genome: Genome) -> Genome:
    """Widen bins that are mostly empty even among the reads, where no single bin says anything about a level."""
    if not genome.bin_size:
        return genome
    followers = np.concatenate([piece.values[1:][piece.values[:-1] > 0] for piece in genome.excerpts()])
    empty = (np.count_nonzero(followers == 0) + 1) / (len(followers) + 2)
    if len(followers) < _FEWEST_COVERED or empty < 0.5:
        return genome
    size = genome.bin_size * math.ceil(_POOLED_READS / -math.log(empty))
    log.warning(
        "%s: most bins of %s bp are empty, so they are pooled into %s bp",
        genome.source,
        f"{genome.bin_size:,}",
        f"{size:,}",
    )
    genome.choices["pooled into"] = f"{size:,} bp bins"
    summed = genome.bin_size if genome.kind == "count" else None
    return replace(genome.changed(lambda signal: rebin(signal, size, summed), "pooling"), bin_size=size)


def expose_by_width(genome: Genome) -> Genome:
    """Counts in unequal bins are compared per base. So are scaled ones, which only their values tell from depth."""
    is_scaled = genome.kind == "depth" and genome.origin is not None and genome.origin.kind == "unknown"
    pieces = genome.excerpts() if genome.kind == "count" or is_scaled else []
    if not pieces or not _counts_grow_with_width(pieces):
        return genome
    genome.choices["exposure"] = "bin width"
    usual = float(np.median(np.concatenate([piece.end - piece.start for piece in pieces])))
    return genome.changed(lambda signal: replace(signal, exposure=(signal.end - signal.start) / usual), "weighting")


def _counts_grow_with_width(pieces: list[Signal]) -> bool:
    """Whole numbers in unequal bins may be reads, which grow with the bin, or rounded depth, which does not."""
    if any(piece.exposure is not None for piece in pieces):
        return False
    counts = np.concatenate([np.diff(np.log(piece.values + 0.5)) for piece in pieces])
    widths = np.concatenate([np.diff(np.log(piece.end - piece.start)) for piece in pieces])
    unequal = widths != 0
    return bool(unequal.any()) and spread((counts - widths)[unequal]) < spread(counts[unequal])


def exclude(genome: Genome, spans: dict[str, Integers]) -> Genome:
    """Drop every observation that overlaps a span."""
    index = ContigIndex(spans)
    if spans and not any(index.find(chrom) for chrom in genome.lengths):
        log.warning("--exclude names %s, but %s has %s", listed(spans, 5), genome.source, listed(genome.lengths, 5))

    def drop(signal: Signal) -> Signal:
        name = index.find(signal.chrom)
        return keep(signal, ~overlapping(signal, spans[name]), "excluded", genome.skipped) if name else signal

    return genome.changed(drop, "--exclude")


def normalise_weights(genome: Genome) -> Genome:
    """Scale weights and exposure to a median of 1, so that levels are those of an ordinary observation."""
    pieces = genome.excerpts()
    medians = {
        name: float(np.median(np.concatenate(columns)))
        for name in ("weights", "exposure")
        if (columns := [column for piece in pieces if (column := getattr(piece, name)) is not None])
    }
    if all(abs(median - 1) < 1e-9 for median in medians.values()):
        return genome

    def normalise(signal: Signal) -> Signal:
        scaled = {name: own / median for name, median in medians.items() if (own := getattr(signal, name)) is not None}
        return replace(signal, **scaled)

    return genome.changed(normalise, "weighting")
