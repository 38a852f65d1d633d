"""Gathers a sample's junction evidence, and applies it to each chromosome."""

from __future__ import annotations

from collections.abc import Callable

from cpstream.options import Options
from cpstream.prepare.genome import Genome
from cpstream.results import Result


class JunctionStage:
    """Made once, before the input is read."""

    def __init__(self, options: Options) -> None:
        self._options = options

    def refiner(self, genome: Genome) -> Callable[[Result], Result]:
        """The function may run on any thread."""
        return lambda result: result
