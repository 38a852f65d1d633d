"""Numbers that stand for "no value" are missing data, and true values that repeat are not."""

from collections import Counter

import numpy as np
import pytest

from benchmarks.simulation import write_bins
from cpstream.prepare.placeholders import find_placeholders, sentinels
from cpstream.prepare.values import ValueRange
from cpstream.signals import Signal
from tests.prepare.preparing import are_near, passing, prepared

BINS = 4000
COPIES = np.repeat([1, 0.5, 1], [1500, 600, 1900])


def holes(rng, scattered):
    return rng.choice(BINS, 150, replace=False) if scattered else np.r_[200:420, 1700:1790, 3000:3012]


@pytest.mark.parametrize("scattered", [False, True])
@pytest.mark.parametrize(
    ("kind", "filler"),
    [
        *(("log-ratio", filler) for filler in (0, 0.25, -7, -25, -999, 9999)),
        *(("ratio", filler) for filler in (-1, -9, 1)),
        *(("count", filler) for filler in (-1, 65535)),
    ],
)
def test_a_placeholder_is_missing_and_counted(tmp_path, rng, kind, filler, scattered):
    counts = rng.poisson(120 * COPIES)
    ratios = (counts + rng.uniform(-0.5, 0.5, BINS)) / 120
    values = {"log-ratio": np.log2(ratios).round(3), "ratio": ratios.round(3), "count": counts}[kind]
    values[rows := holes(rng, scattered)] = filler
    path = write_bins(tmp_path / "s.bedgraph", {"3": values})
    genome, _ = prepared(path)
    assert genome.kind == kind.replace("ratio", "depth").replace("log-depth", "log-ratio")
    assert all(reason.startswith("placeholder") for reason in +genome.skipped)
    assert len(rows) <= genome.skipped.total() <= len(rows) + 25
    found = passing(path)
    assert {event[1] for event in found} == {"DEL"}
    assert (found[0][2], found[-1][3]) == pytest.approx((1_500_000, 2_100_000), abs=10_000)


def test_placeholders_go_before_values_are_pooled(tmp_path, rng):
    values = rng.normal(0, 0.2, BINS)
    values[::37] = -88
    _, signals = prepared(write_bins(tmp_path / "s.bedgraph", {"3": values}), bin_size=10_000)
    assert signals["3"].values.min() > -0.5


def test_a_floor_in_stretches_is_warned_of(tmp_path, rng, caplog):
    values = rng.normal(0, 0.2, BINS)
    values[900:930] = -12
    prepared(write_bins(tmp_path / "s.bedgraph", {"3": values}))
    assert "-12 is taken for missing, and fills stretches such as that at 3:900,001" in caplog.text


def dropped(values, kind):
    start = np.arange(len(values))
    signal = Signal(sample="s", chrom="1", start=start, end=start + 1, values=values.astype(float))
    seen, skipped = ValueRange(), Counter()
    seen.see(signal)
    find_placeholders(seen, kind, sentinels(seen), False)(signal, skipped)
    return skipped


def test_rare_placeholders_are_found_among_many_values(rng):
    values = rng.normal(0, 0.2, 600_000).round(4)
    values[[5, 70_001, 70_002, 400_000]] = -15
    values[300_000:300_014] = 0.0312
    assert dropped(values, "log-ratio") == {"placeholder -15": 4, "placeholder, a constant run": 14}


def true_signals(rng, size):
    copies = np.repeat(rng.choice([0, 0.5, 1, 1, 1, 1, 1, 1.5, 4], 20), size // 20)
    for mean in (0.05, 0.7, 3, 12, 60, 900):
        counts, normal = rng.poisson(mean * copies), rng.poisson(mean, size)
        yield f"counts {mean}", "count", counts
        yield f"counts and a pseudocount {mean}", "count", counts + 1
        yield f"scaled counts {mean}", "depth", (counts * 0.0371).round(5)
        yield f"log counts {mean}", "log-ratio", np.log2(counts[counts > 0] / mean)
        yield f"ratios {mean}", "depth", counts / np.maximum(normal, 1)
        both = (counts > 0) & (normal > 0)
        yield f"log-ratios {mean}", "log-ratio", np.log2(counts[both] / normal[both]).round(4)
    for mean in (20, 150):
        efficiency = mean * rng.lognormal(0, 0.8, size)
        yield f"exome {mean}", "log-ratio", np.log2((rng.poisson(efficiency) + 1) / (rng.poisson(efficiency) + 1))
    levels = np.log2(np.maximum(copies, 0.2))
    for sd, digits in ((0.02, 1), (0.05, 1), (0.3, 0), (0.3, 1), (0.1, 2), (0.2, 3)):
        yield f"rounded {sd} {digits}", "log-ratio", rng.normal(levels, sd).round(digits)
    yield "clipped", "log-ratio", np.clip(rng.normal(levels, 0.3), -2.2, 1.5)
    yield "saturated", "count", np.minimum(rng.poisson(100 * copies), 250)
    yield "three digits", "depth", np.array([float(f"{value:.3g}") for value in rng.lognormal(levels, 0.2)])
    yield "no noise", "log-ratio", levels
    yield "states", "log-ratio", np.rint(levels)


@pytest.mark.parametrize("size", [200, 3000, 80_000])
def test_true_values_that_repeat_are_kept(rng, size):
    signals = [signal for signal in true_signals(rng, size) if len(signal[2])]
    assert not {name: lost for name, kind, values in signals if (lost := dropped(values, kind))}


@pytest.mark.parametrize("unknown", ["-1", "0", None])
def test_bins_that_a_finer_gc_track_shows_to_be_mostly_gap(tmp_path, rng, unknown):
    is_gap = (np.arange(8 * 900) // 8 // 100 == 4) & (np.arange(8 * 900) % 8 > 2)
    rows = ((i, unknown if gap else f"{rng.uniform(35, 55):.1f}") for i, gap in enumerate(is_gap))
    (tmp_path / "gc.bg").write_text("".join(f"3\t{i * 500}\t{i * 500 + 500}\t{gc}\n" for i, gc in rows if gc))
    counts = rng.poisson(300 * (1 - is_gap.reshape(-1, 8).mean(axis=1)))
    path = write_bins(tmp_path / "s.bedgraph", {"3": counts}, 4000)
    assert prepared(path, gc=tmp_path / "gc.bg")[0].skipped.total() == 100
    assert not passing(path, gc=tmp_path / "gc.bg")


def test_a_filler_in_coarsely_rounded_values_goes_by_its_runs(rng):
    values = rng.normal(np.log2(COPIES), 0.25).round(1)
    values[1700:1760] = 0
    assert 60 <= dropped(values, "log-ratio")["placeholder, a constant run"] <= 63


def test_each_chromosome_may_have_its_own_filler(tmp_path, rng):
    fillers = {"4": 0.0213, "5": -0.0377, "6": 0.1021}
    values = {chrom: rng.normal(0, 0.3, 1500).round(4) for chrom in fillers}
    for chrom, filler in fillers.items():
        values[chrom][::6] = filler
    genome, signals = prepared(write_bins(tmp_path / "s.bedgraph", values))
    assert not any(filler in signals[chrom].values for chrom, filler in fillers.items())
    assert genome.skipped.total() <= 755


def test_an_interpolated_gap_is_missing(rng):
    values = rng.normal(0, 0.3, BINS)
    values[700:900] = np.linspace(-0.4, 0.3, 200)
    assert dropped(values.round(4), "log-ratio") == {"placeholder, a straight line": 198}


@pytest.mark.parametrize("marks", [[-0.25], [-1, -2, -9], [3.4028235e38]])
def test_other_marks_leave_a_ratio_a_ratio(tmp_path, rng, marks):
    values = rng.lognormal(np.log(COPIES), 0.1).round(3)
    values[::40] = rng.choice(marks, 100)
    genome, _ = prepared(write_bins(tmp_path / "s.bedgraph", {"3": values}))
    assert (genome.kind, genome.skipped.total()) == ("depth", 100)


def test_strewn_zeros_are_missing_and_a_run_of_them_is_a_loss(tmp_path, rng):
    counts = rng.poisson(140 * COPIES) * (rng.random(BINS) > 0.12)
    counts[3000:3050] = 0
    found = passing(write_bins(tmp_path / "s.bedgraph", {"3": counts}))
    assert are_near(found, [("3", "DEL", 1_500_000, 2_100_000), ("3", "DEL", 3_000_000, 3_050_000)], 3000)


@pytest.mark.parametrize("stretches", [2, 9])
def test_many_stretches_of_zeros_are_doubted(tmp_path, rng, caplog, stretches):
    counts = rng.poisson(70, BINS)
    counts[200 : 200 + 300 * stretches].reshape(-1, 300)[:, :25] = 0
    assert len(prepared(write_bins(tmp_path / "s.bedgraph", {"3": counts}))[1]["3"]) == BINS
    assert ("9 stretches of zeros, the first at 3:200,001" in caplog.text) == bool(caplog.text) == (stretches == 9)
