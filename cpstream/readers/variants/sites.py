"""What the text and binary parsers both produce.

The kernels compile these constants in, and Numba does not notice a change here: clear its cache after one.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpstream.signals import Integers

Numbers = NDArray[np.float32]  # as BCF stores them, so that both formats give the same values

# Columns of a parser's table of records. CONTIG is a number in BCF; in text it is where the line starts, if the
# name differs from that of the line before, and else -1. LAST is the INFO/END of a block, and else the end of REF.
CONTIG, POS, LAST, FLAGS, SITE_COLUMNS = range(5)
SNV = 1  # one base against one other
FILTERED = 2
NO_VARIANT = 4  # ALT is missing, or only stands for any other allele
HAS_END = 8
ANY_ALLELE = 16  # ALT ends with <NON_REF>, <*> or <X>
BASES = 32  # one base against one or more others

# What is kept of a FORMAT field's list of numbers. NaN where missing.
FIRST, SECOND, SUM, SUMMARIES = range(4)

CELLS_PER_BATCH = 2**16  # records times samples, in one call of a parser


class Sites(NamedTuple):
    """Consecutive records of one chromosome."""

    chrom: str
    table: Integers  # record, column
    numbers: Numbers  # record, sample, FORMAT key, summary


def new_batch(slots: Integers, keys: int, most_records: int) -> tuple[Integers, Numbers]:
    samples = int(slots.max()) + 1
    rows = max(min(CELLS_PER_BATCH // samples, most_records), 1)
    return np.empty((rows, SITE_COLUMNS), np.int64), np.full((rows, samples, keys, SUMMARIES), np.nan, np.float32)


def by_chromosome(names: Sequence[str], firsts: Integers, table: Integers, numbers: Numbers) -> list[Sites]:
    """Group runs of records, each with a name and a first row, so that interleaved chromosomes make few pieces."""
    order = {name: number for number, name in enumerate(dict.fromkeys(names))}
    edges = np.append(firsts, len(table))
    if len(order) < len(names):
        owners = np.repeat([order[name] for name in names], np.diff(edges))
        rows = np.argsort(owners, kind="stable")
        table, numbers, edges = table[rows], numbers[rows], np.append(0, np.cumsum(np.bincount(owners)))
    parts = map(slice, edges[:-1], edges[1:])
    return [Sites(name, table[part], numbers[part]) for name, part in zip(order, parts, strict=True)]
