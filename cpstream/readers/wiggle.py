"""Wiggle: fixedStep and variableStep sections, with 1-based starts."""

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

_DECLARATION = re.compile(r"^[ \t]*(fixed|variable)Step[ \t]", re.MULTILINE | re.IGNORECASE)
_CONTROL_LINE = re.compile(rb"\n[ \t]*((?:[fF]ixed[sS]tep|[vV]ariable[sS]tep|track)\b[^\n]*)")


class WiggleReader:
    def accepts(self, source: Source) -> bool:
        return _DECLARATION.search(head_text(source)) is not None

    def read(self, source: Source, options: ReadOptions) -> Dataset:
        (sample,) = choose_samples(source, [], options)
        dataset = Dataset(samples=[sample], kind="unknown", signals=_runs(source, sample), choices={"format": "wiggle"})
        return as_observations(dataset, options)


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
    section, track = None, ""
    tracks: dict[str, str] = {}
    for part, is_control in _parts(source):
        place = f"{source.name}, line {part.first_line}"
        if is_control and part.data.startswith(b"track"):
            track = as_text(part.data)
        elif is_control:
            section = _declare(as_text(part.data), place)
            if tracks.setdefault(section.chrom, track) != track:
                raise InputError(f"{place}: a second track covers {section.chrom}; put each in a file of its own")
        elif section is None:
            if re.search(rb"(?m)^[ \t]*[-+.\d]+[ \t]*$|^\S+\s+\d+\s+\d+\s+[-+.\d]+$", part.data):
                raise InputError(f"{place}: values come before any fixedStep or variableStep line; add that line")
        elif len(rows := (variable if section.step is None else fixed).parse(part)):
            yield section.runs(rows, sample)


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

    def whole(name: str) -> int:
        number = whole_number(given.get(name, "1"))
        if not 1 <= number <= MAX_POSITION:
            raise InputError(f"{place}: {name} is {shown(given[name])}; write a whole number from 1 to {MAX_POSITION}")
        return int(number)

    return _Section(given["chrom"], whole("span"), whole("step") if is_fixed else None, whole("start"))
