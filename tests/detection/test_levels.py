"""What the model makes of levels that recur, levels that do not, waves and erratic stretches."""

import numpy as np
import pytest

import cpstream
from benchmarks.simulation import allele_frequencies, wave, write_bins
from tests.analysing import analyse, breakpoints, peaks
from tests.detection.samples import SPACING, given, noisy, steps, table

OTHERS = [str(chrom) for chrom in range(2, 10)]


def lost(level):
    return dict.fromkeys(OTHERS, steps((0, 500), (level, 500), (0, 500)))


def test_a_step_to_a_level_that_recurs_needs_less_proof(tmp_path, rng):
    """The other chromosomes have as many steps either way, and the same noise."""
    arms = rng.normal(size=(3, 800))
    for part in (slice(0, 770), slice(770, None)):
        arms[:, part] -= arms[:, part].mean(axis=1, keepdims=True)
    weak = {f"{10 + k}": own + steps((0, 770), (-0.8, 30)) for k, own in enumerate(arms)}
    evidence = {}
    for level in (-0.8, 2.0):
        for chrom, own in weak.items():
            sample = table(tmp_path, noisy(np.random.default_rng(1), lost(level)) | {chrom: own})
            (point,) = breakpoints(sample, breakpoints=given(tmp_path, {chrom: [770]}))
            evidence.setdefault(level, []).append(point.evidence)
    recurring, alone = np.array(list(evidence.values()))
    assert (recurring > alone + 0.15).all()
    assert recurring.mean() > 0.7


@pytest.mark.parametrize("subclone", [-1.2, -0.5, 0.7, 6])
def test_a_level_that_occurs_once_is_found(tmp_path, rng, subclone):
    means = {"1": steps((0, 1000), (subclone, 800), (0, 1000))} | lost(-3)
    points = analyse(table(tmp_path, noisy(rng, means)))[0].breakpoints
    assert peaks(points) == pytest.approx([1000, 1800], abs=1 + 12 / subclone**2)
    assert min(point.evidence for point in points) > 0.9


@pytest.mark.parametrize("seed", range(4))
def test_steps_that_noise_could_never_make_are_sure(tmp_path, seed):
    """Each is over 20 standard errors high."""
    mean = steps((0, 700), (1.5, 300), (0, 900), (-4, 8), (0, 600))
    points = breakpoints(table(tmp_path, noisy(np.random.default_rng(seed), {"1": mean})))
    for cut in (700, 1000):
        assert max(point.evidence for point in points if abs(point.peak - cut) < 10) > 0.95


def test_weak_arm_level_steps_are_found_under_waves(tmp_path, rng):
    means = {str(chrom): steps((0, 1500), (0.5 * (chrom % 3 - 1), 1500)) for chrom in range(1, 19)}
    genome = {chrom: own + 0.12 * wave(rng, 3000, 0.98) for chrom, own in noisy(rng, means).items()}
    calls = [(np.ptp(means[one.chrom]), peaks(one.breakpoints)) for one in analyse(table(tmp_path, genome))]
    found = sum(bool(step) and any(abs(peak - 1500) < 150 for peak in own) for step, own in calls)
    assert found >= 11
    assert sum(len(own) for _, own in calls) <= found + 2


def test_a_whole_chromosome_with_a_small_shift_is_an_event(tmp_path, rng):
    counts = {str(chrom): rng.poisson(2000 * (1.04 if chrom == 8 else 1), 600) for chrom in range(1, 13)}
    results = analyse(write_bins(tmp_path / "plasma.bedgraph", counts, 100_000))
    events = [(one.chrom, event.type, event.filter, event.observations) for one in results for event in one.events]
    assert events == [("8", "DUP", "PASS", 600)]


def crowded(tmp_path, rng, levels):
    """Reads of a chromosome with these relative levels from bin 4,000 on, and a plain loss further along."""
    sizes = rng.integers(15, 80, len(levels))
    mean = np.r_[np.ones(4000), np.repeat(levels, sizes), steps((1, 3000), (0.5, 200), (1, 3000))]
    (result,) = analyse(write_bins(tmp_path / "reads.bedgraph", {"1": rng.poisson(300 * mean)}))
    return result, 4000 + sizes.sum()


@pytest.mark.parametrize("seed", range(3))
def test_an_erratic_stretch_is_one_unreliable_region_in_which_nothing_passes(tmp_path, seed):
    rng = np.random.default_rng(seed)
    result, stop = crowded(tmp_path, rng, 2 ** rng.normal(0, 0.9, 40))
    (region,) = result.unreliable
    assert region == pytest.approx((4_000_000, 1000 * stop), abs=160_000)
    assert peaks([point for point in result.breakpoints if point.filter == "PASS"]) == [stop + 3000, stop + 3200]
    assert [(event.type, event.observations) for event in result.events if event.filter == "PASS"] == [("DEL", 200)]


@pytest.mark.parametrize("states", [(0.5, 1), (0.5, 1, 1.5), (1.5, 0.5)], ids=str)
def test_chromothripsis_is_not_erratic(tmp_path, rng, states):
    levels = np.array(states)[np.cumsum(np.r_[0, rng.integers(1, len(states), 39)]) % len(states)]
    result, _ = crowded(tmp_path, rng, levels)
    assert not result.unreliable
    passing = [point for point in result.breakpoints if point.filter == "PASS"]
    assert len(passing) == pytest.approx(np.count_nonzero(np.diff(np.r_[1, levels, 1])) + 2, abs=1)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("haplotypes", [(2, 0), (1, 0)], ids=["copy-neutral", "loss"])
def test_stray_sites_make_no_steps_in_pure_loss_of_heterozygosity(tmp_path, haplotypes, seed):
    rng, copies = np.random.default_rng(seed), np.ones((15_000, 2))
    copies[5000:10_000] = haplotypes
    baf, strays = allele_frequencies(rng, copies, sd=0.04), 5000 + rng.choice(5000, 60, replace=False)
    baf[strays] = np.abs(baf[strays].round() - rng.uniform(0.1, 0.3, 60))
    sample = table(tmp_path, noisy(rng, {"1": 3.5 * np.log2(copies.sum(axis=1) / 2)}), baf={"1": baf})
    assert peaks(breakpoints(sample)) == pytest.approx([5000, 10_000], abs=25)


@pytest.mark.parametrize("height", [0.3, 0.6])
def test_a_chromosome_wavier_than_its_genome_makes_no_shower_of_steps(tmp_path, rng, height):
    genome = noisy(rng, {chrom: np.zeros(10_000) for chrom in "123456"})
    genome["6"] += height * wave(rng, 10_000, 0.99)
    assert len(breakpoints(table(tmp_path, genome))) <= 3


def test_many_weak_steps_are_not_taken_for_a_chromosomes_own_waves(tmp_path, rng):
    means = {str(chrom): 0.5 * (np.arange(6000) // 600 % 2) for chrom in range(1, 11)}
    calls = [len(result.breakpoints) for result in analyse(table(tmp_path, noisy(rng, means)))]
    assert calls == pytest.approx([9] * 10, abs=2)


def test_faint_bumps_are_no_events(tmp_path, rng):
    values = rng.normal(size=40_000)
    for first in range(200, 39_800, 400):
        values[first : first + rng.integers(5, 16)] += rng.choice([-0.7, 0.7])
    values[20_000:20_012] -= 3
    points = breakpoints(table(tmp_path, {"1": values}))
    assert peaks([point for point in points if point.evidence > 0.95]) == pytest.approx([20_000, 20_012], abs=1)
    assert len(points) <= 4


def test_a_step_too_weak_for_one_sample_gains_from_others_that_have_it(tmp_path, rng):
    paths = []
    for name, level in (("a", -3), ("b", -3), ("faint", -0.8)):
        values = rng.normal(size=4000)
        values[2000:2030] += level - values[2000:2030].mean()
        paths.append(table(tmp_path, {"1": values}, name))
    ends = given(tmp_path, {"1": [2000, 2030]})
    alone, joint = breakpoints(paths[2], breakpoints=ends), analyse(paths, joint=True, breakpoints=ends)[2].breakpoints
    assert min(point.evidence for point in joint) > max(point.evidence for point in alone) + 0.3
    assert peaks(joint) == pytest.approx([2000, 2030], abs=1)


def test_a_step_near_a_chromosomes_end_or_between_its_parts_is_found_once(tmp_path, rng):
    """So many steps that the chain takes the chromosome in several stretches."""
    mean = np.r_[np.full(8, 5.0), 5.0 * (np.arange(40_000) // 40 % 2), np.zeros(8)]
    points = breakpoints(table(tmp_path, noisy(rng, {"1": mean})))
    sure = [point for point in points if point.evidence > 0.9]
    assert peaks(sure) == pytest.approx(np.flatnonzero(np.diff(mean)) + 1, abs=2)
    assert len(points) < 1.02 * len(sure)
    assert points[0].peak_start == 7 * SPACING


@pytest.mark.parametrize(("unit", "offset"), [(1, 0), (1e-4, 0), (300, -1e4)])
def test_arrays_get_the_same_steps_in_any_unit(rng, unit, offset):
    values = steps((0, 700), (1.5, 300), (0, 900), (-4, 8), (0, 600)) + rng.normal(size=2508)
    found = cpstream.segment(unit * values + offset, segmenter="levels")
    assert np.abs(found[:, None] - [700, 1000, 1900, 1908]).min(axis=0).max() <= 5
    assert len(found) <= 6
    assert found.tolist() == cpstream.segment(values, segmenter="levels").tolist()


def test_arrays_with_waves_and_outliers_fool_the_default_but_not_the_levels(rng):
    values = steps((0, 10_000), (3, 10_000)) + rng.standard_t(4, 20_000) + 0.4 * wave(rng, 20_000, 0.97)
    assert cpstream.segment(values, segmenter="levels") == pytest.approx([10_000], abs=2)
    assert len(cpstream.segment(values)) > 10


def test_arrays_of_counts_are_taken_with_their_exposure(rng):
    exposure = rng.uniform(0.5, 1.5, 3000) * steps((1, 500), (3, 2500))
    counts = rng.poisson(exposure * steps((40, 1500), (20, 300), (40, 1200)))
    found = cpstream.segment(counts, "poisson", segmenter="levels", exposure=exposure)
    assert found == pytest.approx([1500, 1800], abs=1)


def test_arrays_observations_of_no_weight_are_ignored(rng):
    values, weights = steps((0, 500), (9, 50), (0, 450), (3, 500)) + rng.normal(size=1500), np.ones(1500)
    weights[500:550] = 0
    assert cpstream.segment(values, segmenter="levels", weights=weights) == pytest.approx([1000], abs=1)


@pytest.mark.parametrize("model", ["normal", "poisson"])
@pytest.mark.parametrize("values", [[3], [3, 9], [0] * 40, [7] * 40, [4, 5] * 4], ids=str)
def test_tiny_and_constant_arrays_have_no_steps(values, model):
    assert cpstream.segment(values, model, segmenter="levels").tolist() == []


@pytest.mark.parametrize("choice", [{"segments": 2}, {"penalty": 10}, {"criterion": "bic"}], ids=str)
def test_the_levels_take_no_other_rule_for_the_number_of_segments(rng, choice):
    with pytest.raises(cpstream.UsageError, match="weighs the number of segments itself"):
        cpstream.segment(rng.normal(size=50), segmenter="levels", **choice)
