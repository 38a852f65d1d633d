"""Reads a finished run back from its JSON record, its tables and its tracks."""

from __future__ import annotations

import json
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from cpstream.errors import InputError
from cpstream.finished.rows import AnyRow, BandRow, EventRow, GeneRow, Row, read_rows
from cpstream.readers.bigwig import read_runs
from cpstream.readers.source import Source
from cpstream.signals import Flags, Floats, Integers, Region
from cpstream.writers.marks import RECORD_FORMAT, RECORD_SUFFIX
from cpstream.writers.record import FORMAT_VERSION
from cpstream.writers.spelling import spellings

_SUFFIXES = {
    **{name: f".{name}.tsv" for name in ("breakpoints", "events", "genes", "bands")},
    **{name: f".{name}.bw" for name in ("prob", "signal", "mean", "baf")},
    "unreliable": ".unreliable.bed",
}


class Track(NamedTuple):
    """Sorted, disjoint intervals of one chromosome."""

    start: Integers
    end: Integers
    value: Floats

    @staticmethod
    def empty() -> Track:
        return Track(np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0))

    @staticmethod
    def joined(parts: Iterable[Track]) -> Track:
        return Track(*map(np.concatenate, zip(*parts, strict=True)))

    def overlapping(self, start: int, end: int) -> Track:
        return self.take((self.end > start) & (self.start < end))

    def take(self, rows: Flags) -> Track:
        return Track(self.start[rows], self.end[rows], self.value[rows])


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
    joint: bool
    breakpoint_count: int
    files: tuple[str, ...]
    neutral_level: float | None = None
    gene_file: str | None = None  # --genes, as the user gave it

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
        chromosomes = self._table("breakpoints", Row)
        if sum(map(len, chromosomes.values())) != self.breakpoint_count:
            raise _damaged(self.file("breakpoints"))
        return {chrom: sorted(own, key=lambda row: row.peak) for chrom, own in chromosomes.items()}

    # A run may lack any of the next four: it is older than they are, or was not asked for them.

    @cached_property
    def events(self) -> dict[str, list[EventRow]]:
        return self._table("events", EventRow) if self.has("events") else {}

    @cached_property
    def genes(self) -> dict[str, list[GeneRow]]:
        return self._table("genes", GeneRow) if self.has("genes") else {}

    @cached_property
    def bands(self) -> dict[str, list[BandRow]]:
        return self._table("bands", BandRow) if self.has("bands") else {}

    @cached_property
    def unreliable(self) -> dict[str, list[tuple[int, int]]]:
        regions: dict[str, list[tuple[int, int]]] = {}
        if self.has("unreliable"):
            path = self.file("unreliable")
            try:
                for chrom, start, end in (line.split("\t")[:3] for line in path.read_text("utf-8").splitlines()):
                    regions.setdefault(chrom, []).append((int(start), int(end)))
            except (OSError, ValueError) as error:
                raise _damaged(path) from error
        names = self._respelt("BED")
        return {names.get(chrom, chrom): own for chrom, own in regions.items()}

    def _table(self, output: str, kind: type[AnyRow]) -> dict[str, list[AnyRow]]:
        path = self.file(output)
        try:
            rows = read_rows(path, kind)
        except (OSError, ValueError, TypeError) as error:
            raise _damaged(path) from error
        chromosomes: dict[str, list[AnyRow]] = {}
        names = self._respelt("table")
        for row in rows:
            row = row._replace(chrom=names[row.chrom]) if row.chrom in names else row
            chromosomes.setdefault(row.chrom, []).append(row)
        if not chromosomes.keys() <= self.extents.keys():
            raise _damaged(path)
        return chromosomes

    def _respelt(self, form: str) -> dict[str, str]:
        """What a format wrote for each name that it cannot hold -> that name."""
        return {spelt: name for name, spelt in spellings(form, self.lengths).items()}

    def tracks(self, output: str, chrom: str | None = None) -> Iterator[Track]:
        """One chromosome's track, or that of each in `extents`, read only as it is asked for."""
        signals = read_runs(Source(self.file(output)), self.sample, Region(chrom) if chrom else None, 1)
        pieces = groupby(signals, lambda piece: piece.chrom)
        found, own = next(pieces, (None, ()))
        for name in [chrom] if chrom else self.extents:
            if name != found:
                yield Track.empty()
                continue
            yield Track.joined(Track(piece.start, piece.end, piece.values) for piece in own)
            found, own = next(pieces, (None, ()))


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
        joint=bool(record["options"].get("joint")),
        breakpoint_count=record["breakpoints"],
        files=tuple(record["files"]),
        neutral_level=record.get("qc", {}).get("neutral_level"),
        gene_file=record["options"].get("genes"),
    )


def _damaged(path: Path) -> InputError:
    return InputError(f"{path} is unreadable, or not as cpstream wrote it; run this sample again with --force")
