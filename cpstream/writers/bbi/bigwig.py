"""BigWig: a value for each of a track's disjoint intervals."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cpstream.runtime.jit import jit_with
from cpstream.signals import Floats, Integers
from cpstream.writers.bbi.blocks import Plain
from cpstream.writers.bbi.container import Container, Format

_ITEMS = 4096  # in a block
_FORMAT = Format(magic=0x888FFC26, items_per_block=_ITEMS)
_AT_ONCE = 128 * _ITEMS
_HEADER_WORDS = 6  # chromosome, start, end, step, span, and the kind with the number of items
_BEDGRAPH, _VARIABLE_STEP, _FIXED_STEP = 1, 2, 3
_SOUND, _DISORDERED, _NAN = range(3)
_LARGEST = float(np.finfo(np.float32).max)


class BigWigFile:
    """Written a chromosome at a time, in the order of `lengths`."""

    def __init__(self, path: Path, lengths: Mapping[str, int]) -> None:
        self._container = Container(path, lengths, _FORMAT)
        self._first_chrom = next(iter(lengths), None)

    def add(self, chrom: str, start: Integers, end: Integers, values: Floats) -> None:
        if not len(start):
            return
        if not len(start) == len(end) == len(values):
            raise ValueError(f"the columns of {chrom} differ in length")
        start, end, values = _plain(start, np.int64), _plain(end, np.int64), _plain(values, np.float64)
        stored = np.empty(len(start), np.float32)
        if fault := _check_and_round(start, end, values, stored):
            what = "a value on {} is NaN" if fault == _NAN else "intervals on {} are empty, unsorted or overlapping"
            raise ValueError(what.format(chrom))
        number = self._container.begin(chrom, int(start[0]), int(end[-1]))
        for first in range(0, len(start), _AT_ONCE):
            rows = slice(first, first + _AT_ONCE)
            self._container.add_blocks(_sections(number, start[rows], end[rows], stored[rows]))
        self._container.add_to_zoom(start, end, stored)

    def close(self) -> None:
        if not self._container.block_count and self._first_chrom is not None:
            # IGV refuses a track without data, so an empty one gets a single base of zero.
            self.add(self._first_chrom, np.array([0]), np.array([1]), np.zeros(1))
        self._container.close(self._container.block_count)


def write_bigwig(
    path: Path, lengths: Mapping[str, int], chromosomes: Iterable[tuple[str, Integers, Integers, Floats]]
) -> None:
    """Write a track from (chrom, start, end, values), given in the order of `lengths`."""
    file = BigWigFile(path, lengths)
    for chromosome in chromosomes:
        file.add(*chromosome)
    file.close()


def _plain(column: NDArray[Any], dtype: type) -> NDArray[Any]:
    """The one kind of array that the kernels are compiled for."""
    column = np.ascontiguousarray(column, dtype)
    return column if column.flags.behaved else column.copy()


def _sections(number: int, start: Integers, end: Integers, values: NDArray[np.float32]) -> Plain:
    count = -(-len(start) // _ITEMS)
    words, places = np.empty(count * _HEADER_WORDS + 3 * len(start), np.uint32), np.empty((3, count), np.int64)
    _encode(number, start, end, values.view(np.uint32), words, places)
    starts, ends, stops = places.tolist()
    return Plain(starts, ends, [0, *stops], words.view(np.uint8))


@jit_with(_nrt=False)
def _check_and_round(start: Integers, end: Integers, values: Floats, stored: NDArray[np.float32]) -> int:
    reached = start[0]
    for row in range(len(start)):
        value = values[row]
        if start[row] < reached or end[row] <= start[row]:
            return _DISORDERED
        if value != value:
            return _NAN
        stored[row] = _LARGEST if value > _LARGEST else -_LARGEST if value < -_LARGEST else value
        reached = end[row]
    return _SOUND


@jit_with(_nrt=False)
def _encode(
    number: int, start: Integers, end: Integers, bits: NDArray[np.uint32], words: NDArray[np.uint32], places: Integers
) -> None:
    """Each block in the most compact of the three encodings that fits it. `places` gets its loci and its last byte."""
    at = 0
    for block in range(places.shape[1]):
        first = block * _ITEMS
        stop = first + _ITEMS if first + _ITEMS < len(start) else len(start)
        left, right, span = start[first], end[stop - 1], end[first] - start[first]
        unequal = 0
        for row in range(first, stop):
            unequal |= end[row] - start[row] - span
        kind = _BEDGRAPH if unequal else _FIXED_STEP if right - left == span * (stop - first) else _VARIABLE_STEP
        words[at] = number
        words[at + 1] = left
        words[at + 2] = right
        words[at + 3] = span * (kind == _FIXED_STEP)
        words[at + 4] = span * (kind != _BEDGRAPH)
        words[at + 5] = kind | (stop - first) << 16
        at += _HEADER_WORDS
        for row in range(first, stop):
            if kind != _FIXED_STEP:
                words[at] = start[row]
                at += 1
            if kind == _BEDGRAPH:
                words[at] = end[row]
                at += 1
            words[at] = bits[row]
            at += 1
        places[0, block] = (number << 32) + left
        places[1, block] = (number << 32) + right
        places[2, block] = 4 * at
