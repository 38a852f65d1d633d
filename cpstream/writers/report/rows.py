"""The findings as rows of JSON, which the page turns into objects by the names in FIELDS.

Spelling out fractions is slow, so each row's MEASURES go into one packed series, in the order of the rows.
"""

from __future__ import annotations

import json
from operator import attrgetter
from typing import Any

import numpy as np

from cpstream.results import Breakpoint, Event, Result
from cpstream.writers.report.dots import Views, packed_text

_SEGMENT = ("start", "end", "stop")
_BREAKPOINT = (
    *("start", "end", "peak_start", "peak_end", "support", "filter"),
    *("split_reads", "read_pairs", "junction", "exact"),
)
_EVENT = (
    *("name", "start", "end", "type", "filter", "observations", "copies", "iscn", "notes", "left", "right"),
    *("outer_start", "outer_end"),
)
_GENE = ("transcript", "start", "end", "strand")

FIELDS = {
    "chromosome": (
        *("name", "start", "end", "observations", "dots", "has_baf"),
        *("segments", "breakpoints", "events", "unreliable", "bands"),
    ),
    "segment": _SEGMENT,
    "breakpoint": ("name", "view", "bases", *_BREAKPOINT),
    "event": ("view", "genes", *_EVENT),
    "gene": ("name", "exons", *_GENE),
}
MEASURES = {
    "segment": ("level",),
    "breakpoint": (
        *("mass", "peak_probability", "left_level", "right_level"),
        *("evidence", "log10_bayes_factor", "junction_probability"),
    ),
    "event": ("evidence", "log2_ratio", "copies_probability", "cell_fraction"),
    "gene": ("p_broken", "p_exon", "p_whole"),
}

_segment, _breakpoint, _event, _gene = (attrgetter(*names) for names in (_SEGMENT, _BREAKPOINT, _EVENT, _GENE))
_MOST_GENES_WITH_EXONS = 40  # in a wider event no exon could be seen, but for those at its ends
_VISIBLE_MASS = 0.005

as_json = json.JSONEncoder(
    separators=(",", ":"), allow_nan=False, check_circular=False, default=lambda number: number.item()
).encode


class Rows:
    def __init__(self) -> None:
        self._chromosomes: list[str] = []
        self._measures: dict[str, list[float | None]] = {kind: [] for kind in MEASURES}

    def add(self, result: Result, names: dict[int, str], views: Views) -> None:
        points, events = result.breakpoints, result.events
        row = (
            *(result.chrom, int(result.start[0]), int(result.end[-1]), len(result.values)),
            *(views.dots, result.baf is not None),
            list(map(_segment, result.segments)),
            [(names[k], views.breakpoints[k], _bases(point), *_breakpoint(point)) for k, point in enumerate(points)],
            [(view, _genes(event), *_event(event)) for event, view in zip(events, views.events, strict=True)],
            *(result.unreliable, result.bands),
        )
        self._chromosomes.append(as_json(row))
        genes = [hit for event in events for hit in event.genes]
        for kind, own in zip(MEASURES, (result.segments, points, events, genes), strict=True):
            self._measures[kind] += [getattr(item, name) for item in own for name in MEASURES[kind]]

    def chromosomes(self) -> str:
        """As JSON."""
        return f"[{','.join(self._chromosomes)}]"

    def packed(self) -> dict[str, str]:
        """The measures of each kind of row. None becomes NaN."""
        with np.errstate(over="ignore"):
            return {kind: packed_text(np.array(own, float), "<f4") for kind, own in self._measures.items()}


def _bases(point: Breakpoint) -> list[Any]:
    """Start, end and probability of the likely bases, where reads tell them apart."""
    edges, masses = point.base_edges, point.base_probability
    if edges is None or masses is None:
        return []
    likely = np.flatnonzero(masses >= _VISIBLE_MASS)
    return list(zip(edges[likely].tolist(), edges[likely + 1].tolist(), masses[likely].round(3).tolist(), strict=True))


def _genes(event: Event) -> list[Any]:
    few = len(event.genes) <= _MOST_GENES_WITH_EXONS
    return [(hit.gene, hit.exons if few or hit.p_whole < 1 - _VISIBLE_MASS else (), *_gene(hit)) for hit in event.genes]
