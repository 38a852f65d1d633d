"""Tables 1 and 2 of Luong, Rozenholc and Nuel beside ours, as Markdown. Takes two to three minutes.

python benchmarks/paper_tables.py
"""

from __future__ import annotations

import argparse
from pathlib import Path

import numpy as np

import cpstream
from cpstream.signals import Floats, Integers

BT474 = Path(__file__).resolve().parents[2] / "shared/data/bt474/chr10.tsv"
PROVIDERS = ("cbs", "greedy", "exact")

# For each start: the published interval of each breakpoint, and the Bayesian one of Rigaill et al. beside it.
TABLE_1 = {
    (68, 96): [("66-76", "64-78"), ("96-96", "92-97")],
    (68, 80, 96): [("66-76", "66-78"), ("79-85", "78-97"), ("96-96", "91-112")],
}
# For each even segments' mean: cbs, cbs+postCP, greedy+postCP and bcp at n = 500, then at n = 10,000.
TABLE_2 = {
    "normal": {
        0.25: (0.017, 0.017, 0.017, 0.016, 0.014, 0.013, 0.014, 0.013),
        0.50: (0.058, 0.055, 0.054, 0.045, 0.021, 0.018, 0.025, 0.015),
        0.75: (0.083, 0.074, 0.080, 0.051, 0.020, 0.016, 0.025, 0.015),
        1.00: (0.068, 0.055, 0.074, 0.052, 0.018, 0.014, 0.022, 0.015),
        1.25: (0.055, 0.043, 0.053, 0.051, 0.018, 0.014, 0.022, 0.015),
        1.50: (0.050, 0.039, 0.043, 0.047, 0.017, 0.013, 0.021, 0.014),
        1.75: (0.049, 0.039, 0.040, 0.045, 0.017, 0.013, 0.020, 0.015),
        2.00: (0.047, 0.037, 0.037, 0.043, 0.015, 0.012, 0.019, 0.014),
        2.25: (0.045, 0.036, 0.036, 0.041, 0.015, 0.012, 0.018, 0.015),
        2.50: (0.042, 0.034, 0.034, 0.039, 0.014, 0.011, 0.017, 0.017),
    },
    "poisson": {
        2.0: (0.225, 0.225, 0.154, 0.188, 0.0438, 0.045, 0.051, 0.062),
        3.0: (0.112, 0.112, 0.119, 0.196, 0.0451, 0.045, 0.050, 0.057),
        4.0: (0.114, 0.116, 0.122, 0.178, 0.0469, 0.047, 0.050, 0.055),
        5.0: (0.122, 0.123, 0.126, 0.175, 0.0477, 0.046, 0.051, 0.057),
        6.0: (0.123, 0.123, 0.126, 0.171, 0.0519, 0.051, 0.052, 0.066),
        7.0: (0.136, 0.137, 0.138, 0.180, 0.0529, 0.053, 0.055, 0.080),
        8.0: (0.137, 0.136, 0.138, 0.175, 0.0497, 0.049, 0.053, 0.091),
        9.0: (0.139, 0.140, 0.140, 0.181, 0.0540, 0.054, 0.056, 0.114),
        10.0: (0.149, 0.149, 0.148, 0.187, 0.0546, 0.055, 0.058, 0.150),
        11.0: (0.154, 0.154, 0.153, 0.194, 0.0548, 0.055, 0.055, 0.175),
    },
}


def table_1(path: Path) -> None:
    values = np.loadtxt(path, skiprows=1)[:, 1]
    print_header("Segments", "Start", "Step", "Ours", "Mass", "Paper: postCP", "Paper: Bayesian")
    for start, published in TABLE_1.items():
        posterior = cpstream.posterior(values, start)
        intervals = posterior.intervals(0.95, method="postcp")
        columns = zip(
            start, np.diff(posterior.levels), intervals, posterior.interval_mass(intervals), published, strict=True
        )
        for b, step, (first, last), mass, theirs in columns:
            print_row(len(start) + 1, b, f"{step:+.2f}", f"{first}-{last}", f"{mass:.3f}", *theirs)


def true_breakpoints(n: int, random: np.random.Generator) -> Integers:
    if n == 500:
        return np.array([22, 65, 108, 219, 252, 435])
    # Uniform over the sets of 39 that leave no segment under 25 observations.
    return np.sort(random.choice(n - 40 * 25 + 39, 39, replace=False)) + 24 * np.arange(1, 40) + 1


def errors(model: str, high: float, n: int, random: np.random.Generator) -> list[float]:
    """Of one simulated series: the segment means of cbs, then the posterior mean from each provider's start."""
    lengths = np.diff([0, *true_breakpoints(n, random), n])
    truth = np.repeat(np.resize([0.0 if model == "normal" else 1.0, high], lengths.size), lengths)
    values = random.normal(truth) if model == "normal" else random.poisson(truth)
    posteriors = [
        cpstream.posterior(values, cpstream.segment(values, model, segmenter=name), model) for name in PROVIDERS
    ]
    plain = np.repeat(posteriors[0].levels, np.diff([0, *posteriors[0].breakpoints, n]))
    return [error(model, estimate - truth) for estimate in (plain, *(posterior.mean() for posterior in posteriors))]


def error(model: str, differences: Floats) -> float:
    return float(np.mean(differences**2) if model == "normal" else np.median(np.abs(differences)))


def table_2(model: str, n: int, runs: int) -> None:
    print(f"\n{model}, n = {n:,}, {runs} runs. Ours, with the paper's in brackets.\n")
    print_header("Mean", "cbs", *(f"{name} + posterior" for name in PROVIDERS), "bcp")
    for row, (high, published) in enumerate(TABLE_2[model].items()):
        random = np.random.default_rng([n, row])
        ours = np.mean([errors(model, high, n, random) for _ in range(runs)], axis=0)
        *theirs, bcp = published[:4] if n == 500 else published[4:]
        paired = (f"{our:.3f} ({their:.3f})" for our, their in zip(ours, theirs, strict=False))
        print_row(high, *paired, f"{ours[-1]:.3f}", f"({bcp:.3f})")


def print_row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def print_header(*names: str) -> None:
    print_row(*names)
    print("|" + "--:|" * len(names))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=300, help="series for each row at n = 500; the paper has 1000")
    parser.add_argument("--long-runs", type=int, default=10, help="series for each row at n = 10,000")
    parser.add_argument("--bt474", type=Path, default=BT474, help="Table 1's data: a header, then index and log-ratio")
    arguments = parser.parse_args()
    if arguments.bt474.exists():
        table_1(arguments.bt474)
    else:
        print(f"Table 1 is left out: there is no {arguments.bt474}")
    for n, runs in ((500, arguments.runs), (10_000, arguments.long_runs)):
        for model in TABLE_2 if runs > 0 else ():
            table_2(model, n, runs)


if __name__ == "__main__":
    main()
