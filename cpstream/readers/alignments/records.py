"""The BAM record parser. Every length is checked against the record before it is used."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from cpstream.readers.bgzf import Bytes
from cpstream.runtime.jit import jit, part
from cpstream.signals import Integers

# Columns of the rows that `scan` writes, and that a Tally adds up.
TRACK, POSITION, PASSED, TOTAL = range(4)
MIN_RECORD_BYTES = 37

# Entries of `totals`. The first are the reasons to skip a read, in the order they are tried.
SKIP_REASONS = (
    "unmapped reads",
    "secondary alignments",
    "supplementary alignments",
    "reads that failed quality control",
    "duplicate reads",
    "reads beyond the end of their contig",
    "reads of no known read group",
)
_SKIP_FLAGS = (0x4, 0x100, 0x800, 0x200, 0x400)
_UNMAPPED, SUPPLEMENTARY, DUPLICATES, _BEYOND_END, _NO_GROUP = 0, 2, 4, 5, 6
LOW_MAPQ, COUNTED, ALIGNED_BASES, RECORDS, PAST_WINDOW, TOTALS = range(7, 13)

LONGEST_INSERT = 4096  # the last entry of a histogram of insert sizes stands for all longer ones

EVERY_CONTIG = -2
_TAKES_REFERENCE, _TAKES_QUERY = 0b110001101, 0b110010011  # one bit per CIGAR operation, MIDNSHP=X from the right
_BREAKS = 0b000110100  # D, S and H
_PART_OF_A_READ = 0x900  # `bwa mem -M` flags a split read's other part as secondary
_HASH_FACTOR, _HASH_MASK = 1_000_003, 2**42 - 1
_VALUE_BYTES = np.zeros(256, np.int64)
_VALUE_BYTES[list(b"AcCsSiIfd")] = 1, 1, 1, 2, 2, 4, 4, 4, 8
_TEXT, _HEX, _ARRAY, _R, _G = b"ZHBRG"


def name_key(name: bytes) -> int:
    """The number by which the kernels know a read group or a contig."""
    key = 0
    for byte in name:
        key = (key * _HASH_FACTOR + byte) & _HASH_MASK
    return key


@part
def _int32(data: Bytes, at: int) -> int:
    index = np.uint64(at)  # unsigned, so that the four loads become one
    low = np.int64(data[index]) | np.int64(data[index + np.uint64(1)]) << 8
    high = np.int64(data[index + np.uint64(2)]) | np.int64(data[index + np.uint64(3)]) << 8
    return np.int64(np.int32(low | high << 16))  # type: ignore[return-value]


@part
def _sample_of(data: Bytes, at: int, end: int, groups: Integers) -> int:
    """The second column of the row of `groups` that the tags in data[at:end] name, or -2 if they name none."""
    while at + 3 < end:
        is_group, kind = data[at] == _R and data[at + 1] == _G, data[at + 2]
        at += 3
        if kind == _TEXT or kind == _HEX:  # noqa: SIM109
            key = 0
            while at < end and data[at]:
                key = (key * _HASH_FACTOR + data[at]) & _HASH_MASK
                at += 1
            at += 1
            for row in range(len(groups) if is_group else 0):
                if groups[row, 0] == key:
                    return groups[row, 1]
        elif kind == _ARRAY and at + 5 <= end:
            at += 5 + _VALUE_BYTES[data[at]] * (_int32(data, at + 1) & 0xFFFFFFFF)
        elif _VALUE_BYTES[kind]:
            at += _VALUE_BYTES[kind]
        else:
            break
    return -2


class Wanted(NamedTuple):
    """Which reads count, and which records are noted for a closer look."""

    contig: int  # with `start` and `end`, a window; or EVERY_CONTIG
    start: int
    end: int
    min_mapq: int
    skipped_flags: int
    long_reads: int  # note every alignment, and let it count wherever it overlaps the window
    least_clip: int  # note a record with so long a clip or deletion
    longest_insert: int  # note a pair that lies further apart, or in another orientation; -1 for none


@jit
def scan(
    data: Bytes,
    lengths: Integers,
    groups: Integers,
    wanted: tuple[int, ...],
    rows: Integers,
    noted: Integers,
    totals: Integers,
    inserts: Integers,
) -> tuple[int, int, int, bool]:
    """Write one row per read that counts. Returns the bytes used, the rows and notes written, and if all was valid.

    `wanted` is a Wanted. `groups` pairs read-group keys with sample numbers (-1: not chosen), and is empty for a file
    of one sample. A row's track is sample * len(lengths) + contig. A note is a track, the record's place in `data`, and
    whether its pair is discordant. `inserts` is each sample's histogram of insert sizes.
    """
    window_contig, window_start, window_end, min_mapq, skipped_flags, long_reads, least_clip, longest_insert = wanted
    at = count = notes = 0
    while at + MIN_RECORD_BYTES <= len(data):
        end = at + 4 + _int32(data, at)
        contig, start, mate_contig = _int32(data, at + 4), _int32(data, at + 8), _int32(data, at + 24)
        name_bytes, mapq, bases = data[at + 12], data[at + 13], _int32(data, at + 20)
        packed = _int32(data, at + 16)
        operations, flag = packed & 0xFFFF, packed >> 16 & 0xFFFF
        cigar = at + 36 + name_bytes
        tags = cigar + 4 * operations + (bases + 1) // 2 + bases
        if name_bytes == 0 or bases < 0 or tags > end or start < -1:
            return at, count, notes, False
        if not (-1 <= contig < len(lengths) and -1 <= mate_contig < len(lengths)):
            return at, count, notes, False
        if end > len(data):
            break

        span = query = longest_break = 0
        for operation in range(operations):
            code = _int32(data, cigar + 4 * operation) & 0xFFFFFFFF
            span += (code >> 4) * (_TAKES_REFERENCE >> (code & 15) & 1)
            query += (code >> 4) * (_TAKES_QUERY >> (code & 15) & 1)
            longest_break = max(longest_break, (code >> 4) * (_BREAKS >> (code & 15) & 1))
        unmapped = flag & 4 or contig < 0 or start < 0
        if operations and bases and not flag & 4 and query != bases:
            return at, count, notes, False
        record, at = at, end
        totals[RECORDS] += 1

        middle = start if unmapped else max(start, min(start + span // 2, lengths[contig] - 1))
        first, last = (start, start + span) if long_reads else (middle, middle)
        if window_contig != EVERY_CONTIG and not (
            contig == window_contig and window_start <= last and first < window_end
        ):
            totals[PAST_WINDOW] += contig != window_contig or start >= window_end
            continue
        sample = _sample_of(data, tags, end, groups) if len(groups) else 0
        if sample == -1:
            continue
        discordant = False
        if unmapped:
            totals[_UNMAPPED] += 1
            continue
        if flag & skipped_flags:
            reason = 1
            while not flag & skipped_flags & _SKIP_FLAGS[reason]:
                reason += 1
            totals[reason] += 1
            if flag & skipped_flags & ~_PART_OF_A_READ or start >= lengths[contig] or sample < 0:
                continue
        elif start >= lengths[contig]:
            totals[_BEYOND_END] += 1
            continue
        elif sample < 0:
            totals[_NO_GROUP] += 1
            continue
        else:
            rows[count, TRACK] = sample * len(lengths) + contig
            rows[count, POSITION] = middle
            rows[count, PASSED] = mapq >= min_mapq
            rows[count, TOTAL] = 1
            count += 1
            totals[LOW_MAPQ] += mapq < min_mapq
            totals[COUNTED] += 1
            totals[ALIGNED_BASES] += query if 0 < query < span else span  # an intron is no part of a read's length
            if longest_insert >= 0 and flag & 9 == 1 and mate_contig >= 0 and mapq >= min_mapq:
                reverse = flag >> 4 & 1
                # From the forward read's start to the reverse one's end. Aligners differ on TLEN and "proper".
                insert = (_int32(data, record + 28) - start) * (1 - 2 * reverse) + span
                facing = (mate_contig == contig) & (reverse != flag >> 5 & 1) & (insert > 0)
                inserts[sample, min(insert, LONGEST_INSERT) * facing] += 1
                discordant = (not facing) | (insert > longest_insert)
        if long_reads or discordant or longest_break >= least_clip:
            noted[notes, 0], noted[notes, 1], noted[notes, 2] = sample * len(lengths) + contig, record, discordant
            notes += 1
    return at, count, notes, True
