"""Gene files with one transcript on each line: UCSC's refGene, refFlat and other genePred tables, and BED."""

from __future__ import annotations

import re
from itertools import islice
from typing import NamedTuple

import numpy as np

from cpstream.errors import InputError
from cpstream.readers.annotation.genes import LAST_POSITION, Transcripts
from cpstream.readers.annotation.lines import rows
from cpstream.readers.source import Source
from cpstream.signals import Integers

_NUMBERS = re.compile(r"[0-9]{1,10}(?:,[0-9]{1,10})*")
_AT_ONCE = 10_000  # lines
_REMEDY = "give --genes a GTF, GFF3, refGene, refFlat or BED12 file"


class _Line(NamedTuple):
    chrom: str
    gene: str
    name: str
    strand: str
    start: str
    end: str
    exons: str  # how many
    firsts: str  # the exons' starts; in BED, from `start`
    seconds: str  # their ends; in BED, their sizes


def read_predictions(source: Source, threads: int) -> Transcripts:
    transcripts, lines = Transcripts(), rows(source, threads)
    layout: int | None = None
    while block := list(islice(lines, _AT_ONCE)):
        if layout is None:
            if not any(cell.isdecimal() for cell in block[0][1]) and len(block) > 1:  # a header
                del block[0]
            layout = _layout(source, *block[0])
        parsed = [_checked(source, number, cells, layout) for number, cells in block]
        first = len(transcripts.chroms)
        for line in parsed:
            transcripts.add(line.chrom, line.gene, line.name, line.strand)
        spans = np.array([(first + row, int(line.start), int(line.end)) for row, line in enumerate(parsed)])
        exons = _exons(parsed, spans, bed=not layout)
        own = spans[exons[:, 0] - first]
        wrong = (exons[:, 1] > exons[:, 2]) | (exons[:, 1] < own[:, 1]) | (exons[:, 2] > own[:, 2])
        if (wrong := wrong | (own[:, 2] > LAST_POSITION)).any():
            number = block[exons[np.argmax(wrong), 0] - first][0]
            raise InputError(f"{source.name}, line {number}: the exons do not lie within the transcript; correct it")
        transcripts.spans.append(spans)
        transcripts.exons.append(exons)
    return transcripts


def _layout(source: Source, number: int, cells: list[str]) -> int:
    """The strand's column in a genePred table, or 0 for BED."""
    for strand in (2, 3):
        if len(cells) >= strand + 8 and cells[strand] in ("+", "-", "."):
            return strand
    if len(cells) > 3 and cells[1].isdecimal() and cells[2].isdecimal():
        if cells[4:5] in (["gneg"], ["gpos25"], ["gpos50"], ["gpos75"], ["gpos100"], ["gvar"], ["acen"]):
            raise InputError(f"{source.name} holds chromosome bands; give it to --bands, and {_REMEDY}")
        return 0
    raise InputError(f"{source.name}, line {number}: this is not a gene with its name; {_REMEDY}")


def _checked(source: Source, number: int, cells: list[str], layout: int) -> _Line:
    try:
        line = _prediction(cells, layout) if layout else _bed(cells)
    except (IndexError, ValueError):
        raise InputError(f"{source.name}, line {number}: a column is missing or no number; correct the line") from None
    lists = line.firsts, line.seconds
    numbers = ",".join((line.start, line.end, line.exons, *lists))
    if not _NUMBERS.fullmatch(numbers) or numbers.count(",") != 2 + 2 * (1 + lists[0].count(",")):
        raise InputError(
            f"{source.name}, line {number}: its positions are not whole numbers in pairs; correct the line"
        )
    if not line.exons.isdecimal() or int(line.exons) != 1 + lists[0].count(","):
        raise InputError(f"{source.name}, line {number}: it does not list {line.exons} exons; correct the line")
    return line


def _prediction(cells: list[str], strand: int) -> _Line:
    name = cells[strand - 2]
    flat = strand == 3 and len(cells) == 11 and not cells[0].isdecimal()
    extended = len(cells) > strand + 9 and cells[strand + 8].isdecimal()
    gene = cells[0] if flat else cells[strand + 9] if extended else ""
    firsts, seconds = cells[strand + 6].rstrip(","), cells[strand + 7].rstrip(",")
    span = cells[strand + 1], cells[strand + 2]
    return _Line(cells[strand - 1], gene or name, name, cells[strand], *span, cells[strand + 5], firsts, seconds)


def _bed(cells: list[str]) -> _Line:
    """Without blocks, the whole feature is one exon."""
    strand = cells[5] if cells[5:6] in (["+"], ["-"]) else "."
    common = cells[0], cells[3], cells[3], strand, cells[1], cells[2]
    if len(cells) < 10:
        return _Line(*common, "1", "0", str(int(cells[2]) - int(cells[1])))
    return _Line(*common, cells[9], cells[11].rstrip(","), cells[10].rstrip(","))


def _exons(lines: list[_Line], spans: Integers, bed: bool) -> Integers:
    first = np.fromstring(",".join(line.firsts for line in lines), np.int64, sep=",")
    second = np.fromstring(",".join(line.seconds for line in lines), np.int64, sep=",")
    owner, start, _ = np.repeat(spans, [int(line.exons) for line in lines], axis=0).T
    return np.column_stack([owner, start + first, start + first + second] if bed else [owner, first, second])
