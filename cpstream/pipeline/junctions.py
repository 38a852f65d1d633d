"""Gathers a sample's junction evidence, and applies it to each chromosome."""

from __future__ import annotations

import logging
import os
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from cpstream.assemblies.contigs import ContigIndex, listed
from cpstream.errors import InputError
from cpstream.noise.shared_reads import SharedReads
from cpstream.options import Options
from cpstream.prepare.genome import Genome
from cpstream.results import Result

if TYPE_CHECKING:
    from cpstream.readers.alignments.marks import Alignments
    from cpstream.readers.junctions import Call, Calls

log = logging.getLogger("cpstream")


class JunctionStage:
    """Made once, before the input is read."""

    def __init__(self, options: Options) -> None:
        self._options = options
        self._calls: Calls | None = None
        if options.junctions is not None:
            from cpstream.readers.junctions import read_junctions

            self._calls = read_junctions(os.fspath(options.junctions))

    def refiner(self, genome: Genome) -> Callable[[Result], Result]:
        """The function may run on any thread."""
        options, alignments = self._options, self._alignments(genome)
        calls = _calls_of(self._calls, genome) if self._calls else {}
        if alignments is None and not calls:
            return lambda result: result
        from cpstream.junctions.refiner import Evidence, refine

        searched = not (options.breakpoints or options.segmenter or options.segments or options.preset == "paper")

        def refined(result: Result) -> Result:
            if alignments is None and result.chrom not in calls:
                return result
            signal = genome.chromosomes[result.chrom]
            weights = signal.weights if signal.exposure is None else signal.exposure
            evidence = Evidence(genome.kind, weights, alignments, calls.get(result.chrom), genome.lengths[result.chrom])
            return refine(result, evidence, options.level, options.seed, searched)

        return refined

    def _alignments(self, genome: Genome) -> Alignments | None:
        if not hasattr(genome.origin, "long_reads") or self._options.preset == "paper":
            return None
        from cpstream.readers.alignments.marks import Alignments

        origin = genome.origin
        if not isinstance(origin, Alignments) or not (origin.store or origin.long_reads):
            return None
        if origin.store:
            genome.choices["junction reads"] = "split reads" + (" and pairs" if origin.inserts[genome.sample] else "")
        return origin


def shared_reads(genome: Genome) -> SharedReads | None:
    """For long reads in bins, or targets, that lie closer together than a read is long."""
    length = getattr(genome.origin, "weighted_length", 0.0)
    if not length or genome.kind != "count":
        return None
    gaps = np.concatenate([np.diff(piece.anchor) for piece in genome.excerpts()])
    spacing = float(np.median(gaps)) if len(gaps) else length
    return SharedReads(length / spacing) if spacing < length else None


def _calls_of(calls: Calls, genome: Genome) -> dict[str, list[Call]]:
    """By the genome's own names of its chromosomes."""
    ours, theirs = ContigIndex(genome.lengths), ContigIndex(calls.breakends)
    if calls.breakends and not any(map(ours.find, [*calls.breakends, *calls.lengths])):
        raise InputError(
            f"{calls.source} has none of the chromosomes of {genome.source}: it has {listed(calls.breakends, 5)}, "
            f"against {listed(genome.lengths, 5)}; give --junctions calls of the same genome build"
        )
    declared = ContigIndex(calls.lengths)
    if any(map(declared.find, genome.chromosomes)):
        genome.check_build(calls.source, calls.lengths, declared=True)
    found = {
        chrom: own
        for chrom in genome.chromosomes
        if (name := theirs.find(chrom))
        and (own := [call for call in calls.breakends[name] if genome.sample not in call.absent])
    }
    genome.skipped.update(calls.skipped)
    genome.choices["junction calls"] = f"{sum(map(len, found.values())):,} breakends"
    if not found:
        log.warning("%s has no junction of %s on the chromosomes analysed", calls.source, genome.sample)
    return found
