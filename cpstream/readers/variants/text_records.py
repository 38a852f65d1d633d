"""The parser of VCF lines. It is given whole lines only, so a line break stops every loop inside the data."""

from __future__ import annotations

import numpy as np

from cpstream.readers.bgzf import Bytes
from cpstream.readers.variants import sites
from cpstream.readers.variants.sites import CONTIG, FIRST, FLAGS, LAST, POS, SECOND, SUM, Numbers
from cpstream.runtime.jit import jit_with
from cpstream.signals import Integers

VALID, BAD_COLUMNS, BAD_POSITION, BAD_NUMBER = range(4)
_TAB, _NEWLINE, _RETURN, _SPACE, _COMMA, _DOT, _PLUS, _MINUS, _ZERO, _NINE, _HASH, _E = b"\t\n\r ,.+-09#e"
_COLON, _SEMICOLON, _NO_SEPARATOR = b":;\0"
_AS_WRITTEN, _LOWER = 0, 32  # the bit that makes a letter lower case
_POWERS = 10.0 ** np.arange(309)
_MAX_MANTISSA = 10**17
_MAX_FIELDS = 1024  # FORMAT keys on one line
_WORD_MASK = 2**63 - 1
_IS_BASE = np.zeros(256, np.bool_)
_IS_BASE[list(b"ACGTacgt")] = True


def word(text: bytes) -> int:
    """A short text as a number: exact for up to 7 bytes, and a hash beyond."""
    value = 0
    for byte in text:
        value = (value * 257 + byte) & _WORD_MASK
    return value


_PASS, _END = word(b"PASS"), word(b"END=")
_NON_REF, _STAR, _X = word(b"<NON_REF>"), word(b"<*>"), word(b"<X>")
_NAN, _NA, _INF, _INFINITY = (word(text) for text in (b"nan", b"na", b"inf", b"infinity"))

_inlined = jit_with(forceinline=True)


@_inlined
def _word(data: Bytes, start: int, end: int, case: int) -> int:
    value = 0
    for at in range(start, end):
        value = (value * 257 + (data[np.uint64(at)] | case)) & _WORD_MASK
    return value


@_inlined
def _find(data: Bytes, at: int, separator: int) -> int:
    """The next `separator`, tab or line break. An unsigned index spares the test for a negative one."""
    while data[np.uint64(at)] > _RETURN and data[np.uint64(at)] != separator:
        at += 1
    return at


@_inlined
def _number(data: Bytes, at: int) -> tuple[float, int]:
    """The number at `at` and where it stops. NaN for `.`, `nan` and `NA`, and for no number at all."""
    start, sign = at, 1.0 - 2.0 * (data[at] == _MINUS)
    at += (data[at] == _MINUS) | (data[at] == _PLUS)
    mantissa = exponent = digits = fraction = 0
    while True:
        byte = data[np.uint64(at)]
        if _ZERO <= byte <= _NINE:
            digits += 1
            if mantissa < _MAX_MANTISSA:
                mantissa = mantissa * 10 + (byte - _ZERO)
                exponent -= fraction
            else:
                exponent += 1 - fraction
        elif byte == _DOT and not fraction:
            fraction = 1
        else:
            break
        at += 1
    if not digits:
        letters = at
        while not fraction and data[at] > _SEMICOLON:
            at += 1
        name = _word(data, letters, at, _LOWER)
        if name == _INF or name == _INFINITY:  # noqa: SIM109
            return sign * np.inf, at
        return np.nan, at if name == _NAN or name == _NA or (fraction and at == start + 1) else start  # noqa: SIM109
    if data[at] | _LOWER == _E:
        negative = data[at + 1] == _MINUS
        first = stop = at + 1 + (negative | (data[at + 1] == _PLUS))
        power = 0
        while _ZERO <= data[stop] <= _NINE:
            power = min(power * 10 + (data[stop] - _ZERO), 10**6)
            stop += 1
        if stop > first:
            at, exponent = stop, exponent + (-power if negative else power)
    scale = _POWERS[min(abs(exponent), len(_POWERS) - 1)]
    return sign * (mantissa / scale if exponent < 0 else mantissa * scale), at


@_inlined
def _allele_flags(data: Bytes, ref: int, alt: int, alt_end: int) -> int:
    last = alt_end
    while last > alt and data[last - 1] != _COMMA:
        last -= 1
    name = _word(data, last, alt_end, _AS_WRITTEN)
    any_allele = (name == _NON_REF) | (name == _STAR) | (name == _X)
    if last == alt and (any_allele or name == _DOT):
        return sites.NO_VARIANT | sites.ANY_ALLELE * any_allele
    stop = last - 1 if any_allele else alt_end
    bases = (alt == ref + 2) & _IS_BASE[data[ref]] & ((stop - alt) % 2 == 1)
    for at in range(alt, stop if bases else alt, 2):
        bases &= _IS_BASE[data[at]] & ((at + 1 == stop) | (data[at + 1] == _COMMA))
    return sites.ANY_ALLELE * any_allele | sites.BASES * bases | sites.SNV * (bases & (stop == alt + 1))


def parse_lines(
    data: Bytes, keys: Integers, slots: Integers, table: Integers, numbers: Numbers
) -> tuple[int, int, int, int, int]:
    """Fill `table` and `numbers`, which comes full of NaN. `slots` places each sample column there, or is -1.

    Returns the bytes used, the lines used, the records written, a status and, for a fault, its place in `data`.
    """
    edges = np.empty(9, np.int64)  # where each fixed column starts
    roles = np.empty(_MAX_FIELDS, np.int64)  # of each FORMAT key: its place in `keys`, or -1
    return _parse(data, keys, slots, table, numbers, edges, roles)


@jit_with(_nrt=False)
def _parse(
    data: Bytes, keys: Integers, slots: Integers, table: Integers, numbers: Numbers, edges: Integers, roles: Integers
) -> tuple[int, int, int, int, int]:
    at = lines = count = chrom = chrom_size = 0
    while at < len(data) and count < len(table):
        line = at
        if data[at] == _HASH or data[at] <= _RETURN:
            while data[at] != _NEWLINE:
                if data[line] != _HASH and data[at] > _RETURN:
                    return line, lines, count, BAD_COLUMNS, at
                at += 1
            at, lines = at + 1, lines + 1
            continue
        for column in range(9):
            edges[column] = at
            at = _find(data, at, _NO_SEPARATOR) + 1
            if data[at - 1] != _TAB:
                return line, lines, count, BAD_COLUMNS, at - 1

        same = count > 0 and edges[1] - line == chrom_size
        for offset in range(chrom_size if same else 0):
            same &= data[line + offset] == data[chrom + offset]
        chrom, chrom_size = line, edges[1] - line
        position, stop = _number(data, edges[1])
        if stop != edges[2] - 1 or not 0 <= position < 2**53 or position != np.int64(position):
            return line, lines, count, BAD_POSITION, edges[1]
        flags = _allele_flags(data, edges[3], edges[4], edges[5] - 1)
        verdict = _word(data, edges[6], edges[7] - 1, _AS_WRITTEN)
        flags |= sites.FILTERED * ((verdict != _PASS) & (verdict != _DOT) & (verdict != 0))
        last = position + edges[4] - edges[3] - 2
        entry = edges[7]
        while flags & sites.NO_VARIANT and entry + 4 < edges[8]:
            if _word(data, entry, entry + 4, _AS_WRITTEN) == _END:
                end, stop = _number(data, entry + 4)
                if stop != _find(data, entry, _SEMICOLON) or end >= 2**53:
                    return line, lines, count, BAD_POSITION, entry + 4
                if end >= position:
                    last, flags = end, flags | sites.HAS_END
            entry = _find(data, entry, _SEMICOLON) + 1
        table[count, CONTIG] = -1 if same else line
        table[count, POS] = position
        table[count, LAST] = last
        table[count, FLAGS] = flags

        fields, entry, seen = 0, edges[8], 0
        while entry < at and fields < _MAX_FIELDS:
            stop = _find(data, entry, _COLON)
            name = _word(data, entry, stop, _AS_WRITTEN)
            roles[fields] = -1
            for key in range(len(keys)):
                if keys[key] == name:
                    if seen >> key & 1:
                        return line, lines, count, BAD_COLUMNS, entry
                    roles[fields], seen = key, seen | 1 << key
            fields, entry = fields + 1, stop + 1
        for sample in range(len(slots)):
            slot, field = slots[sample], 0
            while slot >= 0:
                if field == fields:
                    return line, lines, count, BAD_COLUMNS, at
                role, start, item, total = roles[field], at, 0, 0.0
                while role >= 0:
                    value, at = _number(data, at)
                    while data[at] == _SPACE:
                        at += 1
                    if item <= SECOND:
                        numbers[count, slot, role, FIRST + item] = value
                    total = value if item == 0 or total != total else total + (value if value == value else 0.0)
                    item += 1
                    if data[at] != _COMMA:
                        numbers[count, slot, role, SUM] = total
                        if data[at] > _RETURN and data[at] != _COLON:
                            return line, lines, count, BAD_NUMBER, start
                        break
                    at += 1
                at = _find(data, at, _COLON)
                if data[at] != _COLON:
                    break
                at, field = at + 1, field + 1
            at = _find(data, at, _NO_SEPARATOR)
            if sample + 1 < len(slots):
                if data[at] != _TAB:
                    return line, lines, count, BAD_COLUMNS, at
                at += 1
        while data[at] != _NEWLINE:
            if data[at] > _RETURN:
                return line, lines, count, BAD_COLUMNS, at
            at += 1
        at, lines, count = at + 1, lines + 1, count + 1
    return at, lines, count, VALID, 0
