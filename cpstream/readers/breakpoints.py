"""Another caller's breakpoints, from BED, SEG, CNVkit .cns, PennCNV calls or a VCF of structural variants."""

from __future__ import annotations

import logging
import os
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from cpstream.assemblies.contigs import listed
from cpstream.errors import InputError
from cpstream.readers import structural
from cpstream.readers.segment_tables import Layout, find_layout
from cpstream.readers.source import Source, find_sample
from cpstream.readers.spans import checked_spans, span_rows
from cpstream.readers.text.cells import shown
from cpstream.readers.text.decode import head_text, read_lines
from cpstream.readers.text.layout import TextTable
from cpstream.readers.text.rows import Rows
from cpstream.signals import Flags, Floats, Integers

log = logging.getLogger("cpstream")
_PENNCNV_CALL = re.compile(
    r"^\s*(\S+):(\d{1,10})-(\d{1,10})\s+numsnp=\S+\s+length=\S+\s+state\S+\s+(.+?)\s+startsnp=", re.MULTILINE
)
_SEGMENTED = ("SEG", "CNVkit segments", "table of segments")
_Pick = Callable[[Collection[str]], str]  # chooses among a file's samples
_NEUTRAL = 0.1  # a log-ratio that no list of calls would hold


@dataclass(frozen=True)
class Imported:
    """Each row (lo, hi) of `edges` puts one boundary at lo <= x <= hi, where a boundary at x follows base x - 1."""

    edges: dict[str, Integers]
    format: str
    skipped: Counter[str] = field(default_factory=Counter)
    unsure_starts: dict[str, Integers] = field(default_factory=dict)  # edges that are 1 too high if 1-based


def read_breakpoints(
    path: str | os.PathLike[str], sample: str, signal_file: str = "", *, asked: bool = False
) -> Imported:
    """A file of one sample is used whatever that is called, unless the user has `asked` for `sample`.

    In a file of several, `sample` is looked up, and then the name of `signal_file`, by which PennCNV knows a sample.
    """
    if os.path.isfile(path) and not os.path.getsize(path):
        log.warning("%s is empty, so there are no breakpoints to assess", os.fspath(path))
        return Imported({}, "BED")
    source = Source(path)
    pick = partial(_pick_sample, source.name, sample, "" if asked else signal_file, asked)
    if structural.is_vcf(source):
        spans, skipped = structural.read_calls(source, pick)
        if not spans and skipped[structural.NO_COPIES]:
            log.warning("%s has no gain or loss to assess; breakends are evidence for --junctions", source.name)
        return Imported(_ends(spans), "VCF", skipped)
    if _PENNCNV_CALL.search(head_text(source)):
        return _read_penncnv(source, pick)
    table = TextTable(source)
    return _read_table(table, find_layout(table, sample, asked), pick)


def _pick_sample(file: str, sample: str, signal_file: str, asked: bool, known: Collection[str]) -> str:
    if found := find_sample(sample, known, signal_file):
        return found
    if len(known) <= 1 and not asked:
        return next(iter(known), "")
    if not known:
        raise InputError(f"{file} names no samples, so it has no '{sample}'; drop --breakpoints-sample")
    fault = (
        f"has no sample '{sample}'" if asked else f"holds {len(known)} samples, and which is '{sample}' cannot be told"
    )
    raise InputError(f"{file} {fault}; give --breakpoints-sample one of: {listed(known, 30)}")


def _ends(spans: Collection[tuple[str, int, int]]) -> dict[str, Integers]:
    points: dict[str, set[int]] = defaultdict(set)
    for chrom, start, end in spans:
        points[chrom] |= {start, end}
    return {chrom: np.array([(x, x) for x in sorted(found)], np.int64) for chrom, found in points.items()}


def _read_penncnv(source: Source, pick: _Pick) -> Imported:
    calls = defaultdict(list)
    for line, text in read_lines(source):
        if (call := _PENNCNV_CALL.match(text)) and 1 <= int(call[2]) <= int(call[3]):
            calls[call[4]].append((call[1], int(call[2]) - 1, int(call[3])))
        elif text.strip() and not text.startswith(("#", "NOTICE:", "WARNING:")):
            raise InputError(
                f"{source.name}, line {line}: {shown(text.strip())} is no PennCNV call; correct or delete it"
            )
    return Imported(_ends(calls[pick(calls)]), "PennCNV calls")


def _read_table(table: TextTable, layout: Layout, pick: _Pick) -> Imported:
    columns, labels = (layout.chrom, layout.start, layout.end), [] if layout.sample is None else [layout.sample]
    values = [at for at in (layout.value, layout.size) if at is not None]
    parts: dict[str, dict[str, list[Floats]]] = defaultdict(lambda: defaultdict(list))
    empty: Counter[str] = Counter()
    for block in span_rows(table, columns, labels, values):
        for name, members in [("", slice(None))] if layout.sample is None else block.labels[layout.sample].groups():
            own_parts, rows = parts[name], block.take(members)
            rows = rows.without(_has_no_observations(rows, layout), name, empty)
            spans = checked_spans(rows, columns, one_based=bool(layout.one_based))
            segments = np.column_stack([spans, _log_ratios(rows, layout)])
            for chrom, own in rows.labels[layout.chrom].groups():
                own_parts[chrom].append(segments[own])
    sample = pick(parts) if parts else ""
    found = {chrom: np.unique(np.concatenate(part), axis=0) for chrom, part in parts[sample].items()}
    form = layout.format
    if form in _SEGMENTED and not _tile(list(found.values()), form != "table of segments"):
        form += ", as a list of calls"
    whole = {chrom: segments[:, :2].astype(np.int64) for chrom, segments in found.items()}
    edges = {chrom: own for chrom, spans in whole.items() if len(own := _edges(spans, form))}
    unsure = {chrom: np.setdiff1d(*whole[chrom].T) for chrom in edges if layout.one_based is None}
    return Imported(edges, form, table.skipped + Counter({"segments without observations": empty[sample]}), unsure)


def _has_no_observations(rows: Rows, layout: Layout) -> Flags:
    """Callers write such a segment with a size of 0, or with no level and whatever bounds an empty list gives."""
    if layout.format not in _SEGMENTED:
        return np.zeros(len(rows), bool)
    start, end = rows.numbers[layout.start], rows.numbers[layout.end]
    empty = ~np.isfinite(start) & ~np.isfinite(end)
    if layout.value is not None:
        empty |= ~np.isfinite(rows.numbers[layout.value]) & ~(start <= end)
    return empty if layout.size is None else empty | (rows.numbers[layout.size] == 0)


def _log_ratios(rows: Rows, layout: Layout) -> Floats:
    if layout.value is None:
        return np.zeros(len(rows))
    values = rows.numbers[layout.value]
    return np.log2(np.maximum(values, 0.1) / 2) if layout.in_copies else values


def _tile(chromosomes: list[Floats], expected: bool) -> bool:
    """Whether sorted rows of (start, end, value) divide their chromosomes, or only pick out gains and losses.

    Where the format does not make that `expected`, it takes a neutral segment and close neighbours.
    """
    if not chromosomes:
        return True
    gaps = np.concatenate([rows[1:, 0] - rows[:-1, 1] for rows in chromosomes])
    pairs = np.concatenate([np.diff(rows[1:, :2]) + np.diff(rows[:-1, :2]) for rows in chromosomes])[:, 0] / 2
    if (gaps < -pairs / 10 - 1).any():  # nested or overlapping
        return False
    has_neutral = (np.abs(np.concatenate(chromosomes)[:, 2]) < _NEUTRAL).any()
    if not expected:
        return bool(has_neutral and len(gaps) and (gaps <= pairs / 4).mean() > 0.75)
    if has_neutral:
        return not len(gaps) or bool((gaps <= pairs).mean() >= 0.5)
    return bool(len(gaps) and (gaps <= pairs / 4).mean() > 0.5)


def _edges(spans: Integers, form: str) -> Integers:
    start, end = spans.T
    if form in _SEGMENTED:
        low, high = end[:-1], np.maximum(start[1:], end[:-1])
    elif form == "cpstream intervals":  # the thick part starts at the base to the left of the gap
        low, high = np.minimum(start + 1, end), end
    else:
        is_point = (end - start <= 1) & (form in ("BED", "table of positions"))
        low = high = np.r_[start, end[~is_point]]
    return np.unique(np.column_stack([low, high]), axis=0)
