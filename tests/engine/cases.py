"""Seeded data, emissions and starts, from kind to hostile."""

import numpy as np

from cpstream.models.combined import Combined
from cpstream.models.custom import Custom
from cpstream.models.negative_binomial import NegativeBinomial
from cpstream.models.normal import Normal
from cpstream.models.poisson import Poisson
from cpstream.models.student import StudentT

MODELS = ("normal", "weighted", "student", "poisson", "negative-binomial", "combined", "custom")
STARTS = ("true", "missing", "spurious", "far", "crowded")


def cuts(random, n, count):
    return np.sort(random.choice(np.arange(1, n), count, replace=False))


def stepped(random, n, count, scale=1.0):
    """True breakpoints and each observation's mean."""
    truth = cuts(random, n, count)
    steps = scale * random.uniform(0.5, 3, count + 1) * random.choice([-1, 1], count + 1)
    return truth, np.repeat(steps.cumsum(), np.diff([0, *truth, n]))


def start_of(kind, random, truth, n):
    return {
        "true": truth,
        "missing": np.sort(random.permutation(truth)[: truth.size * 2 // 3]),
        "spurious": np.union1d(truth, cuts(random, n, truth.size // 2)),
        "far": cuts(random, n, truth.size),
        "crowded": np.arange(1, truth.size + 1),
    }[kind]


def emission_of(kind, random, mean, start):
    n, segments = mean.size, start.size + 1
    values = mean + random.standard_t(2 if kind == "student" else 30, n)
    weights = random.uniform(0.2, 3, n) * (random.random(n) < 0.8)
    rates = np.maximum(mean - np.quantile(mean, 0.2), 0) * 10  # a fifth are true zeros

    def means(array):
        return np.array([part.mean() for part in np.split(array, start)])

    if kind in ("poisson", "negative-binomial"):
        counts = random.poisson(rates * weights).astype(float)
        if kind == "poisson":
            return Poisson(counts, means(counts), weights)
        return NegativeBinomial(counts * 1.5, means(counts), 7.0, weights)
    if kind == "weighted":
        return Normal(values, means(values), random.uniform(0.8, 1.3, segments), weights)
    student = StudentT(values, means(values), 1.0, 4.0)
    if kind == "combined":
        sparse = StudentT(-values, -means(values), random.uniform(1, 2, segments), 8.0, random.random(n) < 0.1)
        return Combined([student, sparse], [weights / 3, 0.7])
    if kind == "custom":
        return Custom(-np.abs(values[:, None] - means(values)), n, means(values))
    return student if kind == "student" else Normal(values, means(values), 1.0)


def priors_of(random, start, n):
    """Keyword arguments of `solve`, and the same as a (K - 1, n) matrix. The start stays allowed."""
    log_prior = np.where(random.random(n) < 0.2, -np.inf, random.normal(size=n))
    log_prior[start] = 0.0
    matrix, local_terms = np.tile(log_prior, (start.size, 1)), []
    for k, b in enumerate(start):
        offset = max(b - int(random.integers(50)), 0)
        terms = random.normal(0, 40, min(int(random.integers(100)), n - offset))
        matrix[k, offset : offset + terms.size] += terms
        local_terms.append((offset, terms))
    return {"log_prior": log_prior, "local_terms": local_terms}, matrix
