"""Slow, plain versions of the engine. `densities` is (K, n); `weights` is (K - 1, n), the breakpoints' log-weights."""

from itertools import combinations

import numpy as np


def table(emission, n):
    return np.array([emission.log_density(k, 0, n) for k in range(len(emission.levels))])


def score(densities, weights, breakpoints):
    edges = [0, *breakpoints, densities.shape[1]]
    likelihood = sum(densities[k, edges[k] : edges[k + 1]].sum() for k in range(len(densities)))
    return likelihood + sum(weights[k, b] for k, b in enumerate(breakpoints))


def enumerated(densities, weights):
    """Every segmentation, its posterior probability, and the log of the total weight."""
    segments, n = densities.shape
    paths = list(combinations(range(1, n), segments - 1))
    scores = np.array([score(densities, weights, path) for path in paths])
    total = np.logaddexp.reduce(scores)
    return np.array(paths, int).reshape(len(paths), segments - 1), np.exp(scores - total), total


def dense(densities, weights):
    """The paper's recursions in extended precision: breakpoint and state posteriors, log total, best path's score."""
    segments, n = densities.shape
    densities, weights = densities.T.astype(np.longdouble), weights.T
    forward, backward = np.full((2, n, segments), -np.inf, np.longdouble)
    forward[0, 0], backward[-1, -1] = densities[0, 0], 0
    best = forward[0].copy()
    for i in range(1, n):
        forward[i] = np.logaddexp(forward[i - 1], np.append(-np.inf, forward[i - 1, :-1] + weights[i])) + densities[i]
        best = np.maximum(best, np.append(-np.inf, best[:-1] + weights[i])) + densities[i]
    for i in range(n - 1, 0, -1):
        ahead = backward[i] + densities[i]
        backward[i - 1] = np.logaddexp(ahead, np.append(ahead[1:] + weights[i], -np.inf))
    total = forward[-1, -1]
    probability = np.zeros((n, segments - 1))
    probability[1:] = np.exp(forward[:-1, :-1] + weights[1:] + densities[1:, 1:] + backward[1:, 1:] - total)
    return probability.T, np.exp(forward + backward - total).T.astype(float), float(total), float(best[-1])
