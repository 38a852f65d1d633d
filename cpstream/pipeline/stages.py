"""The order of the stages: read, prepare, learn the noise, analyse each chromosome, write."""

from __future__ import annotations

import logging
import os
import tempfile
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from cpstream.assemblies.contigs import parse_region
from cpstream.detection.sample import SampleModel, fit_sample
from cpstream.errors import InputError, UsageError
from cpstream.options import FilePath, Options, as_record, input_files, thread_count
from cpstream.pipeline.analysis import Analysis, check_plugins, default_model, segmenter_name
from cpstream.pipeline.inputs import Inputs
from cpstream.prepare.corrections import correct
from cpstream.prepare.coverage import exclude, expose_by_width, mask_missing, normalise_weights, pool_sparse
from cpstream.prepare.genome import Genome
from cpstream.results import Result, RunInfo
from cpstream.runtime.progress import report
from cpstream.runtime.spool import Scratch
from cpstream.runtime.threads import shared_work
from cpstream.writers import choose_outputs
from cpstream.writers.group import WriterGroup, declared_files
from cpstream.writers.names import safe_stems
from cpstream.writers.staging import OutputFolder

log = logging.getLogger("cpstream")

_WORTH_THREADS = 30_000  # observations; on shorter chromosomes threads mostly wait for the interpreter
_UNITS = {"log-ratio": "log2 ratio", "count": "reads per bin", "depth": "depth"}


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
    chosen = choose_outputs(None if outputs is None else tuple(outputs), genome=genome, draws=options.draws > 0)
    reference = None if options.reference is None else os.fspath(options.reference)
    common = RunInfo(
        sample="", stems={}, input="", lengths={}, level=options.level, unit="", outputs=chosen, genome=genome
    )
    common = replace(common, reference=reference, options=as_record(options))
    with OutputFolder(Path(out), force=force, inputs=[*map(Path, paths), *map(Path, input_files(options))]) as folder:

        def claim(samples: list[str]) -> None:
            common.stems.update(safe_stems(samples))
            names = [name for sample in samples for name in declared_files(replace(common, sample=sample))]
            folder.claim(names, common.stems.values())

        with closing(_batches(paths, options, folder.scratch, claim)) as batches:
            for batch in batches:
                _write(batch, common, folder.work)
    return folder.published


@dataclass(frozen=True)
class _Batch:
    """Samples that are analysed together: one, unless the run is joint."""

    genomes: list[Genome]
    analysis: Analysis

    @property
    def lengths(self) -> dict[str, int]:
        lengths: dict[str, int] = {}
        for genome in self.genomes:
            lengths |= {chrom: max(length, lengths.get(chrom, 0)) for chrom, length in genome.lengths.items()}
        return lengths

    @property
    def threads(self) -> int:
        largest = max(size for genome in self.genomes for size in genome.chromosomes.sizes.values())
        return thread_count(self.analysis.options) if largest >= _WORTH_THREADS else 1

    def results(self) -> Generator[Result]:
        def analyse(chrom: str) -> list[Result]:
            return self.analysis([genome.chromosomes[chrom] for genome in self.genomes if chrom in genome.chromosomes])

        chroms = [chrom for chrom in self.lengths if any(chrom in genome.chromosomes for genome in self.genomes)]
        tasks = (partial(analyse, chrom) for chrom in chroms)
        for done, results in enumerate(shared_work(tasks, self.threads, ahead=self.threads), start=1):
            report(f"analysed {results[0].chrom} ({done:,} of {len(chroms):,})")
            yield from results


def _paths(given: FilePath | Sequence[FilePath]) -> list[FilePath]:
    paths = [given] if isinstance(given, str | os.PathLike) else list(given)
    if not paths:
        raise UsageError("give at least one input")
    return paths


def _batches(
    paths: list[FilePath], options: Options, folder: Path, announce: Callable[[list[str]], None]
) -> Generator[_Batch]:
    check_plugins(options)
    with closing(Scratch(folder)) as scratch:
        inputs = Inputs(options, scratch, folder)
        loaders = inputs.read(paths, announce)
        for samples in [list(loaders)] if options.joint else [[sample] for sample in loaders]:
            # Each batch has its own file, so that disk use does not grow with samples already written.
            with closing(Scratch(folder)) as own:
                genomes = [_prepare(loaders[sample](own), inputs, options) for sample in samples]
                _check_joint(genomes)
                models = {genome.sample: _learn(genome, options) for genome in genomes}
                analysis = Analysis(options, genomes[0].source, genomes[0].kind, models, inputs.breakpoints(genomes))
                for genome in genomes:
                    _describe(genome, analysis, models[genome.sample])
                yield _Batch(genomes, analysis)


def _prepare(genome: Genome, inputs: Inputs, options: Options) -> Genome:
    published = options.preset == "paper"
    if genome.kind != "log-ratio":
        genome = mask_missing(expose_by_width(genome if published else pool_sparse(genome)), published)
    if inputs.excluded is not None:
        genome = exclude(genome, inputs.excluded)
    if companions := inputs.companions(genome):
        genome = correct(genome, companions)
    genome = normalise_weights(genome)
    if published:
        return genome.changed(lambda signal: replace(signal, weights=None, baf=None), "--preset paper")
    return genome if options.baf else genome.changed(lambda signal: replace(signal, baf=None), "--no-baf")


def _learn(genome: Genome, options: Options) -> SampleModel:
    report(f"measuring the noise of {genome.sample}")
    zoomed = options.region is not None and parse_region(options.region, genome.lengths).end is not None
    model = fit_sample(genome.excerpts(), genome.kind, zoomed)
    if model.baseline and options.region:
        genome.choices["neutral level"] = f"{model.baseline:.4g}, judged from the region alone"
    return model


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
    provider = segmenter_name(options) or ("imported" if options.breakpoints else "exact, weighed by evidence")
    model_name = analysis.options.model or default_model(genome.kind, options.preset)
    genome.choices.update(values=genome.kind, model=model_name + (" with BAF" if model.imbalance else ""))
    genome.choices.update(segmenter=provider, preset=options.preset)
    log.info("%s: %s", genome.sample, "; ".join(f"{name}: {value}" for name, value in genome.choices.items()))
    if skipped := +genome.skipped:
        log.info("%s: skipped %s", genome.sample, ", ".join(f"{count:,} ({why})" for why, count in skipped.items()))


def _write(batch: _Batch, common: RunInfo, folder: Path) -> None:
    found = {genome.sample: [0, 0] for genome in batch.genomes}
    with ExitStack() as stack:
        writers = {
            genome.sample: stack.enter_context(WriterGroup(folder, _run_info(common, batch, genome), batch.threads))
            for genome in batch.genomes
        }
        for result in stack.enter_context(closing(batch.results())):
            writers[result.sample].write(result)
            found[result.sample][0] += len(result.breakpoints)
            found[result.sample][1] += len(result.values)
    for sample, (breakpoints, observations) in found.items():
        log.info(
            "%s: %s breakpoint%s in %s observations",
            sample,
            f"{breakpoints:,}",
            "s" * (breakpoints != 1),
            f"{observations:,}",
        )


def _run_info(common: RunInfo, batch: _Batch, genome: Genome) -> RunInfo:
    return replace(
        common,
        sample=genome.sample,
        input=Path(genome.source).name,
        lengths=batch.lengths,
        unit=_UNITS[genome.kind] if genome.bin_size or genome.kind != "count" else "depth",
        choices=genome.choices,
        noise=batch.analysis.models[genome.sample].figures(),
        skipped=dict(+genome.skipped),
    )
