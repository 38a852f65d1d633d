"""Turns stored bytes into whole lines: inflated, in UTF-8, with one kind of line end."""

from __future__ import annotations

import codecs
import io
import logging
import re
import zlib
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from cpstream.errors import InputError
from cpstream.readers import bigbed
from cpstream.readers.source import Source
from cpstream.runtime.limits import MAX_LINE_BYTES

log = logging.getLogger("cpstream")
BLOCK_BYTES = 2**21
_BGZF_START = b"\x06\x00BC\x02\x00"  # at byte 10
_BGZF_END = _BGZF_START + b"\x1b\x00\x03" + bytes(9)
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # before UTF-16, whose mark it starts with
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_WINDOWS_LETTERS = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
_CONTROL_BYTES = re.compile(rb"[\x00-\x08\x0e-\x19]")
_NOT_TEXT = {
    b"PK\x03\x04": "a zip archive or a workbook; unpack it, or save the sheet as CSV",
    b"\xd0\xcf\x11\xe0": "an Excel workbook; save the sheet as CSV",
    b"BZh9": "compressed with bzip2; decompress it first",
    b"\xfd7zXZ": "compressed with xz; decompress it first",
    b"\x28\xb5\x2f\xfd": "compressed with zstd; decompress it first",
    b"\x1f\x8b": "gzipped twice; decompress it first",
    b"\x89HDF": "an HDF5 file; have GATK CollectReadCounts write --format TSV",
    b"IDAT": "raw array intensities; export log R ratios as a Final Report or a VCF",
}


class Block(NamedTuple):
    """Whole lines. Only a file's last line can lack its newline."""

    first_line: int
    data: bytes


def as_text(data: bytes) -> str:
    """Bytes that are not UTF-8 are taken for Western Windows text. Only names can be affected."""
    try:
        return data.decode()
    except UnicodeDecodeError:
        return data.decode(errors="surrogateescape").translate(_WINDOWS_LETTERS)


def head_text(source: Source) -> str:
    """The start of a file, for telling its format."""
    return source.head.decode(_wide_encoding(source.head) or "utf-8-sig", "replace").replace("\r", "\n")


def read_blocks(source: Source) -> Iterator[Block]:
    line, rest = 1, b""
    for chunk in _utf8_chunks(source):
        if not (cut := chunk.rfind(b"\n") + 1):
            chunk, rest = rest + chunk, b""
        # A CR at the very end may be half of a CRLF.
        cut = max(cut, chunk.rfind(b"\r", cut, -1) + 1)
        data, rest = rest + memoryview(chunk)[:cut], chunk[cut:]
        if data:
            block = _tidy(source, line, data)
            line += count_newlines(block.data)
            yield block
        if len(rest) > MAX_LINE_BYTES:
            raise InputError(
                f"{source.name}, line {line}: longer than {MAX_LINE_BYTES >> 20} MB; check that this is the right file"
            )
    if rest := rest.rstrip(b"\x1a"):  # DOS's end-of-file mark
        yield _tidy(source, line, rest)


def count_newlines(data: bytes) -> int:
    """Several times faster than `bytes.count`."""
    return int(np.count_nonzero(np.frombuffer(data, np.uint8) == ord("\n")))


def lines_of(block: Block) -> Iterator[tuple[int, str]]:
    """Numbered lines, each with its newline."""
    return enumerate(map(as_text, io.BytesIO(block.data)), block.first_line)


def read_lines(source: Source) -> Iterator[tuple[int, str]]:
    for block in read_blocks(source):
        yield from lines_of(block)


def _tidy(source: Source, line: int, data: bytes) -> Block:
    if b"\r" in data:
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if b"\xef" in data:  # joined files have marks in the middle too
        data = data.replace(codecs.BOM_UTF8, b"")
    if (at := data.find(0)) >= 0:
        line += data.count(b"\n", 0, at)
        raise InputError(f"{source.name}, line {line}: binary data amid the text; the file is corrupt, copy it again")
    return Block(line, data)


def _wide_encoding(head: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    even, odd = head[0:64:2], head[1:64:2]
    for letters, zeros, encoding in ((even, odd, "utf-16-le"), (odd, even, "utf-16-be")):
        if all(letters) and zeros.count(0) > 0.8 * len(letters) > 0:
            return encoding
    return None


def _utf8_chunks(source: Source) -> Iterator[bytes]:
    if bigbed.is_bigbed(source):
        yield from bigbed.bed_chunks(source)
        return
    if source.head.startswith(b"PK\x03\x04") and source.head[30:40] == b"panel.json":  # the first entry's name
        raise InputError(f"{source.name} is a panel of normals; give it to --panel")
    for magic, what in _NOT_TEXT.items():
        if source.head.startswith(magic):
            raise InputError(f"{source.name} is {what}")
    encoding = _wide_encoding(source.head)
    if encoding is None and 50 * len(_CONTROL_BYTES.findall(source.head[:1000])) > len(source.head[:1000]):
        raise InputError(
            f"{source.name} is a binary file in no format that can be read here; "
            "signals come from BAM, CRAM, VCF, BCF, BigWig or text, and regions from text or bigBed"
        )
    if encoding is None and "\ufffd" in source.head.decode(errors="replace")[:-1]:
        log.warning("%s is not in UTF-8: names are read as Windows-1252; if they look wrong, convert it", source.name)
    with source.open() as stream:
        chunks: Iterator[bytes] = iter(partial(stream.read, BLOCK_BYTES), b"")
        if source.gzipped:
            chunks = _inflate(source, iter(partial(stream.read, 2**16), b""))
        try:
            yield from (text.encode() for text in codecs.iterdecode(chunks, encoding)) if encoding else chunks
        except UnicodeError as error:
            raise InputError(f"{source.name}: its {encoding} text is cut short or corrupt; copy it again") from error
        except OSError as error:
            raise InputError(f"{source.name}: {error.strerror}; check the disk and copy the file again") from error


def _inflate(source: Source, stored: Iterator[bytes]) -> Iterator[bytes]:
    member, tail, out = zlib.decompressobj(31), b"", bytearray()
    for data in stored:
        tail = (tail + data)[-len(_BGZF_END) :]
        while data := data.lstrip(b"\0") if member.eof else data:  # gzip allows padding after a member
            if member.eof:
                member = zlib.decompressobj(31)
            try:
                out += member.decompress(data, BLOCK_BYTES)
            except zlib.error as error:
                raise InputError(f"{source.name}: its gzip data is corrupt; copy the file again") from error
            data = member.unused_data if member.eof else member.unconsumed_tail
            if len(out) >= BLOCK_BYTES:
                yield bytes(out)
                out.clear()
    if not member.eof or (source.raw_head.startswith(_BGZF_START, 10) and tail != _BGZF_END):
        raise InputError(f"{source.name} is truncated: its compressed data ends early; copy the file again")
    yield bytes(out)
