"""Imported breakpoints, other providers and models, and the published method."""

import json

import numpy as np
import pytest

import cpstream
from benchmarks.simulation import write_bins, write_probes
from tests.analysing import analyse, breakpoints, peaks
from tests.conftest import ROOT


@pytest.fixture
def sample(tmp_path, rng):
    values = rng.normal(0, 0.15, 4000) + np.repeat([0, -0.6, 0, 0.45, 0], [800, 400, 1600, 600, 600])
    return write_bins(tmp_path / "sample.bedgraph", {"chr1": values.round(4)})


def bed(tmp_path, *bins):
    (tmp_path / "given.bed").write_text("".join(f"1\t{at * 1000}\t{at * 1000 + 1}\n" for at in bins))
    return tmp_path / "given.bed"


def test_imported_breakpoints_are_placed_and_unsupported_ones_show(tmp_path, sample):
    points = breakpoints(sample, breakpoints=bed(tmp_path, 780, 1215, 2000, 2800, 3400))
    assert [point.initial for point in points] == [780, 1215, 2000, 2800, 3400]
    spurious = points.pop(2)
    assert peaks(points) == pytest.approx([800, 1200, 2800, 3400], abs=2)
    assert min(point.evidence for point in points) > 0.999
    assert spurious.evidence < 0.1
    assert spurious.last - spurious.first > 500


def test_an_event_that_the_other_caller_missed_is_not_reported_and_does_no_harm(tmp_path, sample):
    real, spurious = breakpoints(sample, breakpoints=bed(tmp_path, 800, 2300))
    assert (real.peak, real.right_level < -0.05) == (800, True)
    assert spurious.evidence < 0.1
    assert 1200 <= spurious.first < spurious.last <= 2800


def test_imported_breakpoints_outside_the_data_or_in_one_gap_are_counted(tmp_path, sample):
    (tmp_path / "given.bed").write_text("1\t800000\t800001\n1\t800200\t800201\n1\t9000000\t9000001\n")
    cpstream.run(sample, tmp_path / "out", cpstream.Options(breakpoints=tmp_path / "given.bed"), outputs=["json"])
    record = json.loads((tmp_path / "out/sample.json").read_text())
    assert record["breakpoints"] == 1
    assert sorted(record["skipped"].values()) == [1, 1]


@pytest.mark.parametrize(
    "options",
    [{"segmenter": name} for name in ("exact", "cbs", "greedy")] + [{"segments": 5}, {"model": "normal"}],
    ids=str,
)
def test_other_providers_and_models_find_the_steps(sample, options):
    confident = [point for point in breakpoints(sample, **options) if point.evidence > 0.9]
    assert peaks(confident) == pytest.approx([800, 1200, 2800, 3400], abs=2)


def test_a_count_model_is_refused_for_log_ratios(sample):
    with pytest.raises(cpstream.InputError, match="--model poisson needs read counts"):
        analyse(sample, model="poisson")


@pytest.mark.parametrize("model", ["normal", "poisson"])
def test_the_paper_preset_is_the_librarys_posterior(tmp_path, rng, model):
    mean = np.repeat([1.0, 4.0, 1.0, 2.5], 100)
    values = rng.poisson(mean) if model == "poisson" else rng.normal(mean - 2, 1.5).round(4)
    (result,) = analyse(write_bins(tmp_path / "sample.bedgraph", {"1": values}), preset="paper", level=0.9)
    posterior = cpstream.posterior(values, [point.initial for point in result.breakpoints], model=model)
    assert len(result.breakpoints) >= 3
    assert [[point.first, point.last] for point in result.breakpoints] == posterior.intervals(0.9, "postcp").tolist()
    assert result.probability == pytest.approx(sum(map(posterior.probability, range(len(result.breakpoints)))))
    assert result.mean == pytest.approx(posterior.mean())


def test_the_paper_preset_gives_the_papers_table_1(tmp_path, shared_data):
    values = np.loadtxt(shared_data / "bt474/chr10.tsv", skiprows=1)[:, 1]
    sample = write_probes(tmp_path / "bt474.tsv", {"1": np.arange(120) * 1000 + 500}, lrr={"1": values})
    points = breakpoints(sample, preset="paper", breakpoints=bed(tmp_path, 68, 96))
    assert [(point.first, point.last) for point in points] == [(66, 76), (96, 96)]


def paper_positions(path, **options):
    results = analyse(path, preset="paper", **options)
    return {(one.sample, one.chrom): [(own.first, own.peak, own.last) for own in one.breakpoints] for one in results}


def test_the_paper_preset_gives_release_3ffed32s_positions():
    assert paper_positions(ROOT / "tests/releases/3ffed32/pair.tsv.gz", all_samples=True) == {
        ("A", "chr1"): [(100, 100, 100), (160, 160, 160)],
        ("A", "chr2"): [(219, 220, 220)],
        ("B", "chr1"): [(100, 100, 100), (200, 200, 200)],
        ("B", "chr2"): [],
    }


def test_the_paper_preset_gives_release_3ffed32s_positions_of_weak_steps(shared_data):
    found = paper_positions(shared_data / "bam/NA12878_restricted.bam")
    assert found["NA12878", "chr4"] == [(64, 64, 64), (77, 78, 78), (90, 90, 90), (96, 96, 96)]
    assert found["NA12878", "chrX"][:5] == [
        (12, 12, 12),
        (18, 21, 22),
        (92, 105, 107),
        (181, 186, 193),
        (237, 238, 238),
    ]
    assert sum(map(len, found.values())) == 20


def test_draws_are_seeded_ordered_and_follow_the_posterior(sample):
    (result,) = analyse(sample, draws=4000, seed=3)
    assert (np.diff(result.draws) > 0).all()
    assert np.bincount(result.draws.ravel(), minlength=4000) / 4000 == pytest.approx(result.probability, abs=0.03)
    assert (analyse(sample, draws=4000, seed=3)[0].draws == result.draws).all()
    assert (analyse(sample, draws=4000, seed=4)[0].draws != result.draws).any()


def test_many_unsupported_calls_share_the_chromosome_between_them(tmp_path, rng):
    """Memory follows the posteriors' total width, which must not grow as calls times observations."""
    size = 30_000
    path = write_bins(tmp_path / "flat.bedgraph", {"chr1": rng.normal(0, 0.15, size).round(4)})
    points = breakpoints(path, breakpoints=bed(tmp_path, *range(50, size, 100)))
    assert len(points) == size // 100
    assert sum(len(point.probability) for point in points) <= 2 * size
    assert max(point.evidence for point in points) < 0.5
