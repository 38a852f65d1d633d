"""The pruned programmes against the plain quadratic ones."""

import numpy as np
import pytest
from scipy.special import xlogy

import cpstream
from cpstream.segmenters.exact import estimate_noise, penalised_breakpoints
from tests.engine.cases import stepped

SHAPES = ("flat", "steps", "ramp", "rounded", "outliers", "huge")


def series(shape, model, n=160):
    random = np.random.default_rng(SHAPES.index(shape))
    weights = np.ones(n) if shape == "rounded" else 10.0 ** random.uniform(-1, 1, n)
    mean = {"flat": np.zeros(n), "ramp": np.linspace(0, 9, n)}.get(
        shape, stepped(random, n, 8, 1e4 if shape == "huge" else 1)[1]
    )
    if shape == "outliers":
        mean = mean + 30 * (random.random(n) < 0.05)
    if model == "poisson":
        return random.poisson(np.maximum(mean + 1, 0) * weights).astype(float), weights
    values = mean + random.normal(size=n) / np.sqrt(weights)
    return (np.round(values / 2) if shape == "rounded" else values), weights


def costs(values, weights, model):
    """Entry [i, j] is the deviance of observations i to j - 1 round their own level."""
    table = np.full((values.size + 1, values.size + 1), np.inf)
    for j in range(1, values.size + 1):
        for i in range(j):
            x, w = values[i:j], weights[i:j]
            if model == "normal":
                table[i, j] = w @ (x - w @ x / w.sum()) ** 2
            else:
                table[i, j] = 2 * (xlogy(x, x / w).sum() - xlogy(x.sum(), x.sum() / w.sum()))
    return table


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("model", ["normal", "poisson"])
def test_optimal_for_every_penalty_and_number(model, shape):
    values, weights = series(shape, model)
    n, table = values.size, costs(values, weights, model)
    layers = [table[0]]
    while len(layers) < n:
        layers.append((layers[-1][:, None] + table).min(axis=0))
    least = np.array(layers)[:, -1]  # by the number of breakpoints
    known = {"weights": weights, "sd": 1} if model == "normal" else {"exposure": weights}

    def cost(**choice):
        found = cpstream.segment(values, model, **known, **choice)
        return table[[0, *found], [*found, n]].sum(), found.size

    for penalty in (1e-3, 0.5, 3, 12, 100, 1e12):
        deviance, count = cost(penalty=penalty)
        assert deviance + penalty * count == pytest.approx((least + penalty * np.arange(n)).min(), rel=1e-9)
    for segments in (*range(1, 16), 80, n - 1, n):
        assert cost(segments=segments) == (pytest.approx(least[segments - 1], rel=1e-9, abs=1e-6), segments - 1)


def test_a_smooth_ramp_needs_more_room_for_its_pieces():
    """With no noise hardly a piece is pruned, and the best cut of a line is into equal parts."""
    found = penalised_breakpoints(np.arange(3000.0), None, 1.5e8)
    assert found.tolist() == [1000, 2000]


def test_a_long_flat_chromosome_has_no_breakpoint():
    assert cpstream.segment(np.random.default_rng(1).normal(size=1_000_000)).size == 0


def test_the_noise_estimate_ignores_steps_and_outliers():
    random = np.random.default_rng(2)
    weights = random.uniform(0.2, 5, 20_000)
    values = stepped(random, 20_000, 50, 10)[1] + 0.3 * random.normal(size=20_000) / np.sqrt(weights)
    values[::200] += 50
    assert estimate_noise(values, weights) == pytest.approx(0.3, rel=0.03)
