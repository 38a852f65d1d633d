"""Simulated samples with known breakpoints, and the scoring of results against them. The tests use these too."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from cpstream import Result

SPACING = 3_000  # mean bases between probes


@dataclass
class Layout:
    """One chromosome's probes and true breakpoints, in base pairs."""

    position: np.ndarray
    truth: np.ndarray

    @property
    def segment(self) -> np.ndarray:
        return np.searchsorted(self.truth, self.position, side="right")


def layout(rng: np.random.Generator, probes: int, every: int) -> Layout:
    """A breakpoint about `every` so many probes, uniform in base pairs within its own stretch."""
    position = np.cumsum(rng.geometric(1 / SPACING, probes))
    centres = np.arange(every, probes - every // 2, every)
    return Layout(position, rng.integers(position[centres - every // 4], position[centres + every // 4]))


def wave(rng: np.random.Generator, size: int, correlation: float) -> np.ndarray:
    """A first-order autoregression of unit variance."""
    series = rng.normal(size=size)
    for i in range(1, size):
        series[i] = correlation * series[i - 1] + np.sqrt(1 - correlation**2) * series[i]
    return series


def allele_frequencies(rng: np.random.Generator, copies: np.ndarray, sd: float = 0.03) -> np.ndarray:
    """BAF from the (n, 2) copies of the two haplotypes; a third of the sites are heterozygous."""
    is_b = rng.random(copies.shape) < rng.uniform(0, 1, (len(copies), 1))
    return np.clip((copies * is_b).sum(axis=1) / copies.sum(axis=1) + rng.normal(0, sd, len(copies)), 0, 1)


def write_probes(path: Path, positions: dict[str, np.ndarray], **columns: dict[str, np.ndarray]) -> Path:
    with path.open("w") as file:
        file.write("\t".join(["chrom", "pos", *columns]) + "\n")
        for chrom, position in positions.items():
            for at, *values in zip(position, *(column[chrom] for column in columns.values()), strict=True):
                file.write("\t".join([chrom, str(at + 1), *(f"{value:.4f}" for value in values)]) + "\n")
    return path


def write_bins(path: Path, values: dict[str, np.ndarray], size: int = 1000) -> Path:
    """As bedGraph."""
    with path.open("w") as file:
        for chrom, own in values.items():
            file.writelines(f"{chrom}\t{i * size}\t{(i + 1) * size}\t{value}\n" for i, value in enumerate(own.tolist()))
    return path


@dataclass
class Score:
    calls: int
    held: float  # share of intervals that hold a true breakpoint
    found: float  # share of true breakpoints inside an interval
    mass: float  # mean probability that the intervals report
    width: float  # mean, in gaps
    median_width: float


def score(results: Iterable[Result], truths: dict[str, np.ndarray]) -> Score:
    held, mass, widths, found = [], [], [], 0
    for result in results:
        truth, seen = truths[result.chrom], np.zeros(len(truths[result.chrom]), bool)
        for point in result.breakpoints:
            inside = (point.start <= truth) & (truth <= point.end)
            seen |= inside
            held.append(inside.any())
            mass.append(point.mass)
            widths.append(point.last - point.first + 1)
        found += int(seen.sum())
    if not held:
        return Score(0, 0.0, 0.0, 0.0, 0.0, 0.0)
    share = found / max(sum(map(len, truths.values())), 1)
    return Score(len(held), np.mean(held), share, np.mean(mass), np.mean(widths), np.median(widths))
