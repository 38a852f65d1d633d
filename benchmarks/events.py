"""Whether the probabilities of copies and of genes come true.

    python benchmarks/events.py [--rounds 12] [--seed 1]

A round of each takes a few seconds.
"""

import argparse
import logging
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import cpstream

BIN = 1000
BANDS = (0, 0.1, 0.3, 0.5, 0.7, 0.9, 1.001)
GENE_COLUMNS = ("p_broken", "p_exon", "p_whole")
_APART = 300  # bins for each event


def write_counts(path: Path, rng: np.random.Generator, events: np.ndarray, depth: float) -> Path:
    """Each event is a start and an end, at any base, and its copies. A bin at an end is changed in part."""
    edges = np.arange((len(events) + 1) * _APART + 1) * BIN
    copies = np.full(len(edges) - 1, 2.0)
    for start, end, own in events:
        copies += (own - 2) * np.diff(edges.clip(start, end)) / BIN
    counts = rng.poisson(depth * (copies / 2 + 0.005) * rng.gamma(400, 1 / 400, len(copies)))
    rows = (f"c1\t{at}\t{at + BIN}\t{count}\n" for at, count in zip(edges.tolist(), counts.tolist(), strict=False))
    path.write_text("chrom\tstart\tend\tcount\n" + "".join(rows))
    return path


def scattered_events(rng: np.random.Generator, count: int, bins: tuple[int, int], copies: list[int]) -> np.ndarray:
    start = (np.arange(count) + 0.7) * _APART * BIN + rng.integers(0, 20 * BIN, count)
    size = BIN * np.exp(rng.uniform(*np.log(bins), count))
    return np.column_stack([start, start + size, rng.choice(copies, count)]).astype(np.int64)


def matches(result: cpstream.Result, truth: np.ndarray) -> Iterator[tuple[cpstream.Event, np.ndarray]]:
    """Each event with the planted one that it overlaps."""
    for event in result.events:
        overlap = np.minimum(truth[:, 1], event.outer_end) - np.maximum(truth[:, 0], event.outer_start)
        if overlap.max() > 0:
            yield event, truth[overlap.argmax()]


def copies_round(rng: np.random.Generator, folder: Path, depth: float, bins: tuple[int, int]) -> np.ndarray:
    """For each event found: the true copies, those stated (NaN for none), and their probability."""
    truth = scattered_events(rng, 100, bins, [0, 1, 3, 4, 5])
    (result,) = cpstream.stream(write_counts(folder / "counts.tsv", rng, truth, depth))
    return np.array([(true[2], own.copies, own.copies_probability) for own, true in matches(result, truth)], float)


def genes_round(rng: np.random.Generator, folder: Path, depth: float) -> np.ndarray:
    """For each gene near a found deletion's ends and each of GENE_COLUMNS: its probability, and whether it is so."""
    truth = scattered_events(rng, 100, (6, 60), [1])
    genes = []
    for owner, ends in enumerate(truth[:, :2].tolist()):
        for start in (np.repeat(ends, 12) + rng.integers(-14 * BIN, 12 * BIN, 24)).tolist():
            edges = start + np.cumsum(np.r_[0, rng.integers(50, 1500, rng.choice([1, 3, 5]))])
            genes.append((owner, edges.reshape(-1, 2)))
    with (folder / "genes.txt").open("w") as file:  # refFlat
        for number, (_, exons) in enumerate(genes):
            span, lists = f"{exons[0, 0]}\t{exons[-1, 1]}", (",".join(map(str, side)) for side in exons.T)
            file.write("\t".join([f"g{number}", f"t{number}", "c1", "+", span, span, str(len(exons)), *lists]) + "\n")
    options = cpstream.Options(genes=folder / "genes.txt")
    (result,) = cpstream.stream(write_counts(folder / "counts.tsv", rng, truth, depth), options)
    rows = []
    for event, (start, end, _) in matches(result, truth):
        hits = {int(hit.gene[1:]): hit for hit in event.genes}
        first = 24 * int(np.searchsorted(truth[:, 0], start))
        for number in range(first, first + 24):
            exons = genes[number][1]
            low, high = exons[0, 0], exons[-1, 1]
            facts = (
                low < start < high or low < end < high,
                ((exons[:, 0] < end) & (exons[:, 1] > start)).any(),
                start <= low and high <= end,
            )
            stated = [getattr(hits[number], column) if number in hits else 0.0 for column in GENE_COLUMNS]
            rows.append(np.column_stack([stated, facts]))
    return np.array(rows)


def by_band(stated: np.ndarray, happened: np.ndarray) -> list[tuple[float, int, float, float]]:
    """For each band of probability that occurs: its lower edge, its cases, their mean and the share that happened."""
    band = np.searchsorted(BANDS, stated, "right") - 1
    return [
        (BANDS[own], int(np.sum(band == own)), stated[band == own].mean(), happened[band == own].mean())
        for own in np.unique(band)
    ]


def show(title: str, stated: np.ndarray, happened: np.ndarray) -> None:
    print(title)
    for low, count, mean, share in by_band(stated, happened):
        print(f"  from {low:.1f}: {count:6,} cases, stated {mean:.3f}, happened {share:.3f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--rounds", type=int, default=12)
    parser.add_argument("--seed", type=int, default=1)
    args = parser.parse_args()
    logging.getLogger("cpstream").setLevel(logging.ERROR)
    rng = np.random.default_rng(args.seed)
    with tempfile.TemporaryDirectory() as name:
        folder, depths = Path(name), np.resize([15, 30, 100], args.rounds)
        true, stated, probability = np.concatenate([copies_round(rng, folder, own, (4, 100)) for own in depths]).T
        for copies in np.unique(true):
            own = stated[true == copies]
            print(
                f"{copies:.0f} copies: {len(own)} events, right {np.mean(own == copies):.3f}, "
                f"not stated {np.isnan(own).mean():.3f}"
            )
        told = np.isfinite(stated)
        show("copies_probability", probability[told], (stated == true)[told])
        rows = np.concatenate([genes_round(rng, folder, own) for own in np.resize([8, 12, 20], args.rounds)])
        for place, column in enumerate(GENE_COLUMNS):
            show(column, *rows[:, place].T)


if __name__ == "__main__":
    main()
