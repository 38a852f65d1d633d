"""What B-allele frequencies say: imbalance where a site is heterozygous, and long stretches where none is."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from cpstream.models.poisson import Poisson
from cpstream.noise.scales import Track
from cpstream.segmenters.exact import penalised_breakpoints
from cpstream.signals import Flags, Floats, Integers, Signal

_LIMITS, _SLICE = (0.35, 0.3, 0.25, 0.2), 0.05  # distances from 0.5 beyond which a site may be taken as homozygous
_CROWDED = 0.12  # share of the sites within a limit; more in its last slice are the homozygous band's tail
_TILE, _BALANCED = 500, 0.1  # sites; the distance within which they show a stretch to be balanced
_CLEAR = 0.57  # of the limit; noise seldom carries a homozygous site so far in
_FEWEST_READS = 10
_FEWEST_HETEROZYGOUS = 30  # in a genome, to learn anything from them
_NO_COPIES = -2.0  # log2 ratio below which allele frequencies are noise

_SHORTEST_RUN = 2_000_000  # bases; shorter runs of homozygosity are found in everyone
_LONGEST_GAP = 100_000  # bases that one gap between sites adds to a run, so that a centromere is no run
_RUN_SURPRISE = 20.0  # nats at which a run is as likely real as not
_OVERLAPS = 8  # windows that begin within one window's length
_ERROR_COST = 2.5  # nats for each heterozygous site within a run
_SEPARATE = 8  # heterozygous sites; with fewer between a run and a breakpoint, the run ends at that breakpoint
_LOST = 0.25  # share of the usual heterozygosity below which it is lost
_MERGED = 0.6  # the same share, below which sites that are not clear are only the homozygous band's tail
_GENOTYPING_ERRORS = 0.01  # the same share, where it is truly lost
_ONE_COPY = -0.3  # log2 ratio; arrays show a lost copy well short of -1


@dataclass(frozen=True, eq=False)
class Sites:
    """The observations that have an allele frequency."""

    rows: Integers
    anchor: Integers
    heterozygous: Flags
    clear: Flags  # heterozygous beyond doubt
    lost: tuple[tuple[int, int], ...] = ()  # the first and last row of each stretch that has lost heterozygosity


def heterozygous_limit(pieces: Sequence[Signal]) -> float:
    """The widest that leaves out the homozygous band, which is broad on arrays without per-probe clusters."""
    distances = np.abs(np.concatenate([piece.baf for piece in pieces if piece.baf is not None]) - 0.5)
    distances = distances[distances <= 0.5]
    if len(distances) >= 2 * _TILE:  # where an allele is lost, heterozygous sites would pass for that band
        tiles = distances[: len(distances) // _TILE * _TILE].reshape(-1, _TILE)
        balanced = np.count_nonzero(tiles < _BALANCED, axis=1)
        distances = tiles[balanced >= np.quantile(balanced, 0.8)]
    for limit in _LIMITS:
        within, inner, beyond = (np.count_nonzero(distances < limit + shift) for shift in (0, -_SLICE, _SLICE))
        if within - inner <= _CROWDED * within or beyond - within <= within - inner:
            break
    return limit


def read_alleles(signal: Signal, rows: Integers, log2_ratio: Floats, limit: float) -> tuple[Sites, Track]:
    """The genotyped sites, and a measure of the distance from 0.5 at the heterozygous ones."""
    baf = signal.baf if signal.baf is not None else np.full(len(signal), np.nan)
    typed = (baf >= 0) & (baf <= 1) & (log2_ratio > _NO_COPIES)
    weights = np.ones(len(signal))
    if signal.allele_depth is not None:
        typed &= signal.allele_depth >= _FEWEST_READS
        weights = signal.allele_depth / 30
    imbalance = np.abs(baf - 0.5)
    heterozygous = typed & (imbalance < limit)
    sites = Sites(rows[typed], signal.anchor[typed], heterozygous[typed], imbalance[typed] < _CLEAR * limit)
    kept = np.flatnonzero(heterozygous)
    # Folded noise is skewed, and its root is not. The factor keeps small changes at their own size.
    return sites, Track(rows[kept], signal.anchor[kept], np.sqrt(imbalance[kept]) / 3, weights[kept])


@dataclass(frozen=True)
class Zygosity:
    """A sample's heterozygosity. Linkage makes homozygous sites come in runs, so each tells only `surprise` nats."""

    share: float
    surprise: float
    limit: float  # the distance from 0.5 within which a site is heterozygous

    @classmethod
    def fit(cls, pieces: Sequence[Sites], limit: float) -> Zygosity | None:
        gaps, clear = [], []
        for sites in pieces:
            marks = np.flatnonzero(sites.heterozygous)
            near = np.diff(sites.anchor[marks]) < _SHORTEST_RUN
            gaps.append(np.diff(marks)[near])
            clear.append((sites.clear[marks[1:]] & sites.clear[marks[:-1]])[near])
        lengths, trusted = np.concatenate(gaps), np.concatenate(clear)
        lengths = np.sort(lengths[trusted] if trusted.sum() >= _FEWEST_HETEROZYGOUS else lengths)
        if len(lengths) < _FEWEST_HETEROZYGOUS:
            return None
        # From a random site, the next heterozygous one is within `reach` 95% of the time; exp(-3) is the other 5%.
        longer = len(lengths) - np.searchsorted(lengths, np.arange(lengths[-1]), side="right")
        reach = 1 + np.searchsorted(np.cumsum(longer), 0.95 * lengths.sum())
        return cls(float(1 / lengths.mean()), float(3 / reach), limit)

    def run_edges(self, sites: Sites, cuts: Sequence[int], size: int) -> dict[int, float]:
        """Log odds of each end of an exceptional homozygous run that is no known breakpoint."""
        edges: dict[int, float] = {}
        bounds = np.searchsorted(sites.rows, [0, *cuts, size])
        for left, right in zip(bounds[:-1].tolist(), bounds[1:].tolist(), strict=True):
            for first, stop in self._lost_runs(sites.heterozygous, left, right):
                span = np.minimum(np.diff(sites.anchor[first:stop]), _LONGEST_GAP).sum()
                errors = int(sites.heterozygous[first:stop].sum())
                log_odds = (stop - first) * self.surprise - errors * _ERROR_COST - _RUN_SURPRISE
                if span < _SHORTEST_RUN or log_odds <= 0:
                    continue
                for edge, beyond in ((first, sites.heterozygous[left:first]), (stop, sites.heterozygous[stop:right])):
                    if beyond.sum() >= _SEPARATE:
                        edges[int(sites.rows[edge])] = log_odds
        return edges

    def without_strays(self, sites: Sites, track: Track) -> tuple[Sites, Track]:
        """Where heterozygosity is lost, the few sites that seem to keep it are homozygous ones with much noise."""
        runs = [
            (first, stop)
            for left, right in self._lost_runs(sites.clear, 0, len(sites.rows))
            for first, stop in self._runs(sites.heterozygous, left, right, _MERGED)
            if (stop - first) * self.surprise > _RUN_SURPRISE
        ]
        if not runs:
            return sites, track
        kept = np.ones(len(sites.rows), bool)
        for first, stop in runs:
            kept[first:stop] = False
        rows = np.flatnonzero(kept[sites.heterozygous])
        lost = tuple((int(sites.rows[first]), int(sites.rows[stop - 1])) for first, stop in runs)
        return (
            replace(sites, heterozygous=sites.clear | sites.heterozygous & kept, lost=lost),
            Track(track.rows[rows], track.anchor[rows], track.values[rows], track.weights[rows]),
        )

    def _lost_runs(self, heterozygous: Flags, left: int, right: int) -> Iterator[tuple[int, int]]:
        """Looked for only round the windows, as long as the shortest telling run, that are poor in such sites."""
        window = max(int(_RUN_SURPRISE / self.surprise), 1)
        stride = max(window // _OVERLAPS, 1)
        if right - left <= window:
            return
        counts = np.add.reduceat(heterozygous[left:right], np.arange(0, right - left, stride), dtype=np.int64)
        found = np.convolve(counts, np.ones(_OVERLAPS - 1, np.int64), "valid")
        poor = left + stride * np.flatnonzero(found <= _LOST * self.share * stride * (_OVERLAPS - 1))
        for group in np.split(poor, np.flatnonzero(np.diff(poor) > 5 * window) + 1) if len(poor) else ():
            first, stop = max(int(group[0]) - 2 * window, left), min(int(group[-1]) + 3 * window, right)
            yield from self._runs(heterozygous, first, stop, _LOST)

    def _runs(self, heterozygous: Flags, left: int, right: int, below: float) -> Iterator[tuple[int, int]]:
        if (right - left) * self.surprise <= _RUN_SURPRISE:
            return iter(())
        marks = heterozygous[left:right].astype(np.float64)
        penalty = 12 * self.share * max(1 - self.share, 0.25)
        edges = np.r_[0, penalised_breakpoints(marks, np.ones(len(marks)), penalty), len(marks)]
        lost = np.add.reduceat(marks, edges[:-1]) < below * self.share * np.diff(edges)
        turns = left + edges[np.flatnonzero(np.diff(np.r_[False, lost, False]))]
        return zip(turns[::2].tolist(), turns[1::2].tolist(), strict=True)

    def remaining(self, sites: Sites, edges: Integers, log2_ratios: Floats) -> Floats:
        """Per segment, the share of heterozygosity that is left: 1 unless the segment shows that it was lost."""
        bounds = np.searchsorted(sites.rows, edges)
        typed = np.diff(bounds)
        found = np.diff(np.r_[0, np.cumsum(sites.heterozygous)][bounds])
        share = found / np.maximum(typed * self.share, 1e-9)
        lost = (share < _LOST) & (typed > 0) & ((log2_ratios < _ONE_COPY) | (typed * self.surprise > _RUN_SURPRISE))
        return np.where(lost, np.maximum(share, _GENOTYPING_ERRORS), 1.0)

    def emission(self, sites: Sites, remaining: Floats, size: int) -> Poisson:
        marks, exposure = np.zeros(size), np.full(size, 1e-12)
        marks[sites.rows], exposure[sites.rows] = sites.heterozygous, 1.0
        return Poisson(marks, self.surprise * remaining, exposure)
