"""The choices of a run. Kept free of heavy imports, since the command line loads it for `--help`."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

from cpstream.errors import UsageError
from cpstream.runtime.limits import MAX_DRAWS, MAX_POSITION

FilePath = str | os.PathLike[str]

PRESETS = ("calibrated", "paper")
KINDS = ("log-ratio", "count", "depth")
SEXES = ("female", "male", "none")
_MOST_THREADS_BY_DEFAULT = 4


@dataclass(frozen=True, kw_only=True)
class Options:
    """Each field is the `cpstream run` option of the same name. None means: detect it, or do without."""

    samples: tuple[str, ...] = ()
    all_samples: bool = False
    joint: bool = False
    region: str | None = None
    bin_size: int | None = None
    targets: FilePath | None = None
    min_mapq: int = 20
    format: str | None = None
    kind: str | None = None
    field: str | None = None
    columns: Mapping[str, str] | None = None
    positions: FilePath | None = None
    position_unit: int = 1
    baf: bool = True
    alleles: FilePath | None = None
    alleles_sample: str | None = None
    keep_duplicates: bool = False
    split_reads: bool = True
    junctions: FilePath | None = None

    control: FilePath | None = None
    control_sample: str | None = None
    gc: FilePath | None = None
    mappability: FilePath | None = None
    reference: FilePath | None = None
    exclude: FilePath | None = None
    panel: FilePath | None = None

    sex: str | None = None
    purity: float | None = None
    ploidy: float | None = None
    genes: FilePath | None = None
    bands: FilePath | None = None

    level: float = 0.95
    preset: str = "calibrated"
    model: str | None = None
    segmenter: str | None = None
    segments: int | None = None
    breakpoints: FilePath | None = None
    breakpoints_sample: str | None = None
    draws: int = 0
    seed: int = 0
    threads: int | None = None

    def __post_init__(self) -> None:
        for broken, message in self._rules():
            if broken:
                raise UsageError(message)

    def _rules(self) -> list[tuple[object, str]]:
        def outside(value: float | None, low: int, high: float) -> bool:
            return value is not None and not low <= value <= high

        return [
            (isinstance(self.samples, str), f"samples takes a tuple of names, such as ({self.samples!r},)"),
            (len(set(self.samples)) < len(self.samples), "--sample names one sample twice"),
            (self.samples and self.all_samples, "give --sample or --all-samples, not both"),
            (not 0 < self.level < 1, f"--level must lie between 0 and 1, such as 0.95, not {self.level}"),
            (self.preset not in PRESETS, f"--preset must be one of {', '.join(PRESETS)}, not '{self.preset}'"),
            (self.kind not in (None, *KINDS), f"--kind must be one of {', '.join(KINDS)}, not '{self.kind}'"),
            (outside(self.bin_size, 1, MAX_POSITION), f"--bin-size must be from 1 to {MAX_POSITION:,} bases"),
            (outside(self.position_unit, 1, MAX_POSITION), "--position-unit must be at least 1 base"),
            (outside(self.min_mapq, 0, 255), "--min-mapq must be from 0 to 255"),
            (outside(self.draws, 0, MAX_DRAWS), f"--draws must be from 0 to {MAX_DRAWS:,}"),
            (outside(self.threads, 1, 1024), "--threads must be from 1 to 1,024"),
            (self.sex not in (None, *SEXES), f"--sex must be one of {', '.join(SEXES)}, not '{self.sex}'"),
            (self.purity is not None and not 0 < self.purity <= 1, "--purity must be above 0 and at most 1, as in 0.6"),
            (outside(self.ploidy, 1, 12), "--ploidy must be from 1 to 12 copies"),
            (self.panel and self.control, "give --panel or --control, not both"),
            (self.seed < 0, "--seed must not be negative"),
            (self.segments is not None and self.segments < 1, "--segments must be at least 1"),
            (self.breakpoints and self.segmenter, "give --breakpoints or --segmenter, not both"),
            (self.breakpoints and self.segments, "give --breakpoints or --segments, not both"),
            (self.breakpoints_sample and not self.breakpoints, "--breakpoints-sample needs --breakpoints"),
            (self.alleles_sample and not self.alleles, "--alleles-sample needs --alleles"),
            (self.control_sample and not self.control, "--control-sample needs --control"),
            (self.joint and self.preset == "paper", "--joint is not part of --preset paper; drop one of them"),
            (
                self.joint and (self.model or self.segmenter or self.segments),
                "--joint chooses its own models and breakpoints; drop --model, --segmenter and --segments",
            ),
        ]


def thread_count(options: Options) -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return options.threads or min(cores, _MOST_THREADS_BY_DEFAULT)


def input_files(options: Options) -> dict[FilePath, str]:
    """The files that options name -> the option."""
    names = ["targets", "positions", "control", "gc", "mappability", "reference", "exclude", "breakpoints"]
    names += ["alleles", "junctions", "panel", "genes", "bands"]
    return {getattr(options, name): f"--{name}" for name in names if getattr(options, name) is not None}


def as_record(options: Options) -> dict[str, Any]:
    """Plain values for the JSON record. Threads are left out, because they change no result."""
    values = {option.name: getattr(options, option.name) for option in fields(options) if option.name != "threads"}
    values.update(samples=list(options.samples), columns=dict(options.columns or {}))
    return {name: os.fspath(value) if isinstance(value, os.PathLike) else value for name, value in values.items()}
