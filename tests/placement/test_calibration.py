"""Intervals hold the truth, and calls are real, under each kind of noise."""

import numpy as np
import pytest

from benchmarks.simulation import layout, score, wave, write_bins, write_probes
from tests.analysing import analyse, breakpoints, holds, peaks

PROBES = 100_000
NOISES = {
    "normal": lambda rng: rng.normal(size=PROBES),
    "outliers": lambda rng: rng.standard_t(3, PROBES) / np.sqrt(3),
    "waves": lambda rng: 0.95 * wave(rng, PROBES, 0.2) + 0.25 * wave(rng, PROBES, 0.97),
}


def one_chromosome(tmp_path, values, position=None):
    position = np.arange(len(values)) * 3000 if position is None else position
    return write_probes(tmp_path / "sample.tsv", {"1": position}, lrr={"1": values})


@pytest.mark.parametrize("level", [0.5, 0.95])
@pytest.mark.parametrize("noise", NOISES)
def test_intervals_hold_the_truth_as_often_as_they_say(tmp_path, rng, noise, level):
    chromosome = layout(rng, PROBES, 200)
    values = 0.2 * NOISES[noise](rng) + 0.3 * (chromosome.segment % 2)
    got = score(analyse(one_chromosome(tmp_path, values, chromosome.position), level=level), {"1": chromosome.truth})
    assert got.calls == pytest.approx(len(chromosome.truth), rel=0.03)
    assert got.held == pytest.approx(got.mass, abs=0.03 if level > 0.9 else 0.08)


@pytest.mark.parametrize("noise", NOISES)
def test_noise_alone_gives_next_to_no_calls(tmp_path, rng, noise):
    assert len(breakpoints(one_chromosome(tmp_path, 0.2 * NOISES[noise](rng)))) <= 2


@pytest.mark.parametrize(("depth", "size"), [(3, 1e6), (50, 20), (20_000, 2000)])
def test_a_breakpoint_inside_a_bin_is_called_once_and_held(tmp_path, rng, depth, size):
    bins = 60_000
    truth = np.arange(300, bins - 100, 300) * 1000 + rng.integers(0, 1000, bins // 300 - 1)
    knots = np.r_[0, truth, bins * 1000]
    copies = np.resize([1.0, 0.4, 1.0, 2.0], len(truth) + 1)
    area = np.interp(np.arange(bins + 1) * 1000, knots, np.r_[0, np.cumsum(copies * np.diff(knots))])
    counts = rng.negative_binomial(size, size / (size + depth * np.diff(area) / 1000))
    got = score(analyse(write_bins(tmp_path / "sample.bedgraph", {"1": counts})), {"1": truth})
    assert got.calls == pytest.approx(len(truth), rel=0.03)
    assert got.held >= 0.93


def test_lone_outliers_are_ignored_and_short_events_kept(tmp_path, rng):
    values = 0.15 * rng.standard_t(6, 20_000)
    values[rng.choice(np.arange(0, 20_000, 50) + 25, 60, replace=False)] += rng.choice([-3, 3], 60)
    values[5000:5006] -= 0.9
    values[15_000:15_004] -= 4
    assert peaks(breakpoints(one_chromosome(tmp_path, values))) == [5000, 5006, 15_000, 15_004]


def test_the_wild_log_ratios_of_a_homozygous_deletion_are_one_segment(tmp_path, rng):
    values = rng.normal(0, 0.15, 5000)
    values[2000:2150] = rng.normal(-4.5, 1.2, 150)
    assert peaks(breakpoints(one_chromosome(tmp_path, values))) == [2000, 2150]


def test_a_short_homozygous_deletion_stays_where_it_is(tmp_path, rng):
    """Mixed bins beside a level near zero are worth hundreds of nats, which a lone bin must not collect twice."""
    counts = rng.poisson(120, 400)
    counts[199:205] = [70, 0, 0, 1, 0, 80]
    left, right = breakpoints(write_bins(tmp_path / "sample.bedgraph", {"1": counts}))
    assert holds(left, 199_580)
    assert holds(right, 204_330)


def test_one_wavy_chromosome_gets_its_own_noise(tmp_path, rng):
    positions = {chrom: np.arange(15_000) * 3000 for chrom in "1234X"}
    values = {chrom: rng.normal(0, 0.15, 15_000) for chrom in positions}
    values["X"] += 0.08 * wave(rng, 15_000, 0.98)
    values["X"][7000:7400] -= 0.6
    points = breakpoints(write_probes(tmp_path / "sample.tsv", positions, lrr=values))
    assert peaks([point for point in points if point.evidence > 0.95]) == pytest.approx([7000, 7400], abs=1)
    assert len(points) <= 6


def test_the_prior_is_uniform_in_base_pairs(tmp_path, rng):
    values = np.r_[rng.normal(0, 0.1, 200), 0.5, rng.normal(1, 0.1, 200)]  # the middle probe fits neither side
    gaps = np.full(401, 1000)
    gaps[201] = 50_000
    (point,) = breakpoints(one_chromosome(tmp_path, values, np.cumsum(gaps)))
    assert point.peak == 201
    assert point.peak_probability > 0.9


def test_weights_from_the_input_discount_poor_bins(tmp_path, rng):
    values, weights = rng.normal(0, 0.1, 3000), np.ones(3000)
    values[1000:1012] += 0.5
    position = {"1": np.arange(3000) * 1000}
    trusted = breakpoints(write_probes(tmp_path / "a.tsv", position, log2={"1": values}, weight={"1": weights}))
    assert peaks([point for point in trusted if point.evidence > 0.95]) == [1000, 1012]
    weights[1000:1012] = 0.01
    assert not breakpoints(write_probes(tmp_path / "b.tsv", position, log2={"1": values}, weight={"1": weights}))


@pytest.mark.parametrize("values", [[0.3], [0.1, -0.2], [-0.25] * 50, [-0.1, 0.1] * 4])
def test_tiny_and_constant_inputs_have_no_breakpoint(tmp_path, values):
    (result,) = analyse(one_chromosome(tmp_path, np.array(values)))
    assert not result.breakpoints
    assert result.mean == pytest.approx(np.mean(values))


@pytest.mark.parametrize("levels", [(-0.5, 0.25), (40, 20)])
def test_a_step_without_any_noise_is_found(tmp_path, levels):
    (point,) = breakpoints(write_bins(tmp_path / "sample.bedgraph", {"1": np.repeat(levels, 60)}))
    assert holds(point, 60_000)
    assert (point.left_level, point.right_level) == pytest.approx(levels)


def test_mirrored_input_gives_the_mirrored_answer(tmp_path, rng):
    values = rng.normal(0, 0.2, 3000) + np.repeat([0, 0.4, 0], 1000)
    (forward,) = analyse(one_chromosome(tmp_path, values))
    (backward,) = analyse(one_chromosome(tmp_path, values[::-1]))
    assert forward.probability[1:] == pytest.approx(backward.probability[:0:-1], abs=0.01)
