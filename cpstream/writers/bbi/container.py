"""The file layout common to BigWig and bigBed.

Blocks are appended as they come. The spacing of the zoom levels depends on the whole track, so the intervals also go
to a spool, from which the levels are made at the end. No file stays open between calls.
"""

from __future__ import annotations

import struct
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from shutil import copyfileobj
from tempfile import TemporaryFile
from typing import IO

import deflate
import numpy as np
from numpy.typing import NDArray

from cpstream.runtime.limits import MAX_POSITION
from cpstream.signals import Integers
from cpstream.writers.bbi import zoom
from cpstream.writers.bbi.trees import Block, block_tree, chromosome_tree

_HEADER = struct.Struct("<IHHQQQHHQQIQ")
_ZOOM_HEADER = struct.Struct("<I4xQQ")
_SUMMARY = struct.Struct("<Qdddd")
_COUNT = struct.Struct("<Q")
_VERSION = 4
_SCHEMA_OFFSET = _HEADER.size + zoom.MAX_LEVELS * _ZOOM_HEADER.size

_SPOOLED = np.dtype([("start", "<i8"), ("end", "<i8"), ("value", "<f4")])
_BATCH = 2**15  # intervals summarised at a time, few enough to stay in the processor's cache


@dataclass(frozen=True)
class Format:
    magic: int
    items_per_block: int
    fields: int = 0
    schema: bytes = b""  # autoSql, with its final zero byte


class _Blocks:
    """Compresses blocks into a file and remembers where each went."""

    def __init__(self) -> None:
        self.index: list[Block] = []
        self.largest = 0

    def append(self, file: IO[bytes], blocks: Iterable[tuple[int, int, bytes]]) -> None:
        offset = file.tell()
        for start, end, data in blocks:
            size = file.write(deflate.zlib_compress(data, 1))
            self.index.append(Block(start, end, offset, size))
            self.largest = max(self.largest, len(data))
            offset += size


class Container:
    """Chromosomes must come in the order of `lengths`, each at most once."""

    def __init__(self, path: Path, lengths: Mapping[str, int], form: Format) -> None:
        self._path = path
        self._spool = path.with_name(f".{path.name}.spool")
        self._form = form
        self._lengths = {name: min(max(int(length), 1), MAX_POSITION) for name, length in lengths.items()}
        self._numbers = {name: number for number, name in enumerate(lengths)}
        self._latest = -1
        self._blocks = _Blocks()
        self._intervals = 0
        self._extent = 0
        self._summary_offset = _SCHEMA_OFFSET + len(form.schema)
        self._tree_offset = self._summary_offset + _SUMMARY.size
        tree = chromosome_tree(self._lengths, self._tree_offset)
        self._data_offset = self._tree_offset + len(tree)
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

    def add_blocks(self, blocks: Iterable[tuple[int, int, bytes]]) -> None:
        """Each block's start and end on the current chromosome, and its content."""
        origin = self._latest << 32
        with self._path.open("ab") as file:
            self._blocks.append(file, ((origin + start, origin + end, data) for start, end, data in blocks))

    def add_to_zoom(self, start: Integers, end: Integers, value: NDArray[np.float32]) -> None:
        """Sorted, disjoint intervals on the current chromosome."""
        origin = self._latest << 32
        self._intervals += len(start)
        with self._spool.open("ab") as file:
            for first in range(0, len(start), _BATCH):
                batch = slice(first, first + _BATCH)
                rows = np.empty(len(start[batch]), _SPOOLED)
                rows["start"], rows["end"], rows["value"] = start[batch] + origin, end[batch] + origin, value[batch]
                file.write(rows.data)

    def close(self, count: int) -> None:
        """`count` is the format's own measure of the data: blocks for BigWig, features for bigBed."""
        form = self._form
        with self._path.open("r+b") as file:
            index_offset = file.seek(0, 2)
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
        with self._spool.open("rb") as file:
            while data := file.read(_BATCH * _SPOOLED.itemsize):
                rows = np.frombuffer(data, _SPOOLED)
                yield zoom.summarise(rows["start"].copy(), rows["end"].copy(), rows["value"].copy(), shift)


class _StoredLevel:
    """A zoom level in a temporary file, since all levels are made at once but lie one after another."""

    def __init__(self, shift: int, store: IO[bytes]) -> None:
        self._level = zoom.ZoomLevel(shift)
        self._store = store
        self._blocks = _Blocks()

    def add(self, parts: zoom.Summaries) -> zoom.Summaries:
        cells = self._level.add(parts)
        self._blocks.append(self._store, self._level.blocks(final=False))
        return cells

    def copy_to(self, file: IO[bytes]) -> bytes:
        """Append the level and its index. Returns its header."""
        self._blocks.append(self._store, self._level.blocks(final=True))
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
