"""The fast pieces of the calibrated method against plain references."""

import numpy as np
import pytest
from scipy import stats
from scipy.special import logsumexp

from benchmarks.simulation import wave
from cpstream.models.robust import running_mean, running_median, spread
from cpstream.noise import kalman
from cpstream.noise.crowding import Crowding
from cpstream.noise.levels import fit_tails
from cpstream.noise.scales import CountScale, Track
from cpstream.noise.waves import Noise, fit_noise
from cpstream.placement.emissions import Overdispersed
from cpstream.placement.mixed_bins import mixed_bin_terms
from cpstream.prepare.covariates import average_over
from cpstream.signals import Signal

NO_CUTS = np.empty(0, np.int64)


def random_noise(rng, n):
    noise = Noise(1.0, ((rng.uniform(0, 2), rng.uniform(0.5, 4)), (rng.uniform(0, 0.5), rng.uniform(10, 300))))
    lags = np.abs(np.subtract.outer(np.arange(n), np.arange(n)))
    return noise, rng.uniform(0.2, 3, n), [variance * np.exp(-lags / length) for variance, length in noise.waves]


@pytest.mark.parametrize("seed", range(10))
def test_the_scan_equals_dense_generalised_least_squares(seed):
    rng = np.random.default_rng(seed)
    n = int(rng.integers(6, 80))
    noise, white, waves = random_noise(rng, n)
    values, fit = rng.normal(3, 2, n), np.empty((2, n))
    kalman.scan_steps(values, np.full(n, 1e-9), white, noise.packed, fit)  # tiny weights leave the ends unclipped
    precision = np.linalg.inv(np.diag(white) + sum(waves))
    for b in range(1, n):
        design = np.c_[np.ones(n), np.arange(n) >= b]
        covariance = np.linalg.inv(design.T @ precision @ design)
        assert fit[:, b] == pytest.approx([(covariance @ design.T @ precision @ values)[1], 1 / covariance[1, 1]])


def test_smoothed_waves_equal_their_conditional_means(rng):
    noise, white, waves = random_noise(rng, 60)
    values, out = rng.normal(size=60), np.empty((2, 60))
    kalman.smooth_waves(values, white, noise.packed, out)
    whitened = np.linalg.solve(np.diag(white) + sum(waves), values)
    assert out == pytest.approx(np.array([covariance @ whitened for covariance in waves]))


def test_the_likelihood_equals_the_multivariate_normals(rng):
    noise, white, waves = random_noise(rng, 40)
    values = rng.normal(size=40)
    expected = stats.multivariate_normal(cov=np.diag(white) + sum(waves)).logpdf(values) + 20 * np.log(2 * np.pi)
    assert kalman.log_likelihood(values, white, noise.packed) == pytest.approx(expected)


def test_variances_of_sums_and_contrasts_equal_those_of_the_covariance(rng):
    noise, _, waves = random_noise(rng, 24)
    covariance, contrast = np.eye(24) + sum(waves), np.repeat([1.0, -1.0], 12)
    assert noise.sum_variance(24) == pytest.approx(covariance.sum())
    assert noise.contrast_variance(12) == pytest.approx(contrast @ covariance @ contrast / 24)


def test_fitted_noise_matches_the_simulated_waves_despite_steps(rng):
    n, truth = 200_000, Noise(1.0, ((0.1, 40.0),))
    cuts = np.arange(2000, n, 2000)
    values = rng.normal(size=n) + np.sqrt(0.1) * wave(rng, n, np.exp(-1 / 40)) + 5 * (np.arange(n) // 2000 % 2)
    fitted = fit_noise([(values, np.ones(n), cuts)])
    for size in (1, 10, 100):
        assert fitted.contrast_variance(size) == pytest.approx(truth.contrast_variance(size), rel=0.12)


def test_white_noise_gets_no_slow_wave(rng):
    assert fit_noise([(rng.normal(size=50_000), np.ones(50_000), NO_CUTS)]).slow_variance < 0.002


@pytest.mark.parametrize("df", [3, 7])
def test_tails_are_recovered(rng, df):
    assert fit_tails(0.8 * rng.standard_t(df, 20_000)) == (df, pytest.approx(0.8, rel=0.05))


def test_dispersion_is_recovered_under_unequal_exposure(rng):
    exposure = rng.uniform(0.5, 1.5, 50_000)
    counts, rows = rng.negative_binomial(20, 20 / (20 + 80 * exposure)), np.arange(50_000)
    scale = CountScale.fit([Track(rows, rows, counts / exposure, exposure)], whole_reads=True)
    assert (scale.typical, scale.size) == pytest.approx((80, 20), rel=0.08)


def test_crowding_is_found_only_where_close_probes_agree(rng):
    anchor = np.cumsum(rng.geometric(1 / 1000, 20_000))
    shared = rng.normal(size=anchor[-1] // 500 + 1)[anchor // 500]
    assert Crowding.fit([anchor], [np.diff(rng.normal(size=20_000))]) is None
    crowding = Crowding.fit([anchor], [np.diff(shared + 0.5 * rng.normal(size=20_000))])
    lone, *close = crowding.independence(np.array([0, 100_000, 100_001, 100_002]))
    assert lone == 1
    assert max(close) < 0.6


def test_mixed_bin_terms_equal_the_average_over_bases():
    counts, levels, size = np.array([52, 47, 55, 35, 21, 18, 24.0]), np.array([50.0, 20.0]), 30.0
    start = np.arange(7) * 1000
    likelihood = Overdispersed(counts, np.ones(7), levels, size, np.ones(7))
    _, gaps, terms = mixed_bin_terms([likelihood], start, start + 1000, np.array([4]), np.array([12]))

    def log_likelihood(base):
        mean = levels[1] + (levels[0] - levels[1]) * np.clip((base - start) / 1000, 0, 1)
        return stats.nbinom.logpmf(counts, size, size / (size + mean)).sum()

    assert gaps.tolist() == [1, 2, 3, 4, 5, 6]
    for gap, term in zip(gaps, terms, strict=True):
        bases = np.arange(gap * 1000 - 495, gap * 1000 + 500, 10)
        average = logsumexp([log_likelihood(base) for base in bases]) - np.log(len(bases))
        assert term == pytest.approx(average - log_likelihood(gap * 1000), abs=0.01)


def test_running_summaries_equal_plain_loops(rng):
    values = rng.integers(0, 6, 200).astype(float)
    assert running_median(values)[2:-2].tolist() == [np.median(values[i : i + 5]) for i in range(196)]
    assert running_mean(values, 3)[3:-3] == pytest.approx([values[i : i + 7].mean() for i in range(194)])
    assert spread(np.r_[rng.normal(0, 2, 50_000), np.full(50, 1e6)]) == pytest.approx(2, rel=0.02)


def test_a_tracks_average_equals_the_average_over_its_bases(rng):
    edges = np.sort(rng.choice(2000, 80, replace=False))
    track = Signal(sample="", chrom="", start=edges[::2], end=edges[1::2], values=rng.normal(size=40))
    per_base = np.full(2200, np.nan)
    for start, end, value in zip(track.start, track.end, track.values, strict=True):
        per_base[start:end] = value
    start = rng.integers(0, 2100, 500)
    end = start + rng.integers(1, 100, 500)
    spans = [per_base[a:b][np.isfinite(per_base[a:b])] for a, b in zip(start, end, strict=True)]
    expected = [span.mean() if len(span) else np.nan for span in spans]
    assert average_over(track, start, end) == pytest.approx(expected, nan_ok=True)
