"""The file layout common to BigWig and bigBed.

Blocks are appended as they come. The spacing of the zoom levels depends on the whole track, so the intervals also go
to a spool, from which the levels are made at the end. No file stays open between calls.
"""

from __future__ import annotations

import struct
from collections.abc import Iterator, Mapping
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from shutil import copyfileobj
from tempfile import TemporaryFile
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from cpstream.runtime.limits import MAX_POSITION
from cpstream.runtime.packing import packed, read_at
from cpstream.signals import Integers
from cpstream.writers.bbi import zoom
from cpstream.writers.bbi.blocks import Blocks, Plain
from cpstream.writers.bbi.trees import block_tree, chromosome_tree

_HEADER = struct.Struct("<IHHQQQHHQQIQ")
_ZOOM_HEADER = struct.Struct("<I4xQQ")
_SUMMARY = struct.Struct("<Qdddd")
_COUNT = struct.Struct("<Q")
_VERSION = 4
_SCHEMA_OFFSET = _HEADER.size + zoom.MAX_LEVELS * _ZOOM_HEADER.size

_BATCH = 2**18  # intervals summarised at a time
_HELD_BYTES, _HELD_INTERVALS = 2**16, 2**12  # less waits in memory, so that a small contig opens no file


@dataclass(frozen=True)
class Format:
    magic: int
    items_per_block: int
    fields: int = 0
    schema: bytes = b""  # autoSql, with its final zero byte


class Container:
    """Chromosomes must come in the order of `lengths`, each at most once."""

    def __init__(self, path: Path, lengths: Mapping[str, int], form: Format) -> None:
        self._path = path
        self._spool = path.with_name(f".{path.name}.spool")
        self._form = form
        self._lengths = {name: min(max(int(length), 1), MAX_POSITION) for name, length in lengths.items()}
        self._numbers = {name: number for number, name in enumerate(lengths)}
        self._latest = -1
        self._held_bytes = bytearray()
        self._held: list[tuple[Integers, Integers, NDArray[np.float32]]] = []
        self._intervals = self._spooled_intervals = 0
        self._extent = 0
        self._summary_offset = _SCHEMA_OFFSET + len(form.schema)
        self._tree_offset = self._summary_offset + _SUMMARY.size
        tree = chromosome_tree(self._lengths, self._tree_offset)
        self._data_offset = self._tree_offset + len(tree)
        self._blocks = Blocks(self._data_offset + _COUNT.size)
        path.write_bytes(bytes(self._tree_offset) + tree + bytes(_COUNT.size))
        self._spool.write_bytes(b"")

    @property
    def block_count(self) -> int:
        return len(self._blocks.index)

    def begin(self, chrom: str, start: int, end: int) -> int:
        """Check that data from `start` to `end` may come next. Returns the chromosome's number."""
        number = self._numbers.get(chrom, -1)
        if number <= self._latest:
            raise ValueError(f"{self._path.name}: {chrom} is unknown, repeated or out of order")
        if start < 0 or end > self._lengths[chrom]:
            raise ValueError(f"{self._path.name}: {start}-{end} is outside {chrom}")
        self._latest = number
        self._extent += end - start
        return number

    def add_blocks(self, blocks: Plain) -> None:
        self._held_bytes += self._blocks.compress(blocks)
        if len(self._held_bytes) >= _HELD_BYTES:
            with self._path.open("ab") as file:
                file.write(self._held_bytes)
            self._held_bytes.clear()

    def add_to_zoom(self, start: Integers, end: Integers, value: NDArray[np.float32]) -> None:
        """Sorted, disjoint intervals on the current chromosome."""
        origin = self._latest << 32
        for first in range(0, len(start), _BATCH):
            batch = slice(first, first + _BATCH)
            self._held.append((start[batch] + origin, end[batch] + origin, value[batch]))
            self._intervals += len(self._held[-1][0])
            if self._intervals - self._spooled_intervals >= _HELD_INTERVALS:
                with self._spool.open("ab") as file:
                    file.writelines(packed(self._take_held()))

    def _take_held(self) -> tuple[Any, ...]:
        held, self._held, self._spooled_intervals = self._held, [], self._intervals
        return held[0] if len(held) == 1 else tuple(map(np.concatenate, zip(*held, strict=True)))

    def close(self, count: int) -> None:
        """`count` is the format's own measure of the data: blocks for BigWig, features for bigBed."""
        form = self._form
        with self._path.open("r+b") as file:
            index_offset = file.seek(0, 2) + file.write(self._held_bytes)
            file.write(block_tree(self._blocks.index, index_offset, form.items_per_block))
            zoom_headers, summary = self._write_zoom(file)
            file.write(struct.pack("<I", form.magic))
            header = _HEADER.pack(
                *(form.magic, _VERSION, len(zoom_headers), self._tree_offset, self._data_offset, index_offset),
                *(form.fields, form.fields, _SCHEMA_OFFSET if form.schema else 0, self._summary_offset),
                *(max(self._blocks.largest, zoom.RECORDS_PER_BLOCK * zoom.RECORD.itemsize), 0),
            )
            file.seek(0)
            file.write((header + b"".join(zoom_headers)).ljust(_SCHEMA_OFFSET, b"\0") + form.schema + summary)
            file.seek(self._data_offset)
            file.write(_COUNT.pack(count))
        self._spool.unlink()

    def _write_zoom(self, file: IO[bytes]) -> tuple[list[bytes], bytes]:
        """Append every level. Returns their headers and the summary of the whole track."""
        lengths = self._lengths.values()
        shifts = zoom.choose_shifts(self._extent / max(self._intervals, 1), sum(lengths), max(lengths, default=1))
        totals = []
        with ExitStack() as stack:
            levels = [
                _StoredLevel(shift, stack.enter_context(TemporaryFile(dir=self._path.parent))) for shift in shifts
            ]
            for cells in self._spooled(shifts[0]):
                for level in levels:
                    cells = level.add(cells)
                totals.append(zoom.merge(cells, 63))
            return [level.copy_to(file) for level in levels], _summary(totals)

    def _spooled(self, shift: int) -> Iterator[zoom.Summaries]:
        """The finest cells, many at a time."""
        parts: list[zoom.Summaries] = []
        gathered = 0
        for start, end, value in self._intervals_added():
            parts.append(zoom.summarise(start, end, value, shift))
            gathered += len(parts[-1].start)
            if gathered >= _BATCH // 4:
                yield zoom.joined(parts)
                parts, gathered = [], 0
        if parts:
            yield zoom.joined(parts)

    def _intervals_added(self) -> Iterator[tuple[Any, ...]]:
        with self._spool.open("rb") as file:
            offset, size = 0, file.seek(0, 2)
            while offset < size:
                intervals, offset = read_at(file.fileno(), offset)
                yield intervals
        if self._held:
            yield self._take_held()


class _StoredLevel:
    """A zoom level in a temporary file, since all levels are made at once but lie one after another."""

    def __init__(self, shift: int, store: IO[bytes]) -> None:
        self._level = zoom.ZoomLevel(shift)
        self._store = store
        self._blocks = Blocks()

    def add(self, parts: zoom.Summaries) -> zoom.Summaries:
        cells = self._level.add(parts)
        self._store.write(self._blocks.compress(self._level.blocks(final=False)))
        return cells

    def copy_to(self, file: IO[bytes]) -> bytes:
        """Append the level and its index. Returns its header."""
        self._store.write(self._blocks.compress(self._level.blocks(final=True)))
        data_offset = file.tell()
        file.write(struct.pack("<I", self._level.count))
        moved = [block._replace(offset=block.offset + data_offset + 4) for block in self._blocks.index]
        self._store.seek(0)
        copyfileobj(self._store, file)
        index_offset = file.tell()
        file.write(block_tree(moved, index_offset, zoom.RECORDS_PER_BLOCK))
        return _ZOOM_HEADER.pack(1 << self._level.shift, data_offset, index_offset)


def _summary(totals: list[zoom.Summaries]) -> bytes:
    if not totals:
        return bytes(_SUMMARY.size)
    _, _, bases, low, high, total, squares = zoom.joined(totals)
    return _SUMMARY.pack(int(bases.sum()), low.min(), high.max(), total.sum(), squares.sum())
