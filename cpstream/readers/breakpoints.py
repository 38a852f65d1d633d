"""Another caller's breakpoints, from BED, SEG, CNVkit .cns, PennCNV calls or a VCF of structural variants."""

from __future__ import annotations

import logging
import os
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from functools import partial
from pathlib import PurePath

import numpy as np

from cpstream.assemblies.contigs import listed
from cpstream.errors import InputError
from cpstream.readers import structural
from cpstream.readers.source import Source
from cpstream.readers.spans import checked_spans, span_columns
from cpstream.readers.text import vocabulary
from cpstream.readers.text.cells import is_number, is_numeric, key, shown, whole_number
from cpstream.readers.text.decode import head_text, read_lines
from cpstream.readers.text.layout import TextTable
from cpstream.signals import Floats, Integers

log = logging.getLogger("cpstream")
_PENNCNV_CALL = re.compile(
    r"^\s*(\S+):(\d{1,10})-(\d{1,10})\s+numsnp=\S+\s+length=\S+\s+state\S+\s+(.+?)\s+startsnp=", re.MULTILINE
)
_SAMPLE_COLUMNS = [*vocabulary.ROLES["sample"].split(), "id"]
_Pick = Callable[[Collection[str]], str]  # chooses among a file's samples
_NEUTRAL = 0.1  # a log-ratio that no list of calls would hold


@dataclass(frozen=True)
class Imported:
    """Each row (lo, hi) of `edges` puts one boundary at lo <= x <= hi, where a boundary at x follows base x - 1."""

    edges: dict[str, Integers]
    format: str
    skipped: Counter[str] = field(default_factory=Counter)


def read_breakpoints(path: str | os.PathLike[str], sample: str, signal_file: str = "") -> Imported:
    """A file of one sample is used whatever that is called.

    In a file of several, `sample` is looked up, and then the name of `signal_file`, by which PennCNV knows a sample.
    """
    if os.path.isfile(path) and not os.path.getsize(path):
        log.warning("%s is empty, so there are no breakpoints to assess", os.fspath(path))
        return Imported({}, "BED")
    source = Source(path)
    pick = partial(_pick_sample, source.name, sample, PurePath(signal_file).name)
    if structural.is_vcf(source):
        spans, skipped = structural.read_calls(source, pick)
        return Imported(_ends(spans), "VCF", skipped)
    if _PENNCNV_CALL.search(head_text(source)):
        return _read_penncnv(source, pick)
    return _read_table(TextTable(source), pick)


def _pick_sample(file: str, sample: str, signal_file: str, known: Collection[str]) -> str:
    """Allows for file names in place of samples, and for what R's make.names does to a name."""
    if len(known) == 1 or sample in known:
        return sample if sample in known else next(iter(known))

    def mangled(name: str) -> str:
        return re.sub(r"[^\w.]", ".", name if re.match(r"[^\W\d_]|\.(?!\d)", name) else f"X{name}")

    for matches in (
        [name for name in known if name == mangled(sample)],
        [name for name in known if sample in (PurePath(name).name, PurePath(name.removesuffix(".gz")).stem)],
        [name for name in known if PurePath(name).suffix == f".{sample}"],  # as PennCNV splits a Final Report
        [name for name in known if signal_file and PurePath(name).name == signal_file.removesuffix(".gz")],
    ):
        if len(matches) == 1:
            return matches[0]
    raise InputError(
        f"{file} holds {len(known)} samples, and which is '{sample}' cannot be told; "
        f"give --breakpoints-sample one of: {listed(known, 30)}"
    )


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


@dataclass(frozen=True)
class _Layout:
    format: str
    chrom: int
    start: int
    end: int
    one_based: bool
    sample: int | None = None
    value: int | None = None


def _layout(table: TextTable) -> _Layout:
    header, keys = table.header, [key(name) for name in table.header]
    chrom, position, start = (vocabulary.column_of(header, role) for role in ("chrom", "pos", "start"))
    sample = next(iter(vocabulary.matching(header, _SAMPLE_COLUMNS)), None)
    if chrom is not None and {"peakstart", "peakend"} <= set(keys):
        return _Layout("cpstream intervals", chrom, keys.index("peakstart"), keys.index("peakend"), False)
    if {"gene", "log2"} <= set(keys):
        if "probes" not in keys and not table.name.removesuffix(".gz").endswith(".cns"):
            raise InputError(f"{table.name} holds CNVkit's bins, not its segments; give --breakpoints the .cns file")
        return _Layout("CNVkit segments", *span_columns(table), False, value=keys.index("log2"))
    if chrom is not None and start is None and position is not None:
        return _Layout("table of positions", chrom, position, position, True, _unless_id(keys, sample))
    if chrom is not None and start is not None:
        value = next(iter(vocabulary.matching(header, vocabulary.SEGMENT_VALUES)), None)
        if value is None and chrom == 1 and table.width >= 5 and is_numeric(table.cells(table.width - 1)):
            value = table.width - 1
        if value is not None or table.sam_lines or set(keys) & set(vocabulary.SEGMENT_SIZES):
            sample = 0 if sample is None and chrom == 1 and keys[0] not in ("", "x") else sample
            return _Layout("SEG", *span_columns(table), True, sample, value)
        return _Layout("BED", *span_columns(table), False, _unless_id(keys, sample))
    if _is_bare_seg(table):
        return _Layout("SEG", 1, 2, 3, True, 0, table.width - 1)
    if table.width >= 8 and all(re.fullmatch(r"bp\d+", name) for name in table.cells(3)):
        return _Layout("cpstream intervals", 0, 6, 7, False)
    if table.width >= 6 and set(table.cells(3)) & set(table.cells(0)) and all(map(is_number, table.cells(5))):
        raise InputError(f"{table.name} looks like BEDPE; give --breakpoints the caller's VCF, or a BED of its calls")
    return _Layout("BED", *span_columns(table), bool(table.sam_lines))


def _unless_id(keys: list[str], column: int | None) -> int | None:
    """Outside SEG, a column called ID names the row."""
    return None if column is None or keys[column] == "id" else column


def _is_bare_seg(table: TextTable) -> bool:
    """IGV goes by position alone: sample, chromosome, start, end, and the value last."""
    if not 5 <= table.width <= 6 or not is_numeric(table.cells(table.width - 1)):
        return False
    return all(len(row) >= 5 and whole_number(row[2]) <= whole_number(row[3]) for row in table.preview)


def _read_table(table: TextTable, pick: _Pick) -> Imported:
    layout = _layout(table)
    labels = [layout.chrom] if layout.sample is None else [layout.chrom, layout.sample]
    values = [] if layout.value is None else [layout.value]
    parts: dict[str, dict[str, list[Floats]]] = defaultdict(lambda: defaultdict(list))
    for block in table.rows(labels, [layout.start, layout.end], values, regions=True):
        if layout.format == "SEG":  # DNAcopy leaves such rows for chromosomes without values
            block = block.without(np.isnan(block.numbers[layout.start]), "segments without a position", table.skipped)
        for name, members in [("", slice(None))] if layout.sample is None else block.labels[layout.sample].groups():
            rows = block.take(members)
            spans = checked_spans(rows, (layout.chrom, layout.start, layout.end), one_based=layout.one_based)
            segments = np.column_stack([spans, rows.numbers[values[0]] if values else np.zeros(len(rows))])
            for chrom, own in rows.labels[layout.chrom].groups():
                parts[name][chrom].append(segments[own])
    chosen = parts[pick(parts)] if parts else {}
    found = {chrom: np.unique(np.concatenate(part), axis=0) for chrom, part in chosen.items()}
    form = layout.format
    if form in ("SEG", "CNVkit segments") and not _tile(list(found.values())):
        form += ", as a list of calls"
    edges = {chrom: _edges(segments[:, :2].astype(np.int64), form) for chrom, segments in found.items()}
    return Imported({chrom: rows for chrom, rows in edges.items() if len(rows)}, form, table.skipped)


def _tile(chromosomes: list[Floats]) -> bool:
    """Whether sorted rows of (start, end, value) divide their chromosomes, or only pick out gains and losses."""
    if not chromosomes:
        return True
    gaps = np.concatenate([rows[1:, 0] - rows[:-1, 1] for rows in chromosomes])
    pairs = np.concatenate([np.diff(rows[1:, :2]) + np.diff(rows[:-1, :2]) for rows in chromosomes])[:, 0] / 2
    if (gaps < -pairs / 10 - 1).any():  # nested or overlapping
        return False
    if (np.abs(np.concatenate(chromosomes)[:, 2]) < _NEUTRAL).any():
        return not len(gaps) or bool((gaps <= pairs).mean() >= 0.5)
    return bool(len(gaps) and (gaps <= pairs / 4).mean() > 0.5)


def _edges(spans: Integers, form: str) -> Integers:
    start, end = spans.T
    if form in ("SEG", "CNVkit segments"):
        low, high = end[:-1], np.maximum(start[1:], end[:-1])
    elif form == "cpstream intervals":  # the thick part starts at the base to the left of the gap
        low, high = np.minimum(start + 1, end), end
    else:
        is_point = (end - start <= 1) & (form in ("BED", "table of positions"))
        low = high = np.r_[start, end[~is_point]]
    return np.unique(np.column_stack([low, high]), axis=0)
