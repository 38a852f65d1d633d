"""Small genomes in units of their noise's SD. Observation i lies at base i * SPACING."""

import numpy as np

from benchmarks.simulation import write_probes

SD, SPACING = 0.15, 3000


def steps(*segments):
    """From (level, observations) pairs."""
    levels, sizes = zip(*segments, strict=True)
    return np.repeat(np.array(levels, float), sizes)


def noisy(rng, means):
    return {chrom: mean + rng.normal(size=len(mean)) for chrom, mean in means.items()}


def table(folder, genome, name="sample", **columns):
    positions = {chrom: np.arange(len(own)) * SPACING for chrom, own in genome.items()}
    return write_probes(folder / f"{name}.tsv", positions, lrr={c: SD * own for c, own in genome.items()}, **columns)


def given(folder, cuts):
    """A BED file of each chromosome's breakpoints, given as counts of observations."""
    bases = [(chrom, cut * SPACING - SPACING // 2) for chrom, own in cuts.items() for cut in sorted(own)]
    (folder / "given.bed").write_text("".join(f"{chrom}\t{base}\t{base + 1}\n" for chrom, base in bases))
    return folder / "given.bed"


def check_distinct(result):
    """Each breakpoint is about its own step, and each event about its own stretch."""
    assert (np.diff([point.peak for point in result.breakpoints]) > 0).all()
    for point in result.breakpoints:
        assert 0 < point.first <= point.peak <= point.last < len(result.values)
        assert 0 <= point.evidence <= 1
        assert abs(point.probability.sum() - 1) < 1e-6
    assert (np.diff([end for event in result.events for end in (event.start, event.end)]) >= 0).all()
    assert all(event.start < event.end for event in result.events)
