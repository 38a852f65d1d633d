"""Signals that are not what the model takes them for get the right result, a refusal or a warning."""

import numpy as np
import pytest

from benchmarks.simulation import allele_frequencies, wave, write_bins, write_probes
from cpstream import InputError
from tests.analysing import breakpoints, holds
from tests.prepare.preparing import are_near, passing, prepared, write_reads


def frequencies(rng):
    baf = allele_frequencies(rng, np.ones((900, 2)))
    heterozygous = rng.binomial(40, 0.5, 900) / 40
    return {
        "array": baf,
        "unclipped": baf + rng.normal(0, 0.02, 900),
        "percent": 100 * baf,
        "heterozygous": heterozygous,
        "minor": np.minimum(heterozygous, 1 - heterozygous),
    }


@pytest.mark.parametrize("form", ["array", "unclipped", "percent", "heterozygous", "minor"])
def test_allele_frequencies_are_refused(tmp_path, rng, form):
    path = write_probes(tmp_path / "s.tsv", {"5": np.arange(900) * 7000}, value={"5": frequencies(rng)[form]})
    with pytest.raises(InputError, match="--alleles"):
        prepared(path)


def test_small_depths_are_no_allele_frequencies(tmp_path, rng):
    assert prepared(write_bins(tmp_path / "s.bedgraph", {"5": rng.poisson(80, 3000) / 170}))[0].kind == "depth"
    path = write_probes(tmp_path / "s.tsv", {"5": np.arange(900) * 7000}, value={"5": rng.normal(0.5, 0.05, 900)})
    assert prepared(path, kind="depth")[0].kind == "depth"


def smoothed(values, how, width):
    windows = np.lib.stride_tricks.sliding_window_view(np.pad(values, width // 2, mode="reflect"), width)
    if how == "repeated":
        return np.repeat(windows.mean(axis=1)[width // 2 :: width], width)
    weights = np.bartlett(width) if how == "pyramid" else None
    return np.median(windows, axis=1) if how == "median" else np.average(windows, axis=1, weights=weights)


@pytest.mark.parametrize(
    ("how", "width"), [("mean", 5), ("mean", 41), ("pyramid", 61), ("median", 31), ("repeated", 9)]
)
def test_a_smoothed_track_gives_its_steps_and_a_warning(tmp_path, rng, caplog, how, width):
    values = smoothed(rng.normal(np.repeat([0, -0.7, 0], [2000, 1500, 2500]), 0.4), how, width)
    points = breakpoints(write_bins(tmp_path / "s.bedgraph", {"5": values}))
    assert "look smoothed" in caplog.text
    sure = [point.peak_start for point in points if point.evidence > 0.9]
    assert sure == pytest.approx([2_000_000, 3_500_000], abs=3000 * width)


@pytest.mark.parametrize("correlation", [0.5, 0.9, 0.995])
def test_waves_and_many_steps_are_no_smoothing_and_no_slope(tmp_path, rng, caplog, correlation):
    steps = {str(chrom): np.repeat(rng.choice([-1, 0, 0, 0.58], chrom), 2400 // chrom) for chrom in range(1, 13)}
    values = {chrom: rng.normal(own + 0.15 * wave(rng, len(own), correlation), 0.1) for chrom, own in steps.items()}
    values["13"] = rng.normal(np.repeat([-1, 0, 0.58, 1], 500), 0.1)
    prepared(write_bins(tmp_path / "s.bedgraph", values))
    assert not caplog.text


@pytest.mark.parametrize("fold", [1.25, 3])
@pytest.mark.parametrize("shape", ["tent", "turned", "cosine", "line"])
def test_events_are_found_on_a_slope(tmp_path, rng, caplog, shape, fold):
    at = np.arange(6000) / 6000
    height = {
        "tent": np.abs(2 * at - 1),
        "turned": np.abs(2 * ((at + 0.19) % 1) - 1),
        "cosine": np.cos(np.pi * at) ** 2,
        "line": at,
    }[shape]
    copies = np.repeat([1, 2, 1, 0.5, 1], [700, 250, 3050, 30, 1970])
    path = write_bins(tmp_path / "s.bedgraph", {"genome": rng.poisson(150 * copies * fold**height)}, 500)
    truths = [("genome", "DUP", 350_000, 475_000), ("genome", "DEL", 2_000_000, 2_015_000)]
    assert are_near(passing(path), truths, 1500)
    assert "slopes steadily" in caplog.text


def captured(rng, path, copies):
    targets = 40_000 + 9000 * np.arange(len(copies))
    reads = np.repeat(targets, rng.poisson(250 * copies))
    starts = np.r_[reads + rng.integers(0, 250, len(reads)), rng.integers(0, 2_000_000, 3000)]
    return write_reads(path, {"chr4": 2_000_100}, {"chr4": starts})


def test_capture_reads_need_targets_or_a_control(tmp_path, rng, caplog):
    sample = captured(rng, tmp_path / "s.bam", np.repeat([1, 2, 1], [30, 15, 35]))
    with pytest.raises(InputError, match="--targets"):
        prepared(sample)
    points = breakpoints(sample, control=captured(rng, tmp_path / "normal.bam", np.ones(80)))
    assert "give --targets" in caplog.text
    assert [holds(point, base) for point, base in zip(points, (305_000, 440_000), strict=True)] == [True, True]


def test_accessions_match_the_names_of_a_control_and_an_exclusion(tmp_path, rng):
    bias = rng.lognormal(0, 0.3, 3000)
    copies = np.repeat([1, 0.5, 1, 2, 1], [500, 300, 1200, 200, 800])
    sample = write_bins(tmp_path / "s.bedgraph", {"NC_000007.13": rng.poisson(200 * bias * copies)})
    control = write_bins(tmp_path / "n.bedgraph", {"chr7": rng.poisson(400 * bias)})
    (tmp_path / "mask.bed").write_text("7\t2000000\t2200000\n")
    found = passing(sample, control=control, exclude=tmp_path / "mask.bed")
    assert are_near(found, [("NC_000007.13", "DEL", 500_000, 800_000)], 3000)


def test_binned_allele_fractions_are_refused_or_doubted(tmp_path, rng, caplog):
    fractions = rng.binomial(70, 0.5, 1200) / 70
    with pytest.raises(InputError, match="--alleles"):
        prepared(write_bins(tmp_path / "s.bedgraph", {"5": fractions}))
    assert not caplog.text
    prepared(write_bins(tmp_path / "s.bedgraph", {"5": np.abs(fractions - 0.5) + 0.001}))
    assert "--alleles" in caplog.text


def test_smoothing_shows_through_rounding(tmp_path, rng, caplog):
    values = smoothed(rng.poisson(np.repeat([24, 12, 24], [2000, 1500, 2500])), "mean", 21).round()
    points = breakpoints(write_bins(tmp_path / "s.bedgraph", {"5": values}))
    assert "look smoothed" in caplog.text
    sure = [point.peak_start for point in points if point.evidence > 0.9]
    assert sure == pytest.approx([2_000_000, 3_500_000], abs=50_000)


@pytest.mark.parametrize("digits", [1, 3])
def test_many_clear_steps_in_wide_bins_are_no_smoothing(tmp_path, rng, caplog, digits):
    levels = np.repeat(rng.normal(0, 0.8, 250), rng.geometric(1 / 10, 250))
    prepared(write_bins(tmp_path / "s.bedgraph", {"5": rng.normal(levels, 0.05).round(digits)}, 50_000))
    assert not caplog.text


@pytest.mark.parametrize(("fineness", "cuts"), [(1, []), (25, [35, 70, 100, 110])], ids=["few bins", "contigs"])
def test_a_slope_in_few_bins_or_in_contigs(tmp_path, rng, cuts, fineness):
    at = np.arange(180 * fineness) / 180 / fineness
    counts = rng.poisson(9000 / fineness * 2.2 ** np.abs(2 * ((at + 0.4) % 1) - 1))
    counts[140 * fineness : 145 * fineness] *= 2
    pieces = {f"contig_{i}": own for i, own in enumerate(np.split(counts, np.multiply(cuts, fineness).astype(int)))}
    found = passing(write_bins(tmp_path / "s.bedgraph", pieces, 25_000 // fineness))
    start = 25_000 * (140 - max(cuts, default=0))
    assert are_near(found, [(list(pieces)[-1], "DUP", start, start + 125_000)], 25_000)


def test_accessions_of_two_builds_are_refused(tmp_path, rng):
    sample = write_bins(tmp_path / "s.bedgraph", {"gi|224589819|ref|NC_000007.13|": rng.poisson(200, 300)})
    (mask := tmp_path / "mask.bed").write_text("NC_000007.13\t0\t20000\n")
    assert prepared(sample, exclude=mask)[0].skipped["excluded"] == 20
    mask.write_text("NC_000007.14\t0\t20000\n")
    with pytest.raises(InputError, match="same genome build"):
        prepared(sample, exclude=mask)
