"""The rows of a finished run's tables."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple, TypeVar, get_args, get_type_hints
from urllib.parse import unquote


class Row(NamedTuple):
    """A breakpoint. The first release wrote none of the columns that have a default."""

    chrom: str
    start: int
    end: int
    name: str
    peak_start: int
    peak_end: int
    left_level: float
    right_level: float
    evidence: float
    support: str
    filter: str = "PASS"
    split_reads: int | None = None
    read_pairs: int | None = None
    junction: str | None = None
    junction_probability: float | None = None

    @property
    def peak(self) -> float:
        return (self.peak_start + self.peak_end) / 2


class EventRow(NamedTuple):
    chrom: str
    start: int
    end: int
    name: str
    type: str
    filter: str
    evidence: float
    copies: int | None
    cell_fraction: float | None
    outer_start: int
    outer_end: int
    iscn: str | None


class GeneRow(NamedTuple):
    """A gene, and what one event does to it."""

    gene: str
    chrom: str
    start: int
    end: int
    strand: str
    exon_starts: tuple[int, ...]
    exon_ends: tuple[int, ...]
    event: str | None = None
    p_broken: float | None = None
    p_exon: float | None = None
    p_whole: float | None = None

    @property
    def p_touched(self) -> float:
        """Without probabilities, whether an event lies on it."""
        if self.p_broken is None or self.p_whole is None:
            return float(self.event is not None)
        return self.p_broken + self.p_whole


class BandRow(NamedTuple):
    chrom: str
    start: int
    end: int
    band: str | None
    stain: str | None


AnyRow = TypeVar("AnyRow", Row, EventRow, GeneRow, BandRow)
_PERCENT_ENCODED = ("gene", "band", "stain")


def read_rows(path: Path, kind: type[AnyRow]) -> list[AnyRow]:
    """Raises ValueError or TypeError where the table is not as it was written."""
    header, *lines = (line.split("\t") for line in path.read_text("utf-8").removesuffix("\n").split("\n"))
    parsers = {name: _parser(name, hint) for name, hint in get_type_hints(kind).items() if name in header}
    named = (dict(zip(header, cells, strict=True)) for cells in lines)
    return [kind(**{name: parse(cells[name]) for name, parse in parsers.items()}) for cells in named]


def _parser(name: str, hint: Any) -> Callable[[str], Any]:
    inner, *rest = get_args(hint) or [hint]
    parse = unquote if name in _PERCENT_ENCODED else inner
    if rest == [...]:
        return lambda cell: () if cell == "." else tuple(map(parse, cell.split(",")))
    return (lambda cell: None if cell == "." else parse(cell)) if rest else parse
