import shutil
import subprocess
import sys

import numpy as np
import pytest
from cpstream_dnacopy import DNAcopy

from cpstream.plugin import InputError, Series

needs_r = pytest.mark.skipif(shutil.which("Rscript") is None, reason="Rscript is not installed")
COPIES = np.repeat([2, 1, 2, 4], [80, 40, 120, 60])
STEPS = [80, 120, 240]


def log_ratios(sd=0.1):
    return np.random.default_rng(5).normal(np.log2(COPIES / 2), sd)


@needs_r
def test_counts_with_exposure():
    exposure = np.tile([0.5, 2.0], 150)
    counts = np.random.default_rng(3).poisson(200 * COPIES * exposure).astype(float)
    assert DNAcopy().segment(Series(values=counts, weights=exposure, model="poisson")) == STEPS


@needs_r
def test_weights_reach_dnacopy():
    values, weights = log_ratios(), np.ones(300)
    values[20:26], weights[20:26] = 1, 1e-4
    assert DNAcopy().segment(Series(values=values)) == [20, 26, *STEPS]
    assert DNAcopy().segment(Series(values=values, weights=weights)) == STEPS


@needs_r
@pytest.mark.parametrize("values", [np.array([0.0, 1.0]), np.ones(50)], ids=["tiny", "constant"])
def test_no_breakpoint(values):
    assert DNAcopy().segment(Series(values=values)) == []


def test_what_it_cannot_do_is_explained(monkeypatch, tmp_path):
    with pytest.raises(InputError, match="drop --segments"):
        DNAcopy().segment(Series(values=log_ratios(), segments=3))
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(InputError, match=r"cannot find Rscript.*r-bioc-dnacopy"):
        DNAcopy().segment(Series(values=log_ratios()))


@needs_r
def test_the_command_runs_the_papers_pipeline(tmp_path):
    probes = tmp_path / "probes.tsv"
    rows = (f"1\t{1000 * i + 1}\t{value}\n" for i, value in enumerate(log_ratios()))
    probes.write_text("chrom\tpos\tlrr\n" + "".join(rows))
    options = ["--segmenter", "dnacopy", "--preset", "paper", "--sample", '"); stop("x']
    subprocess.run([sys.executable, "-m", "cpstream", "run", probes, "-o", tmp_path, *options], check=True)
    [bed] = tmp_path.glob("*.intervals.bed")
    assert np.loadtxt(bed, usecols=7).tolist() == [1000 * step for step in STEPS]
