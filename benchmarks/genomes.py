"""Whole genomes of counts, beside an earlier release and beside reading the file alone.

    python benchmarks/genomes.py FOLDER [--only genome breakpoints scaffolds] [--earlier COMMAND] [--repeats 3]

The inputs are simulated into FOLDER (150 MB) and reused. Without --earlier, commit 3ffed32 is taken from this
repository's history. Each time is the least wall time of the repeats, which take turns on the same two cores.
"""

import argparse
import compileall
import io
import os
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

import command_data as data
from commands import CPSTREAM, ROOT, Bench

EARLIER = "3ffed32"

# Start-up included, as it is in the commands' times.
READ_ALONE = """
import sys
from cpstream.cli import process
process.tune()
from cpstream.readers.detect import open_dataset
from cpstream.signals import ReadOptions
for signal in open_dataset(sys.argv[1], ReadOptions(threads=2)).signals:
    pass
"""


class Comparison:
    def __init__(self, bench, earlier, slow):
        self.bench, self.earlier, self.slow = bench, earlier, slow

    def table(self, name, bins, breakpoints):
        return data.stepped_counts(self.bench.folder / f"{name}.bedgraph", bins, breakpoints)

    def ours(self, path, threads):
        return self.bench.run(path, threads=threads, out=f"{path.stem}-{threads}")

    def theirs(self, path):
        return [*self.earlier, "run", path, "-o", self.bench.scratch / "earlier", "--force", "--threads", 2]

    def measure(self, title, commands):
        """Prints a table. Returns each command's least time and memory, by its label."""
        print(f"\n{title:52} {'wall':>8} {'CPU':>8} {'memory':>8} {'breakpoints':>12}", flush=True)
        costs, found = {label: [] for label in commands}, {}
        for _ in range(1 + self.bench.repeats):  # the first round compiles, and fills the page cache
            for label, command in commands.items():
                costs[label].append(self.bench.measure(command, 2))
                found[label] = _breakpoints(command)
        least = {}
        for label, (_, *own) in costs.items():
            best = least[label] = min(own)._replace(processor=min(cost.processor for cost in own))
            figures = f"{best.seconds:6.2f} s {best.processor:6.2f} s {best.megabytes:5.0f} MB {found[label]:>12}"
            print(f"  {label:50} {figures}", flush=True)
        return least

    def same_outputs(self, path):
        """The record and the report are left out: they quote the options."""
        folders = [self.bench.scratch / f"{path.stem}-{threads}" for threads in (1, 2)]
        one, two = (
            {file.name: file.read_bytes() for file in folder.iterdir() if file.suffix not in (".json", ".html")}
            for folder in folders
        )
        return one == two


def _breakpoints(command):
    if "-o" not in command:
        return ""
    table = next(command[command.index("-o") + 1].glob("*.breakpoints.tsv"))
    return f"{len(table.read_text().splitlines()) - 1:,}"


def ratio(label, over, under, goal):
    print(f"  {label:50} {over.seconds / under.seconds:8.2f} {over.processor / under.processor:8.2f}  {goal}")


def genome(comparison):
    path = comparison.table("counts", data.human_lengths(2_900_000), 2000)
    commands = {
        "two threads": comparison.ours(path, 2),
        "one thread": comparison.ours(path, 1),
        EARLIER: comparison.theirs(path),
        "reading alone": [sys.executable, "-P", "-c", READ_ALONE, path],
    }
    two, one, earlier, reading = comparison.measure("2.9 million bins, 2,000 breakpoints", commands).values()
    ratio(f"two threads / {EARLIER}", two, earlier, "goal <= 0.5")
    ratio("two threads / reading alone", two, reading, "goal <= 3")
    ratio("one thread / two", one, two, "goal >= 1.6")
    print("  the outputs are " + ("identical" if comparison.same_outputs(path) else "DIFFERENT"))


def breakpoints(comparison):
    few, many = (comparison.table(f"steps{count}", {"chr1": 1_000_000}, count) for count in (200, 19_000))
    commands = {
        "200": comparison.ours(few, 2),
        "19,000": comparison.ours(many, 2),
        "19,000, one thread": comparison.ours(many, 1),
    }
    if comparison.slow:
        commands |= {f"200, {EARLIER}": comparison.theirs(few), f"19,000, {EARLIER}": comparison.theirs(many)}
    costs = comparison.measure("A million bins on one chromosome, by breakpoints", commands)
    ratio("19,000 / 200", costs["19,000"], costs["200"], "goal <= 5, and under 1,000 MB")


def scaffolds(comparison):
    count, size = 5000, 40
    apart = comparison.table("scaffolds", {f"scaffold_{number}": size for number in range(count)}, 0)
    joined = comparison.table("joined", data.human_lengths(count * size), 0)
    commands = {
        "5,000 scaffolds": comparison.ours(apart, 2),
        "5,000 scaffolds, one thread": comparison.ours(apart, 1),
        "24 chromosomes": comparison.ours(joined, 2),
        "5,000 scaffolds, reading alone": [sys.executable, "-P", "-c", READ_ALONE, apart],
    }
    if comparison.slow:
        commands |= {f"5,000 scaffolds, {EARLIER}": comparison.theirs(apart)}
        commands |= {f"24 chromosomes, {EARLIER}": comparison.theirs(joined)}
    costs = comparison.measure("200,000 bins, by contigs", commands)
    for release in ("", f", {EARLIER}")[: 1 + comparison.slow]:
        extra = costs["5,000 scaffolds" + release].seconds - costs["24 chromosomes" + release].seconds
        print(f"  {'each scaffold' + release:50} {1000 * extra / count:5.2f} ms")


def from_history(folder):
    """The earlier release's command, run with today's dependencies."""
    if not (folder / "cpstream").is_dir():
        archive = subprocess.check_output(["git", "-C", ROOT, "archive", EARLIER, "cpstream"])
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(folder, filter="data")
    return ["env", f"PYTHONPATH={folder}", *CPSTREAM]


def main():
    sections = {"genome": genome, "breakpoints": breakpoints, "scaffolds": scaffolds}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", nargs="+", choices=sections, default=list(sections))
    parser.add_argument("--earlier", type=Path, help=f"the cpstream command of an install of {EARLIER}")
    parser.add_argument("--quick", action="store_true", help=f"run {EARLIER} on the genome alone; it needs 8 GB later")
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    folder = arguments.folder.absolute()
    folder.mkdir(parents=True, exist_ok=True)
    compileall.compile_dir(ROOT / "cpstream", quiet=1)  # as installing does
    earlier = ["env", "-u", "PYTHONPATH", arguments.earlier] if arguments.earlier else from_history(folder / EARLIER)
    os.environ["PYTHONPATH"] = str(ROOT)
    with tempfile.TemporaryDirectory() as scratch:
        comparison = Comparison(Bench(folder, Path(scratch), arguments.repeats), earlier, not arguments.quick)
        for name in arguments.only:
            sections[name](comparison)


if __name__ == "__main__":
    main()
