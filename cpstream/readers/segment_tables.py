"""Tells which columns of another caller's table hold the segments, their samples and their levels."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from itertools import pairwise

from cpstream.errors import InputError
from cpstream.readers.spans import IN_ONE_CELL, span_columns
from cpstream.readers.text import vocabulary
from cpstream.readers.text.cells import is_missing, is_number, is_numeric, key, whole_number
from cpstream.readers.text.layout import TextTable

_SAMPLE_COLUMNS = [*vocabulary.ROLES["sample"].split(), "barcode", "iid", "patient", "patientid", "subject", "id"]
_LOG_RATIOS = [name for name, kind in vocabulary.VALUE_KINDS.items() if kind == "log-ratio"]
_LOG_RATIOS += ["cnlrmedian", "medianlogr", "segmedianlogr", "median", "mean"]
_COPIES = ("copynumber", "cn", "totalcn", "ntot", "cnt", "tcn", "tcnem", "copies")
_FROM_ONE = ("startpos", "startposition", "locstart", "startbp")  # names that BED's 0-based start never has


@dataclass(frozen=True)
class Layout:
    format: str
    chrom: int
    start: int
    end: int
    one_based: bool | None  # None where only the signal can tell
    sample: int | None = None
    value: int | None = None
    in_copies: bool = False  # the value is a copy number, not a log-ratio
    size: int | None = None  # the observations in a segment


def find_layout(table: TextTable, sample: str, asked: bool) -> Layout:
    """Any column that has no other use may name the samples. A number counts as a name only if the user `asked`."""
    layout = _layout(table)
    layout = replace(layout, size=_first(table, vocabulary.SEGMENT_SIZES))
    if layout.sample is not None:
        return layout
    free = [at for at in range(table.width) if at not in (layout.chrom, layout.start, layout.end, layout.value)]
    holding = [at for at in free if sample in table.cells(at)]
    if not asked:
        return replace(layout, sample=holding[0]) if holding and not is_number(sample) else layout
    holding = vocabulary.matching(table.header, ["id", "name"]) or holding or free[:1] * (not table.header)
    if not holding:
        raise InputError(f"{table.name} names no samples, so it has no '{sample}'; drop --breakpoints-sample")
    return replace(layout, sample=holding[0])


def _first(table: TextTable, names: list[str] | tuple[str, ...]) -> int | None:
    return next((at for at in vocabulary.matching(table.header, names) if is_numeric(table.cells(at))), None)


def _layout(table: TextTable) -> Layout:
    header, keys = table.header, [key(name) for name in table.header]
    chrom, position, start = (vocabulary.column_of(header, role) for role in ("chrom", "pos", "start"))
    sample = next(iter(vocabulary.matching(header, _SAMPLE_COLUMNS)), None)
    named_sample = None if sample is None or keys[sample] == "id" else sample  # an ID may name the row
    if chrom is not None and {"peakstart", "peakend"} <= set(keys):
        return Layout("cpstream intervals", chrom, keys.index("peakstart"), keys.index("peakend"), False)
    if {"gene", "log2"} <= set(keys):
        if "probes" not in keys and not table.name.removesuffix(".gz").endswith(".cns"):
            raise InputError(f"{table.name} holds CNVkit's bins, not its segments; give --breakpoints the .cns file")
        return Layout("CNVkit segments", *span_columns(table), False, value=keys.index("log2"))
    if chrom is not None and start is None and position is not None:
        if (end := vocabulary.column_of(header, "end")) is not None:
            return Layout("BED", chrom, position, end, None, named_sample)
        return Layout("table of positions", chrom, position, position, True, named_sample)
    if chrom is not None and start is not None and span_columns(table) != IN_ONE_CELL:
        return _named_layout(table, sample)
    if _is_bare_seg(table):
        return Layout("SEG", 1, 2, 3, True, 0, table.width - 1)
    if table.width >= 8 and all(re.fullmatch(r"bp\d+", name) for name in table.cells(3)):
        return Layout("cpstream intervals", 0, 6, 7, False)
    if table.width >= 6 and set(table.cells(3)) & set(table.cells(0)) and all(map(is_number, table.cells(5))):
        raise InputError(f"{table.name} looks like BEDPE; give --breakpoints the caller's VCF, or a BED of its calls")
    if (columns := span_columns(table)) == IN_ONE_CELL:
        return Layout("list of loci", *columns, True, named_sample)
    return Layout("BED", *columns, bool(table.sam_lines), named_sample)


def _named_layout(table: TextTable, sample: int | None) -> Layout:
    keys, (chrom, start, end) = [key(name) for name in table.header], span_columns(table)
    value, copies = _first(table, vocabulary.SEGMENT_VALUES), _first(table, _COPIES)
    is_seg = value is not None or bool(table.sam_lines) or bool(set(keys) & set(vocabulary.SEGMENT_SIZES))
    value = _first(table, _LOG_RATIOS) if value is None else value
    if chrom == 1 and table.width >= 5 and is_numeric(table.cells(table.width - 1)):
        is_seg, value = True, table.width - 1 if value is None and copies is None else value
    level = copies if value is None else value
    if is_seg:
        sample = 0 if sample is None and chrom == 1 and keys[0] not in ("", "x") else sample
        return Layout("SEG", chrom, start, end, True, sample, level, value is None)
    if sample is not None and keys[sample] == "id" and not _repeats(table, sample, chrom):
        sample = None  # it names the row
    is_bed = keys[start] == "chromstart" or re.search(r"\.bed(\.b?gz)?$", table.name, re.IGNORECASE)
    one_based = True if keys[start] in _FROM_ONE else False if is_bed else None
    return Layout(
        "BED" if level is None else "table of segments", chrom, start, end, one_based, sample, level, value is None
    )


def _repeats(table: TextTable, column: int, chrom: int) -> bool:
    """Whether a column's cells belong to several rows each, and are not merely numbered anew on each chromosome."""
    pairs = [pair for pair in zip(table.cells(column), table.cells(chrom), strict=False) if not is_missing(pair[0])]
    names = {name for name, _ in pairs}
    in_blocks = sum(a[0] != b[0] for a, b in pairwise(pairs)) < len(names)
    return len(set(pairs)) < len(pairs) or (in_blocks and len(names) < len(pairs))


def _is_bare_seg(table: TextTable) -> bool:
    """IGV goes by position alone: sample, chromosome, start, end, and the value last."""
    if not 5 <= table.width <= 6 or not is_numeric(table.cells(table.width - 1)):
        return False
    return all(len(row) >= 5 and whole_number(row[2]) <= whole_number(row[3]) for row in table.preview)
