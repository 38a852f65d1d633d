"""What each column of a table means."""

from __future__ import annotations

from dataclasses import dataclass, field

from cpstream.errors import InputError
from cpstream.readers.text.layout import TextTable
from cpstream.signals import Kind

LABELS = ("chrom", "locus", "name", "sample", "ad", "good", "bad")
TRUE, FALSE = ("true", "t", "yes", "1"), ("false", "f", "no", "0")
POSITIONS = ("pos", "start", "end")
BASES = ("a", "c", "g", "t")  # reads of each
NUMBERS = ("value", "baf", "weight", "ref", "alt", "depth", *BASES)
ROLES = ("chrom", "locus", "pos", "start", "end", "value", "baf", "ref", "alt", "weight", "name", "sample")  # to give
_MEANINGS = {"chrom": "chromosomes", "pos": "positions", "start": "starts", "name": "probe names", "value": "values"}
BY_NUMBER = ", counting columns from 1 where their names repeat"


@dataclass
class Plan:
    """How to read a table. Samples lie side by side in `sample_columns`, or else `columns` has the values."""

    format: str
    columns: dict[str, int]  # by role
    sample_columns: dict[str, dict[str, int]] = field(default_factory=dict)
    kind: Kind = "unknown"
    one_based: bool | None = None  # of a start column; None where only the rows can tell
    holds_runs: bool = False  # rows may be merged bins or per-base depth
    is_array: bool = False
    marks_no_coverage: bool = False  # by a huge negative log-ratio
    missing: float | None = None  # the value that stands for none
    unit: int = 1  # bases per unit of the positions, where their column's name says so
    bin_width: int | None = None  # where `pos` is the start of a bin
    to_log2: float = 1.0  # the factor that brings logarithms to base 2

    def columns_for(self, sample: str) -> dict[str, int]:
        return self.columns | self.sample_columns.get(sample, {})

    def describe(self, table: TextTable, sample: str) -> str:
        columns = self.columns_for(sample)
        roles = (role for role in dict.fromkeys(ROLES + NUMBERS + LABELS) if role in columns)
        return ", ".join(f"{role}={table.label(columns[role])}" for role in roles)


def undecided(table: TextTable, role: str, hint: str = "") -> InputError:
    hint = hint or (", or add that column" if role in ("chrom", "pos") else "")
    return InputError(
        f"{table.name}: cannot tell which column holds the {_MEANINGS.get(role, role)}; {table.describe()}. "
        f"Give --column {role}={'NAME' if table.header else 'NUMBER'}{hint}"
    )
