"""Writes the cohort's track, table and record."""

from __future__ import annotations

import json
import logging
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from cpstream._version import __version__
from cpstream.errors import InputError
from cpstream.finished.cohort.members import Contig, common_contigs, gather
from cpstream.finished.cohort.overlaps import shared_groups
from cpstream.finished.cohort.recurrence import Recurrence, default_window
from cpstream.finished.runs import FinishedRun, Row
from cpstream.writers.bbi import write_bigwig
from cpstream.writers.names import one_line
from cpstream.writers.staging import OutputFolder

log = logging.getLogger("cpstream")

TRACK_FILE = "cohort.expected.bw"
TABLE_FILE = "cohort.overlaps.tsv"
RECORD_FILE = "cohort.summary.json"
_COLUMNS = (
    *("chrom", "start", "end", "outer_start", "outer_end", "sample_count", "expected_samples"),
    *("samples", "breakpoints", "directions", "evidence"),
)
_SUM_TOLERANCE = 0.01  # far above the rounding of a track's values


def combine(
    folders: Iterable[Path],
    output: Path,
    *,
    window: int | None = None,
    name_by_folder: bool = False,
    force: bool = False,
) -> None:
    members = gather(folders, name_by_folder)
    contigs = common_contigs(members)
    window = window or default_window(
        [row for run in members.values() for rows in run.breakpoints.values() for row in rows]
    )
    with OutputFolder(output, force=force, inputs=[run.record for run in members.values()]) as folder:
        folder.claim([TRACK_FILE, TABLE_FILE, RECORD_FILE])
        broken = [contig for contig in contigs if contig.spellings]
        lengths = {contig.name: contig.length for contig in contigs}
        totals = _add_up(members, broken, window)
        write_bigwig(folder.work / TRACK_FILE, lengths, ((name, *total.track()) for name, total in totals.items()))
        rows = [row for contig in broken for row in _shared_rows(members, contig)]
        table = "".join("\t".join(map(str, row)) + "\n" for row in [_COLUMNS, *rows])
        (folder.work / TABLE_FILE).write_text(table, encoding="utf-8")
        (folder.work / RECORD_FILE).write_text(_record(members, window), encoding="ascii")
    log.info("samples: %d; shared breakpoints: %d; window of the track: %s bp", len(members), len(rows), f"{window:,}")
    log.info("wrote %s, %s and %s to %s", TRACK_FILE, TABLE_FILE, RECORD_FILE, output)


def _add_up(members: dict[str, FinishedRun], contigs: list[Contig], window: int) -> dict[str, Recurrence]:
    totals = {contig.name: Recurrence(contig.length, window) for contig in contigs}
    total_of = {spelling: totals[contig.name] for contig in contigs for spelling in contig.spellings.items()}
    for sample, run in members.items():
        for chrom, probability in zip(run.extents, run.tracks("prob"), strict=True):
            rows = run.breakpoints.get(chrom, [])
            if not abs(probability.value.sum() - len(rows)) <= _SUM_TOLERANCE:
                raise InputError(
                    f"{run.file('prob')} does not add up to the breakpoints of {chrom}; "
                    "run this sample again with --force"
                )
            if rows:
                total_of[sample, chrom].add(probability, np.array([row.evidence for row in rows]))
    return totals


def _shared_rows(members: dict[str, FinishedRun], contig: Contig) -> Iterator[tuple[object, ...]]:
    owned = [(sample, row) for sample, chrom in contig.spellings.items() for row in members[sample].breakpoints[chrom]]
    number = {sample: index for index, sample in enumerate(members)}
    groups = shared_groups(
        spans=np.array([(row.start, row.end) for _, row in owned]),
        peak=np.array([row.peak for _, row in owned]),
        sample=np.array([number[sample] for sample, _ in owned]),
        evidence=np.array([row.evidence for _, row in owned]),
    )
    for group in groups:
        samples, rows = zip(*(owned[index] for index in group), strict=True)
        starts, ends = [row.start for row in rows], [row.end for row in rows]
        yield (
            *(contig.name, max(starts), min(ends), min(starts), max(ends)),
            *(len(rows), f"{sum(row.evidence for row in rows):.3f}"),
            ",".join(map(_list_item, samples)),
            ",".join(row.name for row in rows),
            ",".join(map(_direction, rows)),
            ",".join(f"{row.evidence:.3f}" for row in rows),
        )


def _list_item(sample: str) -> str:
    """Percent-encodes what would split the list, open a quotation or start a spreadsheet formula."""
    return "".join(
        f"%{ord(letter):02X}" if letter in ',%"' or (place == 0 and letter in "=+-@") else letter
        for place, letter in enumerate(one_line(sample))
    )


def _direction(row: Row) -> str:
    if row.support == "baf":
        return "baf"
    return "up" if row.right_level > row.left_level else "down" if row.right_level < row.left_level else "flat"


def _record(members: dict[str, FinishedRun], window: int) -> str:
    record = {
        "format": "cpstream cohort",
        "format_version": 1,
        "version": __version__,
        "window": window,
        "samples": {sample: str(run.record) for sample, run in members.items()},
    }
    return json.dumps(record, indent=2) + "\n"
