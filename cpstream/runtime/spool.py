"""Keeps chromosomes on disk between passes, so that memory holds only those in flight."""

from __future__ import annotations

import tempfile
import threading
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import Generic, TypeVar

import numpy as np

from cpstream.runtime.packing import packed, read_at, write_at
from cpstream.runtime.threads import shared_work
from cpstream.signals import Signal

Item = TypeVar("Item")
Answer = TypeVar("Answer")

# A trip to disk costs a small contig more than most steps do, so the first few thousand stay in memory.
_SMALL, _MOST_HELD, _OVERHEAD = 500, 1_000_000, 30  # observations
_WORTH_THREADS = 20_000  # observations on an average chromosome


class Scratch:
    """One nameless temporary file, which the system removes however the process ends."""

    def __init__(self, folder: Path | None, threads: int = 1) -> None:
        self.threads = threads  # for passes over what it holds
        self._file = tempfile.TemporaryFile(dir=folder, buffering=0)  # noqa: SIM115
        self._lock = threading.Lock()
        self._size = 0
        self._held: list[Signal] = []
        self._room = _MOST_HELD

    def save(self, item: object) -> int:
        """Returns what `load` needs to give back a copy."""
        if type(item) is Signal and len(item) <= min(_SMALL, self._room):
            with self._lock:
                self._room -= len(item) + _OVERHEAD
                self._held.append(_copied(item))
                return -len(self._held)
        parts = packed(item)
        with self._lock:
            offset = self._size
            self._size += sum(map(len, parts))
        write_at(self._file.fileno(), offset, parts)
        return offset

    def load(self, offset: int) -> object:
        return _copied(self._held[~offset]) if offset < 0 else read_at(self._file.fileno(), offset)[0]

    def close(self) -> None:
        self._held.clear()
        self._file.close()


def _copied(signal: Signal) -> Signal:
    copy = object.__new__(Signal)  # a third of the time of `replace`
    vars(copy).update({name: own.copy() if isinstance(own, np.ndarray) else own for name, own in vars(signal).items()})
    return copy


class Spool(Generic[Item]):
    """Items filed by chromosome, in order of first appearance."""

    def __init__(self, scratch: Scratch) -> None:
        self.scratch = scratch
        self._offsets: dict[str, list[int]] = {}
        self.sizes: dict[str, int] = {}

    def add(self, chrom: str, item: Item, size: int) -> None:
        self.add_saved(chrom, self.scratch.save(item), size)

    def add_saved(self, chrom: str, offset: int, size: int) -> None:
        self._offsets.setdefault(chrom, []).append(offset)
        self.sizes[chrom] = self.sizes.get(chrom, 0) + size

    def share(self, chrom: str, other: Spool[Item]) -> None:
        """Hold what another spool of the same scratch holds."""
        self._offsets[chrom], self.sizes[chrom] = list(other._offsets[chrom]), other.sizes[chrom]

    def mapped(self, work: Callable[[str], Answer], chroms: Iterable[str] | None = None) -> Iterator[Answer]:
        """The answer for each chromosome in order. `work` may run on any thread."""
        threads = self.scratch.threads if sum(self.sizes.values()) >= _WORTH_THREADS * len(self) else 1
        return shared_work((partial(work, chrom) for chrom in (self if chroms is None else chroms)), threads, threads)

    def pieces(self, chrom: str) -> list[Item]:
        return [self.scratch.load(offset) for offset in self._offsets[chrom]]  # type: ignore[misc]

    def __getitem__(self, chrom: str) -> Item:
        (item,) = self.pieces(chrom)
        return item

    def __iter__(self) -> Iterator[str]:
        return iter(self._offsets)

    def __contains__(self, chrom: str) -> bool:
        return chrom in self._offsets

    def __len__(self) -> int:
        return len(self._offsets)


def excerpts(sizes: dict[str, int], budget: int, length: int) -> Iterator[tuple[str, list[slice]]]:
    """Stretches spread evenly over the genome, of about `budget` observations in all. A small genome is taken whole."""
    share = budget / max(sum(sizes.values()), 1)
    owed = 0.0
    for chrom, size in sizes.items():
        if share >= 1:
            yield chrom, [slice(0, size)]
            continue
        pieces = max(round(size / length), 1)
        chosen = []
        for piece in range(pieces):
            first, stop = size * piece // pieces, size * (piece + 1) // pieces
            owed += share * (stop - first)
            if owed >= (stop - first) / 2:
                owed -= stop - first
                chosen.append(slice(first, stop))
        if chosen:
            yield chrom, chosen
