"""Simulated batches: targets with their own depth and noise, and samples that share a few patterns."""

from dataclasses import dataclass

import numpy as np


@dataclass
class Batch:
    chrom: np.ndarray
    start: np.ndarray
    end: np.ndarray
    depth: np.ndarray  # each target's usual reads
    sd: np.ndarray  # its own noise beyond counting, in natural logarithms
    patterns: np.ndarray
    rng: np.random.Generator
    kind: str = "count"

    @classmethod
    def design(cls, seed, sizes=None, reads=400, kind="count", bins=None):
        rng, sizes = np.random.default_rng(seed), sizes or {f"chr{number}": 300 for number in range(1, 6)}
        chrom, size = np.repeat(list(sizes), list(sizes.values())), sum(sizes.values())
        number = np.concatenate([np.arange(own) for own in sizes.values()])
        if bins:
            start, width = bins * number, bins
        else:
            start = 3_000_000 + 5_000 * number + rng.integers(0, 2_000, size)
            width = 1 if kind == "log-ratio" else rng.integers(80, 400, size)
        # As GC content does, the first pattern drifts along the genome and differs between chromosomes.
        drift = np.convolve(rng.normal(size=size + 59), np.ones(60) / 60**0.5, "valid")
        gc = 0.6 * drift + 0.7 * rng.normal(size=size) + np.repeat(rng.normal(0, 0.4, len(sizes)), list(sizes.values()))
        patterns = np.stack([0.15 * gc, *rng.normal(0, [[0.08], [0.04]], (2, size))], axis=1)
        depth, sd = reads * rng.lognormal(0, 0.6, size), 0.03 * rng.lognormal(0, 0.4, size)
        return cls(chrom, start, start + width, depth, sd, patterns, rng, kind)

    def rows(self, chrom):
        return np.flatnonzero(self.chrom == chrom)

    def sample(self, *events, male=False, noise=1.0, scale=None, scores=None):
        """Each event is some rows and their ratio."""
        rng, ratio = self.rng, np.ones(len(self.chrom))
        ratio[self.chrom == "chrX"], ratio[self.chrom == "chrY"] = (0.5, 0.5) if male else (1, 0.002)
        for rows, change in events:
            ratio[rows] *= change
        bias = self.patterns @ (rng.normal(size=3) if scores is None else np.array(scores))
        stray = noise * self.sd * rng.standard_t(8, len(ratio))
        if self.kind == "log-ratio":  # an array, which shows two thirds of a change
            probe = np.log(self.depth / np.median(self.depth)) / 3
            return np.round(2 / 3 * np.log2(np.maximum(ratio, 0.03)) + probe + bias + 3 * stray, 4)
        reads = rng.poisson((scale or rng.lognormal(0, 0.25)) * self.depth * ratio * np.exp(bias + stray))
        return reads if self.kind == "count" else np.round(reads * 150 / (self.end - self.start + 150), 3)

    def normals(self, count):
        return {f"N{number}": self.sample(male=number % 2 == 1) for number in range(count)}

    def write(self, path, samples):
        probes = self.kind == "log-ratio" and (self.end - self.start).max() == 1
        places = {"pos": self.end} if probes else {"start": self.start, "end": self.end}
        columns = {"chrom": self.chrom} | places | samples
        rows = zip(*(map(str, column.tolist()) for column in columns.values()), strict=True)
        path.write_text("\n".join(map("\t".join, [columns, *rows])) + "\n")
        return path
