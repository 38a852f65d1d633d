"""BigWig and bigBed, read back by two independent libraries."""

import numpy as np
import pybigtools
import pyBigWig
import pytest

from cpstream.writers.bbi import BigBedFile, BigWigFile, bigwig, container, write_bigwig


def random_track(rng, count, layout):
    widths = {"bins": np.full(count, 7), "probes": np.ones(count, int)}.get(layout)
    if widths is None:
        widths = np.where(rng.random(count) < 0.002, 9000, rng.integers(1, 9, count))
    end = np.cumsum(widths + (0 if layout == "bins" else rng.integers(0, 12, count))) + 5
    return end - widths, end, rng.normal(1, 2, count).astype(np.float32).astype(float)


def rows(start, end, values):
    return list(zip(start.tolist(), end.tolist(), values.tolist(), strict=True))


@pytest.fixture(params=["bins", "probes", "ragged"])
def written(request, tmp_path, monkeypatch):
    monkeypatch.setattr(container, "_BATCH", 1000)  # so that zoom cells straddle batches
    monkeypatch.setattr(container, "_HELD_INTERVALS", 1500)
    rng = np.random.default_rng(3)
    tracks = {name: random_track(rng, count, request.param) for name, count in [("b", 20_000), ("a", 1), ("c", 4097)]}
    lengths = {"none": 10} | {name: int(track[1][-1]) for name, track in tracks.items()}
    write_bigwig(tmp_path / "t.bw", lengths, [(name, *track) for name, track in tracks.items()])
    return str(tmp_path / "t.bw"), lengths, tracks


def test_both_libraries_read_every_interval(written, tmp_path):
    path, lengths, tracks = written
    first, second = pyBigWig.open(path), pybigtools.open(path)
    assert first.chroms() == second.chroms() == lengths
    for name, track in tracks.items():
        assert list(first.intervals(name)) == list(second.records(name)) == rows(*track)
    assert not first.intervals("none")
    assert [file.name for file in tmp_path.iterdir()] == ["t.bw"]


def test_zoom_records_equal_sums_over_single_bases(written):
    path, lengths, tracks = written
    file = pybigtools.open(path)
    assert len(file.zooms()) >= 2
    for name, track in tracks.items():
        bases = np.full(lengths[name], np.nan)
        for start, end, value in rows(*track):
            bases[start:end] = value
        for width in file.zooms():
            records = list(file.zoom_records(width, name))
            cells = np.unique(np.flatnonzero(~np.isnan(bases)) // width)
            assert [start // width for start, _, _ in records] == cells.tolist()
            assert sum(summary["bases_covered"] for _, _, summary in records) == np.isfinite(bases).sum()
            for start, end, summary in records[:: len(records) // 300 + 1]:
                held = bases[start:end][~np.isnan(bases[start:end])]
                found = [summary[key] for key in ("bases_covered", "min_val", "max_val", "sum", "sum_squares")]
                assert np.allclose(found, [len(held), held.min(), held.max(), held.sum(), held @ held], rtol=1e-6)


def test_zoomed_and_exact_statistics_agree(written):
    path, _, tracks = written
    file = pyBigWig.open(path)
    for kind in ("mean", "max", "min", "coverage"):
        assert file.stats("b", type=kind) == pytest.approx(file.stats("b", type=kind, exact=True), rel=1e-5)
    start, end, values = map(np.concatenate, zip(*tracks.values(), strict=True))
    summary = pybigtools.open(path).info()["summary"]
    assert summary["basesCovered"] == (end - start).sum()
    assert summary["sum"] == pytest.approx((end - start) @ values)
    assert (summary["min"], summary["max"]) == (values.min(), values.max())


def test_a_narrow_peak_is_the_maximum_at_every_zoom(tmp_path):
    write_bigwig(tmp_path / "t.bw", {"1": 250_000_000}, [("1", np.array([10**8]), np.array([10**8 + 9]), np.ones(1))])
    file = pyBigWig.open(str(tmp_path / "t.bw"))
    for pixels in (1, 50, 1000):
        assert max(value or 0 for value in file.stats("1", type="max", nBins=pixels)) == 1


@pytest.mark.parametrize("count", [256, 257, 3000])
def test_many_contigs(tmp_path, count):
    lengths = {f"scaffold_{i}": 100 + i for i in range(count)}
    tracks = [(name, np.array([3]), np.array([length]), np.array([length / 4])) for name, length in lengths.items()]
    write_bigwig(tmp_path / "t.bw", lengths, tracks)
    first, second = pyBigWig.open(str(tmp_path / "t.bw")), pybigtools.open(str(tmp_path / "t.bw"))
    assert first.chroms() == second.chroms() == lengths
    for name, *track in tracks[::16] + tracks[-1:]:
        assert list(first.intervals(name)) == list(second.records(name)) == rows(*track)
        assert first.stats(name, type="max") == [lengths[name] / 4]


def test_trees_of_three_levels(tmp_path, monkeypatch):
    monkeypatch.setattr(bigwig, "_FORMAT", container.Format(magic=0x888FFC26, items_per_block=1))
    monkeypatch.setattr("cpstream.writers.bbi.trees._FANOUT", 4)
    lengths = {f"c{i}": 10_000 for i in range(40)}
    track = random_track(np.random.default_rng(1), 50, "probes")
    write_bigwig(tmp_path / "t.bw", lengths, [(name, *track) for name in lengths])
    first, second = pyBigWig.open(str(tmp_path / "t.bw")), pybigtools.open(str(tmp_path / "t.bw"))
    for name in lengths:
        assert list(first.intervals(name)) == list(second.records(name)) == rows(*track)


def test_the_largest_coordinates(tmp_path):
    top = 2**32 - 1
    track = np.array([0, 2**31 + 5, top - 1]), np.array([2**31 + 5, top - 1, top]), np.array([1.0, 2.0, 3.0])
    write_bigwig(tmp_path / "t.bw", {"a": top, "b": top}, [("a", *track), ("b", *track)])
    file = pybigtools.open(str(tmp_path / "t.bw"))
    assert list(file.records("b")) == rows(*track)  # pyBigWig would show them as negative
    for width in file.zooms():
        assert sum(summary["bases_covered"] for *_, summary in file.zoom_records(width, "b")) == top


def test_an_empty_track_holds_one_zero(tmp_path):
    write_bigwig(tmp_path / "t.bw", {"a": 1000, "b": 9}, [])
    assert pyBigWig.open(str(tmp_path / "t.bw")).intervals("a") == ((0, 1, 0.0),)
    assert list(pybigtools.open(str(tmp_path / "t.bw")).records("b")) == []


@pytest.mark.parametrize(
    ("chrom", "start", "end", "value", "message"),
    [
        ("b", [0, 4], [5, 9], 1, "overlapping"),
        ("b", [4], [4], 1, "empty"),
        ("b", [4], [101], 1, "outside"),
        ("b", [4], [5], np.nan, "NaN"),
        ("a", [8], [9], 1, "repeated"),
        ("z", [8], [9], 1, "unknown"),
    ],
)
def test_what_would_damage_the_file_is_refused(tmp_path, chrom, start, end, value, message):
    file = BigWigFile(tmp_path / "t.bw", {"a": 100, "b": 100})
    file.add("a", np.array([0]), np.array([1]), np.ones(1))
    with pytest.raises(ValueError, match=message):
        file.add(chrom, np.array(start), np.array(end), np.full(len(start), float(value)))


def test_bigbed_finds_nested_features_and_counts_their_depth(tmp_path):
    rest = "n\t0\t.\t0\t0\t1,2,3"
    features = [(0, 900_000, rest)] + [(100 * i, 100 * i + 150, rest) for i in range(1, 1500)]
    file = BigBedFile(tmp_path / "t.bb", {"a": 10, "b": 1_000_000})
    file.add("a", [])
    file.add("b", features)
    file.close()
    first, second = pyBigWig.open(str(tmp_path / "t.bb")), pybigtools.open(str(tmp_path / "t.bb"))
    assert first.entries("b", 0, 1_000_000) == features
    assert first.entries("b", 800_000, 800_001) == features[:1]
    assert [record[:2] for record in second.records("b")] == [feature[:2] for feature in features]
    summary = second.info()["summary"]
    assert (summary["basesCovered"], summary["max"], summary["sum"]) == (900_000, 3, 900_000 + 1499 * 150)


def test_a_deflate_without_its_c_functions_writes_the_same_file(written, tmp_path, monkeypatch):
    path, lengths, tracks = written
    monkeypatch.setattr("cpstream.writers.bbi.blocks._libdeflate", lambda: None)
    write_bigwig(tmp_path / "plain.bw", lengths, [(name, *track) for name, track in tracks.items()])
    assert (tmp_path / "plain.bw").read_bytes() == (tmp_path / path).read_bytes()
