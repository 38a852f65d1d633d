import pickle

import numpy as np
import pytest
from scipy import stats

import cpstream
from tests.engine.cases import stepped
from tests.engine.reference import dense, enumerated, table


@pytest.fixture(scope="module")
def weak():
    random = np.random.default_rng(1)
    start, mean = stepped(random, 300, 6, scale=0.4)
    return cpstream.posterior(mean + random.normal(size=300), start)


@pytest.mark.parametrize("level", [0.01, 0.5, 0.95, 0.999])
def test_shortest_intervals_against_every_interval(weak, level):
    for k, (first, last) in enumerate(weak.intervals(level)):
        total = np.append(0, weak.probability(k).cumsum())
        enough = [
            (j - i, total[i] - total[j + 1], i, j)
            for i in range(300)
            for j in range(i, 300)
            if total[j + 1] - total[i] >= level
        ]
        assert (first, last) == min(enough)[2:]


@pytest.mark.parametrize("level", [0.5, 0.95])
def test_equal_tailed_intervals_are_quantiles(weak, level):
    for k, ends in enumerate(weak.intervals(level, method="equal-tailed")):
        assert (
            ends.tolist() == np.searchsorted(weak.probability(k).cumsum(), [(1 - level) / 2, (1 + level) / 2]).tolist()
        )


@pytest.mark.parametrize("level", [0.3, 0.95, 1.0])
@pytest.mark.parametrize("method", ["shortest", "equal-tailed", "postcp"])
def test_intervals_hold_the_mass_they_report(weak, method, level):
    intervals = weak.intervals(level, method)
    held = [weak.probability(k)[first : last + 1].sum() for k, (first, last) in enumerate(intervals)]
    assert weak.interval_mass(intervals) == pytest.approx(held)
    assert min(held) >= level - 1e-11


def test_postcp_adds_both_neighbours_on_a_tie():
    assert cpstream.posterior(np.zeros(11), [5]).intervals(0.35, "postcp").tolist() == [[3, 7]]


def test_postcp_walks_from_a_start_that_holds_no_mass():
    random = np.random.default_rng(2)
    truth, mean = stepped(random, 6000, 8)
    start = np.sort(truth + random.integers(-120, 120, 8))
    posterior = cpstream.posterior(mean + random.normal(size=6000), start)
    probability = dense(table(posterior._chain.emission, 6000), np.zeros((8, 6000)))[0]
    for p, b, ends in zip(probability, start, posterior.intervals(0.95, "postcp"), strict=True):
        left = right = b
        while p[left : right + 1].sum() < 0.95:
            left, right = left - (p[left - 1] >= p[right + 1]), right + (p[right + 1] >= p[left - 1])
        assert ends.tolist() == [left, right]


def test_the_sparse_forms_agree_with_the_dense_ones(weak):
    for k in range(6):
        offset, stored = weak.window(k)
        assert stored == pytest.approx(weak.probability(k)[offset : offset + stored.size])
        assert stored.sum() == pytest.approx(1, abs=1e-12)
    assert weak.total_probability() == pytest.approx(sum(weak.probability(k) for k in range(6)))
    assert weak.mean(np.eye(7)[3]) == pytest.approx(weak.state_probability(3))


def test_joint_samples_follow_the_joint_posterior():
    values = np.random.default_rng(3).normal(size=10) + np.repeat([0, 1.0], 5)
    prior = np.array([0, 1, 2, 0, 1, 1, 3, 1, 1, 0.5])
    posterior = cpstream.posterior(values, [3, 5, 8], sd=1.5, prior=prior)
    with np.errstate(divide="ignore"):
        paths, probabilities, _ = enumerated(table(posterior._chain.emission, 10), np.tile(np.log(prior), (3, 1)))
    draws = posterior.sample(200_000, seed=1)
    counts = np.bincount(draws @ [100, 10, 1], minlength=1000)[paths @ [100, 10, 1]]
    possible = probabilities > 0
    assert counts[possible].sum() == 200_000
    assert stats.chisquare(counts[possible], 200_000 * probabilities[possible]).pvalue > 1e-3


def test_samples_follow_the_marginals_of_a_screened_posterior():
    random = np.random.default_rng(4)
    start, mean = stepped(random, 5000, 25, scale=0.4)
    posterior = cpstream.posterior(mean + random.normal(size=5000), start)
    draws = posterior.sample(20_000)
    assert (np.diff(draws) > 0).all()
    for k in range(25):
        assert (
            np.abs(np.bincount(draws[:, k], minlength=5000).cumsum() / 20_000 - posterior.probability(k).cumsum()).max()
            < 0.02
        )


def test_samples_are_seeded(weak):
    assert np.array_equal(weak.sample(5), weak.sample(5, seed=0))
    assert not np.array_equal(weak.sample(5), weak.sample(5, seed=1))
    assert weak.sample(0).shape == (0, 6)


@pytest.mark.parametrize("model", ["normal", "student-t", "poisson", "negative-binomial"])
def test_simulated_data_follow_the_fitted_model(model):
    random = np.random.default_rng(5)
    mean = np.repeat([20.0, 50.0], 10_000)
    noisy = {
        "normal": random.normal(mean, 3),
        "student-t": mean + random.standard_t(4, mean.size),
        "poisson": random.poisson(mean),
    }
    values = noisy.get(model, random.negative_binomial(5, 5 / (5 + mean)))
    again = cpstream.posterior(values, [10_000], model).simulate([5000])
    assert stats.ks_2samp(again[:5000], values[:10_000]).pvalue > 1e-3
    assert stats.ks_2samp(again[5000:], values[10_000:]).pvalue > 1e-3


def test_resampling_stays_within_the_drawn_segments():
    again = cpstream.posterior(np.arange(100.0), [50]).simulate([30], "resample")
    assert set(again[:30]) < set(range(30))
    assert set(again[30:]) < set(range(30, 100))


def test_a_posterior_survives_pickling(weak):
    assert np.array_equal(pickle.loads(pickle.dumps(weak)).intervals(), weak.intervals())


@pytest.mark.parametrize(
    ("ask", "error", "message"),
    [
        (lambda p: p.probability(6), IndexError, "no breakpoint 6"),
        (lambda p: p.state_probability(7), IndexError, "no segment 7"),
        (lambda p: p.intervals(95), ValueError, "such as 0.95"),
        (lambda p: p.intervals(float("nan")), ValueError, "such as 0.95"),
        (lambda p: p.intervals(method="hpd"), ValueError, "choose from shortest"),
        (lambda p: p.interval_mass([[1, 2]]), ValueError, "shape"),
        (lambda p: p.mean([1.0]), ValueError, "7 segments"),
        (lambda p: p.sample(-1), ValueError, "negative"),
        (lambda p: p.simulate([5]), ValueError, "expected 6 breakpoints"),
        (lambda p: p.simulate(p.viterbi(), "bootstrap"), ValueError, "choose from parametric"),
    ],
)
def test_bad_questions(weak, ask, error, message):
    with pytest.raises(error, match=message):
        ask(weak)
