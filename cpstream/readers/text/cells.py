"""One line into cells, and one cell into a number. This is the plain route that defines what a row means."""

from __future__ import annotations

import csv
import math
import re
from collections.abc import Iterable

BLANKS = " "  # the delimiter that stands for any run of spaces and tabs
AMBIGUITY = "may hold a decimal mark or a thousands separator; save it with decimal points and no separators"
_MISSING = frozenset({"", ".", "-", "?", "na", "n/a", "n.a.", "nan", "-nan", "null", "none", "<na>", "\\n", "nd"})
_SPREADSHEET_FAULT = re.compile(r"#(n/a|nv|num!|div/0!|value!|name\?)|-?1\.#(inf|ind|qnan)0*")
_INFINITE = re.compile(r"[+-]?(inf|infinity|∞)")
_WORDS = re.compile(r'"([^"]*)"(?!\S)|(\S+)')
_AMBIGUOUS = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")


def _spelling(decimal: str, grouping: str) -> re.Pattern[str]:
    groups = rf"[1-9]\d{{0,2}}(?:(?:[{grouping} '\u2019\xa0\u202f\u2009]\d{{3}})+|(?:{grouping}\d\d)+{grouping}\d{{3}})"
    return re.compile(rf"[+-]?(?:(?:\d+|{groups})(?:{decimal}\d*)?|{decimal}\d+)(?:e[+-]?\d+)?", re.ASCII)


_SPELLINGS = {".": _spelling(r"\.", ","), ",": _spelling(",", r"\.")}
_PLAIN = re.compile(r"-?[0-9]+(\.[0-9]+)?")


def split(line: str, delimiter: str) -> list[str]:
    """Cells without their quotes and padding."""
    if '"' not in line:
        return line.split() if delimiter == BLANKS else [cell.strip() for cell in line.split(delimiter)]
    if delimiter == BLANKS:
        return [bare or quoted.strip() for quoted, bare in _WORDS.findall(line)]
    try:
        cells = next(csv.reader([line.rstrip("\n")], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:  # a cell beyond the module's size limit
        cells = line.split(delimiter)
    return [cell.strip() for cell in cells]


def key(name: str) -> str:
    """One spelling for `Log R Ratio`, `log_r_ratio` and `Log.R.Ratio`."""
    return re.sub(r"[\W_]", "", name.lower())


def shown(cell: str) -> str:
    """A cell for a message: quoted, short and free of control characters."""
    return repr(cell if len(cell) <= 40 else cell[:40] + "...")


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING or _SPREADSHEET_FAULT.fullmatch(cell.lower()) is not None


def is_number(cell: str) -> bool:
    return bool(_fitting_marks(_normal(cell)))


def whole_number(cell: str) -> float:
    """NaN for any other cell."""
    try:
        number = NumberColumn(".").read(cell)
    except ValueError:
        return math.nan
    return number if number.is_integer() else math.nan


def is_numeric(cells: Iterable[str]) -> bool:
    """Whether a column holds numbers, give or take missing values and a few typing errors."""
    filled = [cell for cell in cells if not is_missing(cell)]
    return 2 * sum(map(is_number, filled)) >= len(filled)


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The mark that the first telling cell shows: `0,5` and `1.234.567` mean a comma, while `1,234` says nothing."""
    for cell in cells:
        if len(marks := _fitting_marks(_normal(cell))) == 1:
            return marks[0]
    return None


def _normal(cell: str) -> str:
    return cell.lower().replace("\u2212", "-")


def _fitting_marks(text: str) -> list[str]:
    if text.isascii() and text.isdigit():
        return list(_SPELLINGS)
    return [mark for mark, spelling in _SPELLINGS.items() if spelling.fullmatch(text)]


class NumberColumn:
    """Reads one column's cells. Its decimal mark matters only for cells such as `1,234`, and is learnt on the way."""

    def __init__(self, mark: str | None = None) -> None:
        self.mark = mark

    def read(self, cell: str) -> float:
        """NaN for a missing value. A ValueError says what is wrong with the cell."""
        if self.mark != "," and _PLAIN.fullmatch(cell):
            return float(cell)
        text = _normal(cell)
        if is_missing(text):
            return math.nan
        if _INFINITE.fullmatch(text):
            return -math.inf if text.startswith("-") else math.inf
        marks = _fitting_marks(text)
        if not marks:
            raise ValueError("is not a number; correct it, or write NA for a missing value")
        if _AMBIGUOUS.fullmatch(text) and self.mark is None and "," in text:
            raise ValueError(AMBIGUITY)
        if len(marks) == 1 and self.mark not in (None, *marks) and "e" not in text:
            raise ValueError("uses points and commas unlike the rest of the file; save it with one number format")
        if marks == [","]:
            self.mark = self.mark or ","
        mark = marks[0] if len(marks) == 1 else self.mark or "."
        return float(re.sub(rf"[^0-9e+\-{mark}]", "", text).replace(",", "."))
