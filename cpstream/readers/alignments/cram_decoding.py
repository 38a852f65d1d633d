"""Decodes only the parts of a CRAM that depth and junctions need, several times as fast as htslib can.

It knows the layout that htslib writes, where each data series has a block to itself. From the first container that is
laid out otherwise, or is at fault in any way, htslib takes over and gives the verdict.
"""

from __future__ import annotations

import bz2
import io
import lzma
import re
import struct
from collections import Counter, deque
from collections.abc import Callable, Iterator
from functools import lru_cache, partial
from itertools import chain
from typing import NamedTuple

import deflate
import numpy as np

from cpstream.readers.alignments import rans
from cpstream.readers.alignments.cram import Container, Numbers, header_text
from cpstream.readers.alignments.cram_records import CONSTANT, IN, SERIES, bam_records, list_blocks
from cpstream.readers.bgzf import HEADROOM, Bytes
from cpstream.readers.bytestream import ByteStream, Chunks
from cpstream.runtime.threads import shared_work

_FAULTS = ValueError, LookupError, EOFError, OSError, lzma.LZMAError, deflate.DeflateError
_EXTERNAL, _HUFFMAN, _SIZED_ARRAY, _STOPPED_ARRAY = 1, 3, 4, 5  # encodings
_SLICE_HEADER, _DATA = 2, 4  # types of block
_MOST_BLOCKS, _MOST_RECORDS, _MOST_BYTES = 4096, 2**20, 2**27
_METHODS: dict[int, Callable[[Bytes, int], Bytes | bytes | bytearray]] = {
    0: lambda data, size: data,
    1: lambda data, size: deflate.gzip_decompress(data.data, size),
    2: lambda data, size: bz2.BZ2Decompressor().decompress(data.data, size),
    3: lambda data, size: lzma.LZMADecompressor().decompress(data.data, size),
    4: rans.decode_4x8,
    5: rans.decode_nx16,
}


class _Encoding(NamedTuple):
    kind: int
    blocks: tuple[int, ...] = ()
    value: int = 0  # the constant, or the byte that ends an array


class _Layout(NamedTuple):
    series: list[_Encoding | None]
    split: Bytes  # for each list of tags, whether SA is in it
    deltas: bool  # positions are differences


def bam_chunks(
    name: str, containers: Iterator[Container], threads: int, convert: Callable[[Iterator[bytes]], Chunks]
) -> Chunks:
    """`containers` begins with the file's definition and header. `convert` is htslib."""
    opening = next(containers), next(containers)
    pending: deque[Container] = deque()
    header = _bam_header(header_text(opening[1].body, checked=True)) if opening[0].header[4] == 3 else None

    def tasks() -> Iterator[Callable[[], list[Bytes] | None]]:
        for container in containers:
            pending.append(container)
            yield partial(_decoded, container)

    if header:
        yield np.frombuffer(bytearray(HEADROOM) + header, np.uint8)
        for chunks in shared_work(tasks(), threads, ahead=2 * threads):
            if chunks is None:
                break
            pending.popleft()
            yield from chunks
        else:
            return
    rest = convert(one.header + one.body for one in chain(opening, pending, containers))
    try:
        if header:
            yield _after_header(ByteStream(name, rest))
        yield from rest
    finally:
        rest.close()


def _after_header(stream: ByteStream) -> Bytes:
    stream.take(4)
    stream.take(stream.take_number())
    for _ in range(stream.take_number()):
        stream.take(stream.take_number() + 4)
    return np.concatenate([np.empty(HEADROOM, np.uint8), stream.data])


def _bam_header(text: bytes) -> bytes | None:
    """None for several samples, whose reads need their groups."""
    lines = re.findall(rb"^@SQ\t[^\r\n\0]*", text, re.MULTILINE)
    contigs = [(re.search(rb"\tSN:([^\t]+)", line), re.search(rb"\tLN:(\d{1,9})(?:\t|$)", line)) for line in lines]
    parts = [
        struct.pack(f"<i{len(name[1]) + 1}si", len(name[1]) + 1, name[1], int(length[1]))
        for name, length in contigs
        if name and length
    ]
    if not 0 < len(parts) == len(lines) or len(set(re.findall(rb"\tSM:([^\t\r\n\0]+)", text))) > 1:
        return None
    return b"".join([b"BAM\1", struct.pack("<i", len(text)), text, struct.pack("<i", len(parts)), *parts])


def _decoded(container: Container) -> list[Bytes] | None:
    """A chunk for each slice."""
    body, table = np.frombuffer(bytearray(container.body), np.uint8), np.empty((_MOST_BLOCKS, 7), np.int64)
    try:
        blocks = table[: list_blocks(body, table)].tolist()
        for *_, first, _, stop, _ in blocks:
            if deflate.crc32(body.data[first:stop]) != int.from_bytes(container.body[stop : stop + 4], "little"):
                return None
        heads = [place for place, block in enumerate(blocks) if block[1] == _SLICE_HEADER]
        layout = _layout(_content(body, blocks[0]).tobytes())
        slices = zip(heads, [*heads[1:], len(blocks)], strict=False)
        return [_records(body, blocks[first:stop], layout) for first, stop in slices]
    except _FAULTS:
        return None


def _content(body: Bytes, block: list[int]) -> Bytes:
    method, *_, start, stop, size = block
    if size > _MOST_BYTES:
        raise ValueError
    data = np.frombuffer(_METHODS[method](body[start:stop], size) if size else b"", np.uint8)
    if len(data) != size:
        raise ValueError
    return data


def _records(body: Bytes, blocks: list[list[int]], layout: _Layout) -> Bytes:
    numbers = Numbers(io.BytesIO(_content(body, blocks[0]).tobytes()))
    contig, start, _, count = (numbers.next() for _ in range(4))
    if not 0 <= count <= _MOST_RECORDS:
        raise ValueError
    by_content = {block[2]: block for block in blocks if block[1] == _DATA}
    parts, cursors, size = [np.empty(0, np.uint8)], [], 0
    for encoding in layout.series:
        if encoding and not encoding.blocks:
            cursors.append((0, CONSTANT, encoding.value))
        elif encoding and encoding.blocks[0] in by_content:
            parts.append(_content(body, by_content[encoding.blocks[0]]))
            cursors.append((size, size + len(parts[-1]), encoding.value))
            size += len(parts[-1])
        else:
            cursors.append((0, 0, 0))  # to read from it is a fault
    chunk = np.empty(HEADROOM + 64 * count + 8 * size + 4, np.uint8)
    data, out = np.concatenate(parts), chunk[HEADROOM:]
    return chunk[
        : HEADROOM + bam_records(data, np.array(cursors), layout.split, contig, start, count, layout.deltas, out)
    ]


def _layout(header: bytes) -> _Layout:
    """From a container's compression header."""
    file = io.BytesIO(header)
    numbers = Numbers(file)
    numbers.next()
    settings = {b"AP": b"\1"}
    for _ in range(numbers.next()):
        key = numbers.take(2)
        settings[key] = numbers.take(numbers.next() if key == b"TD" else 5 if key == b"SM" else 1)
    lists = settings.get(b"TD", b"\0").split(b"\0")[:-1]
    split = np.array([b"SAZ" in re.findall(b"...", tags, re.DOTALL) for tags in lists], np.uint8)
    return _Layout(_series(file.read()), split, settings[b"AP"] != b"\0")


@lru_cache(64)  # most containers repeat those of an earlier one
def _series(maps: bytes) -> list[_Encoding | None]:
    """None for a series that cannot be read here, which matters only if a record has it."""
    numbers, encodings = Numbers(io.BytesIO(maps)), {}
    for of_tags in (False, True):
        numbers.next()
        for _ in range(numbers.next()):
            key = (numbers.next() & 0xFFFFFF).to_bytes(3, "big") if of_tags else numbers.take(2)
            encodings[key] = _encoding(numbers)
    if b"CGB" in encodings:  # the true CIGAR is in a tag
        raise ValueError
    users = Counter(block for encoding in encodings.values() for block in encoding.blocks)
    found: list[_Encoding | None] = []
    for place, key in enumerate(SERIES):
        own = encodings.get(key, _Encoding(0))
        known = own.kind == _STOPPED_ARRAY if place >= IN else own.kind in (_EXTERNAL, _HUFFMAN)
        found.append(own if known and all(users[block] == 1 for block in own.blocks) else None)
    return found


def _encoding(numbers: Numbers, nested: bool = False) -> _Encoding:
    kind = numbers.next()
    own = Numbers(io.BytesIO(numbers.take(numbers.next())))
    if kind == _EXTERNAL:
        return _Encoding(kind, (own.next(),))
    if kind == _STOPPED_ARRAY:
        (stop,) = own.take(1)
        return _Encoding(kind, (own.next(),), stop)
    if kind == _SIZED_ARRAY and not nested:
        return _Encoding(kind, _encoding(own, True).blocks + _encoding(own, True).blocks)
    if kind == _HUFFMAN and own.next() == 1:
        value, _, bits = own.next(), own.next(), own.next()
        return _Encoding(0 if bits else kind, (), value)
    return _Encoding(0)
