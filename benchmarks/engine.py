"""The engine beside the dense forward-backward recursion, and how it scales. Takes about a minute and 2 GB.

python benchmarks/engine.py
"""

from __future__ import annotations

import math
import resource
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass

import numba
import numpy as np

import cpstream
from cpstream.signals import Floats, Integers

SEEDS = 5  # data sets for each row; the median is shown


@dataclass(frozen=True)
class Case:
    name: str
    n: int = 250_000
    segments: int = 200
    model: str = "normal"
    returning: bool = False  # every other level is 0, so that many segments look alike
    bad_start: bool = False

    def data(self, seed: int) -> tuple[Floats, Integers]:
        """Steps of 0.5 to 3 SD at uniformly random places, and the start."""
        random = np.random.default_rng(seed)
        start = self._places(random, self.segments - 1)
        steps = random.uniform(0.5, 3, self.segments) * random.choice([-1, 1], self.segments)
        levels = steps * (np.arange(self.segments) % 2) if self.returning else steps.cumsum()
        mean = np.repeat(levels, np.diff([0, *start, self.n]))
        if self.bad_start:  # a quarter of the true breakpoints are swapped for random ones, and the rest are moved
            kept = random.permutation(start)[start.size // 4 :] + random.integers(
                -100, 100, start.size - start.size // 4
            )
            start = np.union1d(kept.clip(1, self.n - 1), self._places(random, start.size // 4))
        if self.model == "poisson":
            return random.poisson((3 + (mean - mean.min()) / 2) ** 2).astype(float), start
        return mean + random.normal(size=self.n), start

    def _places(self, random: np.random.Generator, count: int) -> Integers:
        return np.sort(random.choice(self.n - 1, count, replace=False)) + 1

    def solve(self, values: Floats, start: Integers) -> cpstream.Posterior:
        posterior = cpstream.posterior(values, start, self.model)
        posterior.viterbi()
        posterior.intervals()
        return posterior

    def seconds(self, seed: int) -> float:
        values, start = self.data(seed)
        return min(cpu_seconds(lambda: self.solve(values, start)) for _ in range(3))

    def median_seconds(self) -> float:
        return float(np.median([self.seconds(seed) for seed in range(SEEDS)]))


@numba.njit
def _log_add(a: float, b: float) -> float:
    high, low = max(a, b), min(a, b)
    return high if low == -np.inf else high + math.log1p(math.exp(low - high))


@numba.njit
def dense(values: Floats, slope: Floats, intercept: Floats, centre: Floats) -> Floats:
    """The paper's recursions in log space, for log-densities slope[k] * value + intercept[k], less a centre."""
    n, segments = values.size, slope.size
    cells = np.full((n, segments), -np.inf)
    cells[0, 0] = 0.0
    for i in range(1, n):
        for k in range(segments):
            entered = cells[i - 1, k - 1] if k else -np.inf
            cells[i, k] = _log_add(cells[i - 1, k], entered) + (slope[k] * values[i] + intercept[k] - centre[i])
    total, backward = cells[-1, -1], np.full(segments + 1, -np.inf)
    backward[segments - 1] = 0.0
    for i in range(n - 1, 0, -1):
        for k in range(segments):
            backward[k] += slope[k] * values[i] + intercept[k] - centre[i]
        for k in range(segments):
            cells[i, k] = math.exp(cells[i - 1, k] + backward[k + 1] - total)  # P(breakpoint k = i)
            backward[k] = _log_add(backward[k], backward[k + 1])
    cells[0] = 0.0
    return cells


def cpu_seconds(work: Callable[[], object]) -> float:
    began = time.process_time()
    work()
    return time.process_time() - began


def beside_dense(case: Case) -> str:
    values, start = case.data(0)
    posterior = case.solve(values, start)
    levels, segments = posterior.levels, np.searchsorted(start, np.arange(case.n), side="right")
    if case.model == "poisson":
        slope, intercept = np.log(levels), -levels
    else:
        variance = np.mean((values - levels[segments]) ** 2)
        slope, intercept = levels / variance, -(levels**2) / (2 * variance)
    centre = slope[segments] * values + intercept[segments]
    dense(values[:9], slope[:2], intercept[:2], centre)
    began = time.process_time()
    cells = dense(values, slope, intercept, centre)
    slow, fast = time.process_time() - began, case.median_seconds()
    difference = max(np.abs(posterior.probability(k) - cells[:, k]).max() for k in range(0, start.size, 5))
    return f"{row(case)}{slow * 1e3:10.1f}{fast * 1e3:12.2f}{slow / fast:8.0f}{difference:12.0e}"


def row(case: Case) -> str:
    return f"{case.name:22}{case.n:10,}{case.segments:7,}"


def peak_megabytes() -> float:
    """Of a fresh process that makes the largest case's data and solves it."""
    subprocess.run([sys.executable, __file__, "--largest"], check=True)
    return resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def main() -> None:
    base, largest = Case("normal"), Case("10 n, 10 K", 2_500_000, 2000)
    if sys.argv[1:] == ["--largest"]:
        largest.solve(*largest.data(0))
        return
    base.solve(*base.data(0))  # so that the child does not compile
    megabytes = peak_megabytes()
    print("Posterior, Viterbi and intervals, in ms of CPU. The difference is the largest between probabilities.")
    print(f"{'':22}{'n':>10}{'K':>7}{'dense':>10}{'cpstream':>12}{'ratio':>8}{'difference':>12}")
    for case in (
        base,
        Case("normal, back to 0", returning=True),
        Case("counts", model="poisson"),
        Case("bad start", bad_start=True),
        Case("the paper's size", 14_241, 11),
    ):
        print(beside_dense(case), flush=True)
    print(f"\n{'':22}{'n':>10}{'K':>7}{'cpstream':>10}{'/ first':>12}")
    cases = (base, Case("10 n", 2_500_000), largest)
    # Interleaved, so that a change in the machine's load touches all three alike.
    times = np.median([[case.seconds(seed) for case in cases] for seed in range(SEEDS)], axis=0)
    for case, seconds in zip(cases, times, strict=True):
        print(f"{row(case)}{seconds * 1e3:10.1f}{seconds / times[0]:12.1f}")
    print(f"\nPeak memory at n = {largest.n:,} and K = {largest.segments:,}: {megabytes:.0f} MB")


if __name__ == "__main__":
    main()
