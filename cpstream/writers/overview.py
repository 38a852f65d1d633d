"""What the IGV session and the UCSC hub share: one file that lists the tracks of all samples of a run."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import ClassVar

import numpy as np

from cpstream.results import Result, RunInfo
from cpstream.runtime import registry
from cpstream.writers.base import Writer

COLOURS = {"signal": "70,70,70", "mean": "230,97,1", "prob": "0,110,80"}
LABELS = {
    "signal": "signal",
    "mean": "posterior mean",
    "prob": "probability",
    "intervals": "intervals",
    "hub": "intervals",
    "seg": "segments",
    "vcf": "calls",
}
_BROWSER_NAMES = {"grch37": "hg19", "grch38": "hg38", "grcm38": "mm10", "grcm39": "mm39"}


def browser_name(genome: str) -> str:
    """IGV and UCSC know the common assemblies by UCSC's names."""
    return _BROWSER_NAMES.get(genome.lower(), genome)


class OverviewWriter(Writer):
    """The run's first sample writes the file, and its data decide where the browser opens and the scale."""

    name: ClassVar[str]

    @classmethod
    def files(cls, run: RunInfo) -> list[str]:
        return [cls.name] if _is_first(run) else []

    def __init__(self, folder: Path, run: RunInfo) -> None:
        super().__init__(folder, run)
        self.spans: list[tuple[str, int, int]] = []  # of each chromosome's observations
        self._medians: list[tuple[float, int]] = []

    def write(self, result: Result) -> None:
        self.spans.append((result.chrom, int(result.start[0]), int(result.end[-1])))
        thinned = np.sort(result.mean[:: len(result.mean) // 1000 + 1])
        self._medians.append((thinned[len(thinned) // 2], len(result.mean)))

    def tracks(self, outputs: Iterable[str]) -> Iterator[tuple[str, RunInfo, str]]:
        """The output, sample and file of each of these that is written, sample by sample."""
        written = [output for output in outputs if output in self.run.outputs]
        for sample in self.run.stems:
            run = replace(self.run, sample=sample)
            for output in written:
                yield output, run, registry.load("writers", output).files(run)[0]

    def value_range(self) -> tuple[float, float]:
        """One scale for the signal and the mean, which a few extreme values cannot flatten."""
        if self.run.unit == "log2 ratio":
            return -1.5, 1.5
        if not self._medians:
            return 0, 1
        medians, sizes = np.array(sorted(self._medians)).T
        typical = medians[np.searchsorted(np.cumsum(sizes), sizes.sum() / 2)]
        return 0, float(f"{3 * typical:.2g}") or 1

    @abstractmethod
    def text(self) -> str: ...

    def close(self) -> None:
        if _is_first(self.run):
            (self.folder / self.name).write_text(self.text(), encoding="utf-8")


def _is_first(run: RunInfo) -> bool:
    return run.sample == next(iter(run.stems))
