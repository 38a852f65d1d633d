"""A closer look at the records that `records.scan` noted: where they are aligned, and where they break off."""

# Numba needs the casts to np.int64, which are no ints to mypy.
# mypy: disable-error-code="arg-type, assignment, return-value"

from __future__ import annotations

import numpy as np

from cpstream.readers.bgzf import Bytes
from cpstream.readers.junctions import BEGINS, ENDS
from cpstream.runtime.jit import jit, part
from cpstream.signals import Integers

# A mark is a place where a read leaves the reference. Its columns:
TRACK, POSITION, SIDE, KIND, PARTNER_CONTIG, PARTNER, PARTNER_SIDE, DETAIL, MARK_COLUMNS = range(9)
CLIP, SPLIT, GAP, PAIR = range(4)  # kinds: clipped, clipped with the rest aligned (SA), a deletion, a discordant pair
NO_PARTNER, SAME_CONTIG = -1, -2  # other values of PARTNER_CONTIG only tell contigs apart
UNKNOWN = -1  # DETAIL is the microhomology, or for a pair the read's span

LEAST_GAP = 50  # bases; shorter deletions are indels
_BETWEEN_GAPS = 50  # aligners cut one deletion in two round so few bases that match by chance
_LONGEST_MATE = 2**15 - 1
_D, _N, _S, _H = 2, 3, 4, 5
_TAKES_REFERENCE, _ALIGNS_QUERY = 0b110001101, 0b110000011  # one bit per operation, MIDNSHP=X from the right
_HASH_FACTOR, _HASH_MASK = 1_000_003, 2**42 - 1  # as in `records.name_key`
_VALUE_BYTES = np.zeros(256, np.int64)
_VALUE_BYTES[list(b"AcCsSiIfd")] = 1, 1, 1, 2, 2, 4, 4, 4, 8
_OPERATIONS = np.full(256, 15, np.int64)
_OPERATIONS[list(b"MIDNSHP=X")] = range(9)
_TEXT, _HEX, _ARRAY, _COMMA, _SEMICOLON, _MINUS, _ZERO, _NINE = b"ZHB,;-09"
_SA, _CG = (int.from_bytes(tag, "big") for tag in (b"SAZ", b"CGB"))


@part
def _int32(data: Bytes, at: int) -> int:
    low = np.int64(data[at]) | np.int64(data[at + 1]) << 8
    return np.int64(np.int32(low | np.int64(data[at + 2]) << 16 | np.int64(data[at + 3]) << 24))


@part
def _find_tag(data: Bytes, at: int, end: int, wanted: int) -> int:
    """Where the value of the tag with that name and type begins, or `end`."""
    while at + 3 < end:
        kind = np.int64(data[at + 2])
        if np.int64(data[at]) << 16 | np.int64(data[at + 1]) << 8 | kind == wanted:
            return at + 3
        at += 3
        if kind == _TEXT or kind == _HEX:  # noqa: SIM109
            while at < end and data[at]:
                at += 1
            at += 1
        elif kind == _ARRAY and at + 5 <= end:
            at += 5 + _VALUE_BYTES[data[at]] * (_int32(data, at + 1) & 0xFFFFFFFF)
        elif _VALUE_BYTES[kind]:
            at += _VALUE_BYTES[kind]
        else:
            break
    return end


@part
def _layout(data: Bytes, at: int) -> tuple[int, int, int, int]:
    """A record's CIGAR and its number of operations, its tags and its end. A CIGAR too long for its field is in CG."""
    end, bases = at + 4 + _int32(data, at), _int32(data, at + 20)
    cigar, operations = at + 36 + np.int64(data[at + 12]), _int32(data, at + 16) & 0xFFFF
    tags = cigar + 4 * operations + (bases + 1) // 2 + bases
    if operations == 2 and data[cigar] & 15 == _S and data[cigar + 4] & 15 == _N:
        value = _find_tag(data, tags, end, np.int64(_CG))
        if value + 5 <= end and 0 < _int32(data, value + 1) <= (end - value - 5) // 4:
            return value + 5, _int32(data, value + 1), tags, end
    return cigar, operations, tags, end


@jit
def aligned_blocks(data: Bytes, noted: Integers, min_mapq: int, blocks: Integers) -> int:
    """Rows of track, start, end and whether MAPQ passes, for the stretches between long deletions and introns.

    Returns the number of rows needed, which may be more than were written.
    """
    count = 0
    for note in range(len(noted)):
        at = noted[note, 1]
        if data[at + 19] & 1:  # secondary
            continue
        cigar, operations, _, _ = _layout(data, at)
        start = position = _int32(data, at + 8)
        for operation in range(operations + 1):
            code = _int32(data, cigar + 4 * operation) & 0xFFFFFFFF if operation < operations else _N
            size, kind = code >> 4, code & 15
            if kind == _N or (kind == _D and size >= LEAST_GAP):
                if count < len(blocks):
                    blocks[count, 0], blocks[count, 1], blocks[count, 2] = noted[note, 0], start, position
                    blocks[count, 3] = data[at + 13] >= min_mapq
                count += position > start
                start = position + size
            position += size * (_TAKES_REFERENCE >> kind & 1)
    return count


@part
def _number(data: Bytes, at: int, end: int) -> tuple[int, int]:
    """The digits at `at`, and where they stop."""
    value = 0
    while at < end and _ZERO <= data[at] <= _NINE:
        value = min(10 * value + np.int64(data[at]) - _ZERO, 2**31 - 1)
        at += 1
    return value, at


@part
def _continuation(
    data: Bytes, at: int, end: int, reverse: int, side: int, edge: int, reach: int
) -> tuple[int, int, int, int, int]:
    """The part in an SA tag that goes on from read base `edge`, counted along this alignment's strand.

    Returns its contig's key (-1 if there is none), its position and side at the junction, its MAPQ, and the number
    of bases that both parts align, which is the microhomology.
    """
    best, nearest = (-1, 0, 0, 0, 0), reach + 1
    while at < end and data[at]:
        key = 0
        while at < end and data[at] != _COMMA and data[at]:
            key = (key * _HASH_FACTOR + np.int64(data[at])) & _HASH_MASK
            at += 1
        position, at = _number(data, at + 1, end)
        if at + 3 >= end or data[at] != _COMMA or position < 1:
            break
        turned = np.int64(data[at + 1] == _MINUS) ^ reverse
        at += 3
        before = after = aligned = span = 0
        while at < end and data[at] != _COMMA and data[at]:
            size, at = _number(data, at, end)
            kind = _OPERATIONS[data[min(at, end - 1)]]
            at += 1
            if kind == _S or kind == _H:  # noqa: SIM109
                before, after = (before, after + size) if aligned else (before + size, after)
            aligned += size * (_ALIGNS_QUERY >> kind & 1)
            span += size * (_TAKES_REFERENCE >> kind & 1)
        mapq, at = _number(data, at + 1, end)
        while at < end and data[at] != _SEMICOLON and data[at]:
            at += 1
        at += at < end and data[at] == _SEMICOLON
        first = after if turned else before
        overlap = edge - first if side == ENDS else first + aligned - edge
        if abs(overlap) < nearest and overlap < aligned:
            other_side = (1 - side) ^ turned
            place = position - 1 + (span if other_side == ENDS else 0)
            best, nearest = (key, place, other_side, mapq, max(overlap, 0)), abs(overlap)
    return best


@part
def _put(marks: Integers, count: int, mark: tuple[int, int, int, int, int, int, int, int]) -> int:
    if count < len(marks):
        for column in range(MARK_COLUMNS):
            marks[count, column] = mark[column]
    return count + 1


@jit
def find_marks(
    data: Bytes, noted: Integers, contig_keys: Integers, min_mapq: int, least_clip: int, reach: int, marks: Integers
) -> int:
    """Returns the number of rows needed, which may be more than were written.

    Two parts of a read meet at a junction if at most `reach` of its bases lie between them, or in both.
    """
    count = np.int64(0)
    for note in range(len(noted)):
        track, at = noted[note, 0], noted[note, 1]
        if data[at + 13] < min_mapq:
            continue
        cigar, operations, tags, end = _layout(data, at)
        contig, start, flag = _int32(data, at + 4), _int32(data, at + 8), _int32(data, at + 16) >> 16 & 0xFFFF
        reverse, secondary = flag >> 4 & 1, flag & 0x100
        position, aligned, before, after, soft_before, soft_after = start, 0, 0, 0, 0, 0
        gap_start = gap_end = -1
        for operation in range(operations + 1):
            code = _int32(data, cigar + 4 * operation) & 0xFFFFFFFF if operation < operations else 0
            size, kind = code >> 4, code & 15
            if gap_start >= 0 and (position - gap_end > _BETWEEN_GAPS or operation == operations):
                count = _put(marks, count, (track, gap_start, ENDS, GAP, SAME_CONTIG, gap_end, BEGINS, UNKNOWN))
                count = _put(marks, count, (track, gap_end, BEGINS, GAP, SAME_CONTIG, gap_start, ENDS, UNKNOWN))
                gap_start = -1
            if kind == _D and size >= LEAST_GAP and not secondary:
                gap_start, gap_end = position if gap_start < 0 else gap_start, position + size
            elif (kind == _S or kind == _H) and aligned:  # noqa: SIM109
                after, soft_after = after + size, soft_after + size * (kind == _S)
            elif kind == _S or kind == _H:  # noqa: SIM109
                before, soft_before = before + size, soft_before + size * (kind == _S)
            aligned += size * (_ALIGNS_QUERY >> kind & 1)
            position += size * (_TAKES_REFERENCE >> kind & 1)
        if not aligned:
            continue

        parts = _find_tag(data, tags, end, np.int64(_SA)) if max(before, after) >= least_clip else end
        for side in range(2):
            clip, soft = (after, soft_after) if side == ENDS else (before, soft_before)
            # In a read that is not split, a hard clip is a tool's trimming.
            if clip < least_clip or (parts == end and (secondary or (soft < least_clip and not flag & 0x800))):
                continue
            place, edge = (position, before + aligned) if side == ENDS else (start, before)
            key, partner, partner_side, mapq, homology = _continuation(data, parts, end, reverse, side, edge, reach)
            homology = UNKNOWN if key < 0 else homology
            if key < 0 or mapq < min_mapq:
                count = _put(marks, count, (track, place, side, CLIP, NO_PARTNER, 0, 0, homology))
            else:
                other = SAME_CONTIG if key == contig_keys[contig] else key & 0x3FFFFFFF
                count = _put(marks, count, (track, place, side, SPLIT, other, partner, partner_side, homology))

        if noted[note, 2]:
            mate_contig, mate, mate_side = _int32(data, at + 24), _int32(data, at + 28), flag >> 5 & 1
            span = min(position - start, _LONGEST_MATE)
            mate += span if mate_side == ENDS else 0  # its inner edge, if it is as long as this read
            other = SAME_CONTIG if mate_contig == contig else contig_keys[mate_contig] & 0x3FFFFFFF
            count = _put(
                marks, count, (track, start if reverse else position, reverse, PAIR, other, mate, mate_side, span)
            )
    return count
