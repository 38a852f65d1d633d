"""Gives events their genes and bands, once those are known to be of the sample's genome build."""

from __future__ import annotations

import os
from dataclasses import replace

from cpstream.assemblies.builds import possible_builds
from cpstream.assemblies.contigs import ContigIndex
from cpstream.events.gene_hits import gene_hits
from cpstream.events.iscn import iscn
from cpstream.events.same_build import Contigs, band_lengths, check_build
from cpstream.options import Options, thread_count
from cpstream.prepare.genome import Genome
from cpstream.readers.annotation import read_bands, read_genes
from cpstream.results import Result


class Annotation:
    def __init__(self, options: Options) -> None:
        self._genes = read_genes(options.genes, thread_count(options)) if options.genes else None
        self._bands = read_bands(options.bands) if options.bands else {}
        self._bands_source = os.fspath(options.bands or "")
        self._banded = ContigIndex(self._bands)
        self._builds = possible_builds(band_lengths(self._bands), exact=True)

    def check(self, genome: Genome) -> None:
        check_build(contigs_of(genome), self._genes, self._bands, self._bands_source)

    def __call__(self, result: Result, method: str) -> Result:
        """`method` is ISCN's word for the assay."""
        name, events = self._banded.find(result.chrom), result.events
        if self._genes and events:
            anchor = result.anchor
            events = tuple(replace(event, genes=gene_hits(self._genes, event, result, anchor)) for event in events)
        if name:
            build = self._builds[0].official if self._builds else None
            events = tuple(replace(event, iscn=iscn(event, name, self._bands[name], method, build)) for event in events)
        return replace(result, events=events, bands=self._bands[name] if name else ())


def contigs_of(genome: Genome) -> Contigs:
    first = next(iter(genome))
    widest = genome.bin_size or int((first.end - first.start).max())
    return Contigs(genome.source, genome.lengths, genome.declared, list(genome.chromosomes), widest)
