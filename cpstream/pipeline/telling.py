"""What a run says on the terminal."""

from __future__ import annotations

import logging
from collections import Counter

from cpstream.prepare.genome import Genome
from cpstream.results import Result, RunInfo

log = logging.getLogger("cpstream")


def tell_choices(genome: Genome) -> None:
    log.info("%s: %s", genome.sample, "; ".join(f"{name}: {value}" for name, value in genome.choices.items()))
    if skipped := +genome.skipped:
        log.info("%s: skipped %s", genome.sample, ", ".join(f"{count:,} ({why})" for why, count in skipped.items()))


class Findings:
    """One sample's closing lines."""

    def __init__(self, run: RunInfo) -> None:
        self._run, self._counts = run, Counter[str]()

    def add(self, result: Result) -> None:
        self._counts.update(breakpoints=len(result.breakpoints), observations=len(result.values))

    def tell(self) -> None:
        found, seen = self._counts["breakpoints"], self._counts["observations"]
        log.info(
            "%s: %s breakpoint%s in %s observations", self._run.sample, f"{found:,}", "s" * (found != 1), f"{seen:,}"
        )
