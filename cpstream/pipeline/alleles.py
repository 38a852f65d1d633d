"""Reads the file of `--alleles` once, and adds each sample's sites to its observations."""

from __future__ import annotations

import logging
import os
from dataclasses import replace

from cpstream.assemblies.contigs import listed
from cpstream.errors import InputError
from cpstream.pipeline.naming import own_names
from cpstream.prepare.alleles import shows_balance, with_alleles
from cpstream.prepare.genome import Genome
from cpstream.prepare.tidy import concatenate
from cpstream.readers.frequencies import open_frequencies
from cpstream.readers.source import Source, find_sample
from cpstream.runtime.spool import Scratch, Spool
from cpstream.signals import ReadOptions, Signal

log = logging.getLogger("cpstream")


class Alleles:
    """`sources` maps the run's samples to their inputs, and `asked` is --alleles-sample."""

    def __init__(
        self, file: Source, asked: str | None, sources: dict[str, str], reading: ReadOptions, scratch: Scratch
    ) -> None:
        self._name, self._asked, self._sources = file.name, asked, sources
        self._theirs: dict[str, str] = {}
        self._dataset = open_frequencies(file, reading, self._choose)
        self._sites = {sample: Spool[Signal](scratch) for sample in self._dataset.samples}
        self._reach: dict[str, int] = {}
        for piece in self._dataset.signals:
            self._sites[piece.sample].add(piece.chrom, piece, len(piece))
            self._reach[piece.chrom] = max(self._reach.get(piece.chrom, 0), int(piece.end.max()))

    def _choose(self, known: list[str]) -> list[str]:
        """One sample goes with one sample, whatever they are called. Otherwise the names decide."""
        alone = len(self._sources) == 1
        if self._asked and not alone:
            raise InputError("--alleles-sample names one sample, but the run has several; run each with --sample")
        for sample, source in self._sources.items():
            found = find_sample(self._asked, known) if self._asked else find_sample(sample, known, source)
            if found is None and (self._asked or not alone or len(known) > 1):
                remedy = "give" if alone else "name the samples alike in both files, or run each alone, with"
                raise InputError(
                    f"{self._name} has no sample '{self._asked or sample}'; "
                    f"{remedy} --alleles-sample one of: {listed(known, 30)}"
                )
            self._theirs[sample] = found or known[0]
        return list(dict.fromkeys(self._theirs.values()))

    def added_to(self, genome: Genome) -> Genome:
        dataset, theirs = self._dataset, self._theirs[genome.sample]
        sites = self._sites[theirs]
        if not sites:
            raise InputError(f"{self._name} has no allele frequency for {theirs}; check the step that wrote it")
        names = own_names(self._reach, genome.lengths)
        lengths = {names.get(chrom, chrom): size for chrom, size in (self._reach | dataset.lengths).items()}
        genome.check_build(self._name, lengths, declared=dataset.lengths.keys() >= self._reach.keys())
        spelt = {own: chrom for chrom, own in names.items() if chrom in sites}
        placed, balanced = 0, []

        def add(signal: Signal) -> Signal:
            nonlocal placed
            own = concatenate(sites.pieces(spelt[signal.chrom])) if signal.chrom in spelt else None
            signal, count = with_alleles(signal, own)
            placed += count
            if own is not None and (seen := shows_balance(own.values)) is not None:
                balanced.append(seen)
            return signal

        genome = genome.changed(add, "--alleles")
        if not placed:
            log.warning("%s: none of its sites lies at an observation of %s", self._name, genome.source)
        elif len(balanced) > 1 and not any(balanced):
            log.warning(
                "%s: no chromosome has frequencies that cluster at 0.5, so all of it looks imbalanced; check that they "
                "are this sample's own at germline sites, and not a population's or those of mutations",
                self._name,
            )
        genome.skipped["allele sites outside the data"] += sum(sites.sizes.values()) - placed
        how = dataset.choices.get("allele frequencies") or dataset.sample_choices.get(theirs, {}).get("columns")
        origin = f"{placed:,} sites of {theirs} in {os.path.basename(self._name)} ({how or dataset.choices['format']})"
        return replace(genome, choices=genome.choices | {"allele frequencies": origin})
