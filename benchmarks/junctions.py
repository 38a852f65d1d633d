"""How often intervals from reads hold the true end, and how wide they are.

    python benchmarks/junctions.py [--only NAME ...] [--rounds 4] [--seed 1]

Each round simulates a chromosome, or a set of slices, with chance clips, pile-ups and microhomology. The truth is a
base drawn from within the microhomology. An end is found if a breakpoint of its direction lies near. A round of all
cases takes about a minute.
"""

import argparse
import logging
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
from junction_data import HIFI, ILLUMINA, NANOPORE, random_variants, write_bam

import cpstream

BARE = replace(ILLUMINA, split_tags=False, insert=0)

# The sequencing, the chromosome's length, the number of events, their sizes, and the share of ends in repeats.
CHROMOSOMES = {
    "30x": (ILLUMINA, 2_000_000, 40, (2000, 15_000), 1 / 3),
    "5x": (replace(ILLUMINA, depth=5), 10_000_000, 40, (15_000, 80_000), 1 / 3),
    "30x-clips-only": (BARE, 2_000_000, 40, (2000, 15_000), 1 / 3),
    "5x-clips-only": (replace(BARE, depth=5), 10_000_000, 40, (15_000, 80_000), 1 / 3),
    "30x-short-events": (ILLUMINA, 2_000_000, 40, (300, 1500), 0),
    "hifi": (HIFI, 20_000_000, 40, (2000, 50_000), 0),
    "hifi-10x": (replace(HIFI, depth=10), 20_000_000, 40, (2000, 50_000), 0),
    "hifi-in-repeats": (HIFI, 40_000_000, 20, (150_000, 500_000), 1),
    "nanopore": (NANOPORE, 20_000_000, 40, (2000, 50_000), 0),
}
SLICES = {"hifi-slices": HIFI, "nanopore-slices": NANOPORE}
HEADING = f"{'':30}  ends  found   held  narrow   held   width: reads / none  false PASS"


def samples(name, rng, path):
    if name in CHROMOSOMES:
        sequencing, length, count, sizes, hidden = CHROMOSOMES[name]
        variants = random_variants(rng, length, count, sizes, hidden)
        yield write_bam(path, rng, {"chr1": (length, variants)}, sequencing), variants
        return
    for size in np.geomspace(20_000, 300_000, 20).astype(int):
        variants = random_variants(rng, 10_000_000, 1, (2000, size / 4), copies=(0, 1, 1))
        first = (variants[0].start + variants[0].end) // 2 - int(size * rng.uniform(0.35, 0.65))
        yield write_bam(path, rng, {"chr1": (10_000_000, variants)}, SLICES[name], (first, first + size)), variants


def score(rng, result, variants):
    """A row for each true end: found, held, width, has junction reads. And the number of false PASS events."""
    rows = []
    for variant in variants:
        slide, reach = rng.integers(0, variant.homology + 1), (variant.end - variant.start) / 2
        for base, falls, shown in zip(
            variant[:2], (variant.copies < 2, variant.copies > 2), variant.shown, strict=True
        ):
            near = [point for point in result.breakpoints if (point.right_level < point.left_level) == falls]
            point = min(near, key=lambda point: abs(point.peak_end - base), default=None)
            if point is None or not point.start - reach <= base <= point.end + reach:
                rows.append((0, 0, 0, shown))
            else:
                rows.append((1, point.start <= base + slide <= point.end, point.end - point.start, shown))
    false = sum(
        event.filter == "PASS"
        and not any(
            (event.type == "DEL") == (one.copies < 2) and event.start < one.end and one.start < event.end
            for one in variants
        )
        for event in result.events
    )
    return rows, false


def report(name, rows, false):
    found, held, width, shown = np.array(rows).T
    found, shown = found == 1, shown == 1
    medians = [f"{np.median(width[own]):,.0f}" if own.any() else "." for own in (found & shown, found & ~shown)]
    narrow = found & (width <= 100)
    print(
        f"{name:30} {len(rows):5} {found.mean():6.3f} {held[found].mean():6.3f} {narrow.sum():7}",
        f"{held[narrow].mean() if narrow.any() else np.nan:6.3f} {medians[0]:>9} {medians[1]:>9} {false:6}",
        flush=True,
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--only", nargs="+", choices=[*CHROMOSOMES, *SLICES], default=[*CHROMOSOMES, *SLICES])
    parser.add_argument("--rounds", type=int, default=4)
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    logging.getLogger("cpstream").setLevel(logging.ERROR)
    print(HEADING)
    with tempfile.TemporaryDirectory() as folder:
        for name in arguments.only:
            rng = np.random.default_rng([arguments.seed, *name.encode()])
            rows, false = {True: [], False: []}, {True: 0, False: 0}
            for _ in range(arguments.rounds):
                for path, variants in samples(name, rng, Path(folder) / "reads.bam"):
                    for split_reads in rows:
                        (result,) = cpstream.stream(path, cpstream.Options(split_reads=split_reads, threads=1))
                        own, wrong = score(rng, result, variants)
                        rows[split_reads] += own
                        false[split_reads] += wrong
            report(name, rows[True], false[True])
            report("  --no-split-reads", rows[False], false[False])


if __name__ == "__main__":
    main()
