"""How fast tables, bedGraph and BigWig are read, beside NumPy's C parser and pyBigWig.

    python benchmarks/track_readers.py [--rows 3000000] [--bases 250000000] [--keep DIR]

Takes about two minutes, most of it to write the files. Each reading runs in a process of its own, which gives its
peak memory; times are CPU seconds on one core, without imports and compilation.
"""

from __future__ import annotations

import argparse
import gzip
import multiprocessing
import shutil
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pyBigWig

from cpstream.readers.detect import open_dataset
from cpstream.signals import ReadOptions

CHROMOSOMES, BIN, READ_LENGTH, DEPTH, STRETCH = 24, 1000, 150, 30, 2_000_000
PEER_COLUMNS = {".bedgraph": "U8,i8,i8,f8", ".gz": "U8,i8,i8,f8", ".tsv": "U8,i8,f8"}


def write_binned(folder: Path, rows: int) -> None:
    rng, bins = np.random.default_rng(1), rows // CHROMOSOMES
    with (folder / "bins.bedgraph").open("w") as graph, (folder / "probes.tsv").open("w") as table:
        table.write("chrom\tpos\tlrr\n")
        track = pyBigWig.open(str(folder / "bins.bw"), "w")
        track.addHeader([(f"chr{number + 1}", bins * BIN) for number in range(CHROMOSOMES)], maxZooms=1)
        for chrom in (f"chr{number + 1}" for number in range(CHROMOSOMES)):
            counts, starts = rng.poisson(200, bins), range(0, bins * BIN, BIN)
            graph.writelines(f"{chrom}\t{s}\t{s + BIN}\t{n}\n" for s, n in zip(starts, counts.tolist(), strict=True))
            probes = np.cumsum(rng.integers(1, 2 * BIN, bins)).tolist(), rng.normal(0, 0.2, bins).tolist()
            table.writelines(f"{chrom}\t{at}\t{value:.4f}\n" for at, value in zip(*probes, strict=True))
            track.addEntries(chrom, 0, values=counts.astype(float).tolist(), span=BIN, step=BIN)
        track.close()
    with (folder / "bins.bedgraph").open("rb") as plain, gzip.open(folder / "bins.bedgraph.gz", "wb", 4) as packed:
        shutil.copyfileobj(plain, packed)


def write_per_base(path: Path, bases: int) -> None:
    """One value for every base, which is the most that a chromosome can hold."""
    rng = np.random.default_rng(2)
    track = pyBigWig.open(str(path), "w")
    track.addHeader([("chr1", bases)], maxZooms=0)
    for start in range(0, bases, STRETCH):
        reads = np.cumsum(rng.poisson(DEPTH / READ_LENGTH, min(STRETCH, bases - start) + READ_LENGTH))
        depth = (reads[READ_LENGTH:] - reads[:-READ_LENGTH]).astype(float)
        track.addEntries("chr1", start, values=depth.tolist(), span=1, step=1)
    track.close()


def ours(path: Path) -> None:
    for _ in open_dataset(path, ReadOptions()).signals:
        pass


def peer(path: Path) -> None:
    if path.suffix != ".bw":
        np.loadtxt(path, PEER_COLUMNS[path.suffix], skiprows=int(path.suffix == ".tsv"))
        return
    track = pyBigWig.open(str(path))
    for chrom, length in track.chroms().items():
        if path.name == "bins.bw":
            np.array(track.intervals(chrom))
            continue
        for start in range(0, length, STRETCH):
            values = np.asarray(track.values(chrom, start, min(start + STRETCH, length), numpy=bool(pyBigWig.numpy)))
            np.add.reduceat(values, np.arange(0, len(values), BIN))


def measure(read: Callable[[Path], None], path: Path, warm_up: list[Path]) -> tuple[float, float]:
    for small in warm_up:
        read(small)
    began = time.process_time()
    read(path)
    seconds = time.process_time() - began
    # Unlike getrusage, this does not count the parent's memory.
    peak = next(line for line in Path("/proc/self/status").read_text().splitlines() if line.startswith("VmHWM"))
    return seconds, int(peak.split()[1]) / 1024


def alone(read: Callable[[Path], None], path: Path, warm_up: list[Path]) -> tuple[float, float]:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        return process.submit(measure, read, path, warm_up).result()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--rows", type=int, default=3_000_000)
    parser.add_argument("--bases", type=int, default=250_000_000)
    parser.add_argument("--keep", type=Path, help="a folder to keep the files in, and to reuse them from")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = args.keep or Path(scratch)
        small = folder / "small"
        if not small.exists():
            small.mkdir(parents=True)
            for place, rows, bases in ((small, 24_000, 300_000), (folder, args.rows, args.bases)):
                write_binned(place, rows)
                write_per_base(place / "per-base.bw", bases)
        print(f"{'file':18}{'cpstream s':>11}{'MB':>6}  {'peer':14}{'s':>6}{'MB':>6}{'speed-up':>10}")
        for name in ("bins.bedgraph", "bins.bedgraph.gz", "probes.tsv", "bins.bw", "per-base.bw"):
            (own, own_peak), (other, other_peak) = (alone(read, folder / name, [small / name]) for read in (ours, peer))
            tool = "pyBigWig" if name.endswith(".bw") else "numpy.loadtxt"
            print(f"{name:18}{own:11.2f}{own_peak:6.0f}  {tool:14}{other:6.2f}{other_peak:6.0f}{other / own:10.1f}")


if __name__ == "__main__":
    main()
