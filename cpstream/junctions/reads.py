"""Chooses the stretches of a chromosome whose reads are looked at, so that only those are held in memory."""

from __future__ import annotations

import numpy as np

from cpstream.junctions.breakends import Breakends, blank, groups
from cpstream.junctions.clusters import NEIGHBOURHOOD, Library, find_breakends
from cpstream.readers.alignments.cigars import CLIP, SAME_CONTIG
from cpstream.readers.alignments.marks import Alignments, Marks
from cpstream.readers.junctions import ENDS
from cpstream.results import Result
from cpstream.signals import Flags, Integers

_SURVEYED = 20  # further windows, spread evenly, so that the background is not learnt at breakpoints alone
_FEWEST_MARKS = 3  # of a proposal; a read leaves one at each end


def library_of(alignments: Alignments, sample: str) -> Library:
    return Library(alignments.read_length, alignments.long_reads, alignments.inserts.get(sample))


def read_breakends(alignments: Alignments, result: Result, spans: Integers, sizes: tuple[int, int] | None) -> Breakends:
    """The candidates in and round `spans`, and at the ends of deletions and duplications of those `sizes`."""
    library = library_of(alignments, result.sample)
    seeds = _seeds(alignments, result, library, *sizes) if sizes else np.empty(0, np.int64)
    if not len(spans) and not len(seeds):
        return blank(0)
    centres = np.r_[seeds, result.start[np.linspace(0, len(result.start) - 1, _SURVEYED).astype(int)]]
    edges = _joined(np.r_[spans, np.c_[centres, centres]] + [-NEIGHBOURHOOD, NEIGHBOURHOOD])

    def inside(marks: Marks) -> Flags:
        return np.searchsorted(edges, marks["position"], side="right") & 1 == 1

    marks = alignments.marks(result.sample, result.chrom, inside)
    return find_breakends(marks, _observed_bases(result, edges), library)


def _seeds(alignments: Alignments, result: Result, library: Library, shortest: int, longest: int) -> Integers:
    def joining(marks: Marks) -> Flags:
        size = np.abs(marks["partner"].astype(np.int64) - marks["position"])
        across = (marks["kind"] != CLIP) & (marks["contig"] == SAME_CONTIG) & (marks["side"] != marks["partner_side"])
        return across & (size >= shortest) & (size <= longest)

    marks = alignments.marks(result.sample, result.chrom, joining)
    own, other = marks["position"].astype(np.int64), marks["partner"].astype(np.int64)
    low, high = np.minimum(own, other), np.maximum(own, other)
    order, firsts = groups([(marks["side"] == ENDS) == (own < other)], [low, high], library.reach)
    rows = order[firsts[np.diff(firsts, append=len(order)) >= _FEWEST_MARKS]]
    return np.r_[low[rows], high[rows]]


def _joined(spans: Integers) -> Integers:
    """The starts and ends, in turn, of the spans' union."""
    start, end = spans[np.argsort(spans[:, 0])].T
    reach = np.maximum.accumulate(end)
    apart = start[1:] > reach[:-1]
    return np.c_[start[np.append(True, apart)], reach[np.append(apart, True)]].ravel()


def _observed_bases(result: Result, edges: Integers) -> int:
    """Reads lie only where there are bins."""
    widths = result.end - result.start
    rows = np.maximum(np.searchsorted(result.start, edges, side="right") - 1, 0)
    before = np.cumsum(widths)[rows] - widths[rows] + np.clip(edges - result.start[rows], 0, widths[rows])
    return max(int((before[1::2] - before[::2]).sum()), 1)
