"""One chromosome of one sample, or of several that share breakpoints: which breakpoints exist, and their posterior."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from cpstream.detection.evidence import Scan
from cpstream.detection.matching import match_given
from cpstream.detection.sample import SampleModel, local_log2_ratio, signal_track
from cpstream.detection.search import find_breakpoints
from cpstream.engine import Posterior, solve
from cpstream.models.base import Emission
from cpstream.models.combined import Combined
from cpstream.noise.alleles import Sites, read_alleles
from cpstream.noise.channel import Channel, make_channel
from cpstream.noise.levels import fit_levels, segment_means, segment_sums
from cpstream.placement.emissions import Likelihood, likelihood, tempering
from cpstream.placement.mixed_bins import mixed_bin_terms
from cpstream.placement.weak_steps import Term, add_terms, weak_step_terms
from cpstream.results import Call, Support
from cpstream.signals import Floats, Integers, Signal

_OUTLIER = 2.0  # SDs beyond the clip, from which a value is left out of its segment's reported level
_CHANGED = 0.15  # log2 ratio from which a segment is a gain or a loss
_IMBALANCED = 0.04  # allele frequency beyond that of balanced sites
_FEWEST_SITES = 10


@dataclass(frozen=True)
class Claim:
    """One breakpoint as one sample reports it."""

    k: int  # in the posterior
    initial: int
    log_odds: float
    log_bayes_factor: float
    support: Support


class SampleView:
    """One sample's channels on the chromosome's common grid."""

    def __init__(self, signal: Signal, model: SampleModel, anchor: Integers) -> None:
        self.signal, self.model = signal, model
        rows = np.arange(len(anchor)) if len(signal) == len(anchor) else np.searchsorted(anchor, signal.anchor)
        track = signal_track(signal, rows)
        self.main = make_channel(model.signal, track, len(anchor))
        self.channels = [self.main]
        self.sites: Sites | None = None
        if model.imbalance and signal.baf is not None:
            self.sites, imbalance = read_alleles(signal, rows, local_log2_ratio(model, track))
            if len(imbalance.rows):
                self.channels.append(make_channel(model.imbalance, imbalance, len(anchor)))

    def levels(self, edges: Integers) -> Floats:
        """Each segment's mean in the input's unit, without its outliers. `edges` index the grid."""
        main = self.main
        plain = np.abs(main.working - main.tamed) * np.sqrt(main.weights) < _OUTLIER
        return _means(main, edges, main.track.weights * plain)

    def remaining_heterozygosity(self, edges: Integers) -> Floats:
        if self.sites is None or self.model.zygosity is None:
            return np.ones(len(edges) - 1)
        return self.model.zygosity.remaining(self.sites, edges, self.model.log2_ratio(self.levels(edges)))

    def log2_errors(self, edges: Integers) -> Floats:
        """The standard error of each segment's log2 ratio, waves included."""
        rows, noise = self.main.rank[edges], self.model.signal.noise
        sizes = np.maximum(np.diff(rows), 1)
        worth = np.maximum(segment_sums(rows, self.main.worth), 1e-9)
        waves = noise.sum_variance(sizes) - noise.white * sizes
        return self.model.signal.scale.log2_sd * np.sqrt(noise.white / worth + waves / sizes / np.minimum(sizes, worth))

    def calls(self, edges: Integers, log2_ratios: Floats) -> list[Call]:
        error = self.model.signal.scale.log2_sd / np.sqrt(np.maximum(np.diff(self.main.rank[edges]), 1))
        # A whole contig has no breakpoint to vouch for it, and a genome may have thousands of short ones.
        changed = np.abs(log2_ratios) > np.maximum(_CHANGED, (3 if len(edges) > 2 else 6) * error)
        imbalanced = self.remaining_heterozygosity(edges) < 1
        for channel in self.channels[1:]:
            # Folded noise is not centred on zero: its mean is 1.32 of its SD.
            sd = channel.model.scale.log2_sd
            high = _means(channel, edges, channel.track.weights) > 1.32 * sd + max(_IMBALANCED, sd)
            imbalanced |= high & (np.diff(channel.rank[edges]) >= _FEWEST_SITES)
        return [
            ("gain" if ratio > 0 else "loss") if moved else ("loh" if loh else "neutral")
            for ratio, moved, loh in zip(log2_ratios, changed, imbalanced, strict=True)
        ]


def _means(channel: Channel, edges: Integers, weights: Floats) -> Floats:
    return segment_means(channel.rank[edges], channel.track.values, weights)


class Chromosome:
    def __init__(self, signals: Sequence[Signal], models: Sequence[SampleModel]) -> None:
        self.start, self.end = _common_grid(signals)
        self.anchor = (self.start + self.end) // 2
        self.views = [SampleView(signal, model, self.anchor) for signal, model in zip(signals, models, strict=True)]
        rates = max((model.rates for model in models), key=lambda own: own.breakpoints)
        channels = [channel for view in self.views for channel in view.channels]
        self._slots = {channel: slot for slot, channel in enumerate(channels)}
        self.evidence, self._found = find_breakpoints(channels, self.anchor, rates)

    def search(
        self, given: Integers | None = None, propose: Callable[[Signal, list[int]], dict[int, float]] | None = None
    ) -> tuple[list[int], list[list[Claim]]]:
        """The model's breakpoints, and those that each sample reports.

        With `given` breakpoints exactly those are reported. Ours that match none of them stay in the model unreported,
        so that an event which the other caller left out does not distort its neighbours.
        """
        found = self._found
        odds = dict(zip(found, self.evidence.log_odds(found), strict=True))
        if propose and len(self.views) == 1:
            odds |= propose(self.views[0].signal, found)
        runs = [self._run_edges(view, found) for view in self.views]
        for edges in runs:
            odds = edges | odds
        initial = {cut: cut for cut in odds} if given is None else match_given(given, sorted(odds), len(self.anchor))
        cuts = sorted({*odds, *initial})
        if given is not None:
            odds = dict(zip(cuts, self.evidence.log_odds(cuts), strict=True)) | odds
        scans, claims = self.evidence.around(cuts), []
        for view, edges in zip(self.views, runs, strict=True):
            own = [
                self._claim(view, k, scans[k], initial[cut], edges.get(cut, odds[cut]), cut in edges)
                for k, cut in enumerate(cuts)
                if cut in initial
            ]
            claims.append([claim for claim in own if given is not None or claim.log_odds > 0])
        return cuts, claims

    def weigh(self, cuts: list[int]) -> list[Claim]:
        """A single sample's evidence for exactly these breakpoints."""
        weighed = zip(cuts, self.evidence.around(cuts), self.evidence.log_odds(cuts), strict=True)
        return [self._claim(self.views[0], k, scan, cut, odds, False) for k, (cut, scan, odds) in enumerate(weighed)]

    def _run_edges(self, view: SampleView, cuts: list[int]) -> dict[int, float]:
        if view.sites is None or view.model.zygosity is None:
            return {}
        return view.model.zygosity.run_edges(view.sites, cuts, len(self.anchor))

    def _claim(self, view: SampleView, k: int, scan: Scan, initial: int, log_odds: float, run_edge: bool) -> Claim:
        factors = [scan.log_factors[self._slots[channel]] for channel in view.channels]
        if len(self.views) > 1 and not run_edge:
            # It must exist, and this sample must be one that carries it.
            log_odds = min(log_odds, max(factors) - math.log(len(self.views)) - 1)
        alone = run_edge or (log_odds > 0 and factors[0] < 1 and max(factors) > factors[0])
        return Claim(k, initial, log_odds, log_odds - scan.log_prior, "baf" if alone else "signal")

    def posterior(self, cuts: list[int], replacement: Emission | None = None) -> Posterior:
        """`replacement` stands in for the first channel's emission."""
        indices, scans = np.array(cuts, np.int64), self.evidence.around(cuts)
        likelihoods = [self._likelihood(slot, indices, scans) for slot in range(len(self.evidence.channels))]
        parts = [replacement or likelihoods[0].emission, *(one.emission for one in likelihoods[1:])]
        powers: list[Floats | float] = [one.power for one in likelihoods]
        size = len(self.anchor)
        for view in self.views:
            if view.sites and view.model.zygosity:
                remaining = view.remaining_heterozygosity(np.r_[0, indices, size])
                if np.ptp(remaining):
                    parts.append(view.model.zygosity.emission(view.sites, remaining, size))
                    powers.append(1.0)
        terms = None if replacement else self._local_terms(likelihoods, cuts)
        log_prior = np.log(np.r_[1, np.diff(self.anchor)])
        return solve(Combined(parts, powers), indices, size, log_prior=log_prior, local_terms=terms)

    def _local_terms(self, likelihoods: list[Likelihood], cuts: list[int]) -> list[Term]:
        terms = weak_step_terms(likelihoods, self.evidence, cuts)
        if (self.end - self.start).max() == 1:
            return terms
        mixed = mixed_bin_terms(likelihoods, self.start, self.end, np.array(cuts, np.int64))
        return [add_terms(*both) for both in zip(terms, mixed, strict=True)]

    def _likelihood(self, slot: int, cuts: Integers, scans: list[Scan]) -> Likelihood:
        """Where a breakpoint belongs to other channels, this one's levels are tied, so that it adds no noise."""
        channel = self.evidence.channels[slot]
        alone = len(self.evidence.channels) == 1
        stepped = np.array([alone or scan.log_factors[slot] >= 0 for scan in scans], bool)
        steps = np.array([scan.steps[slot] for scan in scans]).reshape(-1, 2)
        power = tempering(channel, cuts[stepped], steps[stepped]) if stepped.any() else np.ones(len(self.anchor))
        fit = fit_levels(channel, channel.rank[cuts[stepped]])
        return likelihood(channel, fit, np.r_[0, np.cumsum(stepped)], power)


def _common_grid(signals: Sequence[Signal]) -> tuple[Integers, Integers]:
    if len(signals) == 1:
        return signals[0].start, signals[0].end
    _, first = np.unique(np.concatenate([signal.anchor for signal in signals]), return_index=True)
    start, end = (np.concatenate([getattr(signal, side) for signal in signals]) for side in ("start", "end"))
    return start[first], end[first]
