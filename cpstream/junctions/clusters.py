"""From single reads to candidate junctions, each with how often its like arises without a step in depth.

Two things imitate a junction. Chance clips fall independently, so they seldom share a base. Pile-ups, at indels,
short repeats and balanced rearrangements, are rarer but of any height. Both rates are learnt, locally too.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cpstream.junctions.breakends import Breakends, blank, groups, in_order, local_rate
from cpstream.readers.alignments.cigars import CLIP, GAP, PAIR, SAME_CONTIG, SPLIT, UNKNOWN
from cpstream.readers.alignments.marks import Inserts, Marks
from cpstream.readers.junctions import BEGINS, ENDS
from cpstream.signals import Flags, Floats, Integers

NEIGHBOURHOOD = 5000  # bases each way from which local rates are taken

# Rates per base and side in human Illumina genomes. Each weighs as one observation beside the sample's own.
_CHANCE_CLIPS, _CHANCE_PAIRS, _PILE_UPS, _LINKED_PILE_UPS = 1e-3, 1e-3, 1e-4, 2e-5
_SHORT_REACH, _LONG_REACH = 10, 200  # bases between reads of one junction
_STRAYS = 0.1  # the reach shrinks until a cluster takes in no more chance clips than this
_UNSEEN_HOMOLOGY = 16  # bases; nineteen in twenty junctions that clip reads have less
_LONG_JITTER = 20  # bases by which a noisy alignment's end strays
_SHAPE = 1.5  # of a junction's number of reads: aligners differ severalfold in how many they clip
_CLIPS_PER_PAIR = 0.6
_NO_CLIPS = 0.2  # the share of junctions with discordant pairs at which no read is clipped


@dataclass(frozen=True)
class Library:
    read_length: float
    long_reads: bool
    inserts: Inserts | None

    @property
    def reach(self) -> int:
        """How far apart one junction's reads may lie."""
        return _LONG_REACH if self.long_reads else self.inserts.limit() if self.inserts else _SHORT_REACH


class _Reads(NamedTuple):
    """The columns of Marks."""

    position: Integers
    side: Integers
    kind: Integers
    contig: Integers
    partner: Integers
    partner_side: Integers
    detail: Integers

    def take(self, rows: Integers | Flags) -> _Reads:
        return _Reads(*(column[rows] for column in self))


def height_share(reads: Integers, linked: Flags) -> Floats:
    """The share of pile-ups with so many reads. The tail is long, and longer for real rearrangements."""
    scale = np.where(linked, 10, 2)
    return scale / ((reads + scale - 1) * (reads + scale))


def reads_likelihood(count: Integers, mean: Floats | float) -> Floats:
    """A negative binomial."""
    steps = np.arange(count.max(initial=0))
    log_ways = np.concatenate(([0], np.log((steps + _SHAPE) / (steps + 1)).cumsum()))
    return np.exp(log_ways[count] - _SHAPE * np.log1p(mean / _SHAPE) - count * np.log1p(_SHAPE / mean))


def no_reads(mean: float) -> float:
    return float((1 + mean / _SHAPE) ** -_SHAPE)


def find_breakends(marks: Marks, bases: int, library: Library) -> Breakends:
    """`marks` are all those in windows of so many `bases`."""
    reads = _Reads(*(marks[name].astype(np.int64) for name in marks.dtype.names or ()))
    crossing = _with_mirrors(reads.take(reads.kind != PAIR), library)
    found = _crossed(crossing, bases, library)
    if library.inserts:
        return _with_pairs(found, reads.take(reads.kind == PAIR), bases, library, library.inserts)
    return found


def _with_mirrors(reads: _Reads, library: Library) -> _Reads:
    """A split read tells of both ends, even if the file lacks its other part."""
    split = reads.take((reads.kind == SPLIT) & (reads.contig == SAME_CONTIG))
    known = np.sort(split.side << 32 | split.position)
    wanted, reach = split.partner_side << 32 | split.partner, _LONG_REACH if library.long_reads else _SHORT_REACH
    lone = split.take(np.searchsorted(known, wanted - reach) == np.searchsorted(known, wanted + reach, side="right"))
    mirrors = lone._replace(
        position=lone.partner, side=lone.partner_side, partner=lone.position, partner_side=lone.side
    )
    return _Reads(*map(np.concatenate, zip(reads, mirrors, strict=True)))


def _rates(table: Breakends, among: Flags, bases: int, prior: float) -> Floats:
    """The rate of the candidates `among` them, at each candidate."""
    keys = table["side"] << 33 | table["point"]
    overall = (1 + among.sum()) / (2 * bases + 1 / prior)
    return local_rate(np.sort(keys[among]), keys, NEIGHBOURHOOD, overall)


def _chance(rate: Floats, reads: Integers, room: Floats) -> Floats:
    """Per base, the rate at which so many independent reads fall within `room` bases."""
    log_factorial = np.r_[0, np.cumsum(np.log(np.arange(1, reads.max(initial=1) + 1)))]
    return rate * np.exp(np.minimum((reads - 1) * np.log(rate * room) - log_factorial[reads], 0))


def _crossed(reads: _Reads, bases: int, library: Library) -> Breakends:
    """Clusters of clipped, split and gapped reads."""
    if not len(reads.position):
        return blank(0)
    distinct = len(np.unique(reads.side << 32 | reads.position))
    reach = min(_LONG_REACH if library.long_reads else _SHORT_REACH, int(_STRAYS * 2 * bases / distinct))
    order, firsts = groups([reads.side], [reads.position], reach)
    reads, count = reads.take(order), np.diff(firsts, append=len(order))
    cluster = np.repeat(np.arange(len(firsts)), count)
    table = blank(len(firsts))
    table["side"], table["split_reads"], table["precise"] = reads.side[firsts], count, True

    outliers = count // 8 if library.long_reads else 0
    low, high = reads.position[firsts + outliers], reads.position[firsts + count - 1 - outliers]
    middle = reads.position[firsts + (count - 1) // 2]
    homology = _median_by(cluster, reads.detail, reads.detail != UNKNOWN, len(firsts))
    # Reads are aligned through a microhomology and clipped beyond it, while a deletion is put at its left end.
    covered = np.where(homology == UNKNOWN, _UNSEEN_HOMOLOGY, homology)
    gapped = np.add.reduceat(reads.kind == GAP, firsts) > 0
    slack = 1 + -(-10 // count) + 2 * (high - low) // count + _LONG_JITTER * library.long_reads
    inwards = np.where(homology == UNKNOWN, np.maximum(covered, slack), covered + slack)
    ends = table["side"] == ENDS
    table["point"] = middle - np.maximum(homology, 0) * ends
    table["low"], table["high"] = low - np.where(ends, inwards, slack), high + np.where(ends & ~gapped, slack, inwards)
    table["exact"] = 2 * np.bincount(cluster, np.abs(reads.position - middle[cluster]) <= 2) > count
    _link(table, reads, cluster, max(reach, _SHORT_REACH))

    linked, single = table["linked"], count == 1
    pile_ups = np.where(
        linked, _rates(table, linked, bases, _LINKED_PILE_UPS), _rates(table, ~single & ~linked, bases, _PILE_UPS)
    )
    room = 1.0 + 2 * (high - low)
    chance = _chance(_rates(table, single, bases, _CHANCE_CLIPS), count, room) * ~linked
    table["spacing"] = 1 / (pile_ups + chance / height_share(count, linked))
    return in_order(table)


def _median_by(cluster: Integers, values: Integers, chosen: Flags, size: int) -> Integers:
    """Of each cluster's chosen values, or UNKNOWN."""
    cluster, values = cluster[chosen], values[chosen]
    count = np.bincount(cluster, minlength=size)
    ordered = np.append(values[np.lexsort((values, cluster))], UNKNOWN)
    return ordered[np.where(count, np.cumsum(count) - count + count // 2, -1)]


def _link(table: Breakends, reads: _Reads, cluster: Integers, reach: int) -> None:
    """Gives each cluster the other end that most of its reads name."""
    named = reads.kind != CLIP
    reads, cluster = reads.take(named), cluster[named]
    order, firsts = groups([cluster, reads.contig, reads.partner_side], [reads.partner], reach)
    votes = np.diff(firsts, append=len(order))
    rows = order[firsts + (votes - 1) // 2]
    ranked = np.lexsort((votes, cluster[rows]))
    winners = ranked[np.diff(cluster[rows[ranked]], append=-1) != 0]
    rows, owners = rows[winners], cluster[rows[winners]]
    table["linked"][owners] = votes[winners] >= 2
    table["partner"][owners] = np.where(reads.contig[rows] == SAME_CONTIG, reads.partner[rows], -1)
    table["partner_side"][owners], table["partner_slack"][owners] = reads.partner_side[rows], reach


def _with_pairs(crossed: Breakends, reads: _Reads, bases: int, library: Library, inserts: Inserts) -> Breakends:
    """Each cluster of discordant pairs lends its weight to the clips just ahead of it, and keeps a share for none."""
    limit = inserts.limit()
    order, firsts = groups([reads.side, reads.contig, reads.partner_side], [reads.position, reads.partner], limit)
    if not len(order):
        return crossed
    reads, count = reads.take(order), np.diff(firsts, append=len(order))
    table = blank(len(firsts))
    table["side"], table["partner_side"], table["read_pairs"] = reads.side[firsts], reads.partner_side[firsts], count
    table["point"] = _innermost(reads.position, firsts, table["side"])
    table["linked"] = linked = count >= 2
    near = reads.contig[firsts] == SAME_CONTIG
    partner = _innermost(reads.partner, firsts, table["partner_side"])
    table["partner"] = np.where(near, partner, -1)
    distance = np.where(near, np.abs(partner - table["point"]), 1000 * limit)
    room = limit * np.minimum(limit / np.maximum(distance, 1), 1)  # less the chance that their mates disagree
    chance = _chance(_rates(table, ~linked, bases, _CHANCE_PAIRS), count, room)
    table["spacing"] = 1 / (_rates(table, linked, bases, _LINKED_PILE_UPS) + chance / height_share(count, linked))
    table = table[linked]

    # A pair can lie anywhere within its unread middle of the junction, so the nearest of n lies about an nth as far.
    unread = max(inserts.median - library.read_length, inserts.spread) + inserts.spread
    table["partner_slack"] = unread
    nearest = _UNSEEN_HOMOLOGY + 1.5 * unread / table["read_pairs"]
    points, clipped = (
        crossed["point"].copy(),
        crossed["spacing"] / height_share(crossed["split_reads"], crossed["linked"]),
    )
    lent = np.zeros(len(crossed))
    for row, scale in zip(table, nearest.tolist(), strict=True):
        rows = np.arange(*np.searchsorted(points, [row["point"] - limit, row["point"] + limit]))
        rows = rows[crossed["side"][rows] == row["side"]]
        ahead = (points[rows] - row["point"]) * (1 - 2 * row["side"])
        # Reads overrun a junction by its microhomology, and a stray pair can overrun it by more.
        density = np.exp(-np.abs(ahead) / np.where(ahead > 0, scale, _UNSEEN_HOMOLOGY)) / scale + 0.02 / limit
        expected = _CLIPS_PER_PAIR * float(row["read_pairs"])
        shares = (1 - _NO_CLIPS) * clipped[rows] * density * reads_likelihood(crossed["split_reads"][rows], expected)
        total = shares.sum() + _NO_CLIPS + (1 - _NO_CLIPS) * no_reads(expected)
        weights = row["spacing"] * shares / total
        stronger = rows[(weights > np.maximum(lent[rows], crossed["spacing"][rows]) / 10) | (shares > total / 2)]
        lent[rows] += weights
        for name in ("linked", "read_pairs"):
            crossed[name][stronger] = np.maximum(crossed[name][stronger], row[name])
        unnamed = stronger[crossed["partner"][stronger] < 0]
        for name in ("partner", "partner_side", "partner_slack"):
            crossed[name][unnamed] = row[name]
        row["spacing"] *= 1 - shares.sum() / total
    crossed["spacing"] += lent
    # With no clips the junction is probably in a repeat, through which reads are aligned past it.
    behind, ahead = unread, np.minimum(np.maximum(4 * nearest, unread), limit)
    begins = table["side"] == BEGINS
    table["low"] = table["point"] - np.where(begins, ahead, behind)
    table["high"] = table["point"] + np.where(begins, behind, ahead)
    return in_order(crossed, table)


def _innermost(positions: Integers, firsts: Integers, sides: Integers) -> Integers:
    return np.where(sides == ENDS, np.maximum.reduceat(positions, firsts), np.minimum.reduceat(positions, firsts))
