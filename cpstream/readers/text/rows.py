"""Blocks of lines into columns. Large blocks go through the compiled tokenizer, which leaves odd lines to Python."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from cpstream.errors import InputError
from cpstream.readers.text.cells import BLANKS, NumberColumn, is_missing, is_number, key, shown, split
from cpstream.readers.text.decode import Block, as_text, lines_of
from cpstream.runtime.limits import MAX_POSITION
from cpstream.runtime.threads import shared_work
from cpstream.signals import Flags, Floats, Integers

if TYPE_CHECKING:
    from cpstream.readers.text.tokenizer import Tokens

COMPILED_FROM_BYTES = 2**17  # below this, loading the tokenizer takes longer than doing without
_FEW_BYTES = 200  # a wiggle section this short is not worth a call


class Labels(NamedTuple):
    """A column of text: row i holds `names[codes[i]]`. The names are distinct, and some may be unused."""

    names: list[str]
    codes: Integers

    def among(self, wanted: Iterable[bool]) -> Flags:
        """Per row, given one flag per name."""
        flags = np.fromiter(wanted, bool, len(self.names))
        return flags[self.codes] if flags.any() else np.zeros(len(self.codes), bool)

    def groups(self) -> Iterator[tuple[str, Any]]:
        """Each name with its rows, as a slice or an index array, in order of first appearance."""
        if not len(self.codes):
            return
        firsts = np.flatnonzero(np.r_[True, self.codes[1:] != self.codes[:-1]])
        if len(firsts) == len(np.unique(self.codes[firsts])):
            for first, last in zip(firsts, [*firsts[1:], len(self.codes)], strict=True):
                yield self.names[self.codes[first]], slice(first, last)
            return
        order = np.argsort(self.codes, kind="stable")
        for rows in sorted(np.split(order, np.flatnonzero(np.diff(self.codes[order])) + 1), key=lambda rows: rows[0]):
            yield self.names[self.codes[rows[0]]], rows


@dataclass(frozen=True)
class Rows:
    """Some columns of some rows, keyed by the column's index."""

    file: str
    lines: Integers
    labels: dict[int, Labels]
    numbers: dict[int, Floats]

    def __len__(self) -> int:
        return len(self.lines)

    def take(self, rows: Any) -> Rows:
        labels = {column: Labels(names, codes[rows]) for column, (names, codes) in self.labels.items()}
        return Rows(self.file, self.lines[rows], labels, {at: column[rows] for at, column in self.numbers.items()})

    def without(self, unwanted: Flags, reason: str, skipped: Counter[str]) -> Rows:
        if not unwanted.any():
            return self
        skipped[reason] += int(unwanted.sum())
        return self.take(~unwanted)

    def refuse(self, faulty: Flags, fault: str, values: Floats | Integers | None = None) -> None:
        """Raise for the first faulty row. Its entry in `values` fills the `{}` of the message."""
        if faulty.any():
            row = int(faulty.argmax())
            message = fault if values is None else fault.format(f"{values[row]:.12g}")
            raise InputError(f"{self.file}, line {self.lines[row]}: {message}")

    def positions(self, column: int, unit: int = 1) -> Integers:
        """A column in whole base pairs."""
        given = self.numbers[column]
        scaled = given if unit == 1 else np.rint(given * unit)
        if len(scaled) and not 0 <= scaled.min() <= scaled.max() <= MAX_POSITION:
            self.refuse(np.isnan(scaled), "a position is missing; fill it in or delete the row")
            self.refuse(scaled < 0, "the position {} is negative; correct or delete the row", given)
            self.refuse(scaled > MAX_POSITION, f"the position {{}} is beyond the limit of {MAX_POSITION:,} bp", given)
        whole = scaled.astype(np.int64)
        remedy = "write base pairs, or for a signal in kb or Mb give --position-unit BP"
        self.refuse(whole != scaled, f"the position {{}} is not a whole number; {remedy}", given)
        return whole


@dataclass
class Shape:
    """What every row of a file looks like."""

    file: str
    delimiter: str
    width: int
    header: Sequence[str] = ()
    ragged: bool = False  # as in BED: rows may differ beyond the columns that are read
    track: str | None = None  # the only track line allowed among the rows; None allows any
    names_first: bool = False  # the first column names samples or probes, which may start with #
    skipped: Counter[str] = field(default_factory=Counter)


class RowParser:
    def __init__(self, shape: Shape, labels: Sequence[int], numbers: Mapping[int, NumberColumn]) -> None:
        self._shape, self._labels, self._numbers = shape, list(labels), numbers
        self._needed = max([*labels, *numbers]) + 1
        self._header = [key(name) for name in shape.header if key(name)]
        self._compiled = False

    def parse(self, block: Block) -> Rows:
        return self.parse_compiled(block) if self._is_for_tokenizer(block) else self.parse_plain(block)

    def parse_all(self, blocks: Iterable[Block], threads: int) -> Iterator[tuple[Block, Rows]]:
        """As `parse` on each, with later blocks tokenized meanwhile. A fault in reading those waits for its turn."""

        def tokenized(block: Block, marks: dict[int, str] | None) -> tuple[Block, Any, Any]:
            return block, marks, None if marks is None else self._tokenize(block, marks)

        faults: list[InputError] = []

        def tasks() -> Iterator[Callable[[], tuple[Block, Any, Any]]]:
            try:
                for block in blocks:
                    yield partial(tokenized, block, self._marks() if self._is_for_tokenizer(block) else None)
            except InputError as fault:
                faults.append(fault)

        for block, marks, found in shared_work(tasks(), min(threads, 2), ahead=2):
            if found is None:
                yield block, self.parse_plain(block)
            else:  # an earlier block may have taught another decimal mark since
                yield block, self._complete(block, found) if marks == self._marks() else self.parse_compiled(block)
        if faults:
            raise faults[0]

    def _is_for_tokenizer(self, block: Block) -> bool:
        self._compiled |= len(block.data) >= COMPILED_FROM_BYTES
        return self._compiled and len(block.data) > _FEW_BYTES

    def parse_plain(self, block: Block) -> Rows:
        return self._parse_lines(lines_of(block), [{} for _ in self._labels])

    def parse_compiled(self, block: Block) -> Rows:
        return self._complete(block, self._tokenize(block, self._marks()))

    def _marks(self) -> dict[int, str]:
        return {column: reader.mark or "." for column, reader in self._numbers.items()}

    def _tokenize(self, block: Block, marks: dict[int, str]) -> Tokens:
        from cpstream.readers.text.tokenizer import tokenize

        return tokenize(block.data, self._shape.delimiter, self._shape.width, self._labels, marks)

    def _complete(self, block: Block, found: Tokens) -> Rows:
        rows = Rows(
            self._shape.file,
            np.arange(block.first_line, block.first_line + len(found.odd)),
            dict(zip(self._labels, map(Labels, found.names, found.codes), strict=True)),
            dict(zip(self._numbers, found.numbers, strict=True)),
        )
        if not found.odd.any():
            return rows
        lines = (
            (block.first_line + row, as_text(block.data[found.offsets[row] : found.offsets[row + 1]]))
            for row in np.flatnonzero(found.odd).tolist()
        )
        odd = self._parse_lines(lines, [{name: code for code, name in enumerate(names)} for names in found.names])
        filled = odd.lines - block.first_line
        for column, values in odd.numbers.items():
            rows.numbers[column][filled] = values
        for column, (names, codes) in odd.labels.items():
            rows.labels[column].codes[filled] = codes
            rows.labels[column].names[:] = names
        found.odd[filled] = False
        return rows.take(~found.odd)

    def _parse_lines(self, lines: Iterable[tuple[int, str]], known: list[dict[str, int]]) -> Rows:
        kept, codes, numbers = [], [], []
        for line, text in lines:
            if (cells := self._cells(line, text)) is None:
                continue
            try:
                numbers.append([reader.read(cells[column]) for column, reader in self._numbers.items()])
            except ValueError:
                self._skip_header_or_fail(line, cells)
                continue
            kept.append(line)
            codes.append([seen.setdefault(cells[at], len(seen)) for at, seen in zip(self._labels, known, strict=True)])
        code_columns = np.array(codes, np.int64).reshape(len(kept), len(known)).T.copy()
        number_columns = np.array(numbers, np.float64).reshape(len(kept), len(self._numbers)).T.copy()
        return Rows(
            self._shape.file,
            np.array(kept, np.int64),
            {at: Labels(list(seen), c) for at, seen, c in zip(self._labels, known, code_columns, strict=True)},
            dict(zip(self._numbers, number_columns, strict=True)),
        )

    def _cells(self, line: int, text: str) -> list[str] | None:
        """None for a line that is no row."""
        shape = self._shape
        cells = split(text, shape.delimiter)
        if not any(cells):
            return None
        if (
            cells[0].startswith("#")
            and not is_missing(cells[0])
            and not (shape.names_first and is_hash_row(cells, shape.width))
        ):
            return None
        if is_browser_line(text):
            if shape.track is not None and text.startswith("track") and text.strip() != shape.track:
                raise self._fault(line, "a second track starts here; put each track in a file of its own")
            return None
        if len(cells) == shape.width:
            return cells
        if shape.delimiter == "\t" and len(cells) < self._needed and len(words := split(text, BLANKS)) == shape.width:
            return words
        if self._is_header(cells):
            shape.skipped["repeated header lines"] += 1
            return None
        if len(cells) > shape.width:
            if shape.ragged or not any(cells[shape.width :]):
                return cells
            remedy = "quote cells that hold the delimiter, or correct the row"
        elif len(cells) >= self._needed and (shape.ragged or (shape.delimiter != BLANKS and text.endswith("\n"))):
            return cells
        elif text.endswith("\n"):
            remedy = "complete the row, with NA for a missing value, or delete it"
        else:
            remedy = "the file looks truncated, so copy it again"
        raise self._fault(line, f"{len(cells)} columns where {shape.width} are expected; {remedy}")

    def _is_header(self, cells: list[str]) -> bool:
        return bool(self._header) and [key(cell) for cell in cells if key(cell)] == self._header

    def _skip_header_or_fail(self, line: int, cells: list[str]) -> None:
        if self._is_header(cells):
            self._shape.skipped["repeated header lines"] += 1
            return
        for column, reader in self._numbers.items():
            try:
                reader.read(cells[column])
            except ValueError as error:
                name = shown(self._shape.header[column]) if self._shape.header else column + 1
                raise self._fault(line, f"{shown(cells[column])} in column {name} {error}") from None

    def _fault(self, line: int, message: str) -> InputError:
        return InputError(f"{self._shape.file}, line {line}: {message}")


def is_hash_row(cells: list[str], width: int) -> bool:
    """Whether a line that starts with # is a whole row of something called so, such as `#12`, and no comment."""
    return len(cells) == width and cells[0][1:2].strip(" #") != "" and any(map(is_number, cells[1:]))


def is_browser_line(text: str) -> bool:
    """A `track` or `browser` line of UCSC's formats."""
    return text.startswith("browser ") or (text.startswith(("track ", "track\t")) and "=" in text) or text == "track\n"
