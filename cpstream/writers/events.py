"""The table of events: one row for each record of the VCF."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

from cpstream.results import Event, Result, RunInfo
from cpstream.writers.base import TableWriter
from cpstream.writers.names import BreakpointNames

_LIKELY = 0.5
# At the start of a cell, these make a comment, an open quotation or a spreadsheet formula.
_NOT_TEXT = "#'=+-@"


def gene_names(event: Event) -> list[str]:
    """The genes that the event more likely than not touches."""
    return list(dict.fromkeys(hit.gene for hit in event.genes if hit.p_broken + hit.p_whole >= _LIKELY))


def text_cell(text: str) -> str:
    """Percent-encodes what would split a row or a list, or be taken for more than text."""
    if text.replace("_", "").replace(".", "").isalnum():
        return text
    return "".join(
        "".join(f"%{byte:02X}" for byte in letter.encode())
        if letter in ',%"' or not letter.isprintable() or (place == 0 and letter in _NOT_TEXT)
        else letter
        for place, letter in enumerate(text)
    )


class EventWriter(TableWriter):
    suffix = ".events.tsv"
    columns = (
        *("chrom", "start", "end", "name", "type", "filter", "evidence", "log2_ratio"),
        *("copies", "copies_probability", "cell_fraction", "inner_start", "inner_end", "outer_start", "outer_end"),
        *("genes", "iscn", "observations", "notes", "left_breakpoint", "right_breakpoint"),
    )

    def __init__(self, folder: Path, run: RunInfo) -> None:
        super().__init__(folder, run)
        self._names = BreakpointNames()

    def rows(self, result: Result) -> Iterator[tuple[object, ...]]:
        names = self._names.assign(result)
        for event in result.events:
            optional = event.copies, event.copies_probability, event.cell_fraction
            yield (
                *(result.chrom, event.start, event.end, event.name, event.type, event.filter),
                *(event.evidence, event.log2_ratio),
                *("." if value is None else value for value in optional),
                *(event.inner_start, event.inner_end, event.outer_start, event.outer_end),
                ",".join(map(text_cell, gene_names(event))) or ".",
                event.iscn or ".",
                event.observations,
                "; ".join(event.notes) or ".",
                *("." if k is None else names[k] for k in (event.left, event.right)),
            )
