"""How honest the intervals are: prints the tables of docs/accuracy.md and redraws its figure, in about ten minutes.

    python benchmarks/accuracy.py [CALIBRATION_SCRIPT]

The script, by default ../shared/tools/calibration.py, supplies the standard cases and their scoring.
"""

import importlib.util
import sys
import tempfile
from functools import partial
from pathlib import Path
from types import ModuleType

import numpy as np
import pysam
from matplotlib.figure import Figure
from simulation import Score, allele_frequencies, layout, score, write_probes

import cpstream

ROOT = Path(__file__).resolve().parent.parent
SEEDS = range(1, 6)
LEVELS = (0.5, 0.8, 0.95, 0.99)
SIMULATED = ("gauss", "outliers", "waves", "counts")
WEAK = "weak steps (0.5 SD)"


def load(path: Path) -> ModuleType:
    sys.dont_write_bytecode = True
    spec = importlib.util.spec_from_file_location("calibration", path)
    module = sys.modules["calibration"] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def analyse(path: Path | list[Path], **options: object) -> list[cpstream.Result]:
    return list(cpstream.stream(path, cpstream.Options(**options)))


def row(*cells: object) -> None:
    print(
        "| " + " | ".join(f"{cell:.3f}" if isinstance(cell, float) else str(cell) for cell in cells) + " |", flush=True
    )


def signal_file(tool: ModuleType, person: str, folder: Path) -> Path:
    """One member of the trio, with the columns where the script expects them."""
    path = folder / f"{person}.txt"
    with pysam.VariantFile(str(tool.DATA / "penncnv/trio.bcf")) as trio, path.open("w") as out:
        out.write("Name\tChr\tPosition\tGType\tLog R Ratio\n")
        for probe in trio:
            if (ratio := probe.samples[person]["LRR"]) is not None:
                out.write(f"{probe.id}\t{probe.chrom}\t{probe.pos}\tNC\t{ratio}\n")
    return path


def standard_cases(tool: ModuleType, folder: Path) -> None:
    row("Case", "Calls", "Held", "Found", "Width", "Paper: calls", "Paper: held")
    files = {person: signal_file(tool, person, folder) for person in ("mother", "offspring")}
    relatives = {
        f"{name}, {person}": partial(tool.CASES[name], sample=path)
        for name in ("array", "flat")
        for person, path in files.items()
    }
    for name, case in (tool.CASES | relatives).items():
        means = {}
        for preset in ("calibrated", "paper"):
            scores = []
            for seed in SEEDS:
                profiles = tool.make(case, seed)
                results = analyse(tool.write(profiles, folder / name), preset=preset)
                spans = {one.chrom: [(point.start, point.end) for point in one.breakpoints] for one in results}
                scores.append(tool.score(profiles, spans))
            means[preset] = {key: float(np.mean([one[key] for one in scores])) for key in scores[0]}
        ours, paper = means.values()
        width = f"{ours['width']:.1f}"
        row(name, round(ours["calls"]), ours["held"], ours["found"], width, round(paper["calls"]), paper["held"])


def weak_steps(seed: int, path: Path) -> dict[str, np.ndarray]:
    rng = np.random.default_rng(seed)
    chromosome = layout(rng, 300_000, 600)
    values = 0.2 * (rng.normal(size=300_000) + 0.5 * (chromosome.segment % 2))
    write_probes(path, {"1": chromosome.position}, lrr={"1": values})
    return {"1": chromosome.truth}


def other_levels(tool: ModuleType, folder: Path) -> dict[str, np.ndarray]:
    """Per case and level, the reported mass and the share held."""
    row("Case", *(f"{level}: mass, held" for level in LEVELS), "Found at 0.95")
    curves = {}
    for name in (*SIMULATED, WEAK):
        scores = []
        for seed in SEEDS:
            if name == WEAK:
                path = folder / "weak.tsv"
                truths = weak_steps(seed, path)
            else:
                profiles = tool.make(tool.CASES[name], seed)
                path, truths = tool.write(profiles, folder / name), {c: one.truth for c, one in profiles.items()}
            by_level = [score(analyse(path, level=level), truths) for level in LEVELS]
            scores.append([(one.mass, one.held, one.found) for one in by_level])
        curves[name] = np.mean(scores, axis=0)
        row(name, *(f"{mass:.3f}, {held:.3f}" for mass, held, _ in curves[name]), curves[name][2, 2])
    return curves


def draw(curves: dict[str, np.ndarray], path: Path) -> None:
    figure = Figure(figsize=(5.2, 5), layout="constrained")
    axes = figure.subplots()
    axes.plot([0.5, 1], [0.5, 1], color="0.6", linestyle="--", label="perfect calibration")
    for (name, curve), marker in zip(curves.items(), "osD^v", strict=True):
        axes.plot(curve[:, 0], curve[:, 1], marker=marker, markersize=4, linewidth=1, label=name)
    axes.set(xlabel="Mean mass that the intervals report", ylabel="Share holding a true breakpoint", aspect="equal")
    axes.set_title(f"Levels {', '.join(map(str, LEVELS))}", fontsize=10)
    axes.legend(frameon=False)
    figure.savefig(path, dpi=110, metadata={"Software": None})


def channels(folder: Path) -> None:
    """Losses in half of the cells and gains in 70%, under LRR noise of 0.2 and BAF noise of 0.03."""
    scores: dict[str, list[Score]] = {"LRR": [], "LRR and BAF": [], "LRR of three samples, `--joint`": []}
    for seed in SEEDS:
        rng = np.random.default_rng(seed)
        chromosome = layout(rng, 120_000, 300)
        copies = np.array([[1, 1], [1, 0.5], [1, 1], [1.7, 1]])[chromosome.segment % 4]
        paths = [
            write_probes(
                folder / f"{name}.tsv",
                {"1": chromosome.position},
                lrr={"1": 0.6 * np.log2(copies.sum(axis=1) / 2) + rng.normal(0, 0.2, len(copies))},
                baf={"1": allele_frequencies(rng, copies)},
            )
            for name in "abc"
        ]
        runs = analyse(paths[0], baf=False), analyse(paths[0]), analyse(paths, joint=True, baf=False)[:1]
        for own, results in zip(scores.values(), runs, strict=True):
            own.append(score(results, {"1": chromosome.truth}))
    row("Data", "Mean width", "Mass", "Held", "Found")
    for name, own in scores.items():
        width, *shares = np.mean([(one.width, one.mass, one.held, one.found) for one in own], axis=0)
        row(name, f"{width:.1f}", *shares)


def short_events(folder: Path) -> None:
    """The share called of 20 events in 200,000 probes, under t noise with 7 degrees of freedom."""
    lengths = (3, 5, 10, 20)
    row("Step", *(f"{length} probes" for length in lengths))
    for step in (2, 3, 5):
        shares = []
        for length in lengths:
            called = 0
            for seed in SEEDS:
                values = np.random.default_rng(seed).standard_t(7, 200_000) * np.sqrt(5 / 7)
                firsts = np.arange(5000, 200_000, 10_000)
                values[(firsts[:, None] + np.arange(length)).ravel()] -= step
                path = write_probes(folder / "short.tsv", {"1": np.arange(200_000) * 3000}, lrr={"1": 0.15 * values})
                peaks = np.array([point.peak for point in analyse(path)[0].breakpoints])
                called += sum((np.abs(peaks - first - length / 2) <= length / 2 + 5).sum() == 2 for first in firsts)
            shares.append(f"{called / len(firsts) / len(SEEDS):.2f}")
        row(f"{step} SD", *shares)


def main() -> None:
    tool = load(Path(sys.argv[1]) if len(sys.argv) > 1 else ROOT.parent / "shared/tools/calibration.py")
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        standard_cases(tool, folder)
        draw(other_levels(tool, folder), ROOT / "docs/calibration.png")
        channels(folder)
        short_events(folder)


if __name__ == "__main__":
    main()
