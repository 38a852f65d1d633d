"""Objects in a file, pickled, with their large arrays packed without loss.

Most of a chromosome's arrays are a grid, zeros, flat stretches or small whole numbers. Writing them in full would take
a tenth of a run. They are packed as 64-bit words, whatever they mean.
"""

from __future__ import annotations

import errno
import os
import pickle
import struct
from typing import Any

import numpy as np

_HEAD = struct.Struct("<QQ")  # bytes of the pickle, and the number of arrays after it
_ARRAY = struct.Struct("<QQQ")  # form, bytes when whole, bytes stored
_WHOLE, _STEPS, _EVEN_HALVES, _ODD_HALVES = range(4)
_WORTH_PACKING = 2**15  # bytes


def packed(item: object) -> list[memoryview]:
    """The parts to write, end to end."""
    large: list[memoryview] = []

    def stays_inside(buffer: pickle.PickleBuffer) -> bool:
        if is_large := buffer.raw().nbytes >= _WORTH_PACKING:
            large.append(buffer.raw())
        return not is_large

    rest = pickle.dumps(item, protocol=5, buffer_callback=stays_inside)
    parts = [memoryview(_HEAD.pack(len(rest), len(large)) + rest)]
    for whole in large:
        form, stored = _pack(whole)
        parts += [memoryview(_ARRAY.pack(form, whole.nbytes, stored.nbytes)), stored]
    return parts


def write_at(descriptor: int, offset: int, parts: list[memoryview]) -> None:
    for part in parts:
        while part:
            written = os.pwrite(descriptor, part, offset)
            part, offset = part[written:], offset + written


def read_at(descriptor: int, offset: int) -> tuple[Any, int]:
    """The object, and the offset after it. Threads may share the descriptor."""

    def take(size: int) -> Any:
        nonlocal offset
        content = np.empty(size, np.uint8)
        unread = content.data
        while unread:
            if not (count := os.preadv(descriptor, [unread], offset)):
                raise OSError(errno.EIO, "a temporary file was cut short")
            unread, offset = unread[count:], offset + count
        return content

    size, count = _HEAD.unpack(take(_HEAD.size))
    rest, arrays = take(size), []
    for _ in range(count):
        form, whole, stored = _ARRAY.unpack(take(_ARRAY.size))
        arrays.append(_unpack(form, whole, take(stored)))
    return pickle.loads(rest, buffers=arrays), offset


def _pack(whole: memoryview) -> tuple[int, memoryview]:
    from cpstream.runtime.steps import find_steps

    if whole.nbytes % 8:
        return _WHOLE, whole
    words = np.require(np.frombuffer(whole, np.int64), requirements=["A", "W"])
    steps = np.empty(len(words) // 8 * 2, np.int64)
    if (used := find_steps(words, steps)) >= 0:
        return _STEPS, steps[:used].data.cast("B")
    even, odd = np.bitwise_or.reduce(words, keepdims=True).view(np.uint32)
    if even and odd:
        return _WHOLE, whole
    return _EVEN_HALVES if even else _ODD_HALVES, words.view(np.uint32)[0 if even else 1 :: 2].copy().data.cast("B")


def _unpack(form: int, size: int, stored: Any) -> Any:
    from cpstream.runtime.steps import take_steps

    if form == _WHOLE:
        return stored
    if form == _STEPS:
        take_steps(stored.view(np.int64), words := np.empty(size // 8, np.int64))
        return words
    halves = np.zeros(size // 4, np.uint32)
    halves[0 if form == _EVEN_HALVES else 1 :: 2] = stored.view(np.uint32)
    return halves
