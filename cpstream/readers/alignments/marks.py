"""The places where reads leave the reference, kept on disk so that memory does not grow with the reads."""

from __future__ import annotations

import os
import tempfile
import weakref
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import IO, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpstream.errors import InputError
from cpstream.readers.alignments import cigars
from cpstream.signals import Dataset, Flags, Integers

Marks = NDArray[np.void]

# The columns of `cigars.find_marks` after the track.
_COLUMNS = {"position": "u4", "side": "i1", "kind": "i1", "contig": "i4"}
_COLUMNS |= {"partner": "u4", "partner_side": "i1", "detail": "i2"}
MARK = np.dtype(list(_COLUMNS.items()))
_BLOCK = 2**16  # marks held before they are written
_FEWEST_PAIRS = 100  # from which insert sizes can be judged


class Inserts(NamedTuple):
    """A library's insert sizes."""

    median: float
    spread: float  # a robust SD
    long: float  # the 95th percentile, which shows a second library

    @classmethod
    def of(cls, histogram: Integers) -> Inserts | None:
        """Entry 0 counts the pairs that do not face each other. None unless most do."""
        below = np.cumsum(histogram[1:-1])
        if below[-1] < max(_FEWEST_PAIRS, histogram.sum() / 2):
            return None
        median, upper, long = 1 + np.searchsorted(below, below[-1] * np.array([0.5, 0.84, 0.95]))
        return cls(float(median), float(max(upper - median, 0.05 * median)), float(long))

    def limit(self, spreads: float = 5) -> int:
        """A pair further apart is discordant. Insert sizes have a long tail, hence five SDs."""
        return int(max(self.median + spreads * self.spread, self.long + (spreads - 2) * self.spread))


class MarkStore:
    """Filled by one thread, in any order; then read by any."""

    def __init__(self) -> None:
        self._waiting: list[Integers] = []
        self._held = self._written = 0
        self._file: IO[bytes] | None = None
        self._blocks: list[Integers] = []  # rows of track, first mark and count
        self._index = np.empty((0, 3), np.int64)

    def add(self, marks: Integers) -> None:
        self._waiting.append(marks.copy())
        self._held += len(marks)
        if self._held >= _BLOCK:
            self._write()

    def finish(self) -> None:
        self._write()
        index = np.concatenate([self._index, *self._blocks])
        self._index = np.asfortranarray(index[np.argsort(index[:, 0], kind="stable")])
        self._blocks = []

    def _write(self) -> None:
        if not self._held:
            return
        rows = np.concatenate(self._waiting)
        if (np.diff(rows[:, cigars.TRACK]) < 0).any():
            rows = rows[np.argsort(rows[:, cigars.TRACK], kind="stable")]
        packed = np.empty(len(rows), MARK)
        for column, name in enumerate(_COLUMNS, start=1):
            packed[name] = rows[:, column]
        firsts = np.flatnonzero(np.diff(rows[:, cigars.TRACK], prepend=-1))
        self._blocks.append(
            np.c_[rows[firsts, cigars.TRACK], self._written + firsts, np.diff(firsts, append=len(rows))]
        )
        try:
            if self._file is None:
                self._file = tempfile.TemporaryFile()  # noqa: SIM115
                weakref.finalize(self, self._file.close)
            self._file.write(packed.tobytes())
            self._file.flush()
        except OSError as error:
            raise InputError(
                f"{tempfile.gettempdir()}: {error.strerror}; set TMPDIR to a folder with room, or give --no-split-reads"
            ) from error
        self._waiting, self._held, self._written = [], 0, self._written + len(rows)

    def blocks(self, track: int) -> Iterator[Marks]:
        first, stop = np.searchsorted(self._index[:, 0], [track, track + 1])
        for _, offset, count in self._index[first:stop].tolist():
            assert self._file
            yield np.frombuffer(os.pread(self._file.fileno(), count * MARK.itemsize, offset * MARK.itemsize), MARK)


@dataclass(kw_only=True)
class Alignments(Dataset):
    """Counted reads, with what else the pass over them gathered."""

    long_reads: bool = False
    read_length: float = 0.0  # the mean of the aligned bases
    weighted_length: float = 0.0  # of long reads: that of the read that holds the average base
    inserts: dict[str, Inserts | None] = field(default_factory=dict)  # by sample
    store: MarkStore | None = None
    tracks: Callable[[str, str], int] = lambda sample, chrom: -1

    @property
    def shared_length(self) -> float:
        """The distance over which bins share reads."""
        return self.read_length if self.long_reads else 0.0

    def marks(self, sample: str, chrom: str, choose: Callable[[Marks], Flags]) -> Marks:
        """The chosen ones, in an order that does not depend on the file's."""
        blocks = self.store.blocks(self.tracks(sample, chrom)) if self.store else ()
        found = np.concatenate([np.empty(0, MARK), *(block[choose(block)] for block in blocks)])
        inserts, pair = self.inserts.get(sample), found["kind"] == cigars.PAIR
        if inserts is None:
            found = found[~pair]
        else:  # the reader's limit was provisional, and lower
            apart = (found["partner"].astype(np.int64) - found["position"]) * (1 - 2 * found["side"])
            facing = (found["contig"] == cigars.SAME_CONTIG) & (found["side"] != found["partner_side"])
            insert = apart + 2 * found["detail"].astype(np.int64)
            found = found[~(pair & facing & (insert > 0) & (insert <= inserts.limit()))]
        return found[np.lexsort([found[name] for name in reversed(_COLUMNS)])]
