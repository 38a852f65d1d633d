"""Finds a table in a text file: its delimiter, its header, and the lines above it."""

from __future__ import annotations

import itertools
import re
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

from cpstream.assemblies.contigs import listed
from cpstream.errors import InputError
from cpstream.readers.source import Source
from cpstream.readers.text import vocabulary
from cpstream.readers.text.cells import AMBIGUITY, BLANKS, NumberColumn, decimal_mark, is_number, key, shown, split
from cpstream.readers.text.decode import Block, as_text, lines_of, read_blocks
from cpstream.readers.text.rows import RowParser, Rows, Shape, is_browser_line, is_hash_row

_PREVIEW_LINES, _PREVIEW_CHARACTERS = 400, 2**18
_MOST_TITLE_LINES = 100
_SAM_LINE = re.compile(r'"?@(HD|SQ|RG|PG|CO)\b')
_TOTALS = frozenset({"Total", "TOTAL", "total", "Grand Total", "Sum", "SUM"})
_NAMING = frozenset(f"{vocabulary.ROLES['sample']} {vocabulary.ROLES['name']}".split())
_Line = tuple[int, str]


class TextTable:
    """An opened table. `preview` holds the cells of its first rows, and `header` is empty where it has none."""

    def __init__(self, source: Source, expected: Collection[str] = ()) -> None:
        """`expected` are column names that the user gave, which help to tell the header."""
        self.name = source.name
        self.sam_lines: list[str] = []  # GATK and Picard put a SAM header above their tables
        self.final_report = False
        self._known = vocabulary.KNOWN | {key(name) for name in expected if not name.isdigit()}
        self._track = ""
        self._comments: list[_Line] = []
        self._blocks = read_blocks(source)
        self._held: list[Block] = []
        self._named_header: tuple[str, int] | None = None  # delimiter and width, if the first column holds names
        lines = self._first_lines()
        self.delimiter = _choose_delimiter([text for _, text in lines[-40:]])
        cells = [split(text, self.delimiter) for _, text in lines]
        self.header, first = self._find_header(cells)
        titles = first - bool(self.header)
        if not self.header and first < len(lines):
            self.header = self._commented_header(lines[first][0], cells[first])
        self._first_line = lines[first][0] if first < len(lines) else None
        self.preview = [row for row in cells[first:] if row != self.header]
        self.width = self._settle_width()
        self.skipped = +Counter({"title lines above the table": titles})

    @property
    def lengths(self) -> dict[str, int]:
        found = (re.search(r"\WSN:([^\s,;\"]+).*?\WLN:(\d+)", line) for line in self.sam_lines)
        return {match[1]: int(match[2]) for match in found if match}

    @property
    def sam_sample(self) -> str | None:
        found = (re.search(r"\WSM:([^\t\n\"]+)", line) for line in self.sam_lines if "@RG" in line[:4])
        return next((match[1].rstrip(self.delimiter).strip() for match in found if match), None)

    def cells(self, column: int) -> list[str]:
        """The first cells of a column."""
        return [row[column] for row in self.preview if column < len(row)]

    def label(self, column: int) -> str:
        return self.header[column] if self.header and self.header[column] else str(column + 1)

    def describe(self) -> str:
        """The columns, for a message."""
        if self.header:
            return f"its columns are {listed(map(shown, self.header), 20)}"
        return f"it has no header, and its first row is {listed(map(shown, self.preview[0] if self.preview else []))}"

    def rows(
        self,
        labels: Sequence[int],
        positions: Sequence[int],
        values: Sequence[int] = (),
        *,
        regions: bool = False,
        threads: int = 1,
    ) -> Iterator[Rows]:
        """Read these columns, once. Files of `regions` may have rows of several lengths, and several tracks."""
        if self._first_line is None:
            return
        shape = Shape(self.name, self.delimiter, self.width, self.header, track=self._track, skipped=self.skipped)
        shape.names_first = self._named_header is not None
        if regions:
            shape = replace(shape, ragged=not self.header, track=None)
        parser = RowParser(shape, labels, self._number_columns(positions, values))
        for (_, data), rows in parser.parse_all(self._blocks_from(self._first_line), threads):
            if len(rows) and not data.endswith(b"\n") and self._is_cut(as_text(data.rpartition(b"\n")[2])):
                raise InputError(
                    f"{self.name}, line {rows.lines[-1]}: the last value is cut short, so the file looks truncated; "
                    "copy it again, or end the line if it is whole"
                )
            if 0 in labels and not _TOTALS.isdisjoint(rows.labels[0].names):
                totals = rows.labels[0].among(name in _TOTALS for name in rows.labels[0].names)
                rows = rows.without(totals, "rows of totals", self.skipped)
            if len(rows):
                yield rows

    def _blocks_from(self, line: int) -> Iterator[Block]:
        held = Block(self._held[0].first_line, b"".join(block.data for block in self._held))
        self._held = []
        for block in itertools.chain([held], self._blocks):
            above = line - block.first_line
            yield Block(line, b"".join(block.data.split(b"\n", above)[above:])) if above > 0 else block

    def _is_cut(self, last_line: str) -> bool:
        """Many editors leave the last line unended, so only a value that is unlike all others tells of a cut."""
        last, others = split(last_line, self.delimiter), self.cells(self.width - 1)[:-1]
        if len(last) != self.width or len(others) < 10 or last_line.startswith("#"):
            return False
        if last[-1] in ("", "-"):
            return all(cell not in ("", "-") for cell in others) and any(map(is_number, others))
        decimals = {_decimals(cell) for cell in others if is_number(cell)}
        return len(others) >= 100 and len(decimals) == 1 and is_number(last[-1]) and _decimals(last[-1]) < min(decimals)

    def _number_columns(self, positions: Sequence[int], values: Sequence[int]) -> dict[int, NumberColumn]:
        """A column whose first cells do not show its decimal mark takes that of the others."""
        marks = {column: decimal_mark(self.cells(column)) for column in [*values, *positions]}
        shared = next(filter(None, marks.values()), None)
        for column in [*positions, *values]:
            if marks[column] is None:
                marks[column] = self._likely_mark(column, shared, whole=column in positions)
                shared = shared or marks[column]
        return {column: NumberColumn(mark) for column, mark in marks.items()}

    def _likely_mark(self, column: int, shared: str | None, *, whole: bool) -> str | None:
        """For a column in which every point or comma, as in `1,234`, could be read both ways."""
        numbers = [cell for cell in self.cells(column) if is_number(cell)]
        commas, points = ([cell for cell in numbers if mark in cell] for mark in ",.")
        if whole and commas:
            return "."
        if shared:
            return shared
        if self.delimiter == ";" and ((whole and points) or len(commas) == len(numbers) > 0):
            return ","
        if points and (whole or len(points) < len(numbers) - 1):
            raise InputError(f"{self.name}: {shown(points[0])} in column {self.label(column)} {AMBIGUITY}")
        return None

    def _first_lines(self) -> list[_Line]:
        """The first lines that may be a title, the header or rows. Other lines are noted on the way."""
        lines: list[_Line] = []
        size = 0
        for block in self._blocks:
            self._held = [*self._held, block] if lines else [block]
            for line, text in lines_of(block):
                bare = text.strip().strip('",;| \t')
                if len(lines) <= _MOST_TITLE_LINES:
                    self._named_header = self._named_header or _names_first(text)
                if bare.lower() == "[data]":
                    self.final_report, lines = True, []
                elif bare == "*":  # ends each table but the last in Agilent's files
                    lines = []
                elif _SAM_LINE.match(text):
                    self.sam_lines.append(text)
                elif is_browser_line(text):
                    is_first = text.startswith("track") and not self._track and not lines
                    self._track = text.strip() if is_first else self._track
                elif bare.startswith("#") and not self._is_hash_row(text):
                    self._comments = [*self._comments[-_MOST_TITLE_LINES:], (line, text)]
                elif bare and bare.lower() != "sep=":
                    lines.append((line, text))
                    size += len(text)
                    if len(lines) >= _PREVIEW_LINES or (size > _PREVIEW_CHARACTERS and len(lines) >= 20):
                        return lines
                    if size > 2**8 * _PREVIEW_CHARACTERS:
                        raise InputError(f"{self.name}: its lines are too long for a table; check the file")
        return lines

    def _is_hash_row(self, text: str) -> bool:
        return self._named_header is not None and is_hash_row(split(text, self._named_header[0]), self._named_header[1])

    def _known_names(self, cells: list[str]) -> int:
        return sum(key(cell) in self._known for cell in cells)

    def _find_header(self, lines: list[list[str]]) -> tuple[list[str], int]:
        """The header, and the index of the first row."""
        width = _usual([_filled_width(cells) for cells in lines])
        first, named = None, []
        for index, cells in enumerate(lines[:_MOST_TITLE_LINES]):
            numbers = sum(map(is_number, cells))
            # Samples may be named by numbers, but only after the columns of the position.
            if self._known_names(cells[:2] if numbers else cells) >= 2:
                named.append(index)
            elif _numbers_columns(cells):
                continue
            elif numbers >= 2 or (numbers and len(cells) >= width and sum(map(bool, cells)) >= 2):
                first = index if first is None else first
                # Wider rows may belong to another table above.
                if len(cells) >= width >= _filled_width(cells) - 1 and (named or numbers >= 2):
                    break
        if named:
            best = max(named, key=lambda index: self._known_names(lines[index]))
            return lines[best], best + 1
        above = lines[first - 1] if first else []
        fits = first and max(width - 1, 2) <= _filled_width(above) and len(above) <= len(lines[first]) + 1
        return above if fits and not _numbers_columns(above) else [], first or 0

    def _commented_header(self, first_line: int, first_row: list[str]) -> list[str]:
        for line, text in reversed(self._comments):
            cells = split(text.replace("#", "", 1).lstrip("# "), self.delimiter)
            cells = [re.sub(r"^\[\d+\]", "", cell) for cell in cells]  # as bcftools query numbers them
            if line < first_line and _filled_width(cells) >= _filled_width(first_row) and self._known_names(cells) > 1:
                return [cell.strip("'") for cell in cells] if len(cells) <= len(first_row) + 1 else []
        return []

    def _settle_width(self) -> int:
        filled = _usual([_filled_width(row) for row in self.preview])
        if not self.header:
            # Missing values leave the last column empty, so go by the longest row of the usual length.
            usual = _usual([len(row) for row in self.preview])
            return max((_filled_width(row) for row in self.preview if len(row) == usual), default=0)
        self.header = self.header[: max(_filled_width(self.header), filled)]
        row_names = self.cells(0)
        if filled == len(self.header) + 1 and len(set(row_names)) == len(row_names) > 1:
            self.header = ["", *self.header]  # R's write.table leaves the column of row names unnamed
        return len(self.header)


def _names_first(line: str) -> tuple[str, int] | None:
    """The delimiter and width of a header whose first column names samples or probes."""
    found = re.match(r'#?\s*"?([\w. ]+?)"?([\t,;|])', line) or re.match(r'#?\s*"?([\w.]+)"?( )', line)
    if not found or key(found[1]) not in _NAMING:
        return None
    cells = split(line.lstrip("# "), found[2])
    return (found[2], len(cells)) if vocabulary.column_of(cells, "chrom") is not None or found[2] != BLANKS else None


def _numbers_columns(cells: list[str]) -> bool:
    """The header that R or pandas gives a table that had none."""
    spellings = (("V", 1), ("X", 1), ("Column", 1), ("", 0))
    return len(cells) > 2 and any(
        cells == [f"{prefix}{first + at}" for at in range(len(cells))] for prefix, first in spellings
    )


def _decimals(number: str) -> int:
    return len(number.partition(".")[2])


def _usual(widths: list[int]) -> int:
    """The most frequent, and the largest on a tie."""
    return max(Counter(widths).items(), key=lambda pair: pair[::-1], default=(0, 0))[0]


def _filled_width(cells: list[str]) -> int:
    return next((width for width in range(len(cells), 0, -1) if cells[width - 1]), 0)


def _choose_delimiter(lines: list[str]) -> str:
    """Tabs where rows have them, else whatever lays bare the most numbers."""
    if 2 * sum(line.count("\t") >= 2 for line in lines) > len(lines):
        return "\t"

    def score(delimiter: str) -> tuple[int, int]:
        rows = [split(line, delimiter)[:50] for line in lines]
        # A first cell such as `chr1 100 200` shows that these commas belong to a later cell.
        unsplit = [bool(row) and sum(map(is_number, row[0].split()[1:4])) > 1 for row in rows]
        numbers = sum(min(sum(map(is_number, row)), 2) for row, bad in zip(rows, unsplit, strict=True) if not bad)
        return numbers, 0 if numbers else sum(key(cell) in vocabulary.KNOWN for row in rows for cell in row)

    return max(("\t", ";", ",", "|", BLANKS), key=score)
