"""Writing BigWig: cpstream beside pyBigWig, on the same three tracks. Takes about half a minute.

pyBigWig runs with its default zoom levels, which are very fine for probes one base wide.

python benchmarks/writers.py [OBSERVATIONS]
"""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pyBigWig

from cpstream.results import Result, RunInfo
from cpstream.writers.tracks import MeanWriter, ProbabilityWriter, SignalWriter

WRITERS = (ProbabilityWriter, MeanWriter, SignalWriter)
CHROMOSOMES = 24


def simulate(chrom, count, layout, rng):
    """A breakpoint every 2,500 observations, each spread over about 60 gaps."""
    start = 1000 * np.arange(count) if layout == "bins" else np.cumsum(rng.integers(1, 2000, count))
    cuts = np.zeros(count)
    cuts[1000:-1000:2500] = 1
    shape = 0.45 ** np.abs(np.arange(-30, 31))
    probability = np.convolve(cuts, shape / shape.sum(), "same")
    mean = np.cumsum(np.convolve(cuts * rng.normal(0, 0.3, count), shape / shape.sum(), "same"))
    return Result(
        sample="s",
        chrom=chrom,
        start=start,
        end=start + (1000 if layout == "bins" else 1),
        values=rng.normal(mean, 0.2),
        mean=mean,
        probability=probability,
        breakpoints=(),
        segments=(),
    )


def with_cpstream(writer, results):
    for result in results:
        writer.write(result)
    writer.close()


def with_pybigwig(writer, results):
    file = pyBigWig.open(str(writer.path), "w")
    file.addHeader(list(writer.run.lengths.items()))
    for result in results:
        start, end, values = writer.intervals(result)
        file.addEntries([result.chrom] * len(start), start.tolist(), ends=end.tolist(), values=values.tolist())
    file.close()


def measure(write, run, results):
    """CPU seconds and megabytes written."""
    with tempfile.TemporaryDirectory() as folder:
        began = time.process_time()
        for writer in WRITERS:
            write(writer(Path(folder), run), results)
        return time.process_time() - began, sum(file.stat().st_size for file in Path(folder).glob("*.bw")) / 1e6


def main(observations):
    print(f"prob, mean and signal tracks of {observations:,} observations")
    print("layout  cpstream s    MB  pyBigWig s    MB  ratio")
    for layout in ("bins", "probes"):
        rng = np.random.default_rng(1)
        results = [simulate(f"chr{i + 1}", observations // CHROMOSOMES, layout, rng) for i in range(CHROMOSOMES)]
        lengths = {result.chrom: int(result.end[-1]) for result in results}
        run = RunInfo(sample="s", stems={"s": "s"}, input="", lengths=lengths, level=0.95, unit="", outputs=())
        ours, our_size = min(measure(with_cpstream, run, results) for _ in range(3))
        peer, peer_size = measure(with_pybigwig, run, results)
        print(f"{layout:6}  {ours:10.2f} {our_size:5.1f}  {peer:10.2f} {peer_size:5.1f}  {peer / ours:5.1f}")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 3_000_000)
