"""Runs the real pipeline on a small input of every kind, so that every kernel is compiled as real runs call it."""

from __future__ import annotations

import logging
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from cpstream.engine import solve
from cpstream.engine.intervals import METHODS
from cpstream.models import BUILT_IN as MODELS
from cpstream.models.base import fit_model
from cpstream.options import Options
from cpstream.pipeline import stages
from cpstream.pipeline.panel_building import build_panel
from cpstream.pipeline.rehearsal.inputs import Simulation
from cpstream.readers.alignments import rans
from cpstream.runtime import progress
from cpstream.segmenters import BUILT_IN as SEGMENTERS
from cpstream.segmenters.base import Series, run_segmenter


def rehearse() -> None:
    with tempfile.TemporaryDirectory(prefix="cpstream-") as folder:
        scenes = _scenes(Path(folder))
        for done, (name, scene) in enumerate(scenes.items()):
            progress.restart()
            progress.report(f"{100 * done // len(scenes):3}% compiling for {name}")
            with _silence():
                scene()


def _scenes(folder: Path) -> dict[str, Callable[[], object]]:
    made = Simulation(folder)

    def run(path: Path, **options: Any) -> Callable[[], object]:
        return partial(stages.run, path, tempfile.mkdtemp(dir=folder), Options(threads=1, **options))

    vcf, counts, panel = made.array("vcf.gz"), made.counts(), folder / "normals.panel"
    reads, normals = made.reads(150), made.normals()
    return {
        "arrays": run(vcf, genes=made.genes(), draws=2),
        "BCF": run(made.array("bcf"), joint=True),
        "tables": run(counts, reference=made.reference()),
        "coverage": run(made.coverage(), bin_size=500),
        "short reads": run(reads),
        "CRAM": run(made.cram(reads)),
        "CRAM's codes": _range_codes,
        "long reads": run(made.reads(4000)),
        "a panel": partial(build_panel, [normals], panel, Options(threads=1)),
        "exomes": run(normals, samples=("normal0",), panel=panel),
        "the published method": run(counts, preset="paper"),
        "other callers": run(counts, segmenter="greedy"),
        "the library": _library,
    }


def _range_codes() -> None:
    """Which of these a file uses is its writer's choice, so each is given "AAAA" by hand."""
    rans.decode_4x8(np.array([0, *bytes(8), 65, 144, 0, 0, *[0, 0, 128, 0] * 4, *bytes(8)], np.uint8), 4)
    rans.decode_nx16(np.array([16, 65, 0, 160, 0, *[0, 128, 0, 0] * 4, *bytes(8)], np.uint8), 4)
    rans.decode_nx16(np.array([112, 7, 1, 1, 65, 3, 65], np.uint8), 4)


def _library() -> None:
    """Enough segments for the engine's banded screen."""
    size, cuts = 4000, np.arange(100, 4000, 100)
    values = np.random.default_rng(1).poisson(np.where(np.arange(size) // 100 % 2, 60, 30)).astype(np.float64)
    for model in MODELS:
        posterior = solve(emission := fit_model(model, values, cuts, None, None), cuts, size)
        for method in METHODS:
            posterior.intervals(method=method)
        posterior.mean()
    _ = solve(emission, cuts, size, log_prior=np.linspace(0, 1, size)).log_evidence
    for segmenter in SEGMENTERS:
        run_segmenter(segmenter, series := Series(values=values[:400]))
    run_segmenter("exact", replace(series, segments=4))


@contextmanager
def _silence() -> Iterator[None]:
    """What is said of the simulated samples is of no use to anyone."""
    before = logging.root.manager.disable
    logging.disable()
    try:
        yield
    finally:
        logging.disable(before)
