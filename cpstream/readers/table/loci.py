"""Places written in one cell, as `chr1:1001-1060` or `chr1:1001`."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from cpstream.readers.text.layout import TextTable
from cpstream.readers.text.rows import Labels, Rows

# Anything may follow a position after a colon or an underscore, as alleles do in a variant's name.
_LOCUS = re.compile(r"(\S+?):\s?(\d[\d,]{0,14})(?:\s?(?:-|\.\.)\s?(\d[\d,]{0,14}))?(?:[:_].*)?")
CHROM, START, END = -4, -5, -6  # the columns that `split_loci` adds


def holds_loci(table: TextTable, column: int) -> bool:
    """An array's first rows may be mostly controls, which have no place."""
    cells = table.cells(column)
    return 0 < len(cells) <= 4 * sum(_LOCUS.fullmatch(cell) is not None for cell in cells)


def holds_spans(table: TextTable, column: int) -> bool:
    return any(match and match[3] for match in map(_LOCUS.fullmatch, table.cells(column)))


def split_loci(rows: Rows, column: int) -> Rows:
    """Other cells get no chromosome."""
    names, codes = rows.labels[column]
    chroms = {"": 0}
    parts = np.zeros((len(names), 3))
    for row, match in enumerate(map(_LOCUS.fullmatch, names)):
        if match:
            start, end = (int(text.replace(",", "")) for text in (match[2], match[3] or match[2]))
            parts[row] = chroms.setdefault(match[1], len(chroms)), start, end
    chrom, start, end = parts[codes].T
    labels = rows.labels | {CHROM: Labels(list(chroms), chrom.astype(np.int64))}
    return replace(rows, labels=labels, numbers=rows.numbers | {START: start, END: end})
