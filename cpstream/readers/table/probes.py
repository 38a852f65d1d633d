"""SNP-array probes: their positions from a separate table, and which of them have no alleles."""

from __future__ import annotations

from collections import Counter
from dataclasses import replace

import numpy as np

from cpstream.errors import InputError
from cpstream.readers.source import Source
from cpstream.readers.text.cells import key, shown
from cpstream.readers.text.layout import TextTable
from cpstream.readers.text.rows import Labels, Rows
from cpstream.readers.text.vocabulary import column_of, matching
from cpstream.signals import Flags

# Illumina's and Affymetrix's names for probes that measure intensity only. Their "BAF" is noise near 0, or a filler.
_INTENSITY_ONLY = ("cnvi", "CN_")
CHROM, POSITION, NO_ALLELES = -1, -2, -3  # the columns that `ProbeTable.place` adds


def lacks_alleles(rows: Rows, name_column: int) -> Flags:
    names = rows.labels[name_column]
    by_name = names.among(name.startswith(_INTENSITY_ONLY) for name in names.names)
    return by_name | (rows.numbers[NO_ALLELES] == 1) if NO_ALLELES in rows.numbers else by_name


class ProbeTable:
    """The file given to `--positions`: an Illumina SNP map, a PennCNV .pfb, or any table with those columns."""

    def __init__(self, path: str) -> None:
        table = TextTable(Source(path))
        name, chrom, position = (column_of(table.header, role) for role in ("name", "chrom", "pos"))
        if name is None or chrom is None or position is None:
            raise InputError(f"{table.name} needs columns called Name, Chr and Position; {table.describe()}")
        flag = matching(table.header, ["intensityonly"])[:1]
        self._rows: dict[str, int] = {}
        chroms: dict[str, int] = {}
        parts = [np.zeros((3, 0))]
        count, repeats = 0, []
        for rows in table.rows([name, chrom, *flag], [position]):
            codes = np.array([chroms.setdefault(label, len(chroms)) for label in rows.labels[chrom].names])
            flags = np.zeros(len(rows), bool)
            for column in flag:
                flags = rows.labels[column].among(
                    key(cell) in ("1", "true", "yes") for cell in rows.labels[column].names
                )
            parts.append(np.stack([codes[rows.labels[chrom].codes], rows.numbers[position], flags]))
            names = rows.labels[name]
            for row, code in enumerate(names.codes.tolist(), count):
                if (first := self._rows.setdefault(names.names[code], row)) != row:
                    repeats.append((names.names[code], first, row))
            count += len(rows)
        self._chroms = list(chroms)
        self._columns = np.concatenate(parts, axis=1)
        self.placed = 0
        for probe, first, row in repeats:
            if not np.array_equal(self._columns[:2, first], self._columns[:2, row], equal_nan=True):
                raise InputError(f"{table.name} gives the probe {shown(probe)} two positions; keep one")

    def place(self, rows: Rows, name_column: int, skipped: Counter[str]) -> Rows:
        """The rows whose probe is listed, with its columns added."""
        names = rows.labels[name_column]
        index = np.array([self._rows.get(name, -1) for name in names.names])[names.codes]
        rows = rows.without(index < 0, "probes absent from the table of positions", skipped)
        chrom, position, flag = self._columns[:, index[index >= 0]]
        self.placed += len(rows)
        labels = rows.labels | {CHROM: Labels(self._chroms, chrom.astype(np.int64))}
        return replace(rows, labels=labels, numbers=rows.numbers | {POSITION: position, NO_ALLELES: flag})
