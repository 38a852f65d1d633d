import math
import re
from itertools import combinations

import numpy as np
import pytest
from scipy import stats

import cpstream
from tests.conftest import ROOT
from tests.engine.reference import enumerated

VALUES = np.array([0.3, -0.4, 0.1, 1.2, 2.5, 1.4, 0.2, 0.9, -0.3])
START = [3, 6]
LEVELS = np.array([part.mean() for part in np.split(VALUES, START)])
SD = math.sqrt(np.mean((VALUES - np.repeat(LEVELS, 3)) ** 2))
DENSITIES = stats.norm.logpdf(VALUES, LEVELS[:, None], SD)
MODELS = ["normal", "student-t", "poisson", "negative-binomial"]


def assert_matches(posterior, densities, log_priors=None):
    """`log_priors` has an entry for each segmentation."""
    paths, probabilities, total = enumerated(densities, np.zeros((2, 9)))
    priors = np.ones(len(paths)) if log_priors is None else np.exp(log_priors)
    joint = probabilities * priors / priors.sum()
    for k in range(2):
        assert posterior.probability(k) == pytest.approx(np.bincount(paths[:, k], joint / joint.sum(), 9), abs=1e-12)
    assert posterior.log_evidence == pytest.approx(total + math.log(joint.sum()))


def test_the_default_is_the_papers_method():
    assert_matches(cpstream.posterior(VALUES.tolist(), START), DENSITIES)


@pytest.mark.parametrize("model", [DENSITIES.T, lambda k, start, stop: DENSITIES[k, start:stop].tolist()])
def test_own_log_densities(model):
    posterior = cpstream.posterior(VALUES, START, model)
    assert_matches(posterior, DENSITIES)
    assert posterior.levels == pytest.approx(LEVELS)


def test_a_variance_for_each_segment():
    sds = np.array([part.std() for part in np.split(VALUES, START)])
    for sd in ("per-segment", sds):
        assert_matches(
            cpstream.posterior(VALUES, START, sd=sd), stats.norm.logpdf(VALUES, LEVELS[:, None], sds[:, None])
        )


def test_tied_and_fixed_levels():
    outer = np.delete(VALUES, [3, 4, 5]).mean()
    levels = np.array([outer, LEVELS[1], outer])
    densities = stats.norm.logpdf(VALUES, levels[:, None], math.sqrt(np.mean((VALUES - np.repeat(levels, 3)) ** 2)))
    assert_matches(cpstream.posterior(VALUES, START, ties=["neutral", "gain", "neutral"]), densities)
    assert_matches(cpstream.posterior(VALUES, START, levels=levels), densities)


@pytest.mark.parametrize("model", ["normal", DENSITIES.T])
@pytest.mark.parametrize("prior_shape", [None, (9,), (2, 9)])
@pytest.mark.parametrize("transition_shape", [None, (3,), (3, 9)])
def test_priors_follow_the_chains_definition(model, prior_shape, transition_shape):
    random = np.random.default_rng(1)
    prior = prior_shape and random.random(prior_shape) * (np.arange(9) != 3)
    transition = transition_shape and random.uniform(0.1, 0.9, transition_shape)
    weights = np.broadcast_to(1.0 if prior is None else prior, (2, 9))
    leave = np.broadcast_to(np.reshape([0.5] * 3 if transition is None else transition, (3, -1)), (3, 9))
    priors = []
    for path in combinations(range(1, 9), 2):
        state = np.searchsorted(path, np.arange(9), side="right")
        steps = [leave[state[i - 1], i] if i in path else 1 - leave[state[i - 1], i] for i in range(1, 9)]
        priors.append(math.prod(steps) * weights[0, path[0]] * weights[1, path[1]])
    with np.errstate(divide="ignore"):
        assert_matches(
            cpstream.posterior(VALUES, START, model, prior=prior, transition=transition), DENSITIES, np.log(priors)
        )


def test_a_refit_is_one_step_of_em():
    first = cpstream.posterior(VALUES, START)
    shares = np.array([first.state_probability(k) for k in range(3)])
    levels = shares @ VALUES / shares.sum(axis=1)
    sd = math.sqrt((shares * (VALUES - levels[:, None]) ** 2).sum() / 9)
    assert_matches(cpstream.posterior(VALUES, START, refit=1), stats.norm.logpdf(VALUES, levels[:, None], sd))


@pytest.mark.parametrize("model", MODELS)
def test_refitting_recovers_from_a_poor_start(model):
    counts = np.random.default_rng(2).poisson(np.repeat([10, 30, 10], 200))
    before, after = (cpstream.posterior(counts, [60, 500], model, refit=rounds) for rounds in (0, 5))
    assert after.log_evidence > before.log_evidence + 50
    assert after.levels == pytest.approx([10, 30, 10], rel=0.07)


@pytest.mark.parametrize("model", MODELS)
class TestEdges:
    def test_one_segment(self, model):
        posterior = cpstream.posterior([2, 2, 5, 5], [], model)
        assert posterior.mean() == pytest.approx([3.5] * 4)
        assert posterior.state_probability(0).tolist() == [1] * 4
        assert posterior.intervals().shape == (0, 2)
        assert posterior.interval_mass(posterior.intervals()).size == posterior.viterbi().size == 0
        assert posterior.sample(3).shape == (3, 0)
        assert math.isfinite(posterior.log_evidence)

    @pytest.mark.parametrize("value", [0, 0.1, 7, 1e9 + 0.1])
    def test_constant_data_leave_the_prior(self, model, value):
        posterior = cpstream.posterior(np.full(11, value), [3], model)
        assert posterior.probability(0) == pytest.approx([0] + [0.1] * 10, abs=1e-4 if value > 1e6 else 1e-9)

    def test_a_segment_for_each_observation(self, model):
        values = np.arange(300.0) % 7
        posterior = cpstream.posterior(values, range(1, 300), model)
        assert posterior.mean() == pytest.approx(values)
        assert posterior.sample(1)[0].tolist() == posterior.viterbi().tolist() == list(range(1, 300))
        assert math.isfinite(posterior.log_evidence)

    @pytest.mark.parametrize("length", [10, 20_000])
    def test_an_all_zero_segment_without_noise(self, model, length):
        posterior = cpstream.posterior(np.repeat([40, 0, 40], length), [length, 2 * length], model)
        assert posterior.intervals(0.999).tolist() == [[length] * 2, [2 * length] * 2]
        assert math.isfinite(posterior.log_evidence)

    def test_an_observation_of_no_weight_is_ignored(self, model):
        name = "exposure" if model in MODELS[2:] else "weights"
        one, other = (cpstream.posterior([3, 1, x, 9, 7], [2], model, **{name: [1, 2, 0, 1, 1]}) for x in (0, 1000))
        assert one.probability(0) == pytest.approx(other.probability(0))
        assert one.probability(0)[2] == pytest.approx(one.probability(0)[3])


@pytest.mark.parametrize("unit", [1e-30, 1e30])
@pytest.mark.parametrize("model", MODELS[:2])
def test_units_do_not_matter(model, unit):
    values = np.random.default_rng(3).normal(np.repeat([0, 1, 0], 5000))
    plain = cpstream.posterior(values, [5000, 10_000], model).total_probability()
    assert cpstream.posterior(values * unit, [5000, 10_000], model).total_probability() == pytest.approx(
        plain, abs=1e-9
    )
    weighted = cpstream.posterior(values, [5000, 10_000], model, weights=np.full(15_000, unit))
    assert weighted.total_probability() == pytest.approx(plain, abs=1e-9)
    assert cpstream.segment(values * unit).tolist() == cpstream.segment(values).tolist()


def test_the_callers_arrays_are_neither_changed_nor_kept():
    values = np.repeat(VALUES, 2)[::2]
    posterior = cpstream.posterior(values, START)
    assert values.tolist() == VALUES.tolist()
    values[:] = 0
    assert_matches(posterior, DENSITIES)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"values": [1, 2, np.nan] + [0] * 6}, r"values\[2\] is nan"),
        ({"values": [np.inf] * 9}, "must be finite"),
        ({"values": [1e200] * 9}, "within 1e"),
        ({"values": []}, "one or more"),
        ({"values": [VALUES]}, "flat list"),
        ({"values": ["1"] * 9}, "real numbers"),
        ({"values": VALUES + 1j}, "real numbers"),
        ({"values": np.ma.masked_less(VALUES, 0)}, "masked"),
        ({"model": "poisson"}, r"cannot be negative, but values\[1\]"),
        ({"model": "cauchy"}, "no model named 'cauchy'"),
        ({"model": DENSITIES}, r"shape \(9, 3\)"),
        ({"model": DENSITIES.T * np.nan}, "is NaN"),
        ({"model": lambda k, start, stop: [0.0]}, "log-densities for segment 0"),
        ({"model": DENSITIES.T - np.inf}, "no segmentation is possible"),
        ({"model": DENSITIES.T, "refit": 1}, "refit does not apply"),
        ({"breakpoints": [6, 3]}, "must be sorted"),
        ({"breakpoints": [3, 3]}, "3 is repeated"),
        ({"breakpoints": [0, 3]}, "not from 1 to 8"),
        ({"breakpoints": [3, 9]}, "not from 1 to 8"),
        ({"breakpoints": [2.5]}, "not a whole number"),
        ({"breakpoints": [np.nan]}, "not a whole number"),
        ({"breakpoints": VALUES > 0}, "whole numbers"),
        ({"breakpoints": 3}, "flat list"),
        ({"weights": [1] * 8}, "9 numbers"),
        ({"weights": [-1] * 9}, "negative"),
        ({"weights": [0] * 9}, "0 everywhere"),
        ({"exposure": [1] * 9}, "exposure does not apply to the model 'normal'"),
        ({"sd": 0}, "above 0"),
        ({"sd": "pooled"}, "per-segment"),
        ({"sd": [1, 0, 1]}, "above 0"),
        ({"model": "student-t", "df": -1}, "df must"),
        ({"levels": [0, 1]}, "3 numbers"),
        ({"ties": [0, 1]}, "one label for each"),
        ({"ties": [0, 1, 0], "levels": [0, 1, 0]}, "either levels or ties"),
        ({"prior": [1] * 8}, r"shape \(9,\) or \(2, 9\)"),
        ({"prior": [np.nan] * 9}, "finite"),
        ({"prior": [0] * 8 + [1]}, "no segmentation is possible"),
        ({"transition": [0.5, 1, 0.5]}, "below 1"),
        ({"transition": [0.5, 0, 0.5]}, "only the last"),
        ({"refit": -1}, "rounds"),
    ],
)
def test_bad_input(changes, message):
    with pytest.raises(ValueError, match=message):
        cpstream.posterior(**{"values": VALUES, "breakpoints": START} | changes)


def test_the_examples_in_the_docs_run():
    page = (ROOT / "docs/library.md").read_text()
    names = {}
    exec("\n".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL)), names)
    assert names["tied"].levels[0] == names["tied"].levels[2]
    assert len(names["replicates"]) == 100
