"""Regions from a BED file, a list of loci or a Picard interval list, for `--exclude` and `--targets`."""

from __future__ import annotations

import os
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from cpstream.errors import InputError
from cpstream.readers.source import Source
from cpstream.readers.table import loci
from cpstream.readers.text.cells import whole_number
from cpstream.readers.text.layout import TextTable
from cpstream.readers.text.rows import Rows
from cpstream.readers.text.vocabulary import column_of, unit_of
from cpstream.signals import Integers

Columns = tuple[int, int, int]  # of chromosome, start and end
IN_ONE_CELL: Columns = (loci.CHROM, loci.START, loci.END)
_NUMBERED_CHROMOSOMES = 40


def read_spans(path: str | os.PathLike[str]) -> dict[str, Integers]:
    """Per chromosome, sorted (n, 2) spans, 0-based and half-open. Overlapping spans are merged, abutting ones not."""
    table = TextTable(Source(path))
    columns = span_columns(table)
    found = defaultdict(list)
    for rows in span_rows(table, columns):
        spans = checked_spans(rows, columns, one_based=bool(table.sam_lines) or columns == IN_ONE_CELL)
        for name, members in rows.labels[columns[0]].groups():
            found[name].append(spans[members])
    return {name: merged for name, parts in found.items() if len(merged := _merge(parts))}


def span_columns(table: TextTable) -> Columns:
    """By name, else the first three, else a column of loci."""
    chrom, start, end = (column_of(table.header, role) for role in ("chrom", "start", "end"))
    if chrom is not None and start is not None and end is not None:
        return chrom, start, end
    misplaced = any(column not in (None, usual) for usual, column in enumerate((chrom, start, end)))
    misplaced |= 0 in (column_of(table.header, "sample"), column_of(table.header, "name"))
    misplaced |= table.width < 3 or _is_shifted(table)
    if (misplaced or not all(whole_number(cell) >= 0 for cell in table.cells(1))) and _loci(table) is not None:
        return IN_ONE_CELL
    if table.preview and misplaced:
        raise InputError(f"{table.name} needs columns of chromosome, start and end, as in BED; {table.describe()}")
    return 0, 1, 2


def _loci(table: TextTable) -> int | None:
    return next((at for at in range(table.width) if loci.holds_loci(table, at) and loci.holds_spans(table, at)), None)


def _is_shifted(table: TextTable) -> bool:
    """Whether a leading column, such as a row's number, would make numbered chromosomes pass for starts."""
    rows = [[whole_number(cell) for cell in row[:4]] for row in table.preview if len(row) >= 4]
    return bool(rows) and all(a >= 0 and 1 <= b <= _NUMBERED_CHROMOSOMES and 1000 < d > c for a, b, c, d in rows)


def span_rows(
    table: TextTable, columns: Columns, labels: Sequence[int] = (), values: Sequence[int] = ()
) -> Iterator[Rows]:
    """Rows that have `columns`, in bases, beside the other columns asked for."""
    chrom, *places = columns
    if columns == IN_ONE_CELL and (locus := _loci(table)) is not None:
        for rows in table.rows([locus, *labels], [], values, regions=True):
            yield loci.split_loci(rows, locus)
    elif (unit := unit_of(table.label(places[0]))) > 1:
        for rows in table.rows([chrom, *labels], [], [*places, *values], regions=True):
            yield replace(rows, numbers=rows.numbers | {at: np.rint(rows.numbers[at] * unit) for at in places})
    else:
        yield from table.rows([chrom, *labels], places, values, regions=True)


def checked_spans(rows: Rows, columns: Columns, *, one_based: bool) -> Integers:
    """(n, 2), 0-based and half-open."""
    chrom, start, end = columns
    unnamed = rows.labels[chrom].among(not name for name in rows.labels[chrom].names)
    rows.refuse(unnamed, "the chromosome is missing; fill it in or delete the row")
    spans = np.column_stack([np.maximum(rows.positions(start) - one_based, 0), rows.positions(end)])
    rows.refuse(spans[:, 1] < spans[:, 0], "the end {} lies before the start; correct the row", spans[:, 1])
    return spans


def _merge(parts: Iterable[Integers]) -> Integers:
    spans = np.concatenate(list(parts))
    spans = spans[spans[:, 1] > spans[:, 0]]
    if not len(spans):
        return spans
    start, end = spans[np.argsort(spans[:, 0], kind="stable")].T
    reach = np.maximum.accumulate(end)
    apart = start[1:] >= reach[:-1]
    return np.column_stack([start[np.r_[True, apart]], reach[np.r_[apart, True]]])
