"""Simulated human genomes of known karyotype, as counts, as ratios and as an array measures them."""

from typing import NamedTuple

import numpy as np

from cpstream.assemblies.builds import BUILDS

MB = 1_000_000
HG19 = BUILDS[0]
LENGTHS = {f"chr{name.upper()}": length for name, length in HG19.lengths.items()}


class Change(NamedTuple):
    """Each parent's copies, in a fraction of the cells. Positions are in Mb."""

    chrom: str
    copies: tuple[int, int]
    start: float = 0
    end: float = np.inf
    fraction: float = 1.0


def alleles(chrom, position, sex, changes):
    """Mean copies from each parent. `sex` is a karyotype such as "XXY". X carries what it shares with Y."""
    x, y = sex.count("X"), sex.count("Y")
    usual = np.tile({"chrX": (min(x, 1), max(x - 1, 0)), "chrY": (y, 0)}.get(chrom, (1, 1)), (len(position), 1))
    for start, end in HG19.pseudoautosomal["x"] if chrom == "chrX" else ():
        usual[(start <= position) & (position < end), 1] += y
    copies = usual.astype(float)
    for change in (change for change in changes if change.chrom == chrom):
        inside = (change.start * MB <= position) & (position < change.end * MB)
        copies[inside] += change.fraction * (np.array(change.copies) - usual[inside])
    return copies


def _grid(chrom, size):
    first, last = (3 * MB, 28 * MB) if chrom == "chrY" else (0, LENGTHS[chrom] - size)
    return np.arange(first, last, size)


def _write(path, header, blocks):
    with path.open("w") as file:
        file.write("\t".join(header) + "\n")
        for chrom, *columns in blocks:
            rows = zip(*(column.tolist() for column in columns), strict=True)
            file.writelines("\t".join(map(str, (chrom, *row))) + "\n" for row in rows)
    return path


def counts(path, rng, sex="XX", changes=(), size=MB, depth=1000, stray=0.0, scatter=0.0, chroms=LENGTHS):
    """`stray` copies of misplaced reads lie on Y. Each chromosome is off by `scatter`, as GC content makes it."""

    def block(chrom):
        start = _grid(chrom, size)
        copies = alleles(chrom, start + size // 2, sex, changes).sum(axis=1) + stray * (chrom == "chrY")
        copies = np.maximum(copies, 0.02 * (chrom != "chrY"))  # with no reads at all, a long loss is an assembly gap
        mean = depth * copies / 2 * rng.gamma(2500, 1 / 2500, len(start)) * 2 ** rng.normal(0, scatter)
        return chrom, start, start + size, rng.poisson(mean)

    return _write(path, ("chrom", "start", "end", "count"), map(block, chroms))


def ratios(path, rng, sex="XX", changes=(), reference="XX", size=MB, sd=0.08, offset=0.0, chroms=LENGTHS):
    """Log2 ratios of reads. Against a woman, Y is left out, as callers do."""

    def block(chrom):
        start = _grid(chrom, size)
        own, other = (alleles(chrom, start + size // 2, *who).sum(axis=1) for who in ((sex, changes), (reference, ())))
        noise = rng.normal(0, sd, len(start)) * np.where(own > 0, 1, 8)
        return chrom, start, start + size, (np.log2(np.maximum(own, 0.02) / other) + noise + offset).round(4)

    listed = [chrom for chrom in chroms if chrom != "chrY" or "Y" in reference]
    return _write(path, ("chrom", "start", "end", "log2"), map(block, listed))


def array(path, rng, sex="XX", changes=(), spacing=200_000, compression=0.55, x_reference=2.0, chroms=LENGTHS):
    """LRR and BAF. `x_reference` is the mean copies of X in those who set the probes' clusters."""

    def block(chrom):
        position = _grid(chrom, spacing) + 1000
        copies, size = alleles(chrom, position, sex, changes), len(position)
        total, usual = copies.sum(axis=1), np.full(size, {"chrX": x_reference, "chrY": 1.0}.get(chrom, 2.0))
        usual[alleles(chrom, position, "XY", ()).sum(axis=1) == 2] = 2
        lrr = compression * np.log2(np.maximum(total, 0.01) / usual) + rng.normal(0, np.where(total > 0, 0.14, 0.9))
        share = (copies * (rng.random((size, 2)) < rng.uniform(0.05, 0.95, (size, 1)))).sum(axis=1)
        baf = np.where(total > 0, share / np.maximum(total, 1e-9), rng.random(size))
        return chrom, position, lrr.round(4), (baf + rng.normal(0, 0.03 - 0.08 * (baf - 0.5) ** 2)).clip(0, 1).round(3)

    return _write(path, ("chrom", "pos", "lrr", "baf"), map(block, chroms))


def passing(results):
    """For each PASS event: its chromosome, type, start and end in whole Mb, and copies."""
    return [
        (result.chrom, event.type, round(event.start / MB), round(event.end / MB), event.copies)
        for result in results
        for event in result.events
        if event.filter == "PASS"
    ]
