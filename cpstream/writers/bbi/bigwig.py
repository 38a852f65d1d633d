"""BigWig: a value for each of a track's disjoint intervals."""

from __future__ import annotations

import struct
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from cpstream.signals import Floats, Integers
from cpstream.writers.bbi.container import Container, Format

_FORMAT = Format(magic=0x888FFC26, items_per_block=4096)
_SECTION = struct.Struct("<IIIIIBxH")  # chromosome, start, end, step, span, kind, items
_BEDGRAPH, _VARIABLE_STEP, _FIXED_STEP = 1, 2, 3
_LARGEST = float(np.finfo(np.float32).max)


class BigWigFile:
    """Written a chromosome at a time, in the order of `lengths`."""

    def __init__(self, path: Path, lengths: Mapping[str, int]) -> None:
        self._container = Container(path, lengths, _FORMAT)
        self._first_chrom = next(iter(lengths), None)

    def add(self, chrom: str, start: Integers, end: Integers, values: Floats) -> None:
        if not len(start):
            return
        if (end <= start).any() or (start[1:] < end[:-1]).any():
            raise ValueError(f"intervals on {chrom} are empty, unsorted or overlapping")
        if not (values.min() >= -_LARGEST and values.max() <= _LARGEST):
            if np.isnan(values).any():
                raise ValueError(f"a value on {chrom} is NaN")
            values = np.clip(values, -_LARGEST, _LARGEST)
        stored = values.astype("<f4")
        number = self._container.begin(chrom, int(start[0]), int(end[-1]))
        self._container.add_blocks(_sections(number, start, end, stored))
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


def _sections(
    number: int, start: Integers, end: Integers, values: NDArray[np.float32]
) -> Iterator[tuple[int, int, bytes]]:
    for first in range(0, len(start), _FORMAT.items_per_block):
        rows = slice(first, first + _FORMAT.items_per_block)
        yield _section(number, start[rows], end[rows], values[rows])


def _section(number: int, start: Integers, end: Integers, values: NDArray[np.float32]) -> tuple[int, int, bytes]:
    """One block, in the most compact of the three encodings that fits it."""
    left, right, span = int(start[0]), int(end[-1]), int(end[0] - start[0])
    if (end - start != span).any():
        kind, span, positions = _BEDGRAPH, 0, [start, end]
    elif right - left == span * len(start):
        kind, positions = _FIXED_STEP, []
    else:
        kind, positions = _VARIABLE_STEP, [start]
    items = np.empty((len(start), len(positions) + 1), "<u4")
    for column, content in enumerate([*positions, values.view("<u4")]):
        items[:, column] = content
    header = _SECTION.pack(number, left, right, span if kind == _FIXED_STEP else 0, span, kind, len(start))
    return left, right, header + items.tobytes()
