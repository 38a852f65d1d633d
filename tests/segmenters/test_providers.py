import math
import shutil
import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pytest

import cpstream
from cpstream.runtime import registry
from cpstream.segmenters.arcs import best_arc
from cpstream.segmenters.base import Series
from cpstream.segmenters.selection import fitted, score
from tests.engine.reference import enumerated, table

PROVIDERS = ["exact", "greedy", "cbs"]
TRUTH = np.array([60, 90, 250, 330])
MEAN = np.repeat([0.0, 3, 0, -2, 1], np.diff([0, *TRUTH, 400]))


@pytest.mark.parametrize("model", ["normal", "poisson"])
@pytest.mark.parametrize("segmenter", PROVIDERS)
class TestEveryProvider:
    @pytest.mark.parametrize("weighted", [False, True])
    @pytest.mark.parametrize(
        "choice",
        [{}, {"segments": 5}, {"penalty": 25}, {"criterion": "bic"}, {"criterion": "mbic"}, {"criterion": "icl"}],
    )
    def test_finds_clear_steps(self, segmenter, model, choice, weighted):
        random = np.random.default_rng(1)
        weights = random.uniform(0.5, 4, 400) if weighted else np.ones(400)
        values = (
            random.normal(MEAN, 0.6 / np.sqrt(weights))
            if model == "normal"
            else random.poisson((MEAN + 5) ** 2 * weights)
        )
        known = {"weights" if model == "normal" else "exposure": weights} if weighted else {}
        found = cpstream.segment(values, model, segmenter=segmenter, **known, **choice)
        assert found.dtype == np.int64
        assert np.abs(found[:, None] - TRUTH).min(axis=0).max() <= 2
        # By design, CBS cuts a false arc out of one segment in a hundred.
        assert found.size <= TRUTH.size + 2 * (segmenter == "cbs" and not choice)

    @pytest.mark.parametrize("criterion", [None, "bic", "icl"])
    @pytest.mark.parametrize("values", [[3], [3, 3], [0] * 50, [0.1] * 50])
    def test_constant_data_have_no_breakpoint(self, segmenter, model, values, criterion):
        assert cpstream.segment(values, model, segmenter=segmenter, criterion=criterion).size == 0

    def test_steps_without_noise(self, segmenter, model):
        assert cpstream.segment(np.repeat([0, 9.1, 0, 30], 20), model, segmenter=segmenter).tolist() == [20, 40, 60]

    @pytest.mark.parametrize("n", range(2, 8))
    def test_tiny_series_give_a_valid_start(self, segmenter, model, n):
        values = np.random.default_rng(n).poisson(5, n)
        found = cpstream.segment(values, model, segmenter=segmenter)
        assert cpstream.posterior(values, found, model).viterbi().size == found.size

    def test_a_fixed_number_of_segments_in_constant_data(self, segmenter, model):
        assert np.unique(cpstream.segment(np.ones(30), model, segmenter=segmenter, segments=4)).size == 3


def test_observations_of_no_weight_are_passed_over():
    values, weights = np.repeat([0, 99, 0, 5.0], [10, 3, 10, 10]), np.repeat([1, 0, 1, 1], [10, 3, 10, 10])
    assert cpstream.segment(values, weights=weights).tolist() == [23]


def test_icl_is_the_evidence_less_the_entropy():
    series = Series(values=np.random.default_rng(2).normal(np.repeat([0, 2, 0], 4)), criterion="icl")
    start = np.array([4, 8])
    _, probabilities, total = enumerated(table(fitted(series, start), 12), np.zeros((2, 12)))
    expected = total - math.log(probabilities.size) + probabilities @ np.log(probabilities) - math.log(12)
    assert score(series, start) == pytest.approx(expected)


@pytest.mark.parametrize("n", [4, 7, 8, 9, 63, 64, 150])
def test_the_best_arc_against_every_arc(n):
    random = np.random.default_rng(n)
    weights, rows = random.uniform(0.2, 5, n), random.normal(size=(5, n))
    arcs = [(i, j) for i in range(n) for j in range(i + 2, n + 1) if j - i < n and i != 1 and j != n - 1]
    for values, (gain, start, stop) in zip(rows, best_arc(rows * np.sqrt(weights), np.sqrt(weights), 0.0), strict=True):
        centred = weights * (values - np.average(values, weights=weights))
        gains = {(i, j): centred[i:j].sum() ** 2 / (w := weights[i:j].sum()) / (1 - w / weights.sum()) for i, j in arcs}
        assert gain == pytest.approx(max(gains.values()))
        assert gain == pytest.approx(gains[start, stop])


def test_cbs_keeps_its_false_positive_rate_on_skewed_noise():
    random = np.random.default_rng(3)
    called = sum(cpstream.segment(random.exponential(size=200), segmenter="cbs").size > 0 for _ in range(500))
    assert called <= 12


def test_cbs_mostly_agrees_with_dnacopy(tmp_path):
    if (
        not shutil.which("Rscript")
        or subprocess.run(["Rscript", "-e", "library(DNAcopy)"], capture_output=True).returncode
    ):
        pytest.skip("R with DNAcopy is not installed")
    samples = np.random.default_rng(4).normal(MEAN / 2, 1, (30, 400))
    np.savetxt(tmp_path / "samples.txt", samples.T)
    script = """library(DNAcopy); set.seed(1)
        for (x in read.table("samples.txt")) cat(segment(CNA(x, rep(1, 400), 1:400), verbose=0)$output$loc.end, "\n")"""
    lines = subprocess.run(["Rscript", "-e", script], cwd=tmp_path, capture_output=True, text=True, check=True).stdout
    theirs = [[int(end) for end in line.split()[:-1]] for line in lines.splitlines()]
    assert (
        sum(cpstream.segment(x, segmenter="cbs").tolist() == ends for x, ends in zip(samples, theirs, strict=True))
        >= 26
    )


@pytest.mark.parametrize(
    ("choice", "message"),
    [
        ({"segments": 0}, "from 1 to 400"),
        ({"segments": 401}, "from 1 to 400"),
        ({"segments": 400, "segmenter": "cbs"}, "use 'exact'"),
        ({"segments": 3, "penalty": 5}, "only one of"),
        ({"penalty": -1}, "above 0"),
        ({"criterion": "aic"}, "choose from bic"),
        ({"segmenter": "pelt"}, "no segmenter named"),
        ({"model": "student-t"}, "'normal' or 'poisson'"),
        ({"model": "poisson"}, "negative"),
        ({"exposure": np.ones(400)}, "does not apply"),
    ],
)
def test_bad_choices(choice, message):
    with pytest.raises(ValueError, match=message):
        cpstream.segment(MEAN, **choice)


@pytest.mark.parametrize(
    ("segment", "cause"),
    [
        (lambda series: [9, 3], "sorted"),
        (lambda series: [100, 400], "not from 1 to 399"),
        (lambda series: None, "flat list"),
        (lambda series: [5], "made 2 segments where 3"),
        (lambda series: series.values.sort(), "read-only"),
        (lambda series: sys.exit(0), "SystemExit"),
    ],
)
def test_a_broken_provider_is_named(monkeypatch, segment, cause):
    monkeypatch.setattr(registry, "load", lambda kind, name: lambda: SimpleNamespace(segment=segment))
    with pytest.raises(cpstream.InputError, match=f"the segmenter 'theirs'.*{cause}"):
        cpstream.segment(MEAN, segmenter="theirs", segments=3)


def test_the_interface_does_not_import_numba():
    code = "import sys, cpstream.segmenters.base, cpstream.models.base; sys.exit('numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
