"""Depth from long reads: every aligned base counts, so a deletion inside a read shows."""

from __future__ import annotations

import struct

import numpy as np

from cpstream.readers.alignments.bins import Bins, typical
from cpstream.readers.bytestream import ByteStream
from cpstream.signals import Flags, Floats, Integers

UNIT = 10  # bases to a count in the tally, so that 32 bits hold any bin
FINEST_BIN = 500  # a deletion of 2 kb then has whole bins inside it
DEEP = 4  # the depth from which bins narrower than a read tell anything

LONG = 1000  # aligned bases
_SAMPLED_READS, _SAMPLED_BYTES = 200, 2**24
_HEAD = struct.Struct("<i8xB3xHH")  # a record's size, the length of its name, its operations and its flag
_ALIGNED = np.isin(np.arange(16), [0, 7, 8])
_SHARP = 4.0  # SDs of the change that chance read ends make over two bins
_MOST_SLICED = 2_000_000  # bases of a contig that a file of slices covers
_FLANK = 4  # bins kept beside a sharp step, to measure it by


def are_long(stream: ByteStream) -> bool:
    """Whether most aligned bases of the first records lie in long reads. Consumes nothing."""
    lengths: list[int] = []
    at = 0
    while len(lengths) < _SAMPLED_READS and at < _SAMPLED_BYTES:
        if not _holds(stream, at + _HEAD.size):
            break
        size, name, operations, flag = _HEAD.unpack_from(stream.data.data, at)
        cigar = at + 36 + name
        if size < 32 + name + 4 * operations or not _holds(stream, cigar + 4 * operations):
            break  # the parser will say what is wrong
        if not flag & 0x104:
            codes = stream.data[cigar : cigar + 4 * operations].view("<u4")
            in_a_tag = operations == 2 and (codes & 15).tolist() == [4, 3]
            lengths.append(int(codes[1] >> 4 if in_a_tag else (codes >> 4)[_ALIGNED[codes & 15]].sum()))
        at += 4 + size
    return 2 * sum(length for length in lengths if length >= LONG) > sum(lengths)


def _holds(stream: ByteStream, count: int) -> bool:
    while len(stream.data) < count <= 2 * _SAMPLED_BYTES and stream.extend():
        pass
    return len(stream.data) >= count


def spread(blocks: Integers, first: Integers, stop: Integers) -> tuple[Integers, Integers]:
    """Each block once for each of the cells `first` to `stop` - 1 that it overlaps, and those cells."""
    counts = np.maximum(stop - first, 0)
    cells = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts - first, counts)
    return np.repeat(blocks, counts, axis=0), cells


def tally_rows(blocks: Integers, position: Integers, start: Integers, end: Integers) -> Integers:
    """The part of each block from `start` to `end`, to be counted at `position`."""
    units = np.minimum(blocks[:, 2], end) // UNIT - np.maximum(blocks[:, 1], start) // UNIT
    return np.column_stack([blocks[:, 0], position, units * blocks[:, 3], units])[units > 0]


def on_grid(blocks: Integers, width: int) -> Integers:
    blocks, cells = spread(blocks, blocks[:, 1] // width, -(-blocks[:, 2] // width))
    return tally_rows(blocks, cells * width, cells * width, (cells + 1) * width)


def unfaded(found: Bins, width: int, read_length: float) -> Flags:
    """False where depth fades out at the edge of a slice or a contig, and in the empty bins between two such edges.

    Depth fades over a read's length there, while at a homozygous deletion it ends at once, unless its ends
    lie in repeats. So a gap amid long stretches of reads is kept, however they end.
    """
    depth = found.counts[:, 1] * UNIT / (found.end - found.start)
    reach = max(round(read_length / width), 1)
    covered = np.flatnonzero(depth)
    breaks = 1 + np.flatnonzero(found.start[covered[1:]] - found.end[covered[:-1]] > read_length / 2)
    firsts, stops = covered[np.r_[0, breaks]], covered[np.r_[breaks - 1, -1]] + 1
    level = typical(depth[covered])
    fades = [
        (_fade(depth[first:stop], level, reach), _fade(depth[first:stop][::-1], level, reach))
        for first, stop in zip(firsts, stops, strict=True)
    ]
    sizes, gaps = found.end[stops - 1] - found.start[firsts], found.start[firsts[1:]] - found.end[stops[:-1] - 1]
    amid_a_genome = (np.maximum(sizes[1:], sizes[:-1]) > gaps) & (sizes.sum() > _MOST_SLICED)
    kept = np.ones(len(depth), bool)
    for k in range(len(fades) + 1):
        left, right = fades[k - 1][1] if k else 0, fades[k][0] if k < len(fades) else 0
        if k in (0, len(fades)) or (left and right and not amid_a_genome[k - 1]):
            kept[stops[k - 1] - left if k else 0 : firsts[k] + right if k < len(fades) else None] = False
    return kept if kept.any() else ~kept


def _fade(depth: Floats, level: float, reach: int) -> int:
    """The number of bins over which depth is still rising from nothing."""
    # Half of the level passes for a plateau, since the slice may be of one copy.
    for place in range(len(depth)):
        if depth[place] >= max(0.4 * level, 0.85 * depth[place : place + reach // 2 + 1].max()):
            break
    else:
        return len(depth)
    ahead = np.r_[0, 0, depth[: place + _FLANK + 2]]
    sharp = np.abs(ahead[2:] - ahead[:-2]) > _SHARP * np.sqrt(4 * level / reach)
    return max(min(place, int(np.argmax(sharp)) - _FLANK), 0) if sharp.any() else place
