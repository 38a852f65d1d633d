import json

import numpy as np
import pytest

import cpstream
from cpstream.engine import exact, screen, solve, solver
from cpstream.engine.certificate import span_in_blocks, strays_are_negligible
from cpstream.engine.chain import Chain
from cpstream.models.custom import Custom
from cpstream.models.negative_binomial import NegativeBinomial
from cpstream.models.normal import Normal
from cpstream.models.poisson import Poisson
from tests.engine.cases import MODELS, STARTS, cuts, emission_of, priors_of, start_of, stepped
from tests.engine.reference import dense, enumerated, score, table


def assert_equals_dense(emission, start, n, arguments=None, weights=None):
    weights = np.zeros((len(start), n)) if weights is None else weights
    posterior = solve(emission, start, n, **(arguments or {}))
    densities = table(emission, n)
    probability, states, _, best = dense(densities, weights)
    for k, expected in enumerate(probability):
        assert np.abs(posterior.probability(k) - expected).max() < 1e-10
    for k, expected in enumerate(states):
        assert np.abs(posterior.state_probability(k) - expected).max() < 1e-10
    assert np.abs(posterior.mean() - emission.levels @ states).max() < 1e-10 * max(1, np.abs(emission.levels).max())
    assert score(densities, weights, posterior.viterbi()) == pytest.approx(best, rel=1e-12)


def assert_equals_unskipped(emission, start, n):
    """For sizes beyond the reference: against the exact pass with nothing skipped."""
    chain = Chain(emission, n)
    whole = cpstream.Posterior(chain, start, exact.solve_within(chain, exact.Windows.everywhere(chain)))
    posterior = solve(emission, start, n)
    assert max(np.abs(posterior.probability(k) - whole.probability(k)).max() for k in range(len(start))) < 1e-11
    assert posterior._solution.totals == pytest.approx(whole._solution.totals, rel=1e-13)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize(("n", "count"), [(1, 0), (2, 1), (6, 5), (9, 0), (9, 1), (11, 4)])
def test_equals_enumeration(model, n, count):
    random = np.random.default_rng([n, count, MODELS.index(model)])
    start, mean = stepped(random, n, count, scale=0.3)
    emission = emission_of(model, random, mean, start)
    arguments, weights = priors_of(random, start, n)
    densities = table(emission, n)
    paths, probabilities, total = enumerated(densities, weights)
    posterior = solve(emission, start, n, **arguments)
    for k in range(count):
        assert posterior.probability(k) == pytest.approx(np.bincount(paths[:, k], probabilities, n), abs=1e-12)
    assert score(densities, weights, posterior.viterbi()) == pytest.approx(total + np.log(probabilities.max()))
    assert posterior.log_evidence == pytest.approx(total - enumerated(np.zeros_like(densities), weights)[2], abs=1e-9)


@pytest.mark.parametrize("kind", STARTS)
@pytest.mark.parametrize("model", MODELS)
def test_equals_the_dense_recursion_from_any_start(model, kind):
    random = np.random.default_rng([MODELS.index(model), STARTS.index(kind)])
    n = int(random.integers(1900, 2300))
    truth, mean = stepped(random, n, int(random.integers(18, 45)))
    start = start_of(kind, random, truth, n)
    priors = priors_of(random, start, n) if random.random() < 0.5 else ()
    assert_equals_dense(emission_of(model, random, mean, start), start, n, *priors)


@pytest.mark.parametrize("kind", STARTS[:3])
@pytest.mark.parametrize("scale", [0.02, 50.0, 1e6])
@pytest.mark.parametrize("model", ["normal", "student"])
def test_tiny_and_huge_steps(model, scale, kind):
    random = np.random.default_rng(5)
    truth, mean = stepped(random, 2000, 20, scale)
    start = start_of(kind, random, truth, 2000)
    if model == "normal":  # with the SD fitted, as a start that misses a huge step would have it
        emission = cpstream.posterior(mean + random.normal(size=2000), start)._chain.emission
    else:
        emission = emission_of(model, random, mean, start)
    assert_equals_dense(emission, start, 2000)


def test_outliers_and_a_large_offset():
    random = np.random.default_rng(6)
    start, mean = stepped(random, 3000, 15)
    values = 1e6 + mean + random.normal(size=3000)
    values[cuts(random, 3000, 10)] += random.normal(0, 100, 10)
    assert_equals_dense(Normal(values, 1e6 + mean[[0, *start]], 1.0), start, 3000)


@pytest.mark.parametrize("size", [0.05, 1e6])
def test_large_counts(size):
    random = np.random.default_rng(7)
    start, mean = stepped(random, 2000, 15)
    rates = 3000 + 50 * mean
    assert_equals_dense(NegativeBinomial(random.poisson(rates), rates[[0, *start]], size), start, 2000)


@pytest.mark.parametrize("unit", [1e-60, 1e60])
def test_exposures_beyond_single_precision(unit):
    random = np.random.default_rng(13)
    start, mean = stepped(random, 2000, 15)
    rates = 5 + 3 * (mean - mean.min())
    assert_equals_dense(Poisson(random.poisson(rates), rates[[0, *start]] / unit, np.full(2000, unit)), start, 2000)


def test_the_best_path_is_found_where_it_holds_no_mass():
    """One sharp mode is the best path, yet the many flat paths elsewhere outweigh it by a factor of over 1e30."""
    n, segments = 3000, 30
    densities = np.zeros((n, segments))
    densities[:segments] = -1.0 * np.minimum(np.abs(np.arange(segments)[:, None] - np.arange(segments)), 0.1)
    densities[segments:1500, 1:-1] = -0.5
    emission = Custom(densities, n, np.arange(segments, dtype=float))
    posterior = solve(emission, np.arange(2000, 2029), n)
    assert posterior.viterbi().tolist() == list(range(1, segments))
    assert posterior.probability(0)[1] < 1e-30


def test_sparse_checkpoints_and_tables_in_pieces(monkeypatch):
    monkeypatch.setattr(screen, "_KEPT_CELLS", 400)
    monkeypatch.setattr(screen, "_GIVEN_CELLS", 5000)
    random = np.random.default_rng(8)
    start, mean = stepped(random, 2500, 30)
    for model in ("student", "custom"):
        assert_equals_dense(emission_of(model, random, mean, start), start, 2500, *priors_of(random, start, 2500))


@pytest.mark.parametrize("model", MODELS)
def test_the_screen_is_an_upper_bound_and_a_close_one(model):
    random = np.random.default_rng(9)
    start, mean = stepped(random, 20_000, 30)
    chain = Chain(emission_of(model, random, mean, start), 20_000)
    excess = screen.Screen(screen.Densities(chain, start), 31).totals - solver.solution_of(chain, start).totals
    assert (excess > 0).all()
    assert (excess < 20).all()


def banded(emission, start, n):
    chain = Chain(emission, n)
    return screen.Screen(screen.Densities(chain, start), 16, span_in_blocks(chain))


@pytest.mark.parametrize("model", ["normal", "poisson"])
def test_a_band_is_certified_for_a_good_start(model):
    random = np.random.default_rng(10)
    start, mean = stepped(random, 40_000, 40)
    rates = (mean - mean.min()) * 10
    emission = (
        Poisson(random.poisson(rates), rates[[0, *start]])
        if model == "poisson"
        else emission_of(model, random, mean, start)
    )
    assert strays_are_negligible(banded(emission, start, 40_000), 50.0)
    assert_equals_unskipped(emission, start, 40_000)


@pytest.mark.parametrize("seed", range(6))
def test_a_band_is_refused_when_the_posterior_lies_outside_it(seed):
    """The levels are right, but a stretch of the start is squeezed far from where they belong."""
    random = np.random.default_rng(seed)
    truth, mean = stepped(random, 30_000, 60)
    emission, start = emission_of("normal", random, mean, truth), truth.copy()
    first = int(random.integers(1, 35))
    start[first : first + 14] = (
        truth[first - 1] + 1 + np.arange(14) if seed % 2 else truth[first + 14] - 14 + np.arange(14)
    )
    assert not strays_are_negligible(banded(emission, start, 30_000), 0.0)
    assert_equals_unskipped(emission, start, 30_000)


def test_alternating_levels_slip_by_whole_periods():
    """Missed events at one end and invented ones at the other shift every label between them."""
    random = np.random.default_rng(11)
    n, truth = 30_000, np.arange(300, 18_001, 300)
    values = np.searchsorted(truth, np.arange(n), side="right") % 2 * 2.0 + random.normal(size=n)
    start = np.concatenate((truth[20:], 20_000 + 100 * np.arange(20)))
    emission = Normal(values, np.arange(61) % 2 * 2.0, 1.0)
    assert np.abs(solve(emission, start, n).viterbi() - truth).max() < 20
    assert_equals_unskipped(emission, start, n)


def test_a_mirror_image_has_the_mirrored_posterior():
    random = np.random.default_rng(12)
    n = 200_000
    start, mean = stepped(random, n, 100, scale=0.3)
    values = mean + random.normal(size=n)
    forwards, backwards = cpstream.posterior(values, start), cpstream.posterior(values[::-1], n - start[::-1])
    assert np.abs(forwards.total_probability()[1:] - backwards.total_probability()[:0:-1]).max() < 1e-10
    assert forwards.log_evidence == pytest.approx(backwards.log_evidence, abs=1e-7)
    assert forwards.viterbi().tolist() == (n - backwards.viterbi()[::-1]).tolist()


@pytest.mark.parametrize("n", [20, 5000])
def test_an_impossible_chain_is_refused(n):
    log_prior = np.where(np.arange(n) < 9, 0.0, -np.inf)
    with pytest.raises(ValueError, match="no segmentation is possible"):
        solve(Normal(np.zeros(n), np.zeros(10), 1.0), np.arange(1, 10), n, log_prior=log_prior)


def test_a_posterior_too_wide_to_store_is_refused(monkeypatch):
    monkeypatch.setattr(exact, "MAX_CELLS", 1000)
    with pytest.raises(ValueError, match="use fewer breakpoints"):
        cpstream.posterior(np.zeros(2000), [500, 1000])


def test_agrees_with_postcp(shared_data):
    cases = json.loads((shared_data / "postcp_reference.json").read_text())
    assert len(cases) == 8
    for case in cases:
        posterior = cpstream.posterior(case["values"], case["breakpoints"], model=case["model"])
        for k, listed in enumerate(case["probability"]):
            expected = np.zeros(len(case["values"]))
            expected[[int(b) for b in listed]] = list(listed.values())
            assert np.abs(posterior.probability(k) - expected).max() < 1e-8, case["name"]
        assert posterior.intervals(0.95, method="postcp").tolist() == case["intervals_95"], case["name"]
        assert posterior.viterbi().tolist() == case["viterbi"], case["name"]
