"""What a run says on the terminal."""

from __future__ import annotations

import heapq
import logging
from collections import Counter
from collections.abc import Iterable, Iterator

from cpstream.prepare.genome import Genome
from cpstream.results import Event, Result, RunInfo
from cpstream.writers.events import gene_names
from cpstream.writers.wording import KINDS, copies_text, counted, length_text, locus_text

log = logging.getLogger("cpstream")

_WIDTH = 88  # with the "cpstream: " before it, a line fits 100 columns
_EVENTS_LISTED = 5
_GENES_LISTED = 3
# Any other choice is about the input.
_TOPICS = {
    **dict.fromkeys(("sex", "neutral level", "purity", "ploidy", "corrected for", "panel"), "sample"),
    **dict.fromkeys(("model", "segmenter", "preset", "breakpoints from"), "method"),
}


def tell_choices(genome: Genome) -> None:
    topics: dict[str, list[str]] = {"input": [], "sample": [], "method": []}
    for name, value in genome.choices.items():
        topics[_TOPICS.get(name, "input")].append(f"{name}: {value}")
    topics["skipped"] = [f"{count:,} ({why})" for why, count in (+genome.skipped).items()]
    log.info("%s", genome.sample)
    for topic, entries in topics.items():
        for number, line in enumerate(_lines(entries, _WIDTH - 11)):
            log.info("  %-8s %s", "" if number else topic, line)


def _lines(entries: Iterable[str], width: int) -> Iterator[str]:
    """No entry is split, so that each can be searched for."""
    line = ""
    for entry in entries:
        if line and len(line) + len(entry) + 2 > width:
            yield line
            line = ""
        line += f"; {entry}" if line else entry
    if line:
        yield line


class Findings:
    """One sample's closing lines."""

    def __init__(self, run: RunInfo) -> None:
        self._run, self._counts = run, Counter[str]()
        self._largest: list[tuple[str, Event]] = []

    def add(self, result: Result) -> None:
        counts = self._counts
        counts["breakpoint"] += len(result.breakpoints)
        counts["observation"] += len(result.values)
        counts["unreliable region"] += len(result.unreliable)
        if result.events:
            counts.update(event.type if event.filter == "PASS" else "other event" for event in result.events)
            passing = self._largest + [(result.chrom, event) for event in result.events if event.filter == "PASS"]
            self._largest = heapq.nlargest(_EVENTS_LISTED, passing, key=lambda found: found[1].end - found[1].start)

    def tell(self) -> None:
        counts, run = self._counts, self._run
        kinds = [
            f"{counts[type]:,} LOH" if type == "LOH" else counted(counts[type], kind)
            for type, kind in KINDS.items()
            if counts[type]
        ]
        passing = sum(counts[type] for type in KINDS)
        found = f"{counted(passing, 'PASS event')} ({', '.join(kinds)})" if passing else "no PASS event"
        others = f", and {counts['other event']:,} filtered" if counts["other event"] else ""
        log.info("%s: %s%s%s", run.sample, found, others, "; the largest are" if passing > _EVENTS_LISTED else "")
        rows = [_event_cells(chrom, event) for chrom, event in self._largest]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        for row in rows:
            cells = (cell.ljust(width) for cell, width in zip(row, widths, strict=True) if width)
            log.info("  %s", "  ".join(cells).rstrip())
        totals = [f"{counted(counts['breakpoint'], 'breakpoint')} in {counted(counts['observation'], 'observation')}"]
        doubts = {"unreliable region": counts["unreliable region"], "warning": len(run.warnings)}
        totals += [counted(count, noun) for noun, count in doubts.items() if count]
        log.info("%s: %s", run.sample, "; ".join(totals))


def _event_cells(chrom: str, event: Event) -> tuple[str, ...]:
    genes = gene_names(event)
    return (
        event.name,
        KINDS[event.type],
        locus_text(chrom, event.start, event.end),
        length_text(event.end - event.start),
        copies_text(event.copies, event.cell_fraction),
        ", ".join(genes) if len(genes) <= _GENES_LISTED else counted(len(genes), "gene"),
    )
