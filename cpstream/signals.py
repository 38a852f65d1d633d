"""What readers hand to the rest of the program."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]

# "count": whole numbers of reads. "depth": any other non-negative quantity proportional to copy number.
# "unknown": the format does not say, so the values of the whole file decide.
Kind = Literal["log-ratio", "count", "depth", "unknown"]

COLUMNS = ("start", "end", "values", "weights", "exposure", "baf", "allele_depth")


@dataclass(frozen=True, kw_only=True, eq=False)
class Signal:
    """Observations of one sample on one chromosome. All arrays have one entry per observation."""

    sample: str
    chrom: str
    start: Integers  # 0-based
    end: Integers  # exclusive; start + 1 for a probe
    values: Floats  # NaN where missing
    weights: Floats | None = None  # relative precision
    exposure: Floats | None = None  # counts: the expected count is level * exposure
    baf: Floats | None = None  # B-allele frequency, NaN where there is none
    allele_depth: Floats | None = None  # reads behind `baf`, for sequencing

    def __len__(self) -> int:
        return len(self.values)

    @property
    def anchor(self) -> Integers:
        """A probe's position or a bin's midpoint."""
        return (self.start + self.end) // 2

    def take(self, rows: Any) -> Signal:
        """The observations that a slice, mask or index array selects."""
        return replace(self, **{name: column[rows] for name, column in columns_of(self).items()})


def columns_of(signal: Signal) -> dict[str, Any]:
    """The arrays that are present, by field name."""
    return {name: column for name in COLUMNS if (column := getattr(signal, name)) is not None}


@dataclass(frozen=True)
class Region:
    """A 0-based, half-open stretch. `end` is None for the rest of the chromosome."""

    chrom: str
    start: int = 0
    end: int | None = None


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """What the user asked of a reader."""

    samples: tuple[str, ...] = ()  # empty: the file's only sample
    all_samples: bool = False
    region: str | None = None  # as typed, since only the contig names tell where the name ends
    bin_size: int | None = None
    targets: Mapping[str, Integers] | None = None  # per chromosome, sorted (n, 2) spans to count reads in
    field: str | None = None  # the VCF FORMAT key to read
    columns: Mapping[str, str] | None = None  # role (chrom, pos, start, end, value, baf, ...) -> table column
    positions: str | None = None  # a table of probe names and positions
    position_unit: int = 1  # base pairs per unit of a table's positions
    min_mapq: int = 20
    reference: str | None = None
    threads: int = 1
    keep_duplicates: bool = False
    split_reads: bool = False  # also gather the reads that span junctions
    aligned_bases: bool = True  # count long reads by these, and not at their midpoints


@dataclass(kw_only=True)
class Dataset:
    """An opened input. Every field but `samples` may still change until `signals` is exhausted.

    `signals` may yield a chromosome in many pieces, unsorted, with missing values and repeated positions, and beyond
    the region asked for: pieces are joined, tidied and cut in one place afterwards.
    """

    samples: list[str]  # those chosen
    kind: Kind
    signals: Iterable[Signal]
    lengths: dict[str, int] = field(default_factory=dict)  # the contig lengths that the file declares, in its order
    bin_size: int | None = None  # set when the observations lie on a regular grid
    choices: dict[str, str] = field(default_factory=dict)  # what was detected, as shown to the user
    sample_choices: dict[str, dict[str, str]] = field(default_factory=dict)  # by sample, where they differ
    skipped: Counter[str] = field(default_factory=Counter)  # reason -> records dropped
