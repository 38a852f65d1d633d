"""Inflates BGZF, the blocked gzip of BAM, BCF and bgzip, on several threads."""

from __future__ import annotations

import ctypes
import os
from collections.abc import Generator, Iterator
from functools import cache, partial
from itertools import cycle
from typing import Any, BinaryIO, NamedTuple

import deflate
import numpy as np
from numpy.typing import NDArray

from cpstream.errors import InputError
from cpstream.runtime.jit import jit
from cpstream.runtime.threads import shared_work
from cpstream.signals import Integers

Bytes = NDArray[np.uint8]

END_BLOCK = bytes.fromhex("1f8b08040000000000ff0600424302001b0003000000000000000000")
MAX_BLOCK = 2**16
CHUNK_BYTES = 2**21
HEADROOM = 2**16  # spare bytes before each chunk, where the end of the last one is put to save a copy of the whole
_READ_BYTES = 2**20
_MOST_BLOCKS = 256  # in a chunk
_HEADER_BYTES = 18
_EMPTY_BLOCK = np.frombuffer(END_BLOCK, np.uint8)
_FIXED_PLACES = (*range(4), *range(10, 16))  # where every block's header is alike
_NO_FAULT, _NO_BLOCK, _TOO_LARGE = range(3)


class _Blocks(NamedTuple):
    packed: Bytes
    offset: int  # of `packed` in the file
    edges: Integers  # of each block: where it starts in `packed`, and where in the chunk; then the two ends


def is_bgzf(head: bytes) -> bool:
    return len(head) > max(_FIXED_PLACES) and all(head[place] == END_BLOCK[place] for place in _FIXED_PLACES)


def truncated(name: str, sign: str) -> InputError:
    return InputError(f"{name} is truncated: {sign}; copy or make the file again")


def corrupt(name: str, sign: str) -> InputError:
    return InputError(f"{name} is corrupt: {sign}; copy or make the file again")


def inflate(file: BinaryIO, name: str, threads: int = 1) -> Generator[Bytes, None, None]:
    """The content from the file's position on, in chunks that begin with HEADROOM spare bytes.

    A chunk is overwritten once the second after it is asked for: fresh memory would cost a page fault every 4 kB.
    """
    ahead = 2 * threads if threads > 1 else 0
    buffers = cycle([np.empty(HEADROOM + CHUNK_BYTES + MAX_BLOCK, np.uint8) for _ in range(ahead + 2)])
    tasks = (partial(_inflate, blocks, next(buffers), name) for blocks in _split(file, name, ahead + 2))
    yield from shared_work(tasks, threads, ahead)


def _split(file: BinaryIO, name: str, kept: int) -> Iterator[_Blocks]:
    """Runs of whole blocks that inflate to about CHUNK_BYTES at most. Only the last `kept` stay valid."""
    offset, finished = 0, False
    if file.seekable():
        offset = file.tell()
        file.seek(max(file.seek(0, os.SEEK_END) - len(END_BLOCK), 0))
        if file.read() != END_BLOCK:  # known now, rather than after an hour of reading
            raise truncated(name, "its end-of-file block is missing")
        file.seek(offset)
    rest = np.empty(0, np.uint8)
    for packed in cycle([np.empty(MAX_BLOCK + _READ_BYTES, np.uint8) for _ in range(kept + 1)]):
        packed[: len(rest)] = rest
        count = file.readinto(packed[len(rest) :])  # type: ignore[attr-defined]
        if not count:
            break
        rest = packed[: len(rest) + count]
        while len(edges := _block_edges(rest, name, offset)) > 1:
            yield _Blocks(rest, offset, edges)
            last, end = edges[-2:, 0].tolist()
            finished = end - last == len(END_BLOCK) and rest[last:end].tobytes() == END_BLOCK
            rest, offset = rest[end:], offset + end
    if len(rest) or not finished:
        raise truncated(name, "its end-of-file block is missing")


def _block_edges(packed: Bytes, name: str, offset: int) -> Integers:
    edges = np.empty((_MOST_BLOCKS + 1, 2), np.int64)
    count, fault = _walk_blocks(packed, CHUNK_BYTES, edges)
    if fault == _NO_BLOCK:
        raise corrupt(name, f"no compressed block starts at byte {offset + edges[count, 0]:,}")
    if fault == _TOO_LARGE:
        raise corrupt(name, f"the compressed block at byte {offset + edges[count, 0]:,} has an impossible size")
    return edges[: count + 1]


@jit
def _walk_blocks(packed: Bytes, wanted: int, edges: Integers) -> tuple[int, int]:
    """Writes the edges of whole blocks until they hold `wanted` bytes. Returns their number, and the next's fault."""
    at, filled = 0, HEADROOM
    for count in range(len(edges)):
        edges[count, 0], edges[count, 1] = at, filled
        if at + _HEADER_BYTES > len(packed) or filled - HEADROOM >= wanted:
            break
        for place in _FIXED_PLACES:
            if packed[at + place] != _EMPTY_BLOCK[place]:
                return count, _NO_BLOCK
        end = at + 1 + packed[at + 16] + 256 * packed[at + 17]
        if end - at < len(_EMPTY_BLOCK):
            return count, _NO_BLOCK
        if end > len(packed):
            break
        size = packed[end - 4] + 256 * (packed[end - 3] + 256 * (packed[end - 2] + 256 * packed[end - 1]))
        if size > MAX_BLOCK:
            return count, _TOO_LARGE
        at, filled = end, filled + size
    return count, _NO_FAULT


def _inflate(blocks: _Blocks, buffer: Bytes, name: str) -> Bytes:
    chunk = buffer[: blocks.edges[-1, 1]]
    library = _libdeflate()
    done = _inflate_natively(library, blocks, chunk) if library else _inflate_singly(blocks, chunk)
    if done < len(blocks.edges) - 1:
        raise corrupt(name, f"the compressed block at byte {blocks.offset + blocks.edges[done, 0]:,} fails its check")
    return chunk


@cache
def _libdeflate() -> ctypes.CDLL | None:
    """The C functions inside the `deflate` package, where its build exports them. They spare the GIL and a copy."""
    address = ctypes.c_size_t
    try:
        library = ctypes.CDLL(deflate._deflate.__file__)
        library.libdeflate_alloc_decompressor.restype = address
        library.libdeflate_free_decompressor.argtypes = [address]
        library.libdeflate_gzip_decompress.argtypes = [address] * 6
    except (AttributeError, OSError):
        return None
    return library


def _inflate_natively(library: ctypes.CDLL, blocks: _Blocks, chunk: Bytes) -> int:
    state = library.libdeflate_alloc_decompressor()
    if not state:
        raise MemoryError
    try:
        return _call_on_blocks(library.libdeflate_gzip_decompress, state, blocks.packed, blocks.edges, chunk)
    finally:
        library.libdeflate_free_decompressor(state)


@jit
def _call_on_blocks(decompress: Any, state: int, packed: Bytes, edges: Integers, chunk: Bytes) -> int:
    """The number of blocks before the first whose size or checksum is wrong."""
    for block in range(len(edges) - 1):
        source, target = edges[block, 0], edges[block, 1]
        sizes = edges[block + 1, 0] - source, edges[block + 1, 1] - target
        if decompress(state, packed.ctypes.data + source, sizes[0], chunk.ctypes.data + target, sizes[1], 0):
            return block
    return len(edges) - 1


def _inflate_singly(blocks: _Blocks, chunk: Bytes) -> int:
    edges = blocks.edges.tolist()
    for block in range(len(edges) - 1):
        (source, target), (source_end, target_end) = edges[block : block + 2]
        try:
            chunk.data[target:target_end] = deflate.gzip_decompress(blocks.packed[source:source_end].data)
        except (deflate.DeflateError, ValueError):
            return block
    return len(edges) - 1
