"""From a sample's segments to its events: first a survey of each chromosome, then the calls."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import count, pairwise
from typing import Any

from cpstream.events.extents import inner_extent, segment_ends
from cpstream.events.filters import WEAK_EVIDENCE
from cpstream.options import Options
from cpstream.prepare.genome import Genome
from cpstream.results import Event, Result, Segment


@dataclass(frozen=True)
class Caller:
    sex: str = "unknown"
    qc: dict[str, Any] = field(default_factory=dict)
    numbers: Iterator[int] = field(default_factory=lambda: count(1))

    def __call__(self, result: Result) -> Result:
        return replace(result, events=tuple(self._events(result)))

    def _events(self, result: Result) -> Iterator[Event]:
        for segment, (left, right) in zip(result.segments, pairwise(segment_ends(result)), strict=True):
            if segment.call != "neutral":
                sides = [
                    result.breakpoints[end.breakpoint].evidence for end in (left, right) if end.breakpoint is not None
                ]
                evidence, inner = max(sides, default=1.0), inner_extent(left, right)
                yield Event(
                    name=f"ev{next(self.numbers)}",
                    start=left.position,
                    end=right.position,
                    type="DEL" if segment.call == "loss" else "DUP" if segment.call == "gain" else "LOH",
                    filter="PASS" if evidence >= WEAK_EVIDENCE else "WeakEvidence",
                    evidence=evidence,
                    log2_ratio=segment.log2_ratio,
                    observations=segment.stop - segment.first,
                    inner_start=inner[0],
                    inner_end=inner[1],
                    outer_start=left.low,
                    outer_end=right.high,
                    left=left.breakpoint,
                    right=right.breakpoint,
                )


class EventStage:
    """Made once, before the input is read."""

    def __init__(self, options: Options) -> None:
        self._options = options

    def survey(self, genome: Genome, result: Result) -> tuple[Segment, ...]:
        """What the genome-wide fit needs of one chromosome. May run on any thread."""
        return result.segments

    def caller(self, genome: Genome, surveys: Sequence[Any], noise: Mapping[str, float]) -> Caller:
        return Caller()
