"""The neutral level, and how far unchanged chromosomes scatter round it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from cpstream.events.stretches import Stretches, weighted_quantile
from cpstream.signals import Flags, Floats, Integers

_LARGEST = 300  # stretches; the rest add nothing to a genome-wide figure
_TEACHERS = 60  # stretches
_ONE_LEVEL = 0.03  # log2 SD within which stretches count towards the same level
_EMPTY = 3.0  # log2 below the upper quartile, at which a stretch holds no copies to speak of
_IMBALANCED_WORTH = 0.05  # so that a twentieth of the genome, if balanced, outvotes a level that has lost an allele
_STATED_WORTH = 3.0  # of a level where the input says that neutral is, as 0 is for log-ratios
_ALIKE = 0.2  # log2 difference within which a region's two flanks agree

# Healthy samples' chromosomes scatter by about this much after correction, give or take a factor of 2.5.
_USUAL_SCATTER, _SCATTER_DOUBT = 0.012, 0.9
_SCATTERS = np.geomspace(0.004, 0.15, 25)
_CHANGED_DENSITY = 0.5  # of changed stretches per unit of log2 ratio, against the share that is neutral


class Neutral(NamedTuple):
    level: float
    scatter: float


def commonest_level(stretches: Stretches, imbalanced: Flags, stated: tuple[float, ...] = ()) -> float:
    """The level that most observations share. Of like ones, the median and the `stated` are preferred."""
    log2, size = stretches.log2, stretches.size
    weights = size * np.where(imbalanced, _IMBALANCED_WORTH, 1)
    weights = weights * np.where(log2 > weighted_quantile(log2, size, 0.9) - _EMPTY, 1, 1e-6)
    median = weighted_quantile(log2, weights)
    largest = np.argsort(-weights, kind="stable")[:_LARGEST]
    candidates = np.r_[median, log2[largest]]
    rows = np.union1d(largest, np.arange(0, len(log2), 1 + len(log2) // 3000))
    weights = weights[rows] * np.where(np.isin(rows, largest), 1, 1 + len(log2) // 3000)
    near = np.exp(-0.5 * (candidates[:, None] - log2[rows]) ** 2 / (_ONE_LEVEL**2 + stretches.error[rows] ** 2))
    worth = near @ weights * (1 + _closeness(candidates, median))
    for level in stated:
        worth *= 1 + (_STATED_WORTH - 1) * _closeness(candidates, level)
    own = near[np.argmax(worth)] * weights
    return float(own @ log2[rows] / own.sum()) if own.any() else median


def _closeness(levels: Floats, level: float) -> Floats:
    return np.exp(-0.5 * ((levels - level) / (2 * _ONE_LEVEL)) ** 2)


def flank_level(stretches: Stretches) -> float | None:
    """Someone who has zoomed in on an event may have filled the region with it. Flanks that agree are neutral."""
    flanks = stretches.take([0, -1])
    if len(stretches) < 3 or np.ptp(flanks.log2) > _ALIKE or np.ptp(flanks.contig):
        return None
    return float(np.average(flanks.log2, weights=flanks.size))


def refine(stretches: Stretches, start: float, proneness: Floats, apart: bool = False) -> Neutral:
    """The level near `start`, and the scatter, that best explain the stretches which are not changed.

    A stretch's own scatter is `proneness` times the sample's. The pieces of one chromosome share its shift, so
    together they count once, unless they stray `apart`.
    """
    rows = np.argsort(-stretches.size, kind="stable")[:_LARGEST]
    log2, size = stretches.log2[rows], stretches.size[rows]
    worth = (
        np.ones(len(rows)) if apart else size / np.bincount(stretches.contig, stretches.size)[stretches.contig[rows]]
    )
    variance = stretches.error[rows] ** 2 + (_SCATTERS[:, None] * proneness[rows]) ** 2
    level = np.full((len(_SCATTERS), 1), start)
    for _ in range(6):
        density = _normal(log2 - level, variance)
        pull = worth * density / (density + _CHANGED_DENSITY) / variance
        level = ((pull @ log2 + 1e-9 * start) / (pull.sum(axis=1) + 1e-9))[:, None]
    stepped = np.maximum(stretches.left_evidence, stretches.right_evidence)[rows] * (not apart)
    changed = stepped * _CHANGED_DENSITY / (density + _CHANGED_DENSITY)
    recurring = _recurring(log2, variance, stretches.contig[rows], worth, changed)
    score = np.log(density + _CHANGED_DENSITY + recurring) @ worth
    score -= 0.5 * (np.log(_SCATTERS / _USUAL_SCATTER) / _SCATTER_DOUBT) ** 2
    posterior = np.exp(score - score.max())
    return Neutral(float(level[np.argmax(score), 0]), float(np.sqrt(posterior @ _SCATTERS**2 / posterior.sum())))


def _recurring(log2: Floats, variance: Floats, contig: Integers, worth: Floats, changed: Floats) -> Floats:
    """For each scatter and stretch, the density of other chromosomes' changed levels.

    Without it, two tight levels that lie close together would pass for one that scatters widely. Only levels that a
    breakpoint vouches for count, since whole chromosomes that scatter also meet by chance.
    """
    known = slice(_TEACHERS)
    others = (contig[:, None] != contig[known]) * worth[known]
    density = _normal(log2[:, None] - log2[known], variance[:, :, None] + variance[:, None, known])
    return np.asarray(np.einsum("sij,ij,sj->si", density, others, changed[:, known]) / (others.sum(axis=1) + 0.5))


def _normal(values: Floats, variance: Floats) -> Floats:
    return np.asarray(np.exp(-0.5 * values**2 / variance) / np.sqrt(2 * np.pi * variance))


def copies_at(level: float, stretches: Stretches, purity: float, ploidy: float) -> float:
    """The tumour's copies at a level, given that its copies average `ploidy` over these stretches."""
    mean = float(np.average(np.exp2(stretches.log2 - level), weights=stretches.size))
    normal = 2 * (1 - purity)
    return ((purity * ploidy + normal) / mean - normal) / purity
