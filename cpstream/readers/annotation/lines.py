"""An annotation file's lines, many at a time."""

from __future__ import annotations

import codecs
from collections.abc import Iterator
from contextlib import closing

import numpy as np

from cpstream.readers.bgzf import Bytes
from cpstream.readers.bytestream import ByteStream, text_chunks
from cpstream.readers.source import Source

_NO_DATA = ("#", "track ", "browser ")
_TYPED = 2**16  # bytes


def first_lines(source: Source) -> tuple[str, list[str]]:
    """The comments at the file's top, as one text, and the lines after them."""
    lines = _head(source).splitlines()
    rows = [line for line in lines if line.strip() and not line.startswith(_NO_DATA)]
    return "\n".join(lines[: lines.index(rows[0])] if rows else lines), rows[:100]


def blocks(source: Source, threads: int = 1) -> Iterator[Bytes]:
    """Each has whole lines. A small file may have been typed, and needs no last line break; a large one was cut."""
    if len(source.raw_head) < _TYPED and not source.gzipped:
        yield np.frombuffer(bytearray((_head(source) + "\n").encode()), np.uint8)
        return
    with closing(ByteStream(source.name, text_chunks(source, threads))) as stream:
        while stream.extend():
            tail = stream.data[-_TYPED:].tobytes()
            if (last := tail.rfind(b"\n")) >= 0:
                size = len(stream.data) - len(tail) + last + 1
                yield stream.data[:size]
                stream.consume(size)


def rows(source: Source, threads: int = 1) -> Iterator[tuple[int, list[str]]]:
    """The number and cells of each line of data. Spreadsheets quote cells that hold commas."""
    texts = (data[:-1].tobytes().decode(errors="replace") for data in blocks(source, threads))
    lines = (line for text in texts for line in text.replace("\r", "").replace('"', "").split("\n"))
    for number, line in enumerate(lines, 1):
        if line.strip() and not line.startswith(_NO_DATA):
            yield number, line.rstrip("\t ").split("\t") if "\t" in line else line.split()


def _head(source: Source) -> str:
    utf16 = source.head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    return source.head.decode("utf-16" if utf16 else "utf-8-sig", "replace")
