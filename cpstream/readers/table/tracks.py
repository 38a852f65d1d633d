"""Finds the GC content or the mappability in a table that may hold much else."""

from __future__ import annotations

from cpstream.readers.source import Source
from cpstream.readers.text.layout import TextTable
from cpstream.readers.text.vocabulary import TRACKS, matching


def track_column(source: Source, track: str) -> dict[str, str] | None:
    """What `--column` would say to read it, if the header has its name."""
    found = matching(TextTable(source).header, TRACKS[track].split())
    return {"value": str(found[0] + 1)} if found else None
