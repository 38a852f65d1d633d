"""Reads per allele, in two columns, in one per base, or in one cell as VCF's AD has them."""

from __future__ import annotations

import re

import numpy as np

from cpstream.readers.table.plan import BASES
from cpstream.readers.text.cells import is_missing
from cpstream.readers.text.layout import TextTable
from cpstream.readers.text.rows import Rows
from cpstream.signals import Floats

_LIST = re.compile(r"(0|[1-9]\d{0,8})(,(0|[1-9]\d{0,8}))+")
_NAMED_AD = re.compile(r"(.*[._: ])?AD", re.IGNORECASE)
_TELLING_CELLS = 100  # a tenth of decimal fractions start with 0, so this many without one are no fractions


def holds_lists(table: TextTable, column: int) -> bool:
    """Whether cells such as `21,17` are two counts, and not a number with a decimal comma."""
    cells = [cell for cell in table.cells(column) if "," in cell and not is_missing(cell.partition(",")[0])]
    if not cells or not all(map(_LIST.fullmatch, cells)):
        return False
    if _NAMED_AD.fullmatch(table.label(column)):
        return True
    seconds = [cell.split(",")[1] for cell in cells]
    return sum(len(second) == 2 for second in seconds) >= _TELLING_CELLS


def allele_counts(rows: Rows, columns: dict[str, int]) -> tuple[Floats | None, Floats | None]:
    """The B-allele frequency and the reads at the site, as far as the columns give them."""
    counts = {role: rows.numbers[columns[role]] for role in ("ref", "alt", "depth", *BASES) if role in columns}
    for count in counts.values():
        rows.refuse(count < 0, "the count {} is negative; correct the row", count)
    if "ad" in columns:
        alt, reads = _split_lists(rows, columns["ad"])
    elif "a" in counts:  # which base is the reference is not said, and does not matter
        alt, ref = np.sort([counts[base] for base in BASES], axis=0)[-2:]
        alt, reads = np.where(counts["a"] + counts["c"] > counts["g"] + counts["t"], alt, ref), alt + ref
    elif "alt" in counts:
        alt, reads = counts["alt"], counts["depth"] if "depth" in counts else counts["ref"] + counts["alt"]
        rows.refuse(alt > reads, "the allele has {} reads, more than the site; correct the row", alt)
    else:
        return None, counts.get("depth")
    return alt / np.where(reads > 0, reads, np.nan), reads


def _split_lists(rows: Rows, column: int) -> tuple[Floats, Floats]:
    """The variant's reads, where there is one variant, and all reads."""
    labels = rows.labels[column]
    parts = np.full((len(labels.names), 2), np.nan)
    faulty = [False] * len(parts)
    for row, cell in enumerate(labels.names):
        items = cell.split(",")
        if all(item.isdecimal() for item in items):
            parts[row] = float(items[1]) if len(items) == 2 else np.nan, sum(map(float, items))
        else:
            faulty[row] = not all(item.isdecimal() or is_missing(item) for item in items)
    rows.refuse(labels.among(faulty), "the allele depths are no list of counts, such as 21,17; correct the row")
    return parts[labels.codes, 0], parts[labels.codes, 1]
