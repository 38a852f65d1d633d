"""How often a gain or a loss of one target is called against a panel, and how often anything else is.

    python benchmarks/panel_accuracy.py [MATRIX] [--without Sample1] [--samples 50] [--rounds 1] [--seed 1]

MATRIX has the columns chrom, start and end, then one for each normal sample; without it a batch is simulated. The panel
is built once. Each member is then run against the others: as it is, and with random autosomal targets, each on another
chromosome, at half or one and a half times their depth. Last, half of its cells lose a whole chromosome.
"""

import argparse
import logging
import sys
import tempfile
from collections import Counter
from pathlib import Path

import numpy as np

import cpstream
from cpstream.pipeline.panel_building import build_panel

sys.path.append(str(Path(__file__).resolve().parent.parent))
from tests.prepare.panel.batches import Batch

CHANGES = {"DEL": 0.5, "DUP": 1.5}
BANDS = [0.5, 0.8, 0.95, 0.99]


def read_matrix(path, without):
    chrom, start, end, *columns = np.loadtxt(path, str, delimiter="\t", comments=None).T
    batch = Batch(chrom[1:], start[1:].astype(int), end[1:].astype(int), None, None, None, None, "depth")
    kind = int if np.char.isdigit(columns[0][1:]).all() else float
    return batch, {str(own[0]): own[1:].astype(kind) for own in columns if own[0] not in without}


def scaled(values, rows, ratio, rng):
    """Counts lose or gain whole reads by chance. Depth is only multiplied, which keeps all of its noise."""
    changed = values.copy()
    if values.dtype.kind == "f":
        changed[rows] *= ratio
    else:
        changed[rows] = rng.binomial(values[rows], ratio) if ratio < 1 else np.round(values[rows] * ratio)
    return changed


def measure(batch, normals, folder, given):
    panel, rng = folder / "batch.panel", np.random.default_rng(given.seed)
    build_panel([batch.write(folder / "normals.tsv", normals)], panel, cpstream.Options())
    options = cpstream.Options(panel=panel, all_samples=True)
    autosomes = [chrom for chrom in dict.fromkeys(batch.chrom) if chrom.removeprefix("chr").isdigit()]
    autosomal = np.flatnonzero(np.isin(batch.chrom, autosomes))
    large = [chrom for chrom in autosomes if 20 <= len(batch.rows(chrom)) < len(autosomal) / 3]
    tally, sizes, calls = Counter(), [], []

    def events(name, values):
        results = cpstream.stream(batch.write(folder / f"{name}.tsv", {name: values}), options)
        return [(result.chrom, event) for result in results for event in result.events]

    def covers(call, row):
        return call[0] == batch.chrom[row] and call[1].start < batch.end[row] and batch.start[row] < call[1].end

    for name, values in list(normals.items())[: given.samples]:
        tally["samples"] += 1
        tally["unplanted"] += sum(event.filter == "PASS" for _, event in events(name, values))
        for kind, ratio in list(CHANGES.items()) * given.rounds:
            rows = list({batch.chrom[row]: row for row in rng.choice(autosomal, given.planted)}.values())
            found = events(name, scaled(values, rows, ratio, rng))
            passed = [call for call in found if call[1].filter == "PASS"]
            tally["runs"] += 1
            tally[kind] += len(rows)
            tally[kind, "called"] += sum(any(covers(c, row) and c[1].type == kind for c in passed) for row in rows)
            tally["others"] += sum(not any(covers(call, row) for row in rows) for call in passed)
            calls += [(call[1].evidence, any(covers(call, row) for row in rows)) for call in found]
        chrom = rng.choice(large)
        found = events(name, scaled(values, batch.rows(chrom), 0.75, rng))
        longest = max((e for own, e in found if own == chrom), key=lambda event: event.observations, default=None)
        sizes.append(longest.log2_ratio / np.log2(0.75) if longest else 0)
    return tally, np.array(sizes), np.array(calls)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("matrix", type=Path, nargs="?")
    parser.add_argument("--without", nargs="*", default=[], help="columns that are not normals")
    parser.add_argument("--members", type=int, default=30, help="of a simulated batch")
    parser.add_argument("--samples", type=int, default=50, help="the most members to run")
    parser.add_argument("--planted", type=int, default=1, help="the most targets to change in one run")
    parser.add_argument("--rounds", type=int, default=1)
    parser.add_argument("--seed", type=int, default=1)
    given = parser.parse_args()
    logging.getLogger("cpstream").setLevel(logging.ERROR)
    if given.matrix:
        batch, normals = read_matrix(given.matrix, given.without)
    else:
        batch = Batch.design(given.seed, {f"chr{number}": 500 for number in range(1, 11)})
        normals = batch.normals(given.members)
    with tempfile.TemporaryDirectory() as folder:
        tally, sizes, calls = measure(batch, normals, Path(folder), given)
    for kind in CHANGES:
        print(f"{kind} of one target: {tally[kind, 'called']} of {tally[kind]} PASS")
    print(f"other PASS calls a sample: {tally['others'] / tally['runs']:.2f}")
    print(f"PASS calls with nothing planted: {tally['unplanted'] / tally['samples']:.2f}")
    print(f"a chromosome lost in half the cells: {np.median(sizes):.3f} of its size in the median", end=", ")
    print(f"and within 10% in {np.sum(np.abs(sizes - 1) < 0.1)} of {len(sizes)}")
    bands = np.digitize(calls[:, 0], BANDS)
    for own in (calls[bands == band] for band in np.unique(bands)):
        print(f"{len(own):5} calls of mean evidence {own[:, 0].mean():.3f}: {own[:, 1].mean():.3f} were planted")


if __name__ == "__main__":
    main()
