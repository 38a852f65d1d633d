"""From a sample's segments to its events: first a survey of each chromosome, then the calls."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from cpstream.options import Options
from cpstream.prepare.genome import Genome
from cpstream.results import Result, Segment


@dataclass(frozen=True)
class Caller:
    sex: str = "unknown"
    qc: dict[str, Any] = field(default_factory=dict)

    def __call__(self, result: Result) -> Result:
        return result


class EventStage:
    """Made once, before the input is read."""

    def __init__(self, options: Options) -> None:
        self._options = options

    def survey(self, genome: Genome, result: Result) -> tuple[Segment, ...]:
        """What the genome-wide fit needs of one chromosome. May run on any thread."""
        return result.segments

    def caller(self, genome: Genome, surveys: Sequence[Any], noise: Mapping[str, float]) -> Caller:
        return Caller()
