from dataclasses import replace

import numpy as np
import pybigtools
import pyBigWig
import pytest

from tests.writers.samples import bins, make_result, probes, publish, stepped


def intervals(folder, track, chrom="chr2"):
    return np.array(pyBigWig.open(str(folder / f"s.{track}.bw")).intervals(chrom)).T


def test_probabilities_lie_in_their_gaps_and_add_up_to_the_rows_of_the_bed(tmp_path):
    results = stepped()
    folder = publish(tmp_path, results)
    file = pybigtools.open(str(folder / "s.prob.bw"))
    total = sum(value for chrom in file.chroms() for _, _, value in file.records(chrom))
    assert total == pytest.approx(len((folder / "s.intervals.bed").read_text().splitlines()), abs=1e-6)
    anchor = results[1].anchor
    assert intervals(folder, "prob", "chr10")[:, 2] == pytest.approx([anchor[1999], anchor[2000], 0.6], rel=1e-7)


def test_equal_neighbouring_gaps_stay_apart(tmp_path):
    result = make_result("chr2", bins(100), (50,), (0.0, 1.0), shape=np.full(5, 0.2))
    assert intervals(publish(tmp_path, [result]), "prob")[2] == pytest.approx([0.2] * 5)


def test_the_signal_keeps_every_observation(tmp_path):
    result = replace(make_result("chr2", bins(100)), values=np.repeat([2.0, 3.0], 50))
    assert np.array_equal(intervals(publish(tmp_path, [result]), "signal"), [result.start, result.end, result.values])


@pytest.mark.parametrize("seed", range(10))
def test_overlapping_and_nested_bins_keep_their_anchors(tmp_path, seed):
    rng = np.random.default_rng(seed)
    anchor = 1000 + np.cumsum(rng.integers(1, 30, 300))
    reach = rng.choice([0, 1, 10, 500], 300)
    result = replace(make_result("chr2", (anchor - reach, anchor + reach + 1)), mean=np.arange(300.0))
    folder = publish(tmp_path, [result], outputs=("signal", "mean"))
    for track in ("signal", "mean"):
        start, end, _ = intervals(folder, track)
        assert np.all((start <= anchor) & (anchor < end))
        assert np.all(end[:-1] <= start[1:])
    assert np.array_equal(result.start, anchor - reach)


def test_the_mean_is_a_line_through_probes(tmp_path):
    result = make_result("chr2", probes(1000), (400,), (0.0, -1.0))
    start, end, values = intervals(publish(tmp_path, [result]), "mean")
    assert values.tolist() == [0, -1]
    assert (start[0], end[1]) == (result.start[0], result.end[-1])
    assert result.start[399] < end[0] == start[1] <= result.start[400]


def test_the_mean_is_not_drawn_across_a_centromere(tmp_path):
    start = np.append(bins(50)[0], bins(50, origin=1_900_000)[0])
    folder = publish(tmp_path, [make_result("chr2", (start, start + 1000))])
    assert intervals(folder, "mean")[:2].T.tolist() == [[0, 50_000], [1_900_000, 1_950_000]]


def test_one_observation(tmp_path):
    folder = publish(tmp_path, [make_result("chr2", bins(1), levels=(0.5,))])
    assert intervals(folder, "mean").T.tolist() == [[0, 1000, 0.5]]


def test_threads_change_no_byte(tmp_path):
    results = [make_result(chrom, bins(30_000, 50), (999,), (0.0, 1.0)) for chrom in ("chr2", "chr10")]
    one, four = publish(tmp_path / "one", results), publish(tmp_path / "four", results, threads=4)
    assert {file.name: file.read_bytes() for file in one.iterdir()} == {f.name: f.read_bytes() for f in four.iterdir()}
