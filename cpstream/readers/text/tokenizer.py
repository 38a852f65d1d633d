"""The compiled route through ordinary rows. It never judges a line: whatever it does not know is marked odd."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpstream.readers.text.decode import count_newlines
from cpstream.runtime.jit import jit_with
from cpstream.signals import Flags, Floats, Integers

Bytes = NDArray[np.uint8]
_TAB, _NEWLINE, _SPACE, _QUOTE, _HASH, _PLUS, _MINUS, _ZERO, _NINE, _TILDE = b'\t\n "#+-09~'
_A, _E, _N = b"aen"
_LOWER = 32  # the bit that makes a letter lower case
_POWERS = np.array([float(10**power) for power in range(23)])  # all that a double holds exactly
_EXACT_DIGITS = 15
_FULL = 10**17  # further digits would overflow, and are below a double's precision


class Tokens(NamedTuple):
    """One entry per line. Numbers and codes of odd lines are undefined."""

    odd: Flags
    offsets: Integers  # of each line, and of the end
    numbers: Floats  # a row per column asked for
    codes: list[Integers]
    names: list[list[str]]


def tokenize(data: bytes, delimiter: str, width: int, labels: Sequence[int], marks: Mapping[int, str]) -> Tokens:
    """Read the text columns `labels`, and the number columns that `marks` gives a decimal mark for."""
    text = np.frombuffer(data, np.uint8)
    lines = count_newlines(data) + (not data.endswith(b"\n"))
    plan = np.full((3, width), -1)
    plan[0, list(marks)] = range(len(marks))
    plan[1, list(marks)] = [ord(mark) for mark in marks.values()]
    plan[2, list(labels)] = range(len(labels))
    odd, offsets = np.ones(lines, bool), np.full(lines + 1, len(data))
    numbers, spans = np.empty((len(marks), lines)), np.zeros((len(labels), lines, 2), np.int64)
    _scan(text[: data.rfind(b"\n") + 1], ord(delimiter), plan, odd, offsets, numbers, spans)
    codes, names = [], []
    for column in spans:
        codes.append(np.zeros(lines, np.int64))
        joined = np.empty(len(data) + 1, np.uint8)
        size = _intern(text, column, odd, np.zeros(2 << lines.bit_length(), np.int32), codes[-1], joined)
        names.append(joined[:size].tobytes().decode("ascii").split("\n")[:-1])
    return Tokens(odd, offsets, numbers, codes, names)


@jit_with(forceinline=True)
def _number(text: Bytes, at: int, end: int, mark: int) -> float:
    """Infinity where the cell is no plain number. Exact up to 15 digits, and within a rounding error beyond."""
    if at == end:
        return np.nan
    if text[at] | _LOWER == _N:
        is_na = 2 <= end - at <= 3 and text[at + 1] | _LOWER == _A and (end - at == 2 or text[at + 2] | _LOWER == _N)
        return np.nan if is_na else np.inf
    sign = -1.0 if text[at] == _MINUS else 1.0
    if text[at] == _MINUS or text[at] == _PLUS:
        at += 1
    mantissa = digits = power = 0
    fraction = False
    while at < end:
        byte = text[at]
        if _ZERO <= byte <= _NINE:
            digits += 1
            if mantissa < _FULL:
                mantissa = 10 * mantissa + (byte - _ZERO)
                power -= fraction
            elif not fraction:
                return np.inf
        elif byte == mark and not fraction:
            fraction = True
        else:
            break
        at += 1
    if at < end:
        if text[at] | _LOWER != _E or not 2 <= end - at <= 5:
            return np.inf
        direction = -1 if text[at + 1] == _MINUS else 1
        at += 2 if (direction < 0 or text[at + 1] == _PLUS) and end - at > 2 else 1
        exponent = 0
        for index in range(at, end):
            if not _ZERO <= text[index] <= _NINE:
                return np.inf
            exponent = 10 * exponent + (text[index] - _ZERO)
        power += direction * exponent
    if digits == 0 or not -len(_POWERS) < power < len(_POWERS):
        return np.inf
    return sign * (mantissa / _POWERS[-power] if power < 0 else mantissa * _POWERS[power])


@jit_with(_nrt=False)
def _scan(
    text: Bytes, delimiter: int, plan: Integers, odd: Flags, offsets: Integers, numbers: Floats, spans: Integers
) -> None:
    """`text` is empty or ends with a newline, which stops every loop; the outputs have an entry for each newline.

    Per column, `plan` holds its row in `numbers`, its decimal mark and its row in `spans`, or -1. An unsigned index
    spares the test for a negative one.
    """
    width, blanks = plan.shape[1], delimiter == _SPACE
    other = _TAB if blanks else delimiter
    at = line = 0
    while at < len(text):
        offsets[line] = at
        column, plain = 0, True
        while plain:
            while text[np.uint64(at)] == _SPACE or (blanks and text[np.uint64(at)] == _TAB):
                at += 1
            if blanks and text[np.uint64(at)] == _NEWLINE:
                break
            quoted = text[np.uint64(at)] == _QUOTE
            at += quoted
            first = at
            # Most cells are whole numbers: read them while looking for their end.
            whole = 0
            while _ZERO <= text[np.uint64(at)] <= _NINE:
                whole = 10 * whole + (text[np.uint64(at)] - _ZERO)
                at += 1
            digits = at - first
            stop, other_stop = (_QUOTE, _QUOTE) if quoted else (delimiter, other)
            printable = True
            while text[np.uint64(at)] != stop and text[np.uint64(at)] != other_stop and text[np.uint64(at)] != _NEWLINE:
                printable &= (text[np.uint64(at)] >= _SPACE) & (text[np.uint64(at)] <= _TILDE)
                at += 1
            last = at
            if quoted:
                plain = text[np.uint64(at)] == _QUOTE
                at += plain
                plain &= (
                    text[np.uint64(at)] == delimiter or text[np.uint64(at)] == other or text[np.uint64(at)] == _NEWLINE
                )
            while first < last and text[np.uint64(first)] == _SPACE:
                first += 1
            while first < last and text[np.uint64(last - 1)] == _SPACE:
                last -= 1
            if column == 0:
                plain &= printable and first < last and text[np.uint64(first)] != _HASH
            if column >= width:
                plain &= first == last
            else:
                plain &= printable or not (blanks or plan[2, column] >= 0)
                if plan[0, column] >= 0:
                    is_whole = 0 < last - first == digits <= _EXACT_DIGITS
                    value = float(whole) if is_whole else _number(text, first, last, plan[1, column])
                    numbers[plan[0, column], line] = value
                    plain &= value != np.inf
                if plan[2, column] >= 0:
                    spans[plan[2, column], line, 0] = first
                    spans[plan[2, column], line, 1] = last
            column += 1
            if text[np.uint64(at)] == _NEWLINE:
                break
            at += 1
        odd[line] = not plain or column < width
        while text[np.uint64(at)] != _NEWLINE:
            at += 1
        at += 1
        line += 1
    offsets[line] = at


@jit_with(_nrt=False)
def _intern(text: Bytes, spans: Integers, odd: Flags, slots: NDArray[np.int32], codes: Integers, joined: Bytes) -> int:
    """Number the distinct labels, write each to `joined` with a newline, and return the bytes written.

    `slots` is an empty hash table, a power of two larger than the number of lines, that holds line numbers plus one.
    """
    size = distinct = last_line = last_first = 0
    last_length = -1
    for line in range(len(odd)):
        if odd[line]:
            continue
        first, length = spans[line, 0], spans[line, 1] - spans[line, 0]
        if length == last_length:  # rows mostly repeat the label before
            at = 0
            while at < length and text[np.uint64(first + at)] == text[np.uint64(last_first + at)]:
                at += 1
            if at == length:
                codes[line] = codes[last_line]
                continue
        last_line, last_first, last_length = line, first, length
        slot = 0
        for at in range(first, first + length):
            slot = (slot + text[np.uint64(at)]) * 0x2545F4914F6CDD1D
        slot >>= 32
        while True:
            slot = (slot + 1) & (len(slots) - 1)
            seen = slots[slot] - 1
            if seen < 0:
                slots[slot], codes[line] = line + 1, distinct
                distinct += 1
                for at in range(length):
                    joined[size + at] = text[np.uint64(first + at)]
                joined[size + length] = _NEWLINE
                size += length + 1
                break
            same = spans[seen, 1] - spans[seen, 0] == length
            for at in range(length if same else 0):
                same &= text[np.uint64(spans[seen, 0] + at)] == text[np.uint64(first + at)]
            if same:
                codes[line] = codes[seen]
                break
    return size
