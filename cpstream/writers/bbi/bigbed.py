"""bigBed with the nine standard fields. Its zoom levels summarise how many features cover each base."""

from __future__ import annotations

import struct
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from cpstream.writers.bbi.blocks import Plain
from cpstream.writers.bbi.container import Container, Format

_SCHEMA = b"""table breakpoints
"Where each copy-number breakpoint lies"
(
string chrom; "Chromosome"
uint chromStart; "Start of the interval"
uint chromEnd; "End of the interval"
string name; "Breakpoint"
uint score; "1000 times the probability that the breakpoint exists"
char[1] strand; "Not used"
uint thickStart; "Start of the most probable gap"
uint thickEnd; "End of the most probable gap"
uint reserved; "Colour"
)
\0"""
_FORMAT = Format(magic=0x8789F2EB, items_per_block=512, fields=9, schema=_SCHEMA)

Feature = tuple[int, int, str]  # start, end, and the other six fields with tabs between them


class BigBedFile:
    """UCSC takes a chromosome's number for its rank in name order, so the features are held until all have come."""

    def __init__(self, path: Path, lengths: Mapping[str, int]) -> None:
        self._container = Container(path, {chrom: lengths[chrom] for chrom in sorted(lengths, key=str.encode)}, _FORMAT)
        self._features: dict[str, Sequence[Feature]] = {}

    def add(self, chrom: str, features: Sequence[Feature]) -> None:
        """Features are sorted by their start, and may overlap."""
        if features:
            self._features[chrom] = features

    def close(self) -> None:
        for chrom in sorted(self._features, key=str.encode):
            self._write(chrom, self._features[chrom])
        self._container.close(sum(map(len, self._features.values())))

    def _write(self, chrom: str, features: Sequence[Feature]) -> None:
        start, end = np.array([feature[:2] for feature in features], np.int64).T
        number = self._container.begin(chrom, int(start[0]), int(end.max()))
        size = _FORMAT.items_per_block
        blocks = (_block(number, features[i : i + size]) for i in range(0, len(features), size))
        self._container.add_blocks(Plain.of(blocks))
        edges = np.union1d(start, end)
        depth = np.searchsorted(start, edges[:-1], "right") - np.searchsorted(np.sort(end), edges[:-1], "right")
        covered = depth > 0
        self._container.add_to_zoom(edges[:-1][covered], edges[1:][covered], depth[covered].astype(np.float32))


def _block(number: int, features: Sequence[Feature]) -> tuple[int, int, bytes]:
    data = b"".join(struct.pack("<III", number, start, end) + rest.encode() + b"\0" for start, end, rest in features)
    return (number << 32) + features[0][0], (number << 32) + max(end for _, end, _ in features), data
