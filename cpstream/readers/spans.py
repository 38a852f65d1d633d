"""Regions from a BED file or a Picard interval list, for `--exclude` and `--targets`."""

from __future__ import annotations

import os
from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from cpstream.errors import InputError
from cpstream.readers.source import Source
from cpstream.readers.text.layout import TextTable
from cpstream.readers.text.rows import Rows
from cpstream.readers.text.vocabulary import column_of
from cpstream.signals import Integers


def read_spans(path: str | os.PathLike[str]) -> dict[str, Integers]:
    """Per chromosome, sorted (n, 2) spans, 0-based and half-open. Overlapping spans are merged, abutting ones not."""
    table = TextTable(Source(path))
    chrom, start, end = span_columns(table)
    found = defaultdict(list)
    for rows in table.rows([chrom], [start, end], regions=True):
        spans = checked_spans(rows, (chrom, start, end), one_based=bool(table.sam_lines))
        for name, members in rows.labels[chrom].groups():
            found[name].append(spans[members])
    return {name: merged for name, parts in found.items() if len(merged := _merge(parts))}


def span_columns(table: TextTable) -> tuple[int, int, int]:
    """The columns of chromosome, start and end: by name, else the first three."""
    chrom, start, end = (column_of(table.header, role) for role in ("chrom", "start", "end"))
    if chrom is not None and start is not None and end is not None:
        return chrom, start, end
    misplaced = any(column not in (None, usual) for usual, column in enumerate((chrom, start, end)))
    misplaced |= 0 in (column_of(table.header, "sample"), column_of(table.header, "name"))
    if table.preview and (table.width < 3 or misplaced):
        raise InputError(f"{table.name} needs columns of chromosome, start and end, as in BED; {table.describe()}")
    return 0, 1, 2


def checked_spans(rows: Rows, columns: tuple[int, int, int], *, one_based: bool) -> Integers:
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
