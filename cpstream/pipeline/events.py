"""From a sample's segments to its events: first a survey of each chromosome, then the calls."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from cpstream.events.sample import SampleEvents
from cpstream.events.stretches import Survey, survey
from cpstream.options import Options
from cpstream.prepare.genome import Genome
from cpstream.results import Result

if TYPE_CHECKING:
    from cpstream.events.annotation import Annotation


class Caller:
    """Gives each of one sample's Results its events."""

    def __init__(self, events: SampleEvents, annotation: Annotation | None) -> None:
        self._events, self._annotation = events, annotation
        self.sex, self.qc = events.baseline.sex.name, events.qc()

    def __call__(self, result: Result) -> Result:
        result = self._events(result)
        return self._annotation(result, self._events.method) if self._annotation else result


class EventStage:
    """Made once, before the input is read."""

    def __init__(self, options: Options) -> None:
        self._options = options
        self._annotation: Annotation | None = None
        if options.genes or options.bands:
            from cpstream.events import annotation

            self._annotation = annotation.Annotation(options)

    def check(self, genome: Genome) -> None:
        """Refuse genes or bands of another build."""
        if self._annotation:
            self._annotation.check(genome)

    def survey(self, genome: Genome, result: Result) -> Survey:
        """What the genome-wide fit needs of one chromosome. May run on any thread."""
        return survey(result)

    def caller(self, genome: Genome, surveys: Sequence[Survey], noise: Mapping[str, float]) -> Caller:
        events = SampleEvents(genome, self._options, surveys, noise)
        genome.choices.update(events.choices())
        return Caller(events, self._annotation)
