"""Finds where a region starts in a BGZF file, from a BAI, CSI or TBI index that is first checked against the file."""

from __future__ import annotations

import gzip
import struct
import zlib
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from cpstream.errors import InputError
from cpstream.readers import bgzf
from cpstream.readers.bytestream import ByteStream, read_chunks
from cpstream.readers.source import Source

_TABIX_SETTINGS = 24  # bytes that describe the columns, before the names
_WINDOW_SHIFT, _LEVELS = 14, 5  # fixed in BAI and TBI


@dataclass
class _Contig:
    first: int | None = None  # virtual offsets of its first record, and past its last
    end: int = 0
    marks: list[tuple[int, int]] = field(default_factory=list)  # (position, offset): no earlier record reaches there


class _Cursor:
    def __init__(self, data: bytes) -> None:
        self._data, self._at = data, 0

    def read(self, layout: str) -> tuple[Any, ...]:
        values = struct.unpack_from("<" + layout, self._data, self._at)
        self._at += struct.calcsize("<" + layout)
        return values

    def left(self) -> int:
        return len(self._data) - self._at

    def count(self) -> int:
        return int(self.read("I")[0])


class Index:
    """Contigs are known by number, and in the index of a text file also by `names`."""

    def __init__(self, source: Source, path: Path) -> None:
        self._source, self._path = source, path
        try:
            data = path.read_bytes()
            self.names, self._contigs = _parse(_Cursor(gzip.decompress(data) if data[:2] == b"\x1f\x8b" else data))
        except (OSError, EOFError, ValueError, struct.error, zlib.error) as error:
            raise InputError(f"{path} cannot be read as an index; index {source.name} again, or delete it") from error

    def stale(self) -> InputError:
        return InputError(
            f"{self._path} is stale: it does not match {self._source.name}; index the file again, or delete the index"
        )

    def after_last_record(self, size: int) -> bytes | None:
        """The bytes that follow the last indexed record; None if there is no such record.

        Almost any change to the file moves that place off the start of a block, or leaves records after it.
        """
        end = max((contig.end for contig in self._contigs), default=0)
        if not end:
            return None
        stream = self._open(end, size, 1)
        stream.close()
        return stream.data[:size].tobytes()

    def seek(
        self, contig: int, position: int, threads: int, start_of: Callable[[ByteStream], int | None]
    ) -> ByteStream | None:
        """A stream from a record of `contig` before any that reaches `position`; None if the index lists none.

        `start_of` gives where a stream's first record starts, or None if it is of another contig.
        """
        entry = self._contigs[contig] if 0 <= contig < len(self._contigs) else _Contig()
        if entry.first is None:
            return None
        marks = {offset for start, offset in entry.marks if start <= position and entry.first < offset < entry.end}
        # One mark further back than needed lies a record that must start before the position, which can be checked.
        offsets = [entry.first, *sorted(marks)[:-1]]
        stream = self._open(offsets[-1], bgzf.MAX_BLOCK, threads)
        start = start_of(stream)
        if start is None or (marks and start > position):
            raise self.stale()
        return stream

    def _open(self, virtual_offset: int, size: int, threads: int) -> ByteStream:
        """A virtual offset is a block's offset in the file, then 16 bits of offset in its content."""
        with self._source.open() as file:
            length = file.seek(0, 2)
            if virtual_offset == length << 16:  # past the end-of-file block, where some indexers leave the last record
                virtual_offset -= len(bgzf.END_BLOCK) << 16
            file.seek(min(virtual_offset >> 16, length))
            if not bgzf.is_bgzf(file.read(len(bgzf.END_BLOCK))):
                raise self.stale()
        stream = ByteStream(self._source.name, read_chunks(self._source, threads, virtual_offset >> 16))
        skip = virtual_offset & 0xFFFF
        while len(stream.data) < skip + size and stream.extend(skip + size):
            pass
        if len(stream.data) < skip:
            raise self.stale()
        stream.consume(skip)
        return stream


def find_index(source: Source, *suffixes: str) -> Index | None:
    """The index beside a BGZF file, as `reads.bam.bai` or `reads.bai`; the newest, if there are several."""
    if source.path is None or not bgzf.is_bgzf(source.raw_head):
        return None
    paths = [Path(f"{source.path}{suffix}") for suffix in suffixes]
    if ".bai" in suffixes:
        paths.append(source.path.with_suffix(".bai"))
    found = [path for path in paths if path.is_file()]
    return Index(source, max(found, key=lambda path: path.stat().st_mtime)) if found else None


def _parse(cursor: _Cursor) -> tuple[list[str], list[_Contig]]:
    (magic,) = cursor.read("4s")
    shift, levels, names = _WINDOW_SHIFT, _LEVELS, b""
    if magic == b"CSI\1":
        shift, levels = cursor.read("II")
        names = cursor.read(f"{cursor.count()}s")[0][_TABIX_SETTINGS + 4 :]
    elif magic not in (b"BAI\1", b"TBI\1"):
        raise ValueError("unknown magic number")
    if shift + 3 * levels > 63:
        raise ValueError("impossible bins")
    count = cursor.count()
    if magic == b"TBI\1":
        cursor.read(f"{_TABIX_SETTINGS}x")
        (names,) = cursor.read(f"{cursor.count()}s")
    contigs = [_parse_contig(cursor, magic == b"CSI\1", shift, levels) for _ in range(count)]
    if cursor.left() not in (0, 8):  # the number of unplaced reads may follow
        raise ValueError("bytes after the last contig")
    return names.decode(errors="replace").split("\0")[:-1], contigs


def _parse_contig(cursor: _Cursor, csi: bool, shift: int, levels: int) -> _Contig:
    contig = _Contig()
    for _ in range(cursor.count()):
        number, *lowest, chunk_count = cursor.read("IQI" if csi else "II")
        offsets = cursor.read(f"{2 * chunk_count}Q")
        level = ((7 * number + 1).bit_length() - 1) // 3
        if level > levels or not offsets:  # a bin past the last level holds statistics
            continue
        contig.first = min(offsets) if contig.first is None else min(contig.first, *offsets)
        contig.end = max(contig.end, *offsets)
        if csi:
            contig.marks.append(((number - (8**level - 1) // 7) << (shift + 3 * (levels - level)), lowest[0]))
    if not csi:
        contig.marks = [(window << shift, offset) for window, offset in enumerate(cursor.read(f"{cursor.count()}Q"))]
    return contig
