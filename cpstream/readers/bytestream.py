"""A window that slides over a file's inflated content, for parsers that take many records at a time."""

from __future__ import annotations

import codecs
import gzip
import zlib
from collections.abc import Generator, Iterator
from contextlib import contextmanager
from typing import BinaryIO

import numpy as np

from cpstream.errors import InputError
from cpstream.readers import bgzf
from cpstream.readers.bgzf import HEADROOM, Bytes, corrupt, truncated
from cpstream.readers.source import Source
from cpstream.runtime import limits

Chunks = Generator[Bytes, None, None]  # each begins with HEADROOM spare bytes
MAX_HEADER_BYTES = 2**30


class ByteStream:
    """`data` holds what has been read and not yet consumed."""

    def __init__(self, name: str, chunks: Chunks) -> None:
        self.name = name
        self.data: Bytes = np.empty(0, np.uint8)
        self._chunks = chunks

    def extend(self, limit: int | None = None) -> bool:
        """Add the next chunk to `data`; False at the end of the file."""
        held, limit = len(self.data), limit or limits.MAX_LINE_BYTES
        if held > limit:
            raise InputError(f"{self.name} has a record above the limit of {limit:,} bytes; check that it is intact")
        chunk = next(self._chunks, None)
        if chunk is None:
            return False
        if held <= HEADROOM:
            chunk[HEADROOM - held : HEADROOM] = self.data
            self.data = chunk[HEADROOM - held :]
        else:
            self.data = np.concatenate([self.data, chunk[HEADROOM:]])
        return True

    def consume(self, count: int) -> None:
        self.data = self.data[count:]

    def take(self, count: int) -> bytes:
        """The next bytes of a header."""
        if count > MAX_HEADER_BYTES:
            raise corrupt(self.name, "its header has an impossible size")
        parts = []
        while count > len(self.data):
            parts.append(self.data.tobytes())
            count -= len(self.data)
            self.consume(len(self.data))
            if not self.extend():
                raise truncated(self.name, "it ends inside its header")
        parts.append(self.data[:count].tobytes())
        self.consume(count)
        return b"".join(parts)

    def take_number(self) -> int:
        return int.from_bytes(self.take(4), "little")

    def close(self) -> None:
        self._chunks.close()


@contextmanager
def readable(source: Source) -> Iterator[BinaryIO]:
    """The opened source, with the faults of reading it as InputError."""
    try:
        with source.open() as file:
            yield file
    except EOFError as error:
        raise truncated(source.name, "its gzip stream stops early") from error
    except (gzip.BadGzipFile, zlib.error) as error:
        raise corrupt(source.name, f"gzip reports '{error}'") from error
    except OSError as error:
        raise InputError(f"{source.name}: {error.strerror}; check the disk it is on") from error


def read_chunks(source: Source, threads: int = 1, offset: int = 0) -> Chunks:
    """The content of a plain, gzip or BGZF file."""
    with readable(source) as file:
        if offset:
            file.seek(offset)
        if bgzf.is_bgzf(source.raw_head):
            yield from bgzf.inflate(file, source.name, threads)
        else:
            yield from _plain_chunks(gzip.GzipFile(fileobj=file) if source.gzipped else file)


def text_chunks(source: Source, threads: int = 1) -> Chunks:
    """As UTF-8 with no byte-order mark, and known to end with a whole line."""
    chunks = read_chunks(source, threads)
    if source.head.startswith((codecs.BOM_UTF8, codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        chunks = _recoded(chunks, "utf-8-sig" if source.head.startswith(codecs.BOM_UTF8) else "utf-16")
    last_byte = 0
    for chunk in chunks:
        last_byte = chunk[-1] if len(chunk) > HEADROOM else last_byte
        yield chunk
    if last_byte != ord("\n"):
        raise InputError(
            f"{source.name} seems truncated: its last line has no line break; "
            "copy or make the file again, or add the line break if the line is whole"
        )


def _plain_chunks(file: BinaryIO | gzip.GzipFile) -> Chunks:
    while True:
        chunk = np.empty(HEADROOM + bgzf.CHUNK_BYTES, np.uint8)
        count = file.readinto(chunk[HEADROOM:].data)  # type: ignore[union-attr]
        if not count:
            return
        yield chunk[: HEADROOM + count]


def _recoded(chunks: Chunks, encoding: str) -> Chunks:
    decoder = codecs.getincrementaldecoder(encoding)(errors="replace")
    for chunk in chunks:
        text = decoder.decode(chunk[HEADROOM:].tobytes())
        yield np.frombuffer(bytearray(HEADROOM) + text.encode(), np.uint8)
