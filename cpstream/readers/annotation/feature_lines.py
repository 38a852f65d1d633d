"""What kind each line of a GTF or GFF3 file is, where it lies and whose it is."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from cpstream.readers.annotation.genes import LAST_POSITION
from cpstream.readers.bgzf import Bytes
from cpstream.runtime.jit import jit_with, part
from cpstream.signals import Integers

SKIPPED, EXON, CODING, GENE, TRANSCRIPT, OTHER, SEQUENCE, BROKEN = range(8)
_TAB, _RETURN, _SPACE, _HASH, _SEMICOLON, _ANGLE, _ZERO, _EQUALS, _QUOTE = b'\t\r #;>0="'
_WORDS = np.frombuffer(b"exonCDS_geneUTR_riptodon", np.uint8).reshape(6, 4).copy()
_FNV_PRIME = 0x100000001B3


@part
def _ends_with(data: Bytes, stop: int, word: Bytes, length: int) -> bool:
    for place in range(length):  # noqa: SIM110
        if data[stop - length + place] | 32 != word[place] | 32:
            return False
    return True


@part
def _number(data: Bytes, first: int, stop: int) -> int:
    """-1 for anything but a position."""
    value = 0
    for place in range(first, stop):
        digit = np.int64(data[place]) - _ZERO
        if not 0 <= digit <= 9 or value > LAST_POSITION:
            return -1
        value = 10 * value + int(digit)
    return value if stop > first and value <= LAST_POSITION else -1


@jit_with(_nrt=False)
def _scan(data: Bytes, ends: Integers, key: Bytes, words: Bytes, rows: Integers, tabs: Integers) -> None:
    """For each line: its kind, start, end, and a hash of its strand, chromosome and attribute `key`.

    Without that attribute, the first one is hashed.
    """
    for line in range(len(ends)):
        first, stop = ends[line - 1] + 1 if line else 0, ends[line]
        if data[first] == _HASH:
            continue
        found, place, blank = 0, first, True
        while place < stop and found < 8:
            blank &= data[place] <= _SPACE
            if data[place] == _TAB:
                tabs[found] = place
                found += 1
            place += 1
        if found < 8 or blank:
            rows[line, 0] = SKIPPED if blank else SEQUENCE if data[first] == _ANGLE else BROKEN
            continue
        start, end = _number(data, tabs[2] + 1, tabs[3]), _number(data, tabs[3] + 1, tabs[4])
        length, kind = tabs[2] - tabs[1] - 1, OTHER
        if start < 0 or end < start:
            kind = BROKEN
        elif length >= 4 and _ends_with(data, tabs[2], words[0], 4):
            kind = EXON
        elif length == 3 and _ends_with(data, tabs[2], words[1], 3):
            kind = CODING
        elif length >= 4 and _ends_with(data, tabs[2], words[2], 4):
            kind = GENE
        elif length >= 3 and (_ends_with(data, tabs[2], words[3], 3) or _ends_with(data, tabs[2], words[5], 4)):
            kind = SKIPPED
        elif length >= 4 and _ends_with(data, tabs[2], words[4], 4):
            kind = TRANSCRIPT
        rows[line, 0], rows[line, 1], rows[line, 2] = kind, max(start - 1, 0), end
        if kind != EXON and kind != CODING and kind != TRANSCRIPT:
            continue
        while place + len(key) <= stop:
            begins = data[place] == key[0] and data[place - 1] <= _SEMICOLON
            if begins and _ends_with(data, place + len(key), key, len(key)):
                break
            place += 1
        else:
            place = tabs[7] + 1
        code = np.int64(data[tabs[5] + 1])
        for at in range(first, tabs[0] + 1):
            code = (code ^ data[at]) * _FNV_PRIME
        while place < stop and data[place] != _SEMICOLON and data[place] != _RETURN:
            code = (code ^ data[place]) * _FNV_PRIME
            place += 1
        rows[line, 3] = code


def scan(data: Bytes, ends: Integers, key: bytes) -> Integers:
    rows = np.zeros((len(ends), 4), np.int64)
    _scan(data, ends, np.frombuffer(key, np.uint8).copy(), _WORDS, rows, np.empty(8, np.int64))
    return rows


@part
def _attribute(data: Bytes, place: int, stop: int) -> tuple[int, int, int, int]:
    """Where the key at `place` ends, where its value begins and ends, and where the next key begins."""
    while place < stop and data[place] != _SPACE and data[place] != _EQUALS and data[place] != _SEMICOLON:
        place += 1
    key_end = place
    while place < stop and (data[place] == _SPACE or data[place] == _EQUALS):
        place += 1
    quoted = place < stop and data[place] == _QUOTE
    first = place = place + quoted
    while place < stop and data[place] != (_QUOTE if quoted else _SEMICOLON) and data[place] >= _SPACE:
        place += 1
    last = place
    while place < stop and data[place] != _SEMICOLON:
        place += 1
    while place < stop and (data[place] == _SEMICOLON or data[place] <= _SPACE):
        place += 1
    return key_end, first, last, place


@jit_with(_nrt=False)
def _gather(
    data: Bytes, firsts: Integers, ends: Integers, keys: Bytes, lengths: Integers, spans: Integers, out: Bytes
) -> int:
    size = 0
    for line in range(len(ends)):
        for cell in range(len(spans)):
            spans[cell, 0] = spans[cell, 1] = 0
        place = firsts[line]
        for column in range(8):
            first = place
            while data[place] != _TAB:
                place += 1
            if column % 6 == 0:
                spans[column // 6, 0], spans[column // 6, 1] = first, place
            place += 1
        while place < ends[line]:
            key_end, first, last, following = _attribute(data, place, ends[line])
            for k in range(len(keys)):
                same = 0
                while key_end - place == lengths[k] > same and data[place + same] == keys[k, same]:
                    same += 1
                if same == lengths[k]:
                    spans[2 + k, 0], spans[2 + k, 1] = first, last
            place = following
        for cell in range(len(spans)):
            for at in range(spans[cell, 0], spans[cell, 1]):
                out[size] = data[at]
                size += 1
            out[size] = _TAB
            size += 1
    return size


def columns(data: Bytes, ends: Integers, lines: Integers, keys: Sequence[str]) -> list[list[str]]:
    """Of lines that `scan` took for features: the chromosomes, the strands, and each key's values or ""."""
    table = np.array([list(key.ljust(16).encode()) for key in keys], np.uint8)
    firsts = np.where(lines > 0, ends[lines - 1] + 1, 0)
    spans = np.empty((2 + len(keys), 2), np.int64)
    text = np.empty((ends[lines] - firsts).sum() + len(lines) * len(spans), np.uint8)
    text = text[: _gather(data, firsts, ends[lines], table, np.array(list(map(len, keys))), spans, text)]
    cells, width = text.tobytes().decode(errors="replace").split("\t")[:-1], 2 + len(keys)
    return [cells[column::width] for column in range(width)]
