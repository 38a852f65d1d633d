"""The parser of BCF records. Every length is checked against the record before it is used."""

from __future__ import annotations

import numpy as np

from cpstream.readers.bgzf import Bytes
from cpstream.readers.variants import sites
from cpstream.readers.variants.sites import CONTIG, FIRST, FLAGS, LAST, POS, SECOND, SUM, Numbers
from cpstream.runtime.jit import jit, jit_with
from cpstream.signals import Integers

_INT32, _FLOAT, _CHARACTER = 3, 5, 7
_WIDTHS = np.array([0, 1, 2, 4, -1, 4, -1, 1] + [-1] * 8)  # bytes per value of each type; -1: no such type
FIXED_BYTES = 32
_ONCE, _WORD = np.array([1, 4])  # NumPy integers, since Numba would compile a helper again for each plain one
_BROKEN = 2**62  # a place beyond any record, which fails every later check
_INFINITY = 0x7F800000
_RESERVED = 8  # the lowest values of each integer type mean missing, or the end of a list
_NON_REF, _STAR, _X = (int.from_bytes(text, "little") for text in (b"NON_REF", b"*", b"X"))
_OPEN, _CLOSE, _DOT = b"<>."
_IS_BASE = np.isin(np.arange(256), list(b"ACGTacgt"))

_inlined = jit_with(forceinline=True)  # a real call would count references to `data`


@_inlined
def _integer(data: Bytes, at: int, width: int) -> int:
    value = 0
    for byte in range(width):
        value |= (data[np.uint64(at + byte)] & 0xFF) << 8 * byte
    spare = 64 - 8 * width
    return value << spare >> spare


@_inlined
def _typed(data: Bytes, at: int, end: int, repeats: int) -> tuple[int, int, int, int]:
    """Of a typed list, stored `repeats` times: its type, its length, where its values start and where they end."""
    if at >= end:
        return 0, 0, 0, _BROKEN
    kind, length = data[at] & 15, data[at] >> 4 & 15
    at += 1
    if length == 15:
        if at >= end or not 0x11 <= data[at] <= 0x13 or at + _WIDTHS[data[at] & 15] >= end:
            return 0, 0, 0, _BROKEN
        width = _WIDTHS[data[at] & 15]
        length, at = _integer(data, at + 1, width), at + 1 + width
    stop = at + length * _WIDTHS[kind] * repeats
    if length < 0 or _WIDTHS[kind] < 0 or stop > end:
        return 0, 0, 0, _BROKEN
    return kind, length, at, stop


@_inlined
def _key(data: Bytes, at: int, end: int) -> tuple[int, int]:
    kind, length, start, stop = _typed(data, at, end, _ONCE)
    if length != 1 or not 1 <= kind <= _INT32:
        return -1, _BROKEN
    return _integer(data, start, _WIDTHS[kind]), stop


@_inlined
def _value(data: Bytes, at: int, kind: int) -> float:
    width = _WIDTHS[kind]
    bits = _integer(data, at, width)
    if kind == _FLOAT:
        # Missing values are signalling NaNs, about which NumPy would warn.
        return np.nan if bits & 0x7FFFFFFF > _INFINITY else np.int32(bits).view(np.float32)  # type: ignore[return-value]
    return np.nan if bits < _RESERVED - (1 << 8 * width - 1) else bits


@jit
def parse_records(
    data: Bytes, keys: Integers, end_key: int, slots: Integers, table: Integers, numbers: Numbers
) -> tuple[int, int, bool]:
    """Fill `table` and `numbers`, which comes full of NaN. `slots` places each of the file's samples there, or is -1.

    Returns the bytes used, the records written and whether all was valid.
    """
    record = count = 0
    chosen = np.empty(numbers.shape[1], np.int64)
    for sample in range(len(slots)):
        if slots[sample] >= 0:
            chosen[slots[sample]] = sample
    while record + FIXED_BYTES <= len(data) and count < len(table):
        shared_end = record + 8 + (_integer(data, record, _WORD) & 0xFFFFFFFF)
        end = shared_end + (_integer(data, record + 4, _WORD) & 0xFFFFFFFF)
        position = _integer(data, record + 12, _WORD) + 1
        sizes, shape = _integer(data, record + 24, _WORD), _integer(data, record + 28, _WORD)
        infos, alleles, samples, fields = sizes & 0xFFFF, sizes >> 16 & 0xFFFF, shape & 0xFFFFFF, shape >> 24 & 0xFF
        if shared_end < record + FIXED_BYTES or position < 0 or (fields and samples != len(slots)):
            return record, count, False
        if end > len(data):
            break

        at = _typed(data, record + FIXED_BYTES, shared_end, _ONCE)[3]  # past ID
        last, bases, any_allele, missing = position, 0, False, False
        for allele in range(alleles):
            kind, length, start, at = _typed(data, at, shared_end, _ONCE)
            length *= kind == _CHARACTER
            if allele == 0:
                last = position + length - 1
            bases += length == 1 and _IS_BASE[data[start]]
            missing = length == 1 and data[start] == _DOT
            any_allele = allele > 0 and 3 <= length <= 9 and data[start] == _OPEN and data[start + length - 1] == _CLOSE
            if any_allele:
                name = _integer(data, start + 1, length - 2)
                any_allele = (name == _NON_REF) | (name == _STAR) | (name == _X)
        variants = alleles - 1 - any_allele - (missing & (alleles == 2))
        flags = (
            sites.ANY_ALLELE * any_allele
            | sites.NO_VARIANT * (variants < 1)
            | sites.SNV * ((variants == 1) & (bases == 2))
            | sites.BASES * ((variants >= 1) & (bases == variants + 1))
        )
        kind, length, start, at = _typed(data, at, shared_end, _ONCE)
        if length > 1 or (length == 1 and _integer(data, start, _WIDTHS[kind]) != 0):
            flags |= sites.FILTERED
        for _ in range(infos):
            key, at = _key(data, at, shared_end)
            kind, length, start, at = _typed(data, at, shared_end, _ONCE)
            if key == end_key and flags & sites.NO_VARIANT and length == 1 and 1 <= kind <= _INT32:
                stated = _integer(data, start, _WIDTHS[kind])
                if stated >= position:
                    last, flags = stated, flags | sites.HAS_END
        if at > shared_end:
            return record, count, False

        at, seen = shared_end, 0
        for _ in range(fields):
            key, at = _key(data, at, end)
            kind, length, start, at = _typed(data, at, end, samples)
            for role in range(len(keys) if kind and length else 0):
                if keys[role] != key:
                    continue
                if kind == _CHARACTER or seen >> role & 1:
                    return record, count, False
                seen |= 1 << role
                for slot in range(len(chosen)):
                    total = np.nan
                    for item in range(length):
                        value = _value(data, start + (chosen[slot] * length + item) * _WIDTHS[kind], kind)
                        if item <= SECOND:
                            numbers[count, slot, role, FIRST + item] = value
                        if value == value:
                            total = total + value if total == total else value
                    numbers[count, slot, role, SUM] = total
        if at > end:
            return record, count, False
        table[count, CONTIG] = _integer(data, record + 8, _WORD)
        table[count, POS] = position
        table[count, LAST] = last
        table[count, FLAGS] = flags
        record, count = end, count + 1
    return record, count, True
