"""Compresses a file's blocks, and remembers where each went."""

from __future__ import annotations

import ctypes
from collections.abc import Iterable
from functools import cache
from itertools import accumulate, pairwise
from typing import Any, NamedTuple

import deflate
import numpy as np
from numpy.typing import NDArray

from cpstream.runtime.jit import jit_with
from cpstream.signals import Integers
from cpstream.writers.bbi.trees import Block

_LEVEL = 1
_WORTH_A_KERNEL = 3  # blocks


class Plain(NamedTuple):
    """Blocks before compression. Block i covers the loci starts[i] to ends[i], in bytes edges[i] to edges[i + 1]."""

    starts: list[int]
    ends: list[int]
    edges: list[int]
    data: NDArray[np.uint8]

    @classmethod
    def of(cls, blocks: Iterable[tuple[int, int, bytes]]) -> Plain:
        starts, ends, contents = zip(*blocks, strict=True)
        edges = list(accumulate(map(len, contents), initial=0))
        return cls(list(starts), list(ends), edges, np.frombuffer(bytearray().join(contents), np.uint8))


class Blocks:
    """Blocks that lie end to end in a file, from `offset`."""

    def __init__(self, offset: int = 0) -> None:
        self.index: list[Block] = []
        self.largest = 0
        self._offset = offset

    def compress(self, plain: Plain) -> bytes:
        """The bytes to append to the file."""
        library = _libdeflate() if len(plain.starts) >= _WORTH_A_KERNEL else None
        sizes, content = _all_at_once(library, plain) if library else _singly(plain)
        for start, end, size, (first, stop) in zip(plain.starts, plain.ends, sizes, pairwise(plain.edges), strict=True):
            self.index.append(Block(start, end, self._offset, size))
            self.largest = max(self.largest, stop - first)
            self._offset += size
        return content


def _singly(plain: Plain) -> tuple[list[int], bytes]:
    parts = [deflate.zlib_compress(plain.data[first:stop].data, _LEVEL) for first, stop in pairwise(plain.edges)]
    return list(map(len, parts)), b"".join(parts)


@cache
def _libdeflate() -> ctypes.CDLL | None:
    """The C functions inside the `deflate` package, where its build exports them."""
    address = ctypes.c_size_t
    try:
        library = ctypes.CDLL(deflate._deflate.__file__)
        library.libdeflate_alloc_compressor.restype = library.libdeflate_zlib_compress.restype = address
        library.libdeflate_free_compressor.argtypes = [address]
        library.libdeflate_zlib_compress.argtypes = [address] * 5
    except (AttributeError, OSError):
        return None
    return library


def _all_at_once(library: ctypes.CDLL, plain: Plain) -> tuple[list[int], bytes]:
    """Block by block, this thread would wait for the interpreter after each."""
    sizes = np.empty(len(plain.starts), np.int64)
    room = np.empty(plain.edges[-1] * 9 // 8 + 64 * len(sizes), np.uint8)  # more than deflate's worst case
    if not (state := library.libdeflate_alloc_compressor(_LEVEL)):
        raise MemoryError
    try:
        places = plain.data.ctypes.data, room.ctypes.data, len(room)
        used = _call_on_blocks(library.libdeflate_zlib_compress, state, *places, np.array(plain.edges), sizes)
    finally:
        library.libdeflate_free_compressor(state)
    assert sizes.all()
    return sizes.tolist(), room[:used].tobytes()


@jit_with(_nrt=False)
def _call_on_blocks(
    compress: Any, state: int, source: int, target: int, room: int, edges: Integers, sizes: Integers
) -> int:
    used = 0
    for block in range(len(sizes)):
        sizes[block] = compress(
            state, source + edges[block], edges[block + 1] - edges[block], target + used, room - used
        )
        used += sizes[block]
    return used
