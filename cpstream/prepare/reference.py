"""GC content and unknown bases from a FASTA file."""

from __future__ import annotations

import os
from pathlib import Path

import numpy as np
import pysam
from numpy.typing import NDArray

from cpstream.assemblies.contigs import ContigIndex
from cpstream.errors import InputError
from cpstream.options import FilePath
from cpstream.runtime.jit import jit
from cpstream.signals import Floats, Integers

_CHUNK = 2**23  # bases
_KNOWN, _GC = 1, 1 << 32  # two counters in one integer
_WORTH = np.zeros(256, np.int64)
_WORTH[list(b"ATWatw")] = _KNOWN
_WORTH[list(b"GCSgcs")] = _KNOWN + _GC


@jit
def _running_totals(bases: NDArray[np.uint8], worth: Integers, edges: Integers, totals: Integers) -> int:
    total = position = 0
    for i in range(len(edges) + 1):
        stop = edges[i] if i < len(edges) else len(bases)
        for base in bases[position:stop]:
            total += worth[base]
        position = stop
        if i < len(edges):
            totals[i] += total
    return total


class Reference:
    def __init__(self, path: FilePath, scratch: Path) -> None:
        self.name = os.fspath(path)
        if not os.path.isfile(path):
            raise InputError(f"{self.name}: no such file; check the path given to --reference")
        local = Path(path).absolute()
        if not os.path.exists(f"{local}.fai"):  # index it under another name, as its folder is not ours to write in
            (scratch / "reference.fa").symlink_to(local)
            local = scratch / "reference.fa"
        verbosity = pysam.set_verbosity(0)
        try:
            self._fasta = pysam.FastaFile(str(local))
        except (OSError, ValueError) as error:
            raise InputError(f"{self.name} is no FASTA file that can be indexed; give it plain or bgzipped") from error
        finally:
            pysam.set_verbosity(verbosity)
        self.lengths = dict(zip(self._fasta.references, self._fasta.lengths, strict=True))
        self._index = ContigIndex(self.lengths)

    def composition(self, chrom: str, start: Integers, end: Integers) -> tuple[Floats, Floats]:
        """Per span, the GC share of its known bases (NaN with none), and the share of bases that are known."""
        name = self._index.find(chrom)
        if name is None:
            return np.full(len(start), np.nan), np.ones(len(start))
        start, end = np.minimum(start, self.lengths[name]), np.minimum(end, self.lengths[name])
        edges, where = np.unique(np.r_[start, end], return_inverse=True)
        totals, carried = np.zeros(len(edges), np.int64), 0
        for first in range(int(edges[0]), int(edges[-1]), _CHUNK):
            stop = min(first + _CHUNK, int(edges[-1]))
            rows = slice(*np.searchsorted(edges, [first, stop], side="right"))
            totals[rows] = carried
            carried += _running_totals(self._bases(name, first, stop), _WORTH, edges[rows] - first, totals[rows])
        gc, known = np.divmod(totals[where[len(start) :]] - totals[where[: len(start)]], _GC)
        return np.where(known > 0, gc / np.maximum(known, 1), np.nan), known / np.maximum(end - start, 1)

    def _bases(self, name: str, first: int, stop: int) -> NDArray[np.uint8]:
        try:
            text = self._fasta.fetch(name, first, stop).encode()
        except (OSError, ValueError):
            text = b""
        if len(text) != stop - first or b">" in text:
            raise InputError(
                f"{self.name}: {name}:{first + 1}-{stop} cannot be read; the file is cut short or its .fai index is "
                "stale, so copy it again or rerun samtools faidx"
            )
        return np.frombuffer(text, np.uint8)
