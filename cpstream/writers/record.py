"""The JSON record of a run: what was asked, detected, skipped and written."""

from __future__ import annotations

import json
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from cpstream._version import __version__
from cpstream.results import Result, RunInfo
from cpstream.writers.base import Writer
from cpstream.writers.group import declared_files
from cpstream.writers.marks import RECORD_FORMAT, RECORD_SUFFIX
from cpstream.writers.staging import SHARED_FILES

FORMAT_VERSION = 1


class RecordWriter(Writer):
    suffix = RECORD_SUFFIX

    def __init__(self, folder: Path, run: RunInfo) -> None:
        super().__init__(folder, run)
        self._chromosomes: list[dict[str, Any]] = []
        self._events = 0

    def write(self, result: Result) -> None:
        self._events += len(result.events)
        self._chromosomes.append(
            {
                "name": result.chrom,
                "start": result.start.min(),
                "end": result.end.max(),
                "observations": len(result.values),
                "breakpoints": len(result.breakpoints),
            }
        )

    def close(self) -> None:
        run = self.run
        record = {
            "format": RECORD_FORMAT,
            "format_version": FORMAT_VERSION,
            "version": __version__,
            "sample": run.sample,
            "input": run.input,
            "genome": run.genome,
            "level": run.level,
            "unit": run.unit,
            "observations": sum(chromosome["observations"] for chromosome in self._chromosomes),
            "breakpoints": sum(chromosome["breakpoints"] for chromosome in self._chromosomes),
            "events": self._events,
            "sex": run.sex,
            "warnings": run.warnings,
            "qc": run.qc,
            "options": run.options,
            "choices": run.choices,
            "noise": run.noise,
            "skipped": run.skipped,
            "files": [name for name in declared_files(run) if name not in SHARED_FILES],
            "chromosomes": self._chromosomes,
            "lengths": run.lengths,
        }
        self.path.write_text(json.dumps(_plain(record), indent=2, allow_nan=False) + "\n", encoding="ascii")


def _plain(value: Any) -> Any:
    """The value in JSON's own types, with null for NaN and infinity."""
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if value is None or isinstance(value, int) else str(value)
