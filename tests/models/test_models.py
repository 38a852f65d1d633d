from types import SimpleNamespace

import numpy as np
import pytest
from scipy import optimize, stats

import cpstream
from cpstream.models.base import fit_model
from cpstream.models.combined import Combined
from cpstream.models.custom import Custom
from cpstream.models.negative_binomial import NegativeBinomial
from cpstream.models.normal import Normal
from cpstream.models.poisson import Poisson
from cpstream.models.student import StudentT
from cpstream.runtime import registry
from tests.engine.reference import table

RANDOM = np.random.default_rng(1)
VALUES = RANDOM.normal(size=200) * 10.0 ** RANDOM.uniform(-8, 8, 200)
COUNTS = RANDOM.poisson(3, 200)
WEIGHTS = RANDOM.uniform(0.1, 5, 200)
LEVELS = np.array([0.0, 2.5, 900.0])
SCALES = np.array([1.0, 0.01, 30.0])
SPREADS = SCALES[:, None] / np.sqrt(WEIGHTS)
MEANS = LEVELS[:, None] * WEIGHTS


@pytest.mark.parametrize(
    ("emission", "expected"),
    [
        (Normal(VALUES, LEVELS, SCALES, WEIGHTS), stats.norm.logpdf(VALUES, LEVELS[:, None], SPREADS)),
        (StudentT(VALUES, LEVELS, SCALES, 3.5, WEIGHTS), stats.t.logpdf(VALUES, 3.5, LEVELS[:, None], SPREADS)),
        (Poisson(COUNTS, LEVELS, WEIGHTS), stats.poisson.logpmf(COUNTS, MEANS)),
        (NegativeBinomial(COUNTS, LEVELS, 2.2, WEIGHTS), stats.nbinom.logpmf(COUNTS, 2.2, 2.2 / (2.2 + MEANS))),
        (NegativeBinomial(COUNTS, LEVELS, np.inf, WEIGHTS), stats.poisson.logpmf(COUNTS, MEANS)),
    ],
)
def test_densities_equal_scipys(emission, expected):
    assert table(emission, 200) == pytest.approx(expected, rel=1e-13, abs=1e-13)
    assert emission.log_density(1, 20, 33) == pytest.approx(expected[1, 20:33])


@pytest.mark.parametrize("foreign", [False, True])
def test_a_combination_is_a_weighted_sum(foreign):
    student, poisson = StudentT(VALUES, LEVELS, 1.0, 4), Poisson(COUNTS, LEVELS + 1)
    first = Custom(table(student, 200).T, 200, LEVELS) if foreign else student
    combined = Combined([first, poisson], [0.3, WEIGHTS])
    assert table(combined, 200) == pytest.approx(0.3 * table(student, 200) + WEIGHTS * table(poisson, 200))
    assert bool(combined.terms) != foreign


def test_no_weight_silences_a_missing_or_impossible_value():
    assert StudentT([np.nan, 1], [0], 1, 4, [0, 1]).log_density(0, 0, 1) == 0
    assert Combined([Poisson([3, 3], [0])], [[0, 1]]).log_density(0, 0, 2).tolist() == [0, -np.inf]


def test_the_student_fit_is_the_maximum_likelihood_despite_an_outlier():
    values = np.random.default_rng(2).standard_t(4, 400) * 0.2 + np.repeat([0, 1], 200)
    values[17] = 1e7
    fit = fit_model("student-t", values, np.array([200]))

    def loss(parameters):
        return -stats.t.logpdf(values, 4, np.repeat(parameters[:2], 200), parameters[2]).sum()

    best = optimize.minimize(loss, [0, 1, 0.2], method="Nelder-Mead").x
    assert [*fit.levels, fit.scale[0]] == pytest.approx(best, abs=1e-3)


def test_the_negative_binomial_fit_finds_the_size():
    random = np.random.default_rng(3)
    exposure = random.uniform(0.2, 2, 20_000)
    mean = np.repeat([30, 80], 10_000) * exposure
    fit = fit_model(
        "negative-binomial", random.negative_binomial(6, 6 / (6 + mean)), np.array([10_000]), None, exposure
    )
    assert [*fit.levels, fit.size] == pytest.approx([30, 80, 6], rel=0.05)
    assert fit_model("negative-binomial", random.binomial(20, 0.5, 500), np.array([250])).size == np.inf


def install(monkeypatch, fit):
    monkeypatch.setattr(registry, "load", lambda kind, name: lambda: SimpleNamespace(fit=fit))


def test_another_packages_model(monkeypatch):
    def fit(values, breakpoints, weights, exposure):
        return SimpleNamespace(
            levels=[0, 2], log_density=lambda k, start, stop: stats.norm.logpdf(values[start:stop], 2 * k)
        )

    expected = cpstream.posterior(COUNTS, [100], levels=[0, 2], sd=1)
    install(monkeypatch, fit)
    assert cpstream.posterior(COUNTS, [100], "theirs").probability(0) == pytest.approx(expected.probability(0))


@pytest.mark.parametrize(
    ("fit", "cause"),
    [
        (lambda *_: 1 / 0, "ZeroDivisionError"),
        (lambda values, *_: values.sort(), "read-only"),
        (lambda *_: None, "levels"),
        (lambda *_: SimpleNamespace(levels=[1.0]), "2 finite numbers"),
        (lambda *_: SimpleNamespace(levels=[0, 1], log_density=lambda *_: [0.0]), "expected 199"),
        (lambda *_: SimpleNamespace(levels=[0, 1], log_density=lambda k, a, b: np.full(b - a, np.nan)), "NaN"),
    ],
)
def test_a_broken_model_is_named(monkeypatch, fit, cause):
    install(monkeypatch, fit)
    with pytest.raises(cpstream.InputError, match=f"the model 'theirs'.*{cause}"):
        cpstream.posterior(COUNTS, [100], "theirs")
