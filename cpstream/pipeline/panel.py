"""A panel of normals in a run."""

from __future__ import annotations

from cpstream.options import Options
from cpstream.pipeline.inputs import Inputs
from cpstream.pipeline.preparation import prepare
from cpstream.prepare.genome import Genome
from cpstream.results import Result
from cpstream.signals import Signal


class PanelStage:
    """Made once, before the input is read."""

    def __init__(self, options: Options) -> None:
        self.options = options  # as the input is to be read

    def prepare(self, genome: Genome, inputs: Inputs) -> Genome:
        return prepare(genome, inputs, self.options)

    def propose(self, signal: Signal, cuts: list[int]) -> dict[int, float]:
        """Further breakpoints, beside `cuts`, with their log odds. May run on any thread."""
        return {}

    def remark(self, result: Result) -> Result:
        """The Result once its events are called."""
        return result
