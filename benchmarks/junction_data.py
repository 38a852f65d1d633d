"""Reads drawn from two haplotypes with deletions and tandem duplications, aligned as BWA and minimap2 would."""

import itertools
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pysam


class Variant(NamedTuple):
    start: int
    end: int
    copies: int  # 0, 1, 3 or 4
    homology: int = 0  # the ends may both slide right by so many bases
    shown: tuple[bool, bool] = (True, True)  # an end in a repeat has no junction reads


@dataclass(frozen=True)
class Sequencing:
    depth: float = 30
    read_length: int = 150
    length_sd: float = 0  # of the logarithm
    insert: int = 400  # 0 for single reads
    split_tags: bool = True  # SA and supplementary records
    least_clip: int = 5
    least_part: int = 30  # a shorter part of a read is clipped and not aligned
    longest_gap: int = 0  # a deletion up to this is a D in the CIGAR
    jitter: float = 0  # the mean number of bases by which an alignment stops short of a junction
    chance_clips: float = 0.02  # of reads
    chimeras: float = 0.005  # of pairs
    pile_ups: float = 1e-4  # per base: places where a share of the reads is clipped, as at a short repeat


ILLUMINA = Sequencing()
HIFI = Sequencing(30, 15_000, 0.25, 0, True, 20, 300, 8000, 0, 0.01, 0, 0)
NANOPORE = Sequencing(30, 8000, 0.8, 0, True, 50, 300, 1000, 8, 0.15, 0, 0)


def random_variants(rng, length, count, sizes, hidden=0.0, copies=(0, 1, 1, 1, 3, 3)):
    """One in each of `count` equal stretches. Most microhomologies are a few bases long, and one in ten is 10 to 30."""
    variants = []
    for place in range(count):
        size = int(np.exp(rng.uniform(*np.log(sizes))))
        start = int((place + rng.uniform(0.4, 0.6)) * length / count) - size // 2
        homology = rng.integers(10, 31) if rng.random() < 0.1 else rng.geometric(0.3) - 1
        shown = tuple((rng.random(2) >= hidden).tolist())
        variants.append(Variant(start, start + size, int(rng.choice(copies)), int(homology), shown))
    return variants


def write_bam(path, rng, chromosomes, sequencing=ILLUMINA, window=None):
    """`chromosomes` maps a name to its length and variants. With a window, only the alignments that overlap it."""
    sam = path.with_suffix(".sam")
    with open(sam, "w") as file:
        file.writelines(f"@SQ\tSN:{name}\tLN:{length}\n" for name, (length, _) in chromosomes.items())
        file.write("@RG\tID:a\tSM:simulated\n")
        for name, (length, variants) in chromosomes.items():
            aligner = _Aligner(rng, name, length, sequencing)
            records = [record for copy in (0, 1) for record in aligner.records(variants, copy, window)]
            first, last = window or (0, length)
            file.writelines(line for start, end, line in sorted(records) if start < last and end > first)
    form = ["-O", "cram,no_ref=1"] if path.suffix == ".cram" else ["-1"]
    pysam.view(*form, "-o", str(path), str(sam), catch_stdout=False)
    sam.unlink()
    return path


class _Part(NamedTuple):
    start: int
    end: int
    before: int  # bases of the read
    after: int
    gaps: tuple = ()

    def cigar(self, clip="S"):
        edges = [self.start, *itertools.chain(*self.gaps), self.end]
        body = "".join(f"{b - a}{'MD'[k % 2]}" for k, (a, b) in enumerate(itertools.pairwise(edges)))
        return f"{self.before}{clip}" * (self.before > 0) + body + f"{self.after}{clip}" * (self.after > 0)


class _Aligner:
    def __init__(self, rng, chrom, length, sequencing):
        self.rng, self.chrom, self.length, self.how = rng, chrom, length, sequencing
        count = rng.poisson(sequencing.pile_ups * length)
        self.pile_ups = np.sort(rng.integers(0, length, count)), rng.beta(1, 5, count), rng.random(count) < 0.5

    def records(self, variants, copy, window):
        rng, how = self.rng, self.how
        carried = [one for k, one in enumerate(variants) if one.copies in (0, 4) or k % 2 == copy]
        self.joins = [(one.start, one.end) if one.copies < 2 else (one.end, one.start) for one in carried]
        self.shown = [one.shown if one.copies < 2 else one.shown[::-1] for one in carried]
        self.homology = [one.homology for one in carried]
        self.starts = [0, *(join[1] for join in self.joins)]
        self.edges = np.cumsum([0, *np.subtract([*(join[0] for join in self.joins), self.length], self.starts)])
        margin = 20 * how.read_length + sum(one.end - one.start for one in carried)
        low, high = (max(window[0] - margin, 0), window[1] + margin) if window else (0, self.edges[-1])
        count = rng.poisson(how.depth / 2 * (high - low) / how.read_length / (2 if how.insert else 1))
        first = rng.integers(low, high, count)
        size = (how.read_length * rng.lognormal(-(how.length_sd**2) / 2, how.length_sd, count)).round().astype(int)
        span = np.maximum(rng.normal(how.insert, 0.18 * how.insert, count).astype(int), size)
        fits = first + span <= self.edges[-1]
        first, size, span = first[fits], size[fits], span[fits]
        forward = self._align(first, size)
        if not how.insert:
            strands = 16 * rng.integers(0, 2, len(forward))
            return [one for parts, flag in zip(forward, strands, strict=True) for one in self._lines(parts, flag)]
        reverse, found = self._align(first + span - size, size), []
        pieces = np.searchsorted(self.edges, [first + size // 2, first + span - size // 2], side="right") - 1
        strays = np.where(rng.random(len(first)) < how.chimeras, rng.integers(1, self.length, len(first)), 0)
        for left, right, piece, other, stray in zip(forward, reverse, *pieces.tolist(), strays.tolist(), strict=True):
            if piece != other and not all(self.shown[piece]):
                found += self._lines(left, 0) + self._lines(right, 16)
            else:
                found += self._lines(left, 97, stray or right[0].start) + self._lines(right, 145, left[0].start)
        return found

    def _align(self, first, size):
        """Each read's parts, the primary first."""
        rng, how = self.rng, self.how
        piece = np.searchsorted(self.edges, first, side="right") - 1
        start = np.array(self.starts)[piece] + first - self.edges[piece]
        clip = rng.integers(how.least_clip, np.maximum(size // 3, how.least_clip + 1))
        clip *= (rng.random(len(first)) < how.chance_clips) & (size > 3 * how.least_clip)
        at_start = rng.random(len(first)) < 0.5
        places, shares, sides = self.pile_ups
        if len(places):
            near = np.minimum(np.searchsorted(places, start), len(places) - 1)
            own = np.where(sides[near], places[near] - start, start + size - places[near])
            piled = (own >= how.least_clip) & (own < size / 2) & (rng.random(len(first)) < shares[near])
            clip, at_start = np.where(piled, own, clip), np.where(piled, sides[near], at_start)
        before, after = clip * at_start, clip * ~at_start
        columns = (column.tolist() for column in (start + before, start + size - after, before, after))
        reads = [[_Part(*row)] for row in zip(*columns, strict=True)]
        for read in np.flatnonzero(first + size > self.edges[piece + 1]):
            reads[read] = self._across(int(first[read]), int(size[read]), int(piece[read]))
        return reads

    def _across(self, first, size, piece):
        how, parts, used = self.how, [], 0
        while used < size:
            start = self.starts[piece] + first + used - int(self.edges[piece])
            length = min(size - used, int(self.edges[piece + 1]) - first - used)
            part = _Part(start, start + length, used, size - used - length)
            gap = start - parts[-1][1].end if parts else 0
            if 0 < gap <= how.longest_gap and all(self.shown[piece - 1]) and min(used, size - used) >= gap / 4:
                last = parts.pop()[1]
                part = _Part(last.start, part.end, last.before, part.after, (*last.gaps, (last.end, start)))
            parts.append((piece, part))
            used, piece = used + length, piece + 1
        parts.sort(key=lambda one: one[1].before + one[1].after)
        touched = range(min(own for own, _ in parts), max(own for own, _ in parts))
        split = all(all(self.shown[join]) for join in touched) and how.split_tags
        kept = parts[:1] + [one for one in parts[1:] if split and one[1].end - one[1].start >= how.least_part]
        return [self._clipped(part, own) for own, part in kept]

    def _clipped(self, part, piece):
        """An alignment runs through a microhomology, and through a repeat to the read's end."""
        start, end, before, after, gaps = part
        if after:
            more = min(self.homology[piece], after) - int(self.rng.exponential(self.how.jitter))
            more = more if self.shown[piece][0] and after - more >= self.how.least_clip else after
            end, after = min(end + more, self.length), after - more
        if before:
            more = -int(self.rng.exponential(self.how.jitter))
            more = more if self.shown[piece - 1 - len(gaps)][1] and before >= self.how.least_clip else before
            start, before = max(start - more, 0), before - more
        return _Part(start, max(end, start + 1), before, after, gaps)

    def _lines(self, parts, flag, mate=None):
        strand, found = "-" if flag & 16 else "+", []
        mate = "*\t0" if mate is None else f"=\t{mate + 1}"
        for part in parts:
            others = (f"{self.chrom},{one.start + 1},{strand},{one.cigar()},60,0;" for one in parts if one is not part)
            tag = "\tSA:Z:" + "".join(others) if len(parts) > 1 else ""
            own, cigar = (flag, part.cigar()) if part is parts[0] else (flag | 2048, part.cigar("H"))
            line = f"r\t{own}\t{self.chrom}\t{part.start + 1}\t60\t{cigar}\t{mate}\t0\t*\t*{tag}\n"
            found.append((part.start, part.end, line))
        return found
