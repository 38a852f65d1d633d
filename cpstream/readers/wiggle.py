"""Wiggle: fixedStep and variableStep sections with 1-based starts, and bedGraph sections, as UCSC's tools have them."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from cpstream.errors import InputError
from cpstream.readers.runs import as_observations
from cpstream.readers.source import Source, choose_samples
from cpstream.readers.text.cells import BLANKS, NumberColumn, shown, whole_number
from cpstream.readers.text.decode import Block, as_text, head_text, read_blocks
from cpstream.readers.text.rows import RowParser, Rows, Shape
from cpstream.runtime.limits import MAX_POSITION
from cpstream.signals import Dataset, ReadOptions, Signal

_DECLARATION = re.compile(r"^[ \t]*((fixed|variable)Step|#bedGraph section)[ \t]", re.MULTILINE | re.IGNORECASE)
_CONTROL_LINE = re.compile(rb"\n[ \t]*((?:[fF]ixed[sS]tep|[vV]ariable[sS]tep|track|#bedGraph section)\b[^\n]*)")
_BED_GRAPH_LINE = re.compile(rb"^[ \t]*[^#\s]\S*[ \t]+\d+[ \t]+\d+[ \t]+\S+[ \t]*$", re.MULTILINE)


class WiggleReader:
    def accepts(self, source: Source) -> bool:
        text = head_text(source)
        is_possible = any(word in text.lower() for word in ("step", "section"))  # far quicker than the pattern
        return is_possible and _DECLARATION.search(text) is not None

    def read(self, source: Source, options: ReadOptions) -> Dataset:
        (sample,) = choose_samples(source, [], options)
        return as_observations(open_runs(source, sample, options), options, source.name)


def open_runs(source: Source, sample: str, options: ReadOptions) -> Dataset:
    return Dataset(samples=[sample], kind="unknown", signals=_runs(source, sample), choices={"format": "wiggle"})


@dataclass
class _Section:
    chrom: str
    span: int
    step: int | None  # None for variableStep
    next_start: int  # 1-based

    def runs(self, rows: Rows, sample: str) -> Signal:
        if self.step is None:
            start, values = rows.positions(0) - 1, rows.numbers[1]
            rows.refuse(start < 0, "wiggle positions count from 1, not 0; correct the file")
        else:
            start, values = self.next_start - 1 + self.step * np.arange(len(rows)), rows.numbers[0]
            self.next_start += self.step * len(rows)
        rows.refuse(start + self.span > MAX_POSITION, f"the position is beyond the limit of {MAX_POSITION:,} bp")
        return Signal(sample=sample, chrom=self.chrom, start=start, end=start + self.span, values=values)


def _runs(source: Source, sample: str) -> Iterator[Signal]:
    value = NumberColumn()
    fixed = RowParser(Shape(source.name, BLANKS, 1), [], {0: value})
    variable = RowParser(Shape(source.name, BLANKS, 2), [], {0: NumberColumn("."), 1: value})
    graph = RowParser(Shape(source.name, BLANKS, 4), [0], {1: NumberColumn("."), 2: NumberColumn("."), 3: value})
    section, track = None, ""
    tracks: dict[str, str] = {}

    def claim(chrom: str, place: str) -> None:
        if tracks.setdefault(chrom, track) != track:
            raise InputError(f"{place}: a second track covers {chrom}; put each in a file of its own")

    for part, is_control in _parts(source):
        place = f"{source.name}, line {part.first_line}"
        if is_control and part.data.startswith(b"track"):
            track = as_text(part.data)
        elif is_control:
            section = None if part.data.startswith(b"#") else _declare(as_text(part.data), place)
            if section:
                claim(section.chrom, place)
        else:
            rows, rest = _stepped(variable if section.step is None else fixed, part) if section else (None, part)
            if section and rows:
                yield section.runs(rows, sample)
            if rest:
                section = None
                for piece in _bed_graph(graph, rest, sample, place):
                    claim(piece.chrom, place)
                    yield piece


def _stepped(parser: RowParser, part: Block) -> tuple[Rows, Block | None]:
    """A section's rows, and what follows from a bedGraph line on, which ends it without any declaration."""
    try:
        return parser.parse(part), None
    except InputError:
        if not (found := _BED_GRAPH_LINE.search(part.data)):
            raise
    own, rest = part.data[: found.start()], part.data[found.start() :]
    return parser.parse_plain(Block(part.first_line, own)), Block(part.first_line + own.count(b"\n"), rest)


def _bed_graph(parser: RowParser, part: Block, sample: str, place: str) -> Iterator[Signal]:
    found = _BED_GRAPH_LINE.search(part.data)
    start = found.start() if found else len(part.data)  # a title may stand above
    if re.search(rb"(?m)^[ \t]*[-+.\d]+([ \t]+[-+.\d]+)?[ \t]*$", part.data[:start]):
        raise InputError(f"{place}: values come before any fixedStep or variableStep line; add that line")
    rows = parser.parse(Block(part.first_line + part.data.count(b"\n", 0, start), part.data[start:]))
    first, end = rows.positions(1), rows.positions(2)
    rows.refuse(end <= first, "the end {} does not lie after the start; correct the row", end)
    for chrom, own in rows.labels[0].groups():
        yield Signal(sample=sample, chrom=chrom, start=first[own], end=end[own], values=rows.numbers[3][own])


def _parts(source: Source) -> Iterator[tuple[Block, bool]]:
    """Control lines, and the stretches of data between them."""
    for line, data in read_blocks(source):
        for index, part in enumerate(_CONTROL_LINE.split(b"\n" + data) if b"t" in data else [b"\n" + data]):
            if index % 2:
                yield Block(line, part), True
                line += 1
            elif part:
                yield Block(line, part[1:] + b"\n"), False
                line += part.count(b"\n")


def _declare(text: str, place: str) -> _Section:
    given = {name.lower(): value.strip("\"'") for name, value in re.findall(r"(\w+)\s*=\s*(\S+)", text)}
    is_fixed = text.lower().startswith("fixed")
    for name in ("chrom", "start") if is_fixed else ("chrom",):
        if name not in given:
            raise InputError(f"{place}: the declaration lacks {name}=; add it")

    if is_fixed and "step" in given:  # as wigToBigWig reads it
        given.setdefault("span", given["step"])

    def whole(name: str) -> int:
        number = whole_number(given.get(name, "1"))
        if not 1 <= number <= MAX_POSITION:
            raise InputError(f"{place}: {name} is {shown(given[name])}; write a whole number from 1 to {MAX_POSITION}")
        return int(number)

    step = whole("step") if is_fixed else None
    return _Section(given["chrom"], whole("span"), step, whole("start"))
