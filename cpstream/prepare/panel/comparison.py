"""One sample against a panel: what each target should have given, and how far it may stray from that."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from cpstream.models.robust import spread
from cpstream.prepare.panel.fitting import SURVEYED, sexed_targets
from cpstream.prepare.panel.logs import evenly, medians
from cpstream.prepare.panel.model import Panel, Singles
from cpstream.prepare.panel.stretches import block_edges, stretch_edges, stretch_means
from cpstream.prepare.panel.tails import fit_tail, standardised
from cpstream.signals import Flags, Floats, Integers

_ROUNDS = 3
_ROBUST_FREEDOM = 5.0  # of the t distribution by which outliers lose their weight in the fit
_NEAR = 300  # bases between targets that share fragments
_PRIOR_PAIRS = 50  # of neighbours, that speak for no correlation
_FEWEST_SEXED = 30  # targets of X or Y by which to measure their noise
_QUIETEST = 1e-5


@dataclass(frozen=True, kw_only=True, eq=False)
class Comparison:
    """Arrays have a row for each of the panel's targets. Levels and variances are of log2 ratios."""

    expected: Singles  # NaN where the panel has too little to compare with
    steady: Singles
    counting: Singles  # at the expected level
    tail: float  # of the t distribution of the noise
    width: float  # its scale, in SDs
    correlation: tuple[float, float]  # between neighbours that are far apart, and near
    noise_ratio: float  # the sample's SD over that of a usual member
    x_copies: int | None  # what `expected` stands for


def are_near(end: Integers, next_start: Integers) -> Flags:
    return next_start - end < _NEAR


def compare(panel: Panel, logs: Singles) -> Comparison:
    """`logs` is NaN where the sample has no value, and has some where the panel has."""
    fits, targets = panel.fits, panel.normals.targets
    autosomal, x, y = sexed_targets(panel.normals)
    deviations, factor = logs - fits.level, fits.factor(panel.prior_freedom)
    shared = deviations == deviations
    anchored = bool((shared & autosomal).any())
    rows = evenly(np.flatnonzero(shared & autosomal if anchored else shared), SURVEYED)
    variance, chromosomes = factor * (fits.steady + fits.counting), np.unique(np.searchsorted(rows, targets.edges))
    precision = np.sum([1 / member.noise for member in panel.normals.members])
    own, patterns = deviations[rows].astype(float), fits.patterns[rows].astype(float)
    scores, edges = _scores(own, patterns, 1 / variance[rows].astype(float), chromosomes, precision)
    explained = fits.patterns @ scores.astype(np.float32)
    size, x_copies = np.median(own - explained[rows]), panel.x_copies
    if fits.one_x[shared].any() and anchored:
        on_x = shared & x
        if medians((deviations - explained)[on_x]) - size < medians(fits.one_x[on_x]) / 2:
            explained, x_copies = explained + fits.one_x, 1

    # The panel's own error is steady: a loss in the sample does not enlarge it.
    doubt = variance * (len(panel.normals.members) / precision / np.maximum(fits.used, 1) + float(scores @ scores))
    steady, counting = factor * fits.steady, factor * fits.counting * np.exp2(-np.clip(explained, -3, 3))
    residuals = own - explained[rows]
    background = np.repeat([np.median(part) for part in np.split(residuals, edges[1:-1])], np.diff(edges))
    plain = np.repeat(np.diff(edges) >= min(5, np.diff(edges).max()), np.diff(edges)) & (background > size - 2)
    rows, residuals, thinned = rows[plain], (residuals - background)[plain], np.exp2(size - background[plain])
    parts = np.stack([steady[rows], counting[rows] * thinned, doubt[rows]], axis=1)
    scales = _scales(residuals, parts)
    sizes = standardised(residuals, parts[:, ::2] @ scales[::2] + _QUIETEST, parts[:, 1] * scales[1])
    tail, width = fit_tail(sizes[fits.changed[rows] <= 1], panel.tail)
    usual = variance[rows] * (1 + (1 + len(scores)) / precision)
    steady, counting = scales[0] * steady + scales[2] * doubt + _QUIETEST, scales[1] * counting
    for sexed in (x, y):
        some = evenly(np.flatnonzero(shared & sexed), SURVEYED // 10)
        steady[sexed] += _excess(
            (deviations[some] - explained[some] - size).astype(float), steady[some], counting[some]
        )
    return Comparison(
        expected=(fits.level + explained + size).astype(np.float32),
        steady=steady.astype(np.float32),
        counting=counting.astype(np.float32),
        tail=tail,
        width=width,
        correlation=_correlation(panel, logs - fits.level - explained, variance, rows, background[plain]),
        noise_ratio=spread(residuals / np.sqrt(usual)),
        x_copies=x_copies,
    )


def _scores(
    deviations: Floats, patterns: Floats, weights: Floats, chromosomes: Integers, precision: float
) -> tuple[Floats, Integers]:
    """How much of each pattern the sample has, and its stretches of one level.

    Each stretch has a level of its own in the fit, so a pattern is judged only by its detail within the stretches, and
    gains nothing by imitating a large event.
    """
    scores: Floats = np.zeros(patterns.shape[1])
    edges = block_edges(chromosomes)
    prior = precision / 4 * np.eye(len(scores))  # a sample may lie twice as far out as the members
    for _ in range(_ROUNDS):
        trust = weights
        for _ in range(3):
            residuals = deviations - patterns @ scores
            sizes = (residuals - stretch_means(residuals, trust, edges)) * np.sqrt(weights)
            variance = spread(sizes) ** 2 + _QUIETEST
            trust = weights * (_ROBUST_FREEDOM + 1) / (_ROBUST_FREEDOM * variance + sizes**2)
            detail = patterns - stretch_means(patterns, trust, edges)
            scores[:] = np.linalg.solve((detail.T * trust) @ detail + prior, (detail.T * trust) @ deviations)
        edges = stretch_edges(deviations - patterns @ scores, weights, chromosomes)
    return scores, edges


def _scales(residuals: Floats, parts: Floats) -> Floats:
    """What to multiply each part of the variance by: a shallow sample's excess is mostly in its shallow targets."""
    scales = np.ones(parts.shape[1])
    for _ in range(6):
        scales *= spread(residuals / np.sqrt(parts @ scales + _QUIETEST)) ** 2
        variance = parts @ scales + _QUIETEST
        shares = parts / variance[:, None]
        scales *= (np.minimum(residuals**2 / variance, 9) @ shares + 1) / (shares.sum(axis=0) + 1)
    return scales * spread(residuals / np.sqrt(parts @ scales + _QUIETEST)) ** 2


def _excess(residuals: Floats, steady: Singles, counting: Singles) -> float:
    """The variance on X or Y beyond what the autosomes predict, as where the members are of the other sex."""
    if len(residuals) < _FEWEST_SEXED or np.median(residuals) < -2:
        return 0.0
    edges = stretch_edges(residuals, 1 / (steady + counting).astype(float), np.array([0, len(residuals)]))
    level = np.repeat([np.median(part) for part in np.split(residuals, edges[1:-1])], np.diff(edges))
    variance = steady + counting * np.exp2(-level)
    ratio = spread((residuals - level) / np.sqrt(variance)) ** 2
    error = 2.3 / np.sqrt(len(residuals))  # of a variance that is measured by a median
    return float(np.median(variance) * (ratio - 1)) if ratio > 1 + 2 * error else 0.0


def _correlation(
    panel: Panel, residuals: Singles, variance: Singles, rows: Integers, background: Floats
) -> tuple[float, float]:
    targets = panel.normals.targets
    inner = ~np.isin(rows + 1, targets.edges)
    rows, background = rows[inner], background[inner]
    pairs = np.stack([(residuals[own] - background) / np.sqrt(variance[own]) for own in (rows, rows + 1)])
    known, near = np.isfinite(pairs[1]), are_near(targets.end[rows], targets.start[rows + 1])

    def of(pairs: Floats) -> float:
        together, apart = spread(pairs[0] + pairs[1]) ** 2, spread(pairs[0] - pairs[1]) ** 2
        return max(together - apart, 0) / (together + apart + _QUIETEST) * pairs.size / (pairs.size + 2 * _PRIOR_PAIRS)

    return of(pairs[:, known & ~near]), of(pairs[:, known & near])
