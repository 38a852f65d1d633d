"""Walks a CRAM file's containers, to check that it is whole and to pass over those outside a region.

Each container states its own contig and span, so no index is needed.
"""

from __future__ import annotations

import contextlib
import gzip
import io
import os
import re
import zlib
from collections.abc import Callable, Iterator
from typing import BinaryIO, NamedTuple

from cpstream.errors import InputError
from cpstream.readers.bgzf import corrupt, truncated
from cpstream.readers.bytestream import readable
from cpstream.readers.source import Source

Window = tuple[int, int, int]  # contig number, start, end
_MANY_CONTIGS = -2
_END_MARK = (-1, 4542278)  # the contig and start of the container that ends a file
_MAX_SLICES = 2**16
_RAW, _GZIP = 0, 1


class Container(NamedTuple):
    header: bytes
    body: bytes


class _Head(NamedTuple):
    header: bytes
    size: int  # of the body
    contig: int
    start: int  # 1-based
    span: int

    def reaches(self, window: Window) -> bool:
        contig, start, end = window
        overlaps = self.contig == contig and self.start <= end and self.start + self.span > start
        return overlaps or self.contig == _MANY_CONTIGS


class Numbers:
    """Reads CRAM's variable-length integers, and keeps the bytes that it read."""

    def __init__(self, file: BinaryIO) -> None:
        self._file, self.seen = file, b""

    def take(self, count: int) -> bytes:
        data = self._file.read(count)
        if len(data) < count:
            raise EOFError
        self.seen += data
        return data

    def next(self, most_extra_bytes: int = 4) -> int:
        """ITF-8. With 8 extra bytes it passes over an LTF-8, whose value is never needed."""
        (first,) = self.take(1)
        extra = min(8 - (first ^ 0xFF).bit_length(), most_extra_bytes)
        rest = int.from_bytes(self.take(extra), "big")
        if extra < 4:
            return (first & 0x7F >> extra) << 8 * extra | rest
        value = (first & 15) << 28 | rest >> 8 << 4 | rest & 15
        return value - 2**32 if value >= 2**31 else value


def containers(source: Source, choose: Callable[[list[str]], Window | None]) -> Iterator[Container]:
    """The file's definition and containers, less those outside the window that `choose` gives for its contig names."""
    with readable(source) as file:
        definition = file.read(26)
        version = source.head[4]
        if source.gzipped or version not in (2, 3):
            raise InputError(f"{source.name}: only CRAM 2 and 3, not gzipped, are read; convert it with samtools view")
        yield Container(definition, b"")
        window, finished, first = None, False, True
        while container := _next_container(file, version, source.name):
            finished = (container.contig, container.start) == _END_MARK
            wanted = window is None or finished or container.reaches(window)
            if not wanted and file.seekable():
                file.seek(container.size, os.SEEK_CUR)
                continue
            body = file.read(container.size)
            if len(body) < container.size:
                raise truncated(source.name, "it ends inside a container")
            if first and (names := _contig_names(body)):
                window = choose(names)
            first = False
            if wanted:
                yield Container(container.header, body)
        if first or (not finished and definition[4:6] != b"\2\0"):  # CRAM 2.0 had no such container
            raise truncated(source.name, "its end-of-file container is missing")


def _next_container(file: BinaryIO, version: int, name: str) -> _Head | None:
    numbers = Numbers(file)
    try:
        size = int.from_bytes(numbers.take(4), "little", signed=True)
        contig, start, span, *_, slices = [numbers.next(extra) for extra in (4, 4, 4, 4, 8, 8, 4, 4)]
        for _ in range(min(slices, _MAX_SLICES)):
            numbers.next()
        checksum = zlib.crc32(numbers.seen).to_bytes(4, "little")
        if size < 0 or (version == 3 and numbers.take(4) != checksum):
            raise corrupt(name, "the header of a container fails its check")
    except EOFError:
        if numbers.seen:
            raise truncated(name, "it ends inside a container") from None
        return None
    return _Head(numbers.seen, size, contig, start, span)


def _contig_names(body: bytes) -> list[str]:
    return re.findall(r"^@SQ.*?\tSN:([^\t\r\n]+)", header_text(body).decode(errors="replace"), re.MULTILINE)


def header_text(body: bytes, checked: bool = False) -> bytes:
    """From the first container. Empty if it cannot be read here, which leaves the verdict to htslib."""
    numbers = Numbers(io.BytesIO(body))
    with contextlib.suppress(EOFError, OSError, zlib.error):
        method, _ = numbers.take(2)
        _, size, _ = numbers.next(), numbers.next(), numbers.next()
        if method in (_RAW, _GZIP):
            block = numbers.take(size)
            text = gzip.decompress(block) if method == _GZIP else block
            checksum = zlib.crc32(numbers.seen).to_bytes(4, "little")
            if not checked or numbers.take(4) == checksum:
                return text[4 : 4 + int.from_bytes(text[:4], "little")]
    return b""
