"""Whole commands beside their peers: time, peak memory and start-up.

    python benchmarks/commands.py FOLDER [--only reads array memory start-up] [--repeats 3]

The inputs are simulated into FOLDER (2.3 GB, about 5 minutes) and reused. The measurements take about 10 minutes.
Needs Linux, two cores, and Debian's mosdepth, libhts-dev, samtools, bcftools and r-bioc-dnacopy.
Times are the least wall time of the repeats; a command and its peer take turns, pinned to the same cores.
"""

import argparse
import compileall
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

import command_data as data

ROOT = Path(__file__).resolve().parent.parent
CPSTREAM = [sys.executable, "-P", "-m", "cpstream"]
READS, PROBES = 20_000_000, 2_000_000
GENOME = data.human_lengths(READS * data.READ_LENGTH // data.DEPTH)

# Prints the seconds spent in segment(), so that R's start and its reading of the table are not held against it.
DNACOPY = """
suppressMessages(library(DNAcopy))
probes <- read.delim(commandArgs(TRUE)[1], header = FALSE, colClasses = c("character", "integer", "numeric"))
set.seed(1)
cat(system.time(segment(CNA(probes$V3, probes$V1, probes$V2), verbose = 0))[["elapsed"]])
"""


class Cost(NamedTuple):
    seconds: float
    megabytes: float
    output: str
    processor: float  # seconds, over all threads


class Bench:
    def __init__(self, folder, scratch, repeats):
        self.folder, self.scratch, self.repeats = folder, scratch, repeats

    def measure(self, command, cores=1, **variables):
        pinned = ["taskset", "-c", ",".join(map(str, sorted(os.sched_getaffinity(0))[:cores])), *map(str, command)]
        with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as messages:
            started = time.perf_counter()
            child = subprocess.Popen(pinned, stdout=output, stderr=messages, env={**os.environ, **variables})
            _, child.returncode, usage = os.wait4(child.pid, 0)
            seconds = time.perf_counter() - started
            output.seek(0)
            messages.seek(0)
            if child.returncode:
                sys.exit(f"{' '.join(pinned)} failed:\n{messages.read()}")
            return Cost(seconds, usage.ru_maxrss * 1024 / 1e6, output.read(), usage.ru_utime + usage.ru_stime)

    def fastest(self, *commands, cores=1):
        rounds = [[self.measure(command, cores).seconds for command in commands] for _ in range(self.repeats)]
        return [min(times) for times in zip(*rounds, strict=True)]

    def run(self, path, *options, threads=1, out="out"):
        return [*CPSTREAM, "run", path, "-o", self.scratch / out, "--force", "--threads", threads, *options]

    def reads(self, name, count):
        bam = data.bam(self.folder / name, GENOME, count)
        data.index(self.folder / f"{name}.bai", bam)
        return bam


def row(label, ours, other="", ratio="", goal=""):
    print(f"{label:56} {ours:>9} {other:>9} {ratio:>7}  {goal}", flush=True)


def compare(label, ours, other, goal, unit="s", ratio=None):
    digits = 2 if unit == "s" else 0
    row(label, f"{ours:.{digits}f} {unit}", f"{other:.{digits}f} {unit}", f"{ratio or ours / other:.2f}", goal)


def reads(bench):
    bam = bench.reads("reads.bam", READS)
    fasta = data.reference(bench.folder / "reference.fa", GENOME)
    cram = data.cram(bench.folder / "reads.cram", bam, fasta)
    data.index(bench.folder / "reads.cram.crai", cram)
    bench.measure(bench.run(bam, threads=2), 2)  # compiles, and fills the page cache
    record = json.loads((bench.scratch / "out" / "simulated.json").read_text())
    bin_size = record["choices"]["bin size"].split()[0].replace(",", "")
    for name, path, goal in (("BAM", bam, "<= 0.65 on two"), ("CRAM", cram, "<= 1")):
        for cores in (1, 2):
            mosdepth = ["mosdepth", "--fast-mode", "-n", "--by", bin_size, "-f", fasta, "-t", cores * (cores > 1)]
            peer = [*mosdepth, bench.scratch / "mosdepth", path]
            times = bench.fastest(bench.run(path, threads=cores), peer, cores=cores)
            compare(f"{name}, {READS:,} reads, {cores} core(s) / mosdepth", *times, goal)
    compare("BAM, one thread / two", *bench.fastest(bench.run(bam), bench.run(bam, threads=2), cores=2), ">= 1.6")


def array(bench):
    vcf, table = data.array_vcf(bench.folder / "array.vcf.gz", PROBES), bench.scratch / "probes.tsv"
    bench.measure(bench.run(vcf))
    query = ["bcftools", "query", "-f", r"%CHROM\t%POS[\t%LRR]\n", "-o", table, vcf]
    script = bench.scratch / "segment.R"
    script.write_text(DNACOPY)

    def peer(cores):
        return bench.measure(query, cores).seconds + float(bench.measure(["Rscript", script, table], cores).output)

    for cores in (1, 2):
        command = bench.run(vcf, threads=cores)
        rounds = [(bench.measure(command, cores).seconds, peer(cores)) for _ in range(bench.repeats)]
        ours, other = map(min, zip(*rounds, strict=True))
        label = f"VCF, {PROBES:,} probes, {cores} core(s) / bcftools + DNAcopy"
        compare(label, ours, other, ">= 20 (speed-up)", ratio=other / ours)


def memory(bench):
    def peak(path, *options):
        command = bench.run(path, *options, threads=2)
        bench.measure(command, 2)  # the compiler's memory is not the run's
        return bench.measure(command, 2).megabytes

    genome = data.bedgraph(bench.folder / "genome.bedgraph", data.human_lengths(3_000_000_000))
    row("3 million bins, bedGraph", f"{peak(genome):.0f} MB", goal="< 600 MB")
    few, many = bench.reads("tenth.bam", READS // 10), bench.reads("reads.bam", READS)
    row("3 million bins, BAM", f"{peak(many, '--bin-size', sum(GENOME.values()) // 3_000_000):.0f} MB", goal="< 600 MB")
    compare("20 million reads / 2 million", peak(many), peak(few), "< 1.2", "MB")
    lengths = [{f"chr{number}": 100_000_000 for number in range(count)} for count in (30, 3)]
    files = [data.bedgraph(bench.folder / f"chromosomes{len(chosen)}.bedgraph", chosen) for chosen in lengths]
    compare("30 chromosomes of 100,000 bins / 3", *map(peak, files), "< 1.2", "MB")
    bigwig = data.per_base_bigwig(bench.folder / "per-base.bw", 250_000_000)
    row("per-base BigWig, 250 Mb", f"{peak(bigwig):.0f} MB", goal="< 1000 MB")


def start_up(bench):
    for words in ("--help", "run --help"):
        row(words, f"{bench.fastest([*CPSTREAM, *words.split()])[0]:.2f} s", goal="< 0.3 s")
    for name in ("sample.vcf.gz", "sample.bw", "sample.bam"):
        command, cache = bench.run(ROOT / "testdata" / name), str(bench.scratch / f"cache-{name}")
        first, *later = (bench.measure(command, NUMBA_CACHE_DIR=cache).seconds for _ in range(1 + bench.repeats))
        row(f"{name}, first run", f"{first:.2f} s", goal="< 45 s")
        row(f"{name}, compiled", f"{min(later):.2f} s", goal="< 2 s")
    read_only_install(bench)


def read_only_install(bench):
    """Three first runs at once, then a fourth. A file in the place of each __pycache__ stops even root's writes."""
    package = shutil.copytree(ROOT / "cpstream", bench.scratch / "site" / "cpstream", ignore=lambda *_: ["__pycache__"])
    for module in list(package.rglob("__init__.py")):
        (module.parent / "__pycache__").touch()

    def run(number):
        command = bench.run(ROOT / "testdata" / "sample.vcf.gz", out=f"together{number}")
        cost = bench.measure(command, 2, PYTHONPATH=str(package.parent), XDG_CACHE_HOME=str(bench.scratch / "home"))
        return cost.seconds, next((bench.scratch / f"together{number}").glob("*.prob.bw")).read_bytes()

    with ThreadPoolExecutor(3) as pool:
        times, tracks = zip(*list(pool.map(run, range(3))), run(3), strict=True)
    agreement = "the same tracks" if len(set(tracks)) == 1 else "TRACKS DIFFER"
    row("read-only install, three first runs at once", f"{max(times):.2f} s", goal=agreement)
    row("read-only install, compiled", f"{times[-1]:.2f} s", goal="< 2 s")


def main():
    sections = {"reads": reads, "array": array, "memory": memory, "start-up": start_up}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", nargs="+", choices=sections, default=list(sections))
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    arguments.folder.mkdir(parents=True, exist_ok=True)
    compileall.compile_dir(ROOT / "cpstream", quiet=1)  # as installing does
    started = time.perf_counter()
    with tempfile.TemporaryDirectory() as scratch:
        os.environ.update(REF_PATH=scratch, REF_CACHE=scratch)  # older htslib would download a missing reference
        row("", "cpstream", "other", "ratio", "goal")
        for name in arguments.only:
            sections[name](Bench(arguments.folder.absolute(), Path(scratch), arguments.repeats))
    print(f"took {time.perf_counter() - started:.0f} s")


if __name__ == "__main__":
    main()
