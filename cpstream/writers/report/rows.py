"""A chromosome's findings as rows of JSON, which the page turns into objects by the names in FIELDS."""

from __future__ import annotations

import math
from operator import attrgetter
from typing import Any

import numpy as np

from cpstream.results import Breakpoint, Event, GeneHit, Result
from cpstream.writers.report.dots import Views

_POINT_PLAIN = (
    *("start", "end", "peak_start", "peak_end", "support", "filter"),
    *("split_reads", "read_pairs", "junction", "exact"),
)
_POINT_MEASURES = (
    *("mass", "peak_probability", "left_level", "right_level"),
    *("evidence", "log10_bayes_factor", "junction_probability"),
)
_EVENT_PLAIN = (
    *("name", "start", "end", "type", "filter", "observations", "copies", "iscn", "notes", "left", "right"),
    *("inner_start", "inner_end", "outer_start", "outer_end"),
)
_EVENT_MEASURES = ("evidence", "log2_ratio", "copies_probability", "cell_fraction")

FIELDS = {
    "chromosome": (
        *("name", "start", "end", "observations", "dots", "has_baf"),
        *("segments", "breakpoints", "events", "unreliable", "bands"),
    ),
    "segment": ("start", "end", "stop", "level"),
    "breakpoint": ("name", "view", *_POINT_PLAIN, *_POINT_MEASURES, "bases"),
    "event": ("view", *_EVENT_PLAIN, *_EVENT_MEASURES, "genes"),
    "gene": ("name", "transcript", "start", "end", "strand", "p_broken", "p_exon", "p_whole", "exons"),
}

_point_plain, _point_measures = attrgetter(*_POINT_PLAIN), attrgetter(*_POINT_MEASURES)
_event_plain, _event_measures = attrgetter(*_EVENT_PLAIN), attrgetter(*_EVENT_MEASURES)
_MOST_GENES_WITH_EXONS = 40  # in a wider event no exon could be seen, but for those at its ends
_VISIBLE_MASS = 0.005


def chromosome_row(result: Result, names: dict[int, str], views: Views) -> list[Any]:
    return [
        *(result.chrom, int(result.start[0]), int(result.end[-1]), len(result.values)),
        *(views.dots, result.baf is not None),
        [[part.start, part.end, part.stop, rounded(part.level)] for part in result.segments],
        [_breakpoint_row(point, names[k], views.breakpoints[k]) for k, point in enumerate(result.breakpoints)],
        [_event_row(event, view) for event, view in zip(result.events, views.events, strict=True)],
        result.unreliable,
        result.bands,
    ]


def rounded(value: float | None) -> float | None:
    """Five significant digits; JSON has no word for a number that is not finite."""
    return float(f"{value:.5g}") if value is not None and math.isfinite(value) else None


def _breakpoint_row(point: Breakpoint, name: str, view: list[int]) -> list[Any]:
    return [name, view, *_point_plain(point), *map(rounded, _point_measures(point)), _bases(point)]


def _bases(point: Breakpoint) -> list[Any]:
    """Start, end and probability of the likely bases, where reads tell them apart."""
    edges, masses = point.base_edges, point.base_probability
    if edges is None or masses is None:
        return []
    return [[edges[i], edges[i + 1], rounded(masses[i])] for i in np.flatnonzero(masses >= _VISIBLE_MASS)]


def _event_row(event: Event, view: list[int]) -> list[Any]:
    few = len(event.genes) <= _MOST_GENES_WITH_EXONS
    genes = [_gene_row(hit, few or hit.p_whole < 1 - _VISIBLE_MASS) for hit in event.genes]
    return [view, *_event_plain(event), *map(rounded, _event_measures(event)), genes]


def _gene_row(hit: GeneHit, with_exons: bool) -> list[Any]:
    chances = round(hit.p_broken, 4), round(hit.p_exon, 4), round(hit.p_whole, 4)
    return [hit.gene, hit.transcript, hit.start, hit.end, hit.strand, *chances, hit.exons if with_exons else ()]
