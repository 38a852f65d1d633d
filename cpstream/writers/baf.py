"""BigWig: the B-allele frequency of each observation that has one."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from cpstream.results import Result, RunInfo
from cpstream.writers.base import Writer
from cpstream.writers.bbi import BigWigFile

_STEPS = 1024  # finer than any frequency is measured, and the zero bits halve the file


class BafWriter(Writer):
    """One base at each anchor. A sample without allele frequencies gets no file."""

    suffix = ".baf.bw"

    def __init__(self, folder: Path, run: RunInfo) -> None:
        super().__init__(folder, run)
        self._file = BigWigFile(self.path, run.lengths)

    def write(self, result: Result) -> None:
        if result.baf is not None:
            known = ~np.isnan(result.baf)
            anchor = result.anchor[known]
            self._file.add(result.chrom, anchor, anchor + 1, np.rint(result.baf[known] * _STEPS) / _STEPS)

    def close(self) -> None:
        self._file.close()
