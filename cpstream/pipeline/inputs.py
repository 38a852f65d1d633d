"""Opens the files of a run and hands their contents to `prepare`."""

from __future__ import annotations

import logging
import os
import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, cast

import numpy as np

from cpstream.errors import InputError
from cpstream.options import FilePath, Options, input_files, thread_count
from cpstream.pipeline.idle import Opened, warn_idle, warn_of_idle_options
from cpstream.pipeline.imported import ImportedBreakpoints
from cpstream.pipeline.naming import respelt, respelt_genome
from cpstream.prepare.corrections import Companions
from cpstream.prepare.covariates import is_probes
from cpstream.prepare.coverage import expose_by_width
from cpstream.prepare.genome import Genome, Intake
from cpstream.prepare.suspicions import doubt_track, warn_of_misreading
from cpstream.readers.detect import detect_format, open_dataset
from cpstream.readers.source import Source
from cpstream.runtime.spool import Scratch
from cpstream.signals import Dataset, Integers, Kind, ReadOptions

if TYPE_CHECKING:
    from cpstream.prepare.reference import Reference

log = logging.getLogger("cpstream")

# A reader's advice is for the input; these are its counterparts for the other files.
_CONTROL_ADVICE = "--all-samples, or --sample|--column value=NAME, or if .*|--sample(?= one of)", "--control-sample"
_TRACK_ADVICE = r"([.] Give|; choose one with) --column value=.*", "; keep only chromosome, start, end and the value"
Loader = Callable[[Scratch], Genome]


def _name(path: FilePath) -> str:
    return "standard input" if path == "-" else os.fspath(path)


def _optional(path: FilePath | None) -> str | None:
    return None if path is None else os.fspath(path)


def _spans(path: FilePath | None) -> dict[str, Integers] | None:
    if path is None:
        return None
    from cpstream.readers.spans import read_spans

    return read_spans(os.fspath(path))


def _then(load: Loader, change: Callable[[Genome], Genome], scratch: Scratch) -> Genome:
    return change(load(scratch))


class Inputs:
    def __init__(self, options: Options, scratch: Scratch, folder: Path, counting: ReadOptions | None = None) -> None:
        """`counting` has the bins or targets to count reads in, where the options give neither."""
        self._options, self._scratch, self._folder, self._counting = options, scratch, folder, counting
        for path, option in input_files(options).items():  # before minutes are spent on the input
            if path != "-" and not os.path.exists(path):
                raise InputError(f"{os.fspath(path)}: no such file; check the path given to {option}")
        self.excluded, self.targets = _spans(options.exclude), _spans(options.targets)
        self._reading = ReadOptions(
            samples=tuple(options.samples),
            all_samples=options.all_samples or (options.joint and not options.samples),
            region=options.region,
            bin_size=options.bin_size,
            targets=self.targets,
            field=options.field,
            columns=options.columns,
            positions=_optional(options.positions),
            position_unit=options.position_unit,
            min_mapq=options.min_mapq,
            reference=_optional(options.reference),
            threads=thread_count(options),
            keep_duplicates=options.keep_duplicates,
            split_reads=options.split_reads and options.preset != "paper",
            aligned_bases=options.preset != "paper",
        )
        self._companions: dict[tuple[str, int | None, bool, str | None], Genome] = {}

    def read(
        self, paths: Sequence[FilePath], announce: Callable[[list[str]], None], members: bool = False
    ) -> dict[str, Loader]:
        """Read each input once. `announce` hears all the samples' names as soon as they are known.

        The `members` of a panel need no junctions, and may share a name.
        """
        options = self._options
        reading = replace(self._reading, split_reads=False) if members else self._reading
        evened = members or bool(options.control or options.panel)
        loaders: dict[str, Loader] = {}
        sources: dict[str, str] = {}
        formats: list[str] = []
        for number, path in enumerate(paths, start=1):
            source = Source(path)
            formats.append(options.format or detect_format(source))
            own = reading
            if self._counting and formats[-1] == "bam" and not (reading.bin_size or reading.targets):
                own = replace(reading, bin_size=self._counting.bin_size, targets=self._counting.targets)
            dataset = open_dataset(source, own, formats[-1])
            names = {own: f"{own} ({_name(path)})" if members and own in loaders else own for own in dataset.samples}
            for sample in names.values():
                if sample in loaders:
                    raise InputError(f"{_name(path)}: an earlier input has a sample '{sample}' too; rename one of them")
            if number == len(paths):
                announce([*loaders, *dataset.samples])
            pooled = None if reading.targets is not None and formats[-1] == "bam" else reading.bin_size
            found = self._loaders(dataset, _name(path), pooled, evened, formats[-1] == "bam")
            loaders |= {names[own]: load for own, load in found.items()}
            sources |= dict.fromkeys(dataset.samples, _name(path))
            if options.joint and not reading.bin_size:
                reading = replace(reading, bin_size=dataset.bin_size)
        sites_file = None if options.alleles is None else Source(options.alleles)
        opened = Opened(
            formats, self._control_formats(), [detect_format(sites_file)] if sites_file else [], len(loaders)
        )
        warn_of_idle_options(options, opened)
        if sites_file is None or not options.baf or options.preset == "paper":
            return loaders
        from cpstream.pipeline.alleles import Alleles

        sites = ReadOptions(positions=reading.positions, position_unit=reading.position_unit, threads=reading.threads)
        alleles = Alleles(sites_file, options.alleles_sample, sources, sites, self._scratch)
        return {sample: partial(_then, load, alleles.added_to) for sample, load in loaders.items()}

    def _control_formats(self) -> list[str | None]:
        """A pipe cannot be looked into before its turn."""
        path = self._options.control
        return [] if path is None else [detect_format(Source(path)) if os.path.isfile(path) else None]

    def _loaders(
        self, dataset: Dataset, name: str, bin_size: int | None, has_reference: bool, is_reads: bool
    ) -> dict[str, Loader]:
        intake, kind = Intake(dataset, name, self._scratch, self._options.region), cast(Kind | None, self._options.kind)
        if kind == "log-ratio" and is_reads:
            kind = None
            warn_idle("kind", f"the reads of {name} are counted")

        def load(sample: str, scratch: Scratch) -> Genome:
            genome = intake.genome(sample, scratch, kind=kind, bin_size=bin_size, is_signal=True)
            warn_of_misreading(genome, has_reference)
            genome.choices.update(dataset.sample_choices.get(sample, {}))
            return genome

        return {sample: partial(load, sample) for sample in dataset.samples}

    def excluded_from(self, genome: Genome) -> dict[str, Integers] | None:
        return None if self.excluded is None else respelt(self.excluded, genome.lengths)

    def breakpoints(self, genomes: list[Genome]) -> ImportedBreakpoints | None:
        """Those of --breakpoints for the first genome's sample, with the unusable ones counted."""
        if self._options.breakpoints is None:
            return None
        from cpstream.readers.breakpoints import read_breakpoints

        genome, name = genomes[0], os.fspath(self._options.breakpoints)
        chosen = self._options.breakpoints_sample
        found = read_breakpoints(name, chosen or genome.sample, genome.source, asked=chosen is not None)
        return ImportedBreakpoints(found, genome, name)

    def companions(self, genome: Genome) -> Companions:
        options = self._options
        if self._reference:
            genome.check_build(self._reference.name, self._reference.lengths, declared=True)
        self._doubt_own_control(genome)
        return Companions(
            self._reference,
            self._companion(genome, options.gc, self._track_reading(genome, options.gc, "gc")),
            self._companion(
                genome, options.mappability, self._track_reading(genome, options.mappability, "mappability")
            ),
            self._companion(genome, options.control, self._control_reading(genome), is_control=True)
            if options.control
            else None,
        )

    def _doubt_own_control(self, genome: Genome) -> None:
        path, sample = self._options.control, self._options.control_sample
        is_same_file = path and os.path.realpath(path) == os.path.realpath(genome.source)
        if is_same_file and sample in (None, genome.sample):
            log.warning("%s is its own --control, so every event cancels out", genome.sample)

    def _track_reading(self, genome: Genome, path: FilePath | None, track: str) -> ReadOptions:
        reading = ReadOptions(bin_size=genome.bin_size, threads=self._reading.threads)
        if path is None or not os.path.isfile(path) or detect_format(Source(path)) != "table":
            return reading
        from cpstream.readers.table.tracks import track_column

        return replace(reading, columns=track_column(Source(path), track))

    @cached_property
    def _reference(self) -> Reference | None:
        if self._options.reference is None:
            return None
        from cpstream.prepare.reference import Reference

        return Reference(self._options.reference, self._folder)

    def _control_reading(self, genome: Genome) -> ReadOptions:
        """Reads of a control are counted in the sample's own bins."""
        targets = self._reading.targets
        if targets is None and genome.bin_size is None and not is_probes(next(iter(genome))):
            targets = {
                own.chrom: np.c_[own.start, np.minimum(own.end, np.r_[own.start[1:], own.end[-1]])] for own in genome
            }
            targets = {chrom: spans[spans[:, 1] > spans[:, 0]] for chrom, spans in targets.items()}
        samples = (self._options.control_sample,) if self._options.control_sample else ()
        bin_size = genome.bin_size or self._reading.bin_size
        return replace(
            self._reading, samples=samples, all_samples=False, bin_size=bin_size, targets=targets, split_reads=False
        )

    def _companion(
        self, genome: Genome, path: FilePath | None, reading: ReadOptions, is_control: bool = False
    ) -> Genome | None:
        if path is None:
            return None
        key = (os.fspath(path), reading.bin_size, is_control, (reading.columns or {}).get("value"))
        if key not in self._companions:
            try:
                dataset = open_dataset(source := Source(path), reading)
            except InputError as error:
                advice, own = _CONTROL_ADVICE if is_control else _TRACK_ADVICE
                raise InputError(re.sub(advice, own, str(error))) from error
            if reading.samples and not source.names_samples:
                warn_idle("control_sample", f"{source.name} holds one sample")
            intake = Intake(dataset, _name(path), self._scratch, reading.region)
            loaded = intake.genome(dataset.samples[0], self._scratch, is_signal=is_control)
            if not is_control:
                doubt_track(loaded)
            self._companions[key] = expose_by_width(loaded) if is_control else loaded
        companion = respelt_genome(self._companions[key], genome.lengths)
        genome.check_build(companion.source, companion.lengths, declared=companion.declared == companion.lengths)
        return companion
