"""The order of the stages: read, prepare, learn the noise, analyse each chromosome, write."""

from __future__ import annotations

import os
import tempfile
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path

from cpstream.assemblies.contigs import parse_region
from cpstream.detection.sample import SampleModel, fit_sample
from cpstream.errors import InputError, UsageError
from cpstream.events.annotation import contigs_of
from cpstream.events.same_build import warn_of_other_build
from cpstream.options import FilePath, Options, as_record, input_files, thread_count
from cpstream.pipeline.analysis import Analysis, check_plugins, default_model, segmenter_name
from cpstream.pipeline.batch import Batch
from cpstream.pipeline.events import EventStage
from cpstream.pipeline.idle import warn_of_unseen_options
from cpstream.pipeline.inputs import Inputs
from cpstream.pipeline.junctions import JunctionStage, shared_reads
from cpstream.pipeline.panel import PanelStage
from cpstream.pipeline.telling import Findings, tell_choices
from cpstream.prepare.genome import Genome
from cpstream.results import Result, RunInfo
from cpstream.runtime import progress
from cpstream.runtime.doubts import kept_warnings
from cpstream.runtime.spool import Scratch
from cpstream.writers import choose_outputs
from cpstream.writers.group import WriterGroup, declared_files
from cpstream.writers.overview import browser_name
from cpstream.writers.staging import OutputFolder

_UNITS = {"log-ratio": "log2 ratio", "count": "reads per bin", "depth": "depth"}
_PREPARING, _LEARNING, _ANALYSING, _WRITING = 0.1, 0.2, 0.5, 0.2  # rough shares of the time after reading
_HALF_READING_BYTES = 500e6  # an input that takes as long to read as to analyse


def stream(input: FilePath | Sequence[FilePath], options: Options | None = None) -> Iterator[Result]:
    """Yield a Result per sample and chromosome, writing nothing. The input is read before the first one comes."""
    with tempfile.TemporaryDirectory(prefix="cpstream-") as folder:
        for batch in _batches(_paths(input), options or Options(), Path(folder), lambda samples: None):
            yield from batch.results()


def run(
    input: FilePath | Sequence[FilePath],
    out: FilePath,
    options: Options | None = None,
    *,
    outputs: Sequence[str] | None = None,
    genome: str | None = None,
    force: bool = False,
) -> list[Path]:
    """Do what `cpstream run` does, and return the files written."""
    paths, options = _paths(input), options or Options()
    asked = None if outputs is None else tuple(outputs)
    genes, bands = options.genes is not None, options.bands is not None
    chosen = choose_outputs(asked, genome=genome, draws=options.draws > 0, genes=genes, bands=bands)
    reference = None if options.reference is None else os.fspath(options.reference)
    common = RunInfo(
        sample="", stems={}, input="", lengths={}, level=options.level, unit="", outputs=chosen, genome=genome
    )
    common = replace(common, reference=reference, options=as_record(options))
    with OutputFolder(Path(out), force=force, inputs=[*map(Path, paths), *map(Path, input_files(options))]) as folder:

        def claim(samples: list[str]) -> None:
            warn_of_unseen_options(options, genome, chosen)
            common.stems.update(folder.stems_for(samples))
            names = [name for sample in samples for name in declared_files(replace(common, sample=sample))]
            folder.claim(names, common.stems)

        with closing(_batches(paths, options, folder.scratch, claim)) as batches:
            for batch in batches:
                _write(batch, common, folder.work)
    return folder.published


def _paths(given: FilePath | Sequence[FilePath]) -> list[FilePath]:
    paths = [given] if isinstance(given, str | os.PathLike) else list(given)
    if not paths:
        raise UsageError("give at least one input")
    return paths


def _batches(
    paths: list[FilePath], options: Options, folder: Path, announce: Callable[[list[str]], None]
) -> Generator[Batch]:
    check_plugins(options)
    with closing(Scratch(folder, thread_count(options))) as scratch:
        with kept_warnings() as common_warnings:
            panel, junctions, events = PanelStage(options), JunctionStage(options), EventStage(options)
            inputs = Inputs(panel.options, scratch, folder, panel.counting)
            rest = 1 - _begin_reading(paths)
            loaders = inputs.read(paths, announce)
        for samples in [list(loaders)] if options.joint else [[sample] for sample in loaders]:
            # Each batch has its own file, so that disk use does not grow with samples already written.
            with closing(Scratch(folder, thread_count(options))) as own, kept_warnings() as warnings:
                warnings += common_warnings
                share, names = rest * len(samples) / len(loaders), ", ".join(samples)
                progress.begin(f"preparing {names}", _PREPARING * share)
                genomes = [panel.prepare(loaders[sample](own), inputs) for sample in samples]
                _check_joint(genomes)
                observations = sum(sum(genome.chromosomes.sizes.values()) for genome in genomes)
                progress.begin(f"measuring the noise of {names}", _LEARNING * share)
                models = {genome.sample: _learn(genome, options) for genome in genomes}
                imported, first = inputs.breakpoints(genomes), genomes[0]
                analysis = Analysis(options, first.source, first.kind, models, imported, panel.propose)
                progress.begin(f"analysing {names}", _ANALYSING * share, observations)
                batch = Batch(genomes, analysis, junctions, events, panel)
                batch.warnings = warnings
                for genome in genomes:
                    _describe(genome, analysis, models[genome.sample])
                progress.begin(f"writing {names}", _WRITING * share, observations)
                yield batch


def _begin_reading(paths: list[FilePath]) -> float:
    """Returns the share of the run that reading is guessed to take. A pipe's size is unknown, so it counts for none."""
    progress.restart()
    if not all(path != "-" and os.path.isfile(path) for path in paths):
        progress.begin("reading", None)
        return 0.0
    size = sum(map(os.path.getsize, paths))
    share = min(max(size / (size + len(paths) * _HALF_READING_BYTES), 0.2), 0.95)
    progress.begin("reading", share, size)
    return share


def _learn(genome: Genome, options: Options) -> SampleModel:
    zoomed = options.region is not None and parse_region(options.region, genome.lengths).end is not None
    return fit_sample(genome.excerpts(), genome.kind, zoomed, shared_reads(genome), thread_count(options))


def _check_joint(genomes: list[Genome]) -> None:
    first = genomes[0]
    for genome in genomes[1:]:
        if genome.bin_size != first.bin_size or not set(genome.chromosomes) & set(first.chromosomes):
            raise InputError(
                f"{genome.source} and {first.source} differ in their bins or chromosome names; --joint needs the "
                "same, so give --bin-size or rename the chromosomes"
            )
        first.check_build(genome.source, genome.lengths, declared=genome.declared == genome.lengths)


def _describe(genome: Genome, analysis: Analysis, model: SampleModel) -> None:
    options = analysis.options
    provider = segmenter_name(options) or ("imported" if options.breakpoints else "levels")
    model_name = analysis.options.model or default_model(genome.kind, options.preset)
    genome.choices.setdefault("values", genome.kind)
    genome.choices.update(model=model_name + (" with BAF" if model.imbalance else ""))
    genome.choices.update(segmenter=provider, preset=options.preset)
    tell_choices(genome)


def _write(batch: Batch, common: RunInfo, folder: Path) -> None:
    runs = {genome.sample: _run_info(common, batch, genome) for genome in batch.genomes}
    if common.genome:
        for genome in batch.genomes:
            warn_of_other_build(contigs_of(genome), browser_name(common.genome))
    findings = {sample: Findings(run) for sample, run in runs.items()}
    threads = max(batch.threads // len(runs), 1)
    with ExitStack() as stack:
        writers = {sample: stack.enter_context(WriterGroup(folder, run, threads)) for sample, run in runs.items()}
        for result in stack.enter_context(closing(batch.results())):
            writers[result.sample].write(result)
            findings[result.sample].add(result)
    for own in findings.values():
        own.tell()


def _run_info(common: RunInfo, batch: Batch, genome: Genome) -> RunInfo:
    return replace(
        common,
        sample=genome.sample,
        input=Path(genome.source).name,
        lengths=batch.lengths,
        outputs=tuple(name for name in common.outputs if name != "baf" or genome.sample in batch.with_baf),
        unit=_UNITS[genome.kind] if genome.bin_size or genome.kind != "count" else "depth",
        choices=genome.choices,
        noise=batch.analysis.models[genome.sample].figures(),
        skipped=dict(+genome.skipped),
        sex=batch.callers[genome.sample].sex,
        qc=batch.panel.qc(genome.sample, batch.callers[genome.sample].qc),
        warnings=batch.warnings,
    )
