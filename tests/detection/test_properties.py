"""What holds of any input."""

import numpy as np
import pytest

from benchmarks.simulation import allele_frequencies, wave, write_bins
from tests.analysing import analyse
from tests.detection.samples import check_distinct, given, noisy, steps, table


def mixed(rng, segments=12):
    """Steps from invisible to huge, a few observations to hundreds apart."""
    levels = rng.choice([0.3, 1, 2, 8], segments) * rng.normal(size=segments) * (rng.random(segments) < 0.7)
    return np.repeat(levels, np.ceil(10 ** rng.uniform(0, 2.7, segments)).astype(int))


def check(results):
    assert sum(len(result.breakpoints) for result in results) > 3
    for result in results:
        check_distinct(result)


@pytest.mark.parametrize("seed", range(8))
def test_breakpoints_and_events_are_distinct(tmp_path, seed):
    rng = np.random.default_rng(seed)
    genome = {str(chrom): mixed(rng) for chrom in range(1, 7)}
    if seed % 2:
        counts = {chrom: rng.poisson(40 * 2 ** (own / 5)) for chrom, own in genome.items()}
        check(analyse(write_bins(tmp_path / "sample.bedgraph", counts)))
    else:
        noise = {chrom: rng.standard_t(4, len(own)) + 0.3 * wave(rng, len(own), 0.97) for chrom, own in genome.items()}
        check(analyse(table(tmp_path, {chrom: own + noise[chrom] for chrom, own in genome.items()})))


@pytest.mark.parametrize("seed", range(8))
def test_given_breakpoints_are_all_reported_and_distinct_whatever_the_data_say(tmp_path, seed):
    rng = np.random.default_rng(seed)
    means, cuts = {str(chrom): mixed(rng) for chrom in range(1, 7)}, {}
    for chrom, mean in means.items():
        true = np.flatnonzero(np.diff(mean)) + 1
        near = rng.choice(true, 8) + rng.integers(-6, 7, 8)  # several rivals for one step
        cuts[chrom] = np.unique(np.r_[near, rng.integers(1, len(mean), 5)].clip(1, len(mean) - 1)).tolist()
    results = analyse(table(tmp_path, noisy(rng, means)), breakpoints=given(tmp_path, cuts))
    check(results)
    assert {one.chrom: sorted(point.initial for point in one.breakpoints) for one in results} == cuts


@pytest.mark.parametrize("options", [{"segments": 20}, {"segmenter": "cbs"}, {"model": "normal"}], ids=str)
def test_other_providers_breakpoints_are_distinct(tmp_path, rng, options):
    check(analyse(table(tmp_path, noisy(rng, {chrom: mixed(rng, 20) for chrom in "123"})), **options))


@pytest.mark.parametrize("seed", range(4))
def test_a_weak_events_ends_do_not_move_onto_a_strong_one(tmp_path, seed):
    mean = steps((0, 600), (0.35, 200), (0, 60), (-6, 40), (0, 600))
    sample = table(tmp_path, noisy(np.random.default_rng(seed), dict.fromkeys("123", mean)))
    for result in analyse(sample, breakpoints=given(tmp_path, dict.fromkeys("123", (600, 800, 860, 900)))):
        check_distinct(result)
        *weak, left, right = result.breakpoints
        assert (left.peak, right.peak) == pytest.approx((860, 900), abs=1)
        assert max(point.last for point in weak) < left.peak
        assert result.probability.max() <= 1 + 1e-9


def two_samples(folder, rng):
    copies = {chrom: np.ones((3000, 2)) for chrom in "1234"}
    for own in copies.values():
        for first in rng.integers(0, 2900, 4):
            own[first : first + rng.integers(5, 600), rng.integers(2)] = rng.choice([0.1, 0.7, 1.3, 2])
    means = {chrom: 4 * np.log2(own.sum(axis=1) / 2) for chrom, own in copies.items()}
    return [
        table(folder, noisy(rng, means), name, baf={c: allele_frequencies(rng, own) for c, own in copies.items()})
        for name in "ab"
    ]


@pytest.mark.parametrize("seed", range(4))
def test_several_channels_breakpoints_are_distinct(tmp_path, seed):
    check(analyse(two_samples(tmp_path, np.random.default_rng(seed)), joint=True))


@pytest.mark.parametrize("joint", [False, True])
def test_a_rerun_gives_the_same_bits_with_any_number_of_threads(tmp_path, rng, joint):
    paths = two_samples(tmp_path, rng)

    def outcome(threads):
        return [
            (one.probability.tobytes(), one.segments, one.events, [point.evidence for point in one.breakpoints])
            for one in analyse(paths, joint=joint, threads=threads)
        ]

    first = outcome(1)
    assert any(evidence for *_, evidence in first)
    assert outcome(2) == first
    assert outcome(1) == first
