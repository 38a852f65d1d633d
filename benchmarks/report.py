"""Writing the report, beside the signal's BigWig of the same results. Takes about half a minute.

python benchmarks/report.py
"""

import tempfile
import time
from itertools import pairwise
from pathlib import Path

import numpy as np

from cpstream.results import Breakpoint, Event, Result, RunInfo, Segment
from cpstream.writers.report import ReportWriter
from cpstream.writers.tracks import SignalWriter

BIN = 1000
CASES = [  # contigs, bins, breakpoints
    (24, 2_900_000, 2_000),
    (1, 1_000_000, 200),
    (1, 1_000_000, 19_000),
    (2_000, 200_000, 0),
    (20_000, 2_000_000, 0),
    (20_000, 2_000_000, 40_000),
]


def breakpoint_at(cut):
    base = cut * BIN
    return Breakpoint(
        **{"start": base - 1500, "end": base + 1500, "peak_start": base - 500, "peak_end": base + 500},
        **{"first": cut - 1, "last": cut + 1, "peak": cut, "initial": cut, "offset": cut, "probability": np.ones(1)},
        **{"mass": 0.96123, "peak_probability": 0.61234, "left_level": 30.123, "right_level": 15.123},
        **{"evidence": 0.99876, "log10_bayes_factor": 7.5432, "support": "signal"},
    )


def loss(number, segment):
    start, end = segment.start, segment.end
    return Event(
        **{"name": f"ev{number}", "start": start, "end": end, "type": "DEL", "filter": "PASS", "evidence": 0.99876},
        **{"inner_start": start + 1500, "inner_end": end - 1500, "outer_start": start - 1500, "outer_end": end + 1500},
        **{"log2_ratio": -0.98765, "observations": segment.stop - segment.first, "left": number - 1, "right": number},
    )


def simulate(chrom, count, breakpoints, rng):
    """Evenly spaced breakpoints, with every other segment lost."""
    edges = np.linspace(0, count, breakpoints // 2 * 2 + 2).astype(int).tolist()
    levels = np.resize([30.0, 15.0], len(edges) - 1)
    segments = tuple(
        Segment(start=first * BIN, end=stop * BIN, first=first, stop=stop, level=level, log2_ratio=0, call="neutral")
        for (first, stop), level in zip(pairwise(edges), levels.tolist(), strict=True)
    )
    start, mean, probability = BIN * np.arange(count), np.repeat(levels, np.diff(edges)), np.zeros(count)
    probability[edges[1:-1]] = 1
    return Result(
        **{"sample": "s", "chrom": chrom, "start": start, "end": start + BIN, "segments": segments},
        **{"values": rng.poisson(mean).astype(float), "mean": mean, "probability": probability},
        breakpoints=tuple(map(breakpoint_at, edges[1:-1])),
        events=tuple(loss(k, segments[k]) for k in range(1, len(segments), 2)),
    )


def measure(kind, run, results):
    """CPU seconds and megabytes written."""
    with tempfile.TemporaryDirectory() as folder:
        began = time.process_time()
        writer = kind(Path(folder), run)
        for result in results:
            writer.write(result)
        writer.close()
        return time.process_time() - began, writer.path.stat().st_size / 1e6


def main():
    print("contigs       bins  breakpoints  report s    MB  signal.bw s  ratio")
    for contigs, bins, breakpoints in CASES:
        rng = np.random.default_rng(1)
        results = [simulate(f"c{i}", bins // contigs, breakpoints // contigs, rng) for i in range(contigs)]
        lengths = {result.chrom: int(result.end[-1]) for result in results}
        run = RunInfo(sample="s", stems={"s": "s"}, input="", lengths=lengths, level=0.95, unit="depth", outputs=())
        ours, size = min(measure(ReportWriter, run, results) for _ in range(2))
        peer, _ = measure(SignalWriter, run, results)
        print(f"{contigs:7,} {bins:10,} {breakpoints:12,} {ours:9.2f} {size:5.1f} {peer:12.2f} {ours / peer:6.2f}")


if __name__ == "__main__":
    main()
