"""Kernels that turn a CRAM slice into BAM records without names, bases or any tag but SA. Bad input is a ValueError."""

# Numba needs the casts to np.int64, which are no ints to mypy.
# mypy: disable-error-code="arg-type, assignment, return-value, call-overload"

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from cpstream.readers.bgzf import Bytes
from cpstream.runtime.jit import jit, jit_with
from cpstream.signals import Integers

# The data series that are needed, by their names in the specification. The last three hold arrays of bytes.
SERIES = b"BF CF RI RL AP MF NS NP NF TL FN FC FP DL RS HC PD MQ IN SC SAZ".split()
_BF, _CF, _RI, _RL, _AP, _MF, _NS, _NP, _NF, _TL, _FN, _FC, _FP, _DL, _RS, _HC, _PD, _MQ, IN, _SC, _SA = range(21)
AT, END, VALUE = range(3)  # of a series' cursor; VALUE is an array's last byte, or the constant
CONSTANT = -1  # as END
MANY_CONTIGS = -2

_DETACHED, _MATE_FOLLOWS = 2, 4
_FIXED, _MOST_OPERATIONS = 37, 0xFFFF  # bytes before the CIGAR, with an empty name
_M, _I, _D, _N, _S, _H, _P = range(7)
_FEATURES = np.full((256, 2), -1, np.int64)  # each one's operation, and the series of its length
_FEATURES[list(b"XBbQq")] = _M, -1
_FEATURES[list(b"iIDNSHP")] = (_I, -1), (_I, IN), (_D, _DL), (_N, _RS), (_S, _SC), (_H, _HC), (_P, _PD)
_TAG = int.from_bytes(b"SAZ", "little")


@jit_with(inline="always")
def _itf8(data: Bytes, at: int, end: int) -> tuple[int, int]:
    """The number at `at`, and where it stops."""
    first = np.int64(data[np.uint64(at)]) if at < end else 0xFF
    if first < 0x80:
        return first, at + 1
    extra = 1 + (first >= 0xC0) + (first >= 0xE0) + (first >= 0xF0)
    if at + extra >= end:
        raise ValueError
    value = first & (0x7F >> extra if extra < 4 else 15)
    for place in range(1, min(extra, 3) + 1):
        value = value << 8 | np.int64(data[np.uint64(at + place)])
    if extra == 4:
        value = np.int64(np.int32(value << 4 | np.int64(data[at + 4]) & 15))
    return value, at + extra + 1


@jit
def list_blocks(body: Bytes, table: Integers) -> int:
    """Rows of method, type, content id, first byte, first and last + 1 of its data, and its full size."""
    at = count = np.int64(0)
    while at < len(body):
        if count == len(table) or at + 2 > len(body):
            raise ValueError
        content, start = _itf8(body, at + 2, len(body))
        size, start = _itf8(body, start, len(body))
        full, start = _itf8(body, start, len(body))
        if size < 0 or full < 0 or start + size + 4 > len(body):
            raise ValueError
        for column, value in enumerate(
            (np.int64(body[at]), np.int64(body[at + 1]), content, at, start, start + size, full)
        ):
            table[count, column] = value
        at, count = start + size + 4, count + 1
    return count


@jit
def _numbers(data: Bytes, cursors: Integers, values: NDArray[np.int32]) -> None:
    """Decodes each series of numbers into the same stretch of `values`, and moves its END to match."""
    for series in range(IN):
        at, end, done = cursors[series, AT], cursors[series, END], cursors[series, AT]
        while at < end:
            values[np.uint64(done)], at = _itf8(data, at, end)
            done += 1
        cursors[series, END] = done if end != CONSTANT else end


@jit
def bam_records(
    data: Bytes, cursors: Integers, split: Bytes, contig: int, position: int, count: int, deltas: bool, out: Bytes
) -> int:
    """Returns the bytes written. `split` says of each list of tags whether SA is in it.

    Each series has its own stretch of `data`, so those that are not needed can be passed over.
    """
    values = np.empty(len(data) + 1, np.int32)
    _numbers(data, cursors, values)

    # Closures, since to pass an array to a kernel costs more than these do.
    def number(series: int) -> int:
        if cursors[series, END] == CONSTANT:
            return cursors[series, VALUE]
        if cursors[series, AT] == cursors[series, END]:
            raise ValueError
        cursors[series, AT] += 1
        return np.int64(values[np.uint64(cursors[series, AT] - 1)])

    def put(at: int, value: int) -> None:
        for place in range(4):
            out[np.uint64(at) + np.uint64(place)] = value >> 8 * place & 255

    def array_length(series: int) -> int:
        first = last = cursors[series, AT]
        while last < cursors[series, END] and data[last] != cursors[series, VALUE]:
            last += 1
        if last >= cursors[series, END]:
            raise ValueError
        cursors[series, AT] = last + 1
        return last - first

    # Of each record: its place in `out`, flag, contig and start, its mate's row or -1, and its template's first row.
    rows, cigar, at = np.empty((count, 6), np.int64), np.empty(_MOST_OPERATIONS, np.int64), 0
    rows[:, 5] = -1
    for row in range(count):
        flag, kind = number(_BF), number(_CF)
        own_contig = number(_RI) if contig == MANY_CONTIGS else contig
        length, position = number(_RL), number(_AP) + position * deltas
        mate_contig, mate_start, mate = -1, -1, rows[row, 5]
        if kind & _DETACHED:
            mate_flags, mate_contig, mate_start = number(_MF), number(_NS), number(_NP) - 1
            flag |= 33 * (mate_flags & 1) | 4 * (mate_flags & 2)
            mate_contig = mate_contig if flag & 1 else -1
        elif kind & _MATE_FOLLOWS:
            mate = row + 1 + number(_NF)
            if not row < mate < count:
                raise ValueError
            rows[mate, 5] = row if rows[row, 5] < 0 else rows[row, 5]
        tags = number(_TL)
        if not (0 <= tags < len(split) and 0 <= flag < 4096 and length >= 0):
            raise ValueError

        operations = aligned = place = mapq = 0  # `aligned` read bases are in the CIGAR so far
        features = -1 if flag & 4 else number(_FN)
        for feature in range(features + 1):
            operation, size = _M, 0
            if feature < features:
                code, place = number(_FC) & 255, place + number(_FP)
                operation, series = _FEATURES[code, 0], _FEATURES[code, 1]
                if operation == _M:
                    continue
                size = 1 if series < 0 else array_length(series) if series >= IN else number(series)
            else:
                place, mapq = length + 1, number(_MQ)
            matched = place - 1 - aligned
            if operation < 0 or min(matched, size) < 0 or max(matched, size) >= 2**27 or operations + 2 > len(cigar):
                raise ValueError
            for turn in range(2):
                own, bases = (operation, size) if turn else (_M, matched)
                if bases and operations and cigar[operations - 1] & 15 == own:
                    cigar[operations - 1] += bases << 4
                elif bases:
                    cigar[operations], operations = bases << 4 | own, operations + 1
            aligned += matched + size * (operation == _I or operation == _S)  # noqa: SIM109

        text = cursors[_SA, AT]
        letters = array_length(_SA) if split[tags] else 0
        end = at + _FIXED + 4 * operations + (3 + letters if letters else 0)
        if end + 4 > len(out):
            raise ValueError
        head = end - at - 4, own_contig, position - 1, 1 | mapq << 8, operations | flag << 16, 0, mate_contig
        for field, value in enumerate((*head, mate_start, 0, 0)):
            put(at + 4 * field, value)
        for operation in range(operations):
            put(at + _FIXED + 4 * operation, cigar[operation])
        if letters:
            put(end - letters - 3, _TAG)
            for letter in range(letters):
                out[end - letters + letter] = data[text + letter]
        rows[row, 0], rows[row, 1], rows[row, 2], rows[row, 3], rows[row, 4] = at, flag, own_contig, position - 1, mate
        at = end

    for row in range(count):
        record, mate = rows[row, 0], rows[row, 4]
        if mate >= 0:
            out[record + 18] |= 1 | (rows[mate, 1] & 0x14) << 1  # paired, and the mate's strand and mapping
            put(record + 24, rows[mate, 2])
            put(record + 28, rows[mate, 3])
    return at
