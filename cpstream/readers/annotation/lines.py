"""An annotation file's lines, many at a time."""

from __future__ import annotations

import codecs
from collections.abc import Iterator
from contextlib import closing

import numpy as np

from cpstream.readers.bgzf import Bytes
from cpstream.readers.bytestream import ByteStream, text_chunks
from cpstream.readers.source import Source
from cpstream.signals import Integers

_NO_DATA = ("#", "track ", "browser ")


def first_lines(source: Source) -> tuple[str, list[str]]:
    """The comments at the file's top, as one text, and the lines after them."""
    utf16 = source.head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    lines = source.head.decode("utf-16" if utf16 else "utf-8-sig", "replace").splitlines()
    rows = [line for line in lines if line.strip() and not line.startswith(_NO_DATA)]
    return "\n".join(lines[: lines.index(rows[0])] if rows else lines), rows[:100]


def blocks(source: Source, threads: int = 1) -> Iterator[tuple[int, Bytes, Integers]]:
    """The number of a block's first line, its bytes, and where each of its lines ends."""
    number = 1
    with closing(ByteStream(source.name, text_chunks(source, threads))) as stream:
        while stream.extend():
            ends = np.flatnonzero(stream.data == ord("\n"))
            if len(ends):
                yield number, stream.data[: ends[-1] + 1], ends
                number += len(ends)
                stream.consume(ends[-1] + 1)


def rows(source: Source, threads: int = 1) -> Iterator[tuple[int, list[str]]]:
    """The number and cells of each line of data. Spreadsheets quote cells that hold commas."""
    for first, data, _ in blocks(source, threads):
        text = data.tobytes().decode(errors="replace").replace("\r", "").replace('"', "")
        for number, line in enumerate(text.split("\n"), first):
            if line.strip() and not line.startswith(_NO_DATA):
                yield number, line.rstrip("\t ").split("\t") if "\t" in line else line.split()
