"""How far a stretch's heterozygous sites lie from a frequency of one half: its imbalance.

A site's distance from one half is drawn from the homozygous sites' distribution or, with the sample's share of
heterozygous sites, round the imbalance. The shares and the noise are learnt where the genome is most balanced.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from cpstream.results import Result
from cpstream.signals import Flags, Floats

IMBALANCES = np.linspace(0, 0.5, 51)
LOST = 0.42  # imbalance from which heterozygous sites cannot be told from homozygous ones

_BINS, _CENTRAL = 25, 17  # of the distance; in the first 17, up to 0.34, a balanced genome has only heterozygous sites
_NARROWEST = 8  # central bins, where the homozygous band is broad
_DISTANCES = (np.arange(_BINS) + 0.5) / (2 * _BINS)
_FINE = (np.arange(4 * _BINS) + 0.5) / (8 * _BINS)
_FEWEST_READS = 8
_FEWEST_HETEROZYGOUS = 20  # to learn anything from them
_STRAY = 0.02  # share of sites with any frequency at all
_MOST_SITES = 100  # a stretch's noise differs from the genome's by about 7%, which is what this many sites can measure
_LINKED = 0.7  # a site's worth, since homozygous ones come in runs
_DEPTH_CLASSES = 16  # for each doubling of depth


def allele_counts(result: Result) -> Floats | None:
    """For each segment, a histogram of its sites' distances from one half, and then the sum of 1 / their depth."""
    if result.baf is None:
        return None
    typed = (result.baf >= 0) & (result.baf <= 1)
    if result.allele_depth is not None:
        typed &= result.allele_depth >= _FEWEST_READS
    rows, count = np.flatnonzero(typed), len(result.segments)
    sites = np.diff(np.searchsorted(rows, [0, *(part.stop for part in result.segments)]))
    segment = np.repeat(np.arange(count), sites)
    column = np.minimum((np.abs(result.baf[rows] - 0.5) * (2 * _BINS)).astype(np.int64), _BINS - 1)
    counts = np.bincount(segment * (_BINS + 1) + column, minlength=count * (_BINS + 1))
    table = counts.reshape(count, -1).astype(np.float64)
    if result.allele_depth is not None:
        table[:, -1] = np.bincount(segment, 1 / result.allele_depth[rows], count)
    return table


def site_counts(counts: Floats) -> Floats:
    return counts[:, :_BINS].sum(axis=1)


def heterozygous_counts(counts: Floats, central: int = _CENTRAL) -> Floats:
    """Of sites that look heterozygous."""
    return counts[:, :central].sum(axis=1)


@dataclass(frozen=True, eq=False)
class AlleleModel:
    share: float  # of sites that are heterozygous
    homozygous: Floats  # their distribution over the bins
    noise: float  # SD, beyond that of counting reads
    bias: float  # the imbalance of balanced sites, which dyes and the reference allele cause
    central: int = _CENTRAL  # the bins that homozygous sites seldom reach

    @classmethod
    def fit(cls, counts: Floats) -> AlleleModel | None:
        """None where too few sites are heterozygous, as in a haploid or inbred organism."""
        if not counts.shape[1] or heterozygous_counts(counts).sum() < _FEWEST_HETEROZYGOUS:
            return None
        pooled = counts[_most_balanced(counts, 1.1)].sum(axis=0)
        # A broad band's tail is most of every stretch's variance, so only the very best are then balanced.
        if (valley := _valley(pooled)) == _CENTRAL:
            pooled = counts[_most_balanced(counts, 1.6)].sum(axis=0)
        central, sites = pooled[:valley], pooled[:_BINS].sum()
        if central.sum() < 2 * _STRAY * sites:
            return None
        fits = [
            (float(central @ np.log(shape[:valley] / shape[:valley].sum() + _STRAY / _BINS)), noise, bias)
            for noise in np.geomspace(0.008, 0.12, 30).tolist()
            for bias, shape in zip(
                IMBALANCES[:5].tolist(), _shapes(IMBALANCES[:5], noise, pooled[-1] / sites), strict=True
            )
        ]
        _, noise, bias = max(fits)
        (shape,) = _shapes(np.array([bias]), noise, pooled[-1] / sites)
        heterozygous = min(central.sum() / shape[:valley].sum(), sites)
        outer = np.maximum(pooled[:_BINS] - heterozygous * shape, 0)[valley:]
        homozygous = np.r_[np.zeros(valley), outer + 10 * 0.5 ** np.arange(_BINS - valley)[::-1]]
        return cls(float(heterozygous / sites), homozygous / homozygous.sum(), noise, bias, valley)

    def log_likelihoods(self, counts: Floats) -> Floats:
        """For each stretch and each of IMBALANCES, with 0 for the likeliest."""
        sites = site_counts(counts)
        inverse_depth = counts[:, -1] / np.maximum(sites, 1)
        classes = np.round(np.log2(np.maximum(inverse_depth, 2.0**-14)) * _DEPTH_CLASSES)
        logs = np.zeros((len(counts), len(IMBALANCES)))
        for own in np.unique(classes[sites > 0]).tolist():
            shapes = _shapes(np.hypot(IMBALANCES, self.bias).clip(max=0.5), self.noise, 2 ** (own / _DEPTH_CLASSES))
            shapes[-1] = self.homozygous
            mixed = self.share * shapes + (1 - self.share) * self.homozygous + _STRAY / _BINS
            rows = classes == own
            logs[rows] = counts[rows, :_BINS] @ np.log(mixed).T
        logs *= (_LINKED / (1 + _LINKED * self.share * sites / _MOST_SITES))[:, None]
        return np.asarray(logs - logs.max(axis=1, keepdims=True))


def imbalanced(log_likelihoods: Floats) -> Flags:
    """Plainly so: as by a copy lost or gained in a third of the cells or more."""
    return np.asarray((log_likelihoods[:, 0] < -8) & (IMBALANCES[log_likelihoods.argmax(axis=1)] >= 0.07))


def _shapes(imbalances: Floats, noise: float, inverse_depth: float) -> Floats:
    """For each imbalance, the heterozygous sites' distribution over the bins. A tenth of them are twice as noisy."""
    centre = imbalances[:, None]
    variance = noise**2 + (0.25 - centre**2) * inverse_depth
    density = np.zeros((len(imbalances), len(_FINE)))
    for image in (centre, -centre, 1 - centre):  # folded at one half, and at the ends
        squares = (_FINE - image) ** 2 / variance
        density += 0.9 * np.exp(-squares / 2) + 0.05 * np.exp(-squares / 8)
    binned = density.reshape(len(imbalances), _BINS, -1).sum(axis=2)
    return np.asarray(binned / binned.sum(axis=1, keepdims=True))


def _valley(pooled: Floats) -> int:
    """Where the homozygous band begins. On arrays without per-probe clusters it is broad, and begins early."""
    threes = np.convolve(pooled[:_BINS], np.ones(3), "same")
    lowest = _NARROWEST + int(np.argmin(threes[_NARROWEST:_CENTRAL]))
    rise, floor = threes[_CENTRAL - 2] - threes[lowest], max(threes[lowest], _STRAY * pooled[:_BINS].sum())
    is_broad = rise > max(floor, 5 * np.sqrt(floor)) and threes[_CENTRAL + 1] > threes[_CENTRAL - 2]
    return 2 * lowest // 3 if is_broad else _CENTRAL  # at the lowest point, half of the sites are already its own


def _most_balanced(counts: Floats, slack: float) -> Flags:
    central = heterozygous_counts(counts)
    telling = central >= _FEWEST_HETEROZYGOUS
    if not telling.any():
        return central > 0
    variance = counts[:, :_CENTRAL] @ _DISTANCES[:_CENTRAL] ** 2 / np.maximum(central, 1)
    counting = 0.25 * counts[:, -1] / np.maximum(site_counts(counts), 1)
    excess = (variance - counting)[telling]
    order = np.argsort(excess)
    total = np.cumsum(central[telling][order])
    low = max(excess[order[np.searchsorted(total, 0.1 * total[-1])]], 0)
    chosen = telling & (variance <= slack * (low + counting))
    return np.asarray(chosen if chosen.any() else telling)
