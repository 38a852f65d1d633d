"""BigWig, read block by block with every offset checked, so that damage is an error and never a crash or a hole."""

from __future__ import annotations

import os
import struct
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from cpstream.assemblies.contigs import canonical, listed, parse_region
from cpstream.errors import InputError
from cpstream.readers.runs import as_observations
from cpstream.readers.source import Source, choose_samples
from cpstream.readers.text.decode import as_text
from cpstream.runtime import progress
from cpstream.runtime.limits import MAX_POSITION
from cpstream.signals import Dataset, Floats, Integers, ReadOptions, Region, Signal

_BYTE_ORDERS = {b"\x26\xfc\x8f\x88": "<", b"\x88\x8f\xfc\x26": ">"}
_CONTIG_TREE_MAGIC, _INDEX_MAGIC = 0x78CA8C91, 0x2468ACE0
_BED_GRAPH, _VARIABLE_STEP, _FIXED_STEP = 1, 2, 3
_WORDS_PER_ITEM = {_BED_GRAPH: 3, _VARIABLE_STEP: 2, _FIXED_STEP: 1}
_SECTION_HEADER_BYTES = 24
_LARGEST_SECTION = _SECTION_HEADER_BYTES + 12 * 2**16
_BATCH_BYTES = 2**20  # of inflated blocks
_BATCHES_PER_THREAD = 2
_Runs = tuple[int, Integers, Integers, Floats]  # contig number, start, end, value


class BigWigReader:
    def accepts(self, source: Source) -> bool:
        return source.head[:4] in _BYTE_ORDERS

    def read(self, source: Source, options: ReadOptions) -> Dataset:
        (sample,) = choose_samples(source, [], options)
        return as_observations(open_runs(source, sample, options), options, source.name, grouped=True)


def open_runs(source: Source, sample: str, options: ReadOptions) -> Dataset:
    if source.path is None or source.gzipped:
        raise InputError(f"{source.name}: BigWig cannot be read from a pipe or gzipped; save the plain file first")
    with source.open() as stream:
        lengths = _in_karyotype_order(dict(_BigWig(source.name, stream).contigs.values()))
    region = parse_region(options.region, lengths) if options.region else None
    if region and region.chrom not in lengths:
        raise InputError(f"{source.name} has no chromosome '{region.chrom}'; give --region one of: {listed(lengths)}")
    runs = read_runs(source, sample, region, options.threads)
    return Dataset(samples=[sample], kind="unknown", signals=runs, lengths=lengths, choices={"format": "BigWig"})


def _in_karyotype_order(lengths: dict[str, int]) -> dict[str, int]:
    """UCSC's tools sort chromosomes as text (1, 10, 11, ..., 2). Any other order is the user's, and is kept."""
    numbered = [name for name in map(canonical, lengths) if name.isdecimal()]
    if numbered != sorted(numbered) or numbered == sorted(numbered, key=int):
        return lengths
    ranks = {name: rank for rank, name in enumerate([*sorted(numbered, key=int), "x", "y", "m"])}
    return dict(sorted(lengths.items(), key=lambda item: ranks.get(canonical(item[0]), len(ranks))))


def read_runs(source: Source, sample: str, region: Region | None, threads: int) -> Iterator[Signal]:
    """The intervals as stored, in order of chromosome. Those round a region may come with it."""
    with source.open() as stream, ThreadPoolExecutor(threads) as pool:
        file = _BigWig(source.name, stream)
        batches = file.batches(region)
        at_once = _BATCHES_PER_THREAD * threads
        for first in range(0, len(batches), at_once):
            progress.advance(os.fstat(stream.fileno()).st_size * min(at_once, len(batches) - first) / len(batches))
            for decoded in (pool.map if threads > 1 else map)(file.decode, batches[first : first + at_once]):
                for contig, start, end, values in decoded:
                    yield Signal(sample=sample, chrom=file.contigs[contig][0], start=start, end=end, values=values)


class _BigWig:
    def __init__(self, name: str, stream: BinaryIO) -> None:
        self._name, self._descriptor = name, stream.fileno()
        self._size = os.fstat(self._descriptor).st_size
        magic = self._bytes(0, 4)
        if magic not in _BYTE_ORDERS:
            raise InputError(f"{name} is not a BigWig file; leave out --format to have its format detected")
        self._order = _BYTE_ORDERS[magic]
        zooms, contigs_at, self._data_at, self._index_at, self._inflated_size = self._unpack("6xHQQQ20xI8x", 0)
        self.contigs = self._read_contigs(contigs_at)  # number -> name and length
        # Zoom levels come last. They are not used, but show a cut in a file that lacks the closing mark.
        if self._bytes(self._size - 4, 4) != magic:
            for level in range(zooms):
                self._read_index(self._unpack("16xQ", 64 + 24 * level)[0])

    def batches(self, region: Region | None) -> list[NDArray[Any]]:
        """The index entries of all data blocks, or of those that touch a region, in groups of bounded size."""
        self._require(self._index_at, "it has no index, as when its writer was stopped or given no data")
        blocks = self._read_index(self._index_at)
        stored = np.sort(blocks, order="offset")
        after = stored["offset"] + stored["size"]
        self._require(np.array_equal(after[:-1], stored["offset"][1:]), "its index misses some of its data")
        self._require(not len(after) or stored["offset"][0] <= self._data_at + 8, "its index misses its first data")
        self._require(np.isin(blocks["contig"], list(self.contigs)).all(), "its index names an unknown chromosome")
        blocks = stored[np.argsort(stored["contig"], kind="stable")]
        if region:
            number = next(number for number, (name, _) in self.contigs.items() if name == region.chrom)
            first, last = (
                blocks[contig].astype(np.uint64) << 32 | blocks[base]
                for contig, base in (("contig", "start"), ("last_contig", "end"))
            )
            end = min(region.end or MAX_POSITION, MAX_POSITION)
            blocks = blocks[(first < (number << 32) + end) & (last > (number << 32) + min(region.start, end))]
        step = max(_BATCH_BYTES // (self._inflated_size or 2**15), 1)
        return [blocks[first : first + step] for first in range(0, len(blocks), step)]

    def decode(self, blocks: NDArray[Any]) -> list[_Runs]:
        """Neighbouring sections of one chromosome and layout are decoded together, as each is small."""
        groups: list[tuple[int, int, list[tuple[int, ...]], list[bytes]]] = []
        for contig, _, last_contig, _, offset, size in blocks.tolist():
            section = self._inflate(self._bytes(offset, size))
            self._require(len(section) >= _SECTION_HEADER_BYTES, "a data block is too short")
            number, start, _, step, span, layout, count = struct.unpack_from(self._order + "5IBxH", section)
            self._require(contig <= number <= last_contig and number in self.contigs, "its index and data disagree")
            after = _SECTION_HEADER_BYTES + 4 * count * _WORDS_PER_ITEM.get(layout, 0)
            self._require(layout in _WORDS_PER_ITEM and after == len(section), "a data block has the wrong size")
            if not groups or groups[-1][:2] != (number, layout):
                groups.append((number, layout, [], []))
            groups[-1][2].append((start, step, span, count))
            groups[-1][3].append(section[_SECTION_HEADER_BYTES:])
        decoded = (
            self._items(number, layout, np.array(heads), b"".join(body)) for number, layout, heads, body in groups
        )
        return [runs for runs in decoded if len(runs[1])]

    def _items(self, contig: int, layout: int, heads: Integers, body: bytes) -> _Runs:
        words = np.frombuffer(body, self._order + "u4").reshape(-1, _WORDS_PER_ITEM[layout])
        first, step, span, count = heads.T
        if layout != _FIXED_STEP:
            start = words[:, 0].astype(np.int64)
        elif step.min() == step.max() > 0 and np.array_equal(first[1:], (first + step * count)[:-1]):
            start = np.arange(first[0], first[0] + step[0] * len(words), step[0])
        else:
            start = np.repeat(first - (np.cumsum(count) - count) * step, count)
            start += np.arange(len(words)) * np.repeat(step, count)
        if layout == _BED_GRAPH:
            end = words[:, 1].astype(np.int64)
        else:
            end = start + (span[0] if span.min() == span.max() else np.repeat(span, count))
        with np.errstate(invalid="ignore"):  # a signalling NaN
            values = words[:, -1].view(self._order + "f4").astype(np.float64)
        name, length = self.contigs[contig]
        self._require((start < end).all(), f"an interval on {name} ends before it starts")
        if end.max(initial=0) > length:  # a last bin may overhang
            self._require(start.max() < length, f"an interval lies beyond the end of {name}")
            end = np.minimum(end, length)
        return contig, start, end, values

    def _inflate(self, stored: bytes) -> bytes:
        import deflate

        if not self._inflated_size:
            return stored
        try:
            return deflate.zlib_decompress(stored, min(self._inflated_size, _LARGEST_SECTION))
        except deflate.DeflateError as error:
            raise self._fault("a data block cannot be decompressed") from error

    def _read_contigs(self, offset: int) -> dict[int, tuple[str, int]]:
        magic, key_size, count = self._unpack("I4xI4xQ8x", offset)
        self._require(magic == _CONTIG_TREE_MAGIC and 0 < key_size < 2**16, "its list of chromosomes is damaged")
        leaves = self._leaves(offset + 32, [("name", f"S{key_size}"), ("number", "u4"), ("length", "u4")], key_size)
        contigs = {number: (as_text(name), length) for name, number, length in leaves.tolist()}
        self._require(len(dict(contigs.values())) == count, "its list of chromosomes is damaged")
        return dict(sorted(contigs.items()))

    def _read_index(self, offset: int) -> NDArray[Any]:
        self._require(self._unpack("I44x", offset) == (_INDEX_MAGIC,), "its index is damaged")
        bounds = [(name, "u4") for name in ("contig", "start", "last_contig", "end")]
        return self._leaves(offset + 48, [*bounds, ("offset", "u8"), ("size", "u8")], 16)

    def _leaves(self, root: int, fields: list[tuple[str, str]], key_size: int) -> NDArray[Any]:
        """The entries of a tree. Both of the format's trees have inner entries made of a key and a child's offset."""
        leaf = np.dtype([(name, self._order + kind) for name, kind in fields])
        inner = np.dtype([("key", f"V{key_size}"), ("child", self._order + "u8")])
        found, waiting, seen, unread = [], [root], set(), self._size
        while waiting:
            node = waiting.pop()
            is_leaf, count = self._unpack("BxH", node)
            entries = self._bytes(node + 4, count * (leaf if is_leaf else inner).itemsize)
            unread -= len(entries)
            self._require(node not in seen and unread >= 0, "its index runs in a circle")
            seen.add(node)
            if is_leaf:
                found.append(entries)
            else:
                waiting += np.frombuffer(entries, inner)["child"][::-1].tolist()
        return np.frombuffer(b"".join(found), leaf)

    def _unpack(self, layout: str, offset: int) -> tuple[int, ...]:
        return struct.unpack(self._order + layout, self._bytes(offset, struct.calcsize(self._order + layout)))

    def _bytes(self, offset: int, size: int) -> bytes:
        data = os.pread(self._descriptor, size, offset) if offset + size <= self._size else b""
        self._require(len(data) == size, "it points beyond its own end")
        return data

    def _require(self, holds: Any, fault: str) -> None:
        if not holds:
            raise self._fault(fault)

    def _fault(self, fault: str) -> InputError:
        return InputError(f"{self._name} is a truncated or corrupt BigWig file: {fault}; copy or write it again")
