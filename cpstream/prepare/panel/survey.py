"""What an even share of the autosomal targets tells of the members: size, noise, patterns and large events."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from cpstream.models.robust import spread
from cpstream.prepare.panel.logs import MAD_TO_SD, evenly, medians
from cpstream.prepare.panel.model import Singles, TargetFits
from cpstream.prepare.panel.patterns import Patterns, find_patterns
from cpstream.prepare.panel.regression import OUTLIER, Regression
from cpstream.prepare.panel.stretches import block_edges, stretch_edges, stretch_means
from cpstream.prepare.panel.tails import fit_tail, standardised
from cpstream.prepare.panel.trend import Trend
from cpstream.signals import Flags, Floats, Integers

_ROUNDS = 3
_TAIL_CELLS = 300_000
_LONG = 25  # targets of the survey; shorter events are left to be found as outliers
_WAVE = 100  # targets over which the members' waves are measured; an event must stand out from those too
_SHIFTED, _SURE = 0.05, 6.0  # the least log2 ratio of a large event, and its least number of standard errors

Shift = tuple[int, int, float]


@dataclass(frozen=True, eq=False)
class Survey:
    regression: Regression
    shifts: list[list[Shift]]  # each member's large events, in rows of the survey
    sizes: Singles  # what to add to each member's size, which its large events had pulled aside
    roughness: Floats  # each member's noise as an SD, outliers included, where the median member's is 1
    tail: float


def survey(logs: Singles, width: Integers, chromosome_edges: Integers, counted: bool) -> Survey:
    """`logs` has a row for each target and a column for each member, whose size has been taken off."""
    members = logs.shape[1]
    deviations = np.nan_to_num(logs - medians(logs)[:, None])
    reach = np.array([spread(own) for own in deviations.T]) + 1e-3
    usual = float(np.median(reach))
    regression = Regression(Patterns.none(members), Trend.flat(counted, usual**2), reach / usual)
    offsets, blocks = np.zeros_like(logs), block_edges(chromosome_edges)
    sizes = np.zeros(members, np.float32)
    for round_ in range(_ROUNDS + 1):
        fits, residuals, kept = regression(logs - offsets, width)
        trend = _trend(regression, fits, width)
        sd = np.sqrt((fits.steady + fits.counting) * fits.factor(regression.trend.prior_freedom))[:, None]
        explained = fits.patterns @ regression.patterns.scores.T.astype(np.float32)
        if round_ == _ROUNDS:
            break
        if round_:
            whole, weights = np.nan_to_num(residuals + offsets + explained), 1 / sd[:, 0].astype(float) ** 2
            # Where the residuals cannot say whose an event is, the members are compared as they are.
            own = np.nan_to_num(residuals + offsets) if regression.patterns.show_outliers else whole
            shifts = _beyond(regression.patterns, _large_events(own, weights, chromosome_edges), whole, weights)
            residuals, offsets = residuals + offsets, _offsets(shifts, logs.shape)
            drift = np.nan_to_num(medians((residuals - offsets).T))
            logs, residuals, sizes = logs - drift, residuals - offsets - drift, sizes + drift
        cleaned = (explained + np.where(kept, residuals, 0)).astype(float)
        scaled = cleaned / np.sqrt(sum(trend.parts(fits.level, width, np.zeros_like(fits.level))))[:, None]
        reach = np.array([spread(own) for own in scaled.T])
        # Members that share a large event must not make it a pattern. At first, one may be anywhere.
        if round_:
            cleaned -= offsets.any(axis=1, keepdims=True) * stretch_means(cleaned, np.ones(len(logs)), blocks)
        else:
            cleaned = _details(np.nan_to_num(residuals).astype(float), sd * reach / np.median(reach), blocks)
        patterns = find_patterns(cleaned / sd)
        regression = Regression(patterns, trend, np.maximum(reach, np.sqrt(patterns.noise)))
    patterns = regression.patterns
    roughness = MAD_TO_SD * medians((np.abs(residuals) / sd).T) / (1 - patterns.leverage) + 1e-9
    if not patterns.show_outliers:
        roughness = regression.reach
    tail = _tail(regression, fits, residuals, kept)
    regression = Regression(patterns, trend, regression.reach)
    return Survey(regression, shifts, sizes, roughness / np.median(roughness), tail)


def _details(residuals: Floats, sd: Floats, blocks: Integers) -> Floats:
    """Each member about its own median in each block, without outliers."""
    centres = [np.median(block, axis=0) for block in np.split(residuals, blocks[1:-1])]
    details = residuals - np.repeat(centres, np.diff(blocks), axis=0)
    return np.where(np.abs(details) < OUTLIER * sd, details, 0)


def _trend(regression: Regression, fits: TargetFits, width: Integers) -> Trend:
    swing = (fits.patterns**2).sum(axis=1) / float(np.sum(1 / regression.patterns.noise))
    rows = fits.freedom > fits.freedom.max() / 2
    terms = regression.trend.terms(fits.level, width, swing)[rows]
    squares = (fits.squares * (fits.steady + fits.counting))[rows]
    return regression.trend.refitted(terms, squares.astype(float), fits.freedom[rows].astype(float))


def _large_events(residuals: Singles, weights: Floats, chromosome_edges: Integers) -> list[list[Shift]]:
    """Each member's long stretches that lie off those of most members."""
    sums = np.cumsum(np.vstack([np.zeros(residuals.shape[1]), residuals * weights[:, None]]), axis=0)
    mass = np.r_[0, np.cumsum(weights)]
    blocks = np.arange(0, len(mass), _WAVE)
    waves = np.diff(sums[blocks], axis=0) / np.diff(mass[blocks])[:, None]
    smallest = max(_SHIFTED, 3 * spread((waves - waves.mean(axis=1, keepdims=True)).ravel()))
    events: list[list[Shift]] = []
    for member, own in enumerate(residuals.T.astype(float)):
        events.append([])
        edges = stretch_edges(own, weights, chromosome_edges)
        means = np.diff(sums[edges], axis=0) / np.diff(mass[edges])[:, None]
        shifts = means[:, member] - medians(means)
        least = np.maximum(smallest, _SURE / np.sqrt(np.diff(mass[edges])))
        for (first, stop), shift, large in zip(pairwise(edges.tolist()), shifts, np.abs(shifts) > least, strict=True):
            if large and stop - first >= _LONG:
                events[-1].append((first, stop, float(shift)))
    return events


def _beyond(patterns: Patterns, shifts: list[list[Shift]], deviations: Singles, weights: Floats) -> list[list[Shift]]:
    """Without those that the other members mostly predict: they are a pattern's wave, and belong in the pattern."""

    def unpredicted(member: int, first: int, stop: int, shift: float) -> bool:
        means = np.average(deviations[first:stop], axis=0, weights=weights[first:stop])
        fitted = np.average(means, weights=1 / patterns.noise)
        fitted += patterns.scores[member] @ (means / patterns.noise @ patterns.scores)
        return bool((means[member] - fitted) / shift > (1 - patterns.leverage[member]) / 2)

    return [[shift for shift in own if unpredicted(member, *shift)] for member, own in enumerate(shifts)]


def _offsets(shifts: list[list[Shift]], shape: tuple[int, ...]) -> Singles:
    offsets = np.zeros(shape, np.float32)
    for member, own in enumerate(shifts):
        for first, stop, shift in own:
            offsets[first:stop, member] = shift
    return offsets


def _tail(regression: Regression, fits: TargetFits, residuals: Singles, kept: Flags) -> float:
    """Of each residual against the spread that the other members alone would give."""
    patterns, prior = regression.patterns, regression.trend.prior_freedom
    rows = evenly(np.flatnonzero(fits.changed <= 1), _TAIL_CELLS // len(patterns.noise))
    steady, counting = (own[rows, None] * patterns.noise for own in (fits.steady, fits.counting))
    squares = standardised(residuals[rows], steady, counting) ** 2
    squares = squares * np.where(kept[rows], 1 / (1 - patterns.leverage), 1 - patterns.leverage)
    others = np.maximum(fits.squares[rows, None] - np.where(kept[rows], squares, 0), 0)
    factor = (prior + others) / (prior + np.maximum(fits.freedom[rows, None] - kept[rows], 0))
    sizes = np.sqrt(squares / factor)
    sizes = sizes[np.isfinite(sizes)]
    return fit_tail(sizes / (spread(sizes) or 1.0))[0]
