"""Runs become observations alike in bedGraph and BigWig."""

import numpy as np
import pyBigWig
import pytest

from cpstream.errors import InputError
from cpstream.readers import runs
from tests.readers.tracks.reading import column, lines, observations, read, save


@pytest.fixture(params=["bedGraph", "BigWig"])
def track(request, tmp_path):
    def write(start, end, values):
        start, end, values = (np.asarray(array).tolist() for array in (start, end, np.array(values, float)))
        if request.param == "bedGraph":
            return save(tmp_path, lines(("chr1", *row) for row in zip(start, end, values, strict=True)))
        file = pyBigWig.open(str(tmp_path / "track.bw"), "w")
        file.addHeader([("chr1", end[-1])], maxZooms=0)
        file.addEntries(["chr1"] * len(start), start, ends=end, values=values)
        file.close()
        return tmp_path / "track.bw"

    return write


def merged(values, size=1, zeros=True):
    edges = np.flatnonzero(np.r_[True, values[1:] != values[:-1], True])
    kept = (values[edges[:-1]] != 0) | zeros
    return edges[:-1][kept] * size, edges[1:][kept] * size, values[edges[:-1]][kept]


def coverage(depth, bases, read_length=150):
    reads = np.cumsum(np.random.default_rng(1).poisson(depth / read_length, bases + read_length))
    values = (reads[read_length:] - reads[:-read_length]).astype(float)
    values[bases // 2 : bases // 2 + 5000] = 0
    values[[0, -1]] = 1
    return values


@pytest.mark.parametrize("mean", [0.2, 3, 30, 3000])
def test_merged_bins_are_split_back(track, mean):
    counts = np.random.default_rng(1).poisson(mean, 4000)
    counts[1000:1300] = 0
    counts[-3:] = 7
    start, end, values = merged(counts, 500)
    end[-1] -= 123
    dataset = read(track(start, end, values))
    assert observations(dataset) == [("chr1", 500 * i, min(500 * i + 500, end[-1]), n) for i, n in enumerate(counts)]
    assert (dataset.bin_size, dataset.kind) == (500, "unknown")


def test_omitted_zeros_come_back_only_where_counts_are_low(track):
    rng = np.random.default_rng(2)
    low, high = np.r_[1, rng.poisson(2, 2000), 1], np.r_[90, rng.poisson(90, 2000), 90]
    high[500:600] = 0
    assert [row[3] for row in observations(read(track(*merged(low, 1000, zeros=False))))] == low.tolist()
    assert column(read(track(*merged(high, 1000, zeros=False))), "values").tolist() == high[high > 0].tolist()


@pytest.mark.parametrize("design", ["targets", "abutting", "round", "round counts", "probes"])
def test_unequal_bins_and_probes_stay_as_they_are(track, design):
    rng = np.random.default_rng(3)
    width = rng.choice([1000, 1000, 2000, 5000], 3000) if "round" in design else rng.integers(100, 900, 3000)
    width = np.ones(3000, int) if design == "probes" else width
    end = np.cumsum(width + (rng.integers(0, 9000, 3000) if design in ("targets", "probes") else 0))
    values = rng.poisson(50, 3000) if design != "round" else rng.integers(-500, 500, 3000) / 512
    dataset = read(track(end - width, end, values))
    assert observations(dataset) == [("chr1", *row) for row in zip(end - width, end, values, strict=True)]
    assert dataset.bin_size is None


@pytest.mark.parametrize("zeros", [True, False])
@pytest.mark.parametrize(("depth", "read_length"), [(30, 150), (0.2, 150), (5, 10_000)])
def test_per_base_depth_is_averaged(track, depth, read_length, zeros):
    values = coverage(depth, 400_123, read_length)
    dataset = read(track(*merged(values, zeros=zeros)), bin_size=1000)
    expected = [values[at : at + 1000].mean() for at in range(0, len(values), 1000)]
    np.testing.assert_allclose(column(dataset, "values"), expected, rtol=1e-12)
    assert (dataset.kind, dataset.bin_size, column(dataset, "end")[-1]) == ("depth", 1000, len(values))


def test_fine_bins_are_made_only_in_the_region(track):
    values = coverage(30, 20_000)
    start, end, depth = merged(values)
    path = track([*start, end[-1]], [*end, 2_000_000_000], [*depth, 0])
    found = observations(read(path, bin_size=50, region="1:1,020-2,000"))
    assert found == [("chr1", at, at + 50, values[at : at + 50].mean()) for at in range(1000, 2000, 50)]


def test_the_bin_size_follows_the_depth_and_not_the_scale(track):
    def size(values):
        return read(track(*merged(values))).bin_size

    assert size(coverage(30, 300_000)) == size(coverage(30, 300_000) / 64) == 500
    assert size(coverage(2, 2_000_000)) == 5000


def test_uncovered_bases_of_a_log_ratio_track_are_missing(track):
    start = np.r_[0:150, 400:450]
    dataset = read(track(start, start + 1, np.where(start < 100, 1.0, -0.5)), bin_size=100)
    assert observations(dataset) == [("chr1", 0, 100, 1), ("chr1", 100, 200, -0.5), ("chr1", 400, 450, -0.5)]
    assert dataset.kind == "log-ratio"


def test_per_base_rows_in_any_order(tmp_path, route):
    values = coverage(30, 12_000)[:3000]
    rows = [(chrom, *row) for row in zip(*merged(values), strict=True) for chrom in "ab"]
    found = observations(read(save(tmp_path, lines(rows[::-1])), bin_size=500))
    assert found == [(c, at, at + 500, values[at : at + 500].mean()) for c in "ab" for at in range(0, 3000, 500)]


@pytest.mark.parametrize("header", ["", "#CHROM\tPOS\ta.bam\n"])
def test_samtools_depth(tmp_path, header):
    values = coverage(30, 12_000)
    dataset = read(save(tmp_path, header + lines(("1", at, int(n)) for at, n in enumerate(values, 1))))
    np.testing.assert_allclose(column(dataset, "values"), values.reshape(-1, dataset.bin_size).mean(axis=1))
    assert dataset.bin_size == 100


def test_a_grid_that_breaks_later_is_not_declared(tmp_path, monkeypatch):
    monkeypatch.setattr(runs, "LOOK_AHEAD", 10)
    rows = [("a", 100 * i, 100 * i + 100, i) for i in range(20)] + [("b", 0, 70, 1), ("b", 130, 200, 2)]
    dataset = read(save(tmp_path, lines(rows)))
    assert (observations(dataset), dataset.bin_size) == (rows, None)


def test_too_many_bins_are_refused_before_they_are_made(track):
    with pytest.raises(InputError, match="chr1 has 21,000,000 bins of 100 bp"):
        read(track([0, 100, 200, 300], [100, 200, 300, 2_100_000_000], [1, 2, 3, 0]))
