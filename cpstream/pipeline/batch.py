"""Samples that are analysed together: one, unless the run is joint.

Calls rest on the whole genome, so every chromosome is analysed and put on disk before the first is called.
"""

from __future__ import annotations

from collections.abc import Generator
from functools import cached_property, partial
from typing import Any

from cpstream.options import thread_count
from cpstream.pipeline.analysis import Analysis
from cpstream.pipeline.events import EventStage
from cpstream.pipeline.junctions import JunctionStage
from cpstream.pipeline.panel import PanelStage
from cpstream.prepare.genome import Genome
from cpstream.results import Result
from cpstream.runtime import progress
from cpstream.runtime.threads import shared_work

_WORTH_THREADS = 8_000  # observations; on shorter chromosomes threads mostly wait for the interpreter
_SMALL, _MOST_HELD = 200, 5_000  # so many scaffolds of so many observations are spared the trip to disk


class Batch:
    def __init__(
        self, genomes: list[Genome], analysis: Analysis, junctions: JunctionStage, events: EventStage, panel: PanelStage
    ) -> None:
        self.genomes, self.analysis = genomes, analysis
        self.warnings: list[str] = []
        self.with_baf: set[str] = set()  # the samples that have allele frequencies
        self._events, self.panel = events, panel
        self._scratch = genomes[0].chromosomes.scratch
        self._refiners = {genome.sample: junctions.refiner(genome) for genome in genomes}
        self._results: list[Result | int] = []  # or where each is in the scratch file
        for genome in genomes:
            events.check(genome)
        surveys = self._analyse_all()
        self.callers = {
            genome.sample: events.caller(genome, surveys[genome.sample], analysis.models[genome.sample].figures())
            for genome in genomes
        }

    @cached_property
    def lengths(self) -> dict[str, int]:
        lengths: dict[str, int] = {}
        for genome in self.genomes:
            lengths |= {chrom: max(length, lengths.get(chrom, 0)) for chrom, length in genome.lengths.items()}
        return lengths

    @cached_property
    def threads(self) -> int:
        largest = max(size for genome in self.genomes for size in genome.chromosomes.sizes.values())
        return thread_count(self.analysis.options) if largest >= _WORTH_THREADS else 1

    def results(self) -> Generator[Result]:
        for kept in self._results:
            result = self._scratch.load(kept) if isinstance(kept, int) else kept
            assert isinstance(result, Result)
            yield self.panel.remark(self.callers[result.sample](result))
            progress.advance(len(result.values))

    def _analyse_all(self) -> dict[str, list[Any]]:
        surveys: dict[str, list[Any]] = {genome.sample: [] for genome in self.genomes}
        chroms = [chrom for chrom in self.lengths if any(chrom in genome.chromosomes for genome in self.genomes)]
        tasks = (partial(self._analyse, chrom) for chrom in chroms)
        for done, answers in enumerate(shared_work(tasks, self.threads, ahead=2 * self.threads)):
            progress.report(f"analysed {chroms[done]} ({done + 1:,} of {len(chroms):,})")
            for sample, kept, survey in answers:
                self._results.append(kept)
                surveys[sample].append(survey)
        return surveys

    def _analyse(self, chrom: str) -> list[tuple[str, Result | int, Any]]:
        genomes = [genome for genome in self.genomes if chrom in genome.chromosomes]
        results = self.analysis([genome.chromosomes[chrom] for genome in genomes])
        results = [self._refiners[result.sample](result) for result in results]
        progress.advance(sum(len(result.values) for result in results))
        self.with_baf.update(result.sample for result in results if result.baf is not None)
        return [
            (genome.sample, self._keep(result), self._events.survey(genome, result))
            for genome, result in zip(genomes, results, strict=True)
        ]

    def _keep(self, result: Result) -> Result | int:
        is_plain = len(result.values) <= _SMALL and not result.breakpoints
        return result if is_plain and len(self._results) < _MOST_HELD else self._scratch.save(result)
