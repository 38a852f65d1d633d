"""CRAM's two range codes: rANS 4x8 of version 3.0, and rANS Nx16 of 3.1. Bad input raises ValueError or IndexError."""

# Numba needs the casts to np.int64, which are no ints to mypy.
# mypy: disable-error-code="arg-type, assignment, return-value"

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from cpstream.readers.bgzf import Bytes
from cpstream.runtime.jit import jit, part

Slots = NDArray[np.uint32]  # by context and slot: the symbol, the slot's rank within it, and its frequency less one

_BITS = 12
_ORDER_1, _WIDE, _STRIPED, _NO_SIZE, _STORED, _RUNS, _PACKED = 1, 4, 8, 16, 32, 64, 128


def decode_4x8(data: Bytes, size: int) -> Bytes:
    order = int(data[0])
    slots = np.empty((256 if order else 1) << _BITS, np.uint32)
    return _symbols(data, _tables_4x8(data, order, slots), slots, order, 4, _BITS, 1, size)


def decode_nx16(data: Bytes, size: int, nested: bool = False) -> Bytes:
    flags, at = int(data[0]), 1
    lanes = 32 if flags & _WIDE else 4
    if not flags & _NO_SIZE:
        stated, at = _varint(data, at)
        _require(stated == size)
    if flags & _STRIPED:
        _require(not nested)
        return _striped(data, at, size)
    packed_size, alphabet, runs = size, None, None
    if flags & _PACKED:
        alphabet = data[at + 1 : at + 1 + int(data[at])]
        packed_size, at = _varint(data, at + 1 + len(alphabet))
    count = packed_size
    if flags & _RUNS:
        doubled, at = _varint(data, at)
        count, at = _varint(data, at)
        length, at = (doubled // 2, at) if doubled & 1 else _varint(data, at)
        _require(doubled <= 20 * size + 1000)
        runs = data[at : at + length] if doubled & 1 else _nx16(data[at : at + length], 0, lanes, doubled // 2)
        at += length
    _require(count <= packed_size <= size)
    out = data[at : at + count] if flags & _STORED or not count else _nx16(data[at:], flags & _ORDER_1, lanes, count)
    _require(len(out) == count)
    if runs is not None:
        out = _expanded(out, runs, packed_size)
    return out if alphabet is None else _unpacked(out, alphabet, size)


def _require(condition: bool) -> None:
    if not condition:
        raise ValueError


def _striped(data: Bytes, at: int, size: int) -> Bytes:
    stripes, lengths, out = int(data[at]), [], np.empty(size, np.uint8)
    _require(stripes > 0)
    at += 1
    for _ in range(stripes):
        length, at = _varint(data, at)
        lengths.append(length)
    for stripe, length in enumerate(lengths):
        out[stripe::stripes] = decode_nx16(data[at : at + length], len(out[stripe::stripes]), True)
        at += length
    return out


def _unpacked(packed: Bytes, alphabet: Bytes, size: int) -> Bytes:
    _require(0 < len(alphabet) <= 16)
    if len(alphabet) == 1:
        return np.full(size, alphabet[0])
    bits = 1 if len(alphabet) == 2 else 2 if len(alphabet) <= 4 else 4
    table = np.resize(alphabet, 16)[np.arange(256)[:, None] >> np.arange(0, 8, bits) & 2**bits - 1]
    _require(len(packed) * 8 >= size * bits)
    return np.asarray(table.take(packed, axis=0).ravel()[:size])


def _nx16(data: Bytes, order: int, lanes: int, size: int) -> Bytes:
    bits, tables, at, after = _BITS, data, 0, 0
    if order:
        bits, at = int(data[0]) >> 4, 1
        _require(bits <= _BITS)
        if data[0] & 1:  # the tables are compressed too
            full, at = _varint(data, at)
            length, at = _varint(data, at)
            _require(full < 2**20)
            tables, at, after = _nx16(data[at : at + length], 0, 4, full), 0, at + length
    slots = np.empty((256 if order else 1) << bits, np.uint32)
    end = _tables_nx16(tables, at, order, bits, slots)
    return _symbols(data, after or end, slots, order, lanes, bits, 2, size)


@part
def _byte(data: Bytes, at: int) -> int:
    if at >= len(data):
        raise ValueError
    return np.int64(data[at])


@jit
def _varint(data: Bytes, at: int) -> tuple[int, int]:
    value = 0
    while _byte(data, at) & 128:
        value, at = (value << 7 | _byte(data, at) & 127) & 0xFFFFFFFF, at + 1
    return value << 7 | _byte(data, at), at + 1


@part
def _next_symbol(data: Bytes, at: int, symbol: int, run: int) -> tuple[int, int, int]:
    """Alphabets list their symbols in order, with a count after two neighbours, and end with 0."""
    if run:
        return (symbol + 1) & 255, run - 1, at
    if _byte(data, at) == symbol + 1:
        return symbol + 1, _byte(data, at + 1), at + 2
    return _byte(data, at), 0, at + 1


@part
def _fill(slots: Slots, first: int, symbol: int, frequency: int) -> int:
    if first + frequency > len(slots):
        raise ValueError
    for rank in range(frequency):
        slots[first + rank] = symbol | rank << 8 | (frequency - 1) << 20
    return first + frequency


@jit
def _tables_4x8(data: Bytes, order: int, slots: Slots) -> int:
    context, contexts, at = _byte(data, 9) if order else 0, np.int64(0), np.int64(10 if order else 9)
    while True:
        symbol, run, at, first = _byte(data, at), np.int64(0), at + 1, context << _BITS
        while True:
            frequency, at = _byte(data, at), at + 1
            if frequency >= 128:
                frequency, at = (frequency & 127) << 8 | _byte(data, at), at + 1
            first = _fill(slots, first, symbol, frequency)
            symbol, run, at = _next_symbol(data, at, symbol, run)
            if not symbol:
                break
        if order:
            context, contexts, at = _next_symbol(data, at, context, contexts)
        if not context:
            return at


@jit
def _tables_nx16(data: Bytes, at: int, order: int, bits: int, slots: Slots) -> int:
    alphabet, frequencies = np.empty(256, np.int64), np.empty(256, np.int64)
    symbol, run, at, count = _byte(data, at), np.int64(0), at + 1, 0
    while (symbol or not count) and count < 256:
        alphabet[count], count = symbol, count + 1
        symbol, run, at = _next_symbol(data, at, symbol, run)
    for row in range(count if order else 1):
        zeros = total = 0
        for column in range(count):
            frequency = 0
            if zeros:
                zeros -= 1
            else:
                frequency, at = _varint(data, at)
                if order and not frequency:
                    zeros, at = _byte(data, at), at + 1
            frequencies[column], total = frequency, total + frequency
        first = alphabet[row] << bits if order else 0
        for column in range(count if total else 0):
            first = _fill(slots, first, alphabet[column], frequencies[column] * ((1 << bits) // total))
    return at


@jit
def _symbols(data: Bytes, at: int, slots: Slots, order: int, lanes: int, bits: int, word: int, size: int) -> Bytes:
    """Lanes take turns. In order 1 each has its own part of the output, and the last lane also has what is left over.

    Encoding starts each lane at its lowest state, so any fault shows in where the lanes end.
    """
    out, states, contexts = np.empty(size, np.uint8), np.zeros(lanes, np.int64), np.zeros(lanes, np.int64)
    for place in range(4 * lanes):
        states[place >> 2] |= _byte(data, at + place) << 8 * (place & 3)
    at += 4 * lanes
    lowest, mask, part, last = 1 << 23 if word == 1 else 1 << 15, (1 << bits) - 1, size // lanes, len(data) - word
    whole, lane, turn = part * lanes, 0, 0
    for done in range(size):
        place = done
        if order and done < whole:
            place = lane * part + turn
        own = np.uint64(lanes - 1 if order and done >= whole else lane)  # unsigned indices need no wrapping
        state = states[own]
        slot = np.int64(slots[np.uint64(contexts[own] | state & mask)])
        out[np.uint64(place)] = slot & 255
        state = ((slot >> 20) + 1) * (state >> bits) + (slot >> 8 & 4095)
        while state < lowest and at <= last:
            if word == 1:
                state = state << 8 | np.int64(data[at])
            else:
                state = state << 16 | np.int64(data[at + 1]) << 8 | np.int64(data[at])
            at += word
        states[own], contexts[own] = state & 0xFFFFFFFF, (slot & 255) << bits if order else 0
        lane += 1
        if lane == lanes:
            lane, turn = 0, turn + 1
    for lane in range(lanes):
        if states[lane] != lowest:
            raise ValueError
    return out


@jit
def _expanded(literals: Bytes, runs: Bytes, size: int) -> Bytes:
    out, repeats, at, done = np.empty(size, np.uint8), np.zeros(256, np.uint8), 1 + (_byte(runs, 0) or 256), 0
    for place in range(1, at):
        repeats[_byte(runs, place)] = 1
    for literal in literals:
        more = 0
        if repeats[literal]:
            more, at = _varint(runs, at)
        if done + more >= size:
            raise ValueError
        for _ in range(more + 1):
            out[done], done = literal, done + 1
    if done != size:
        raise ValueError
    return out
