"""Reads a finished run back from its JSON record, its table of breakpoints and its tracks."""

from __future__ import annotations

import json
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple, get_type_hints

import numpy as np
import pyBigWig

from cpstream.errors import InputError
from cpstream.signals import Flags, Floats, Integers
from cpstream.staging import RECORD_FORMAT, RECORD_SUFFIX
from cpstream.writers.record import FORMAT_VERSION

_SUFFIXES = {"breakpoints": ".breakpoints.tsv", "prob": ".prob.bw", "signal": ".signal.bw", "mean": ".mean.bw"}
_BIGWIG_MAGIC = b"\x26\xfc\x8f\x88"  # both begins and ends the file


class Track(NamedTuple):
    """Sorted, disjoint intervals of one chromosome."""

    start: Integers
    end: Integers
    value: Floats

    def take(self, rows: Flags) -> Track:
        return Track(self.start[rows], self.end[rows], self.value[rows])


class Row(NamedTuple):
    """A breakpoint, as its table has it."""

    chrom: str
    start: int
    end: int
    name: str
    peak_start: int
    peak_end: int
    left_level: float
    right_level: float
    evidence: float
    support: str

    @property
    def peak(self) -> float:
        return (self.peak_start + self.peak_end) / 2


@dataclass(frozen=True, kw_only=True)
class FinishedRun:
    """One sample's outputs."""

    record: Path
    sample: str
    genome: str | None
    level: float
    unit: str
    lengths: dict[str, int]
    lengths_declared: bool  # by the input, rather than taken from where its data end
    extents: dict[str, tuple[int, int]]  # of the data, on each chromosome that has any
    breakpoint_count: int
    files: tuple[str, ...]

    def has(self, output: str) -> bool:
        return self.record.stem + _SUFFIXES[output] in self.files

    def file(self, output: str) -> Path:
        path = self.record.with_name(self.record.stem + _SUFFIXES[output])
        if not path.is_file() or not self.has(output):
            raise InputError(f"{path} is missing; run this sample again, with {output} among any --outputs")
        return path

    @cached_property
    def breakpoints(self) -> dict[str, list[Row]]:
        """For each chromosome that has any, in the order of their peaks."""
        path = self.file("breakpoints")
        try:
            rows = _read_rows(path)
        except (OSError, ValueError, KeyError) as error:
            raise _damaged(path) from error
        if len(rows) != self.breakpoint_count or any(row.chrom not in self.extents for row in rows):
            raise _damaged(path)
        chromosomes: dict[str, list[Row]] = {}
        for row in rows:
            chromosomes.setdefault(row.chrom, []).append(row)
        return {chrom: sorted(own, key=lambda row: row.peak) for chrom, own in chromosomes.items()}

    def track(self, output: str, chrom: str, start: int = 0, end: int | None = None) -> Track:
        """The intervals that overlap a stretch, uncut."""
        with self.open_track(output) as file:
            return file.read(chrom, start, end)

    def open_track(self, output: str) -> TrackFile:
        return TrackFile(self.file(output))


class TrackFile:
    """An open BigWig, as a context manager."""

    def __init__(self, path: Path) -> None:
        self._path = path
        try:
            with path.open("rb") as raw:
                head = raw.read(4)
                raw.seek(-4, 2)
                if not head == raw.read(4) == _BIGWIG_MAGIC:
                    raise _damaged(path)
            self._file = pyBigWig.open(str(path.absolute()))
            self._lengths: dict[str, int] = self._file.chroms()
        except (OSError, RuntimeError) as error:
            raise _damaged(path) from error

    def __enter__(self) -> TrackFile:
        return self

    def __exit__(self, *_: object) -> None:
        self._file.close()

    def read(self, chrom: str, start: int = 0, end: int | None = None) -> Track:
        length = self._lengths.get(chrom, 0)
        end = length if end is None else min(end, length)
        try:
            found = self._file.intervals(chrom, start, end) if start < end else None
        except RuntimeError as error:
            raise _damaged(self._path) from error
        table = np.fromiter(found or (), [("start", np.int64), ("end", np.int64), ("value", np.float64)])
        return Track(table["start"], table["end"], table["value"])


def finished_runs(folder: Path) -> list[FinishedRun]:
    """Every sample in a folder, of which there is at least one. A record is published last, so it marks success."""
    if not folder.is_dir():
        fault = "is not a folder" if folder.exists() else "does not exist"
        raise InputError(f"{folder} {fault}; give the folder that `cpstream run -o` wrote")
    runs = [run for path in sorted(folder.glob(f"*{RECORD_SUFFIX}")) if (run := _read_record(path))]
    recorded = {name for run in runs for name in run.files}
    for table in sorted(folder.glob(f"*{_SUFFIXES['breakpoints']}")):
        if table.name not in recorded:
            raise InputError(
                f"{table} has no readable JSON record beside it, so its run is unfinished or left the record out; "
                "run that sample again, with json among any --outputs"
            )
    if not runs:
        raise InputError(
            f"{folder} holds no finished run; wait for `cpstream run` to end, with json among any --outputs"
        )
    return runs


def _read_record(path: Path) -> FinishedRun | None:
    """None for another program's JSON."""
    try:
        record = json.loads(path.read_bytes())
    except (OSError, ValueError, RecursionError):
        return None
    if not isinstance(record, dict) or record.get("format") != RECORD_FORMAT:
        return None
    if record.get("format_version") != FORMAT_VERSION:
        raise InputError(f"{path} is from cpstream {record.get('version')}, in another format; use that version")
    try:
        return _from_record(path, record)
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        raise _damaged(path) from error


def _from_record(path: Path, record: dict[str, Any]) -> FinishedRun:
    return FinishedRun(
        record=path,
        sample=str(record["sample"]),
        genome=record["genome"],
        level=float(record["level"]),
        unit=record["unit"],
        lengths={name: int(length) for name, length in record["lengths"].items()},
        lengths_declared=record["choices"].get("contig lengths") != "from the data",
        extents={part["name"]: (int(part["start"]), int(part["end"])) for part in record["chromosomes"]},
        breakpoint_count=record["breakpoints"],
        files=tuple(record["files"]),
    )


def _read_rows(path: Path) -> list[Row]:
    header, *lines = (line.split("\t") for line in path.read_text("utf-8").removesuffix("\n").split("\n"))
    columns = get_type_hints(Row).items()
    named = (dict(zip(header, cells, strict=True)) for cells in lines)
    return [Row(*(convert(cells[name]) for name, convert in columns)) for cells in named]


def _damaged(path: Path) -> InputError:
    return InputError(f"{path} is unreadable, or not as cpstream wrote it; run this sample again with --force")
