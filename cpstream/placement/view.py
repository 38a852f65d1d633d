"""One sample's channels on a chromosome, and what they say of a segment."""

from __future__ import annotations

import numpy as np

from cpstream.detection.sample import SampleModel, local_log2_ratio, signal_track
from cpstream.noise.alleles import Sites, read_alleles
from cpstream.noise.channel import Channel, make_channel
from cpstream.noise.levels import segment_means, segment_sums
from cpstream.results import Call
from cpstream.signals import Floats, Integers, Signal

_OUTLIER = 2.0  # SDs beyond the clip, from which a value is left out of its segment's reported level
_CHANGED = 0.15  # log2 ratio from which a segment is a gain or a loss
_IMBALANCED = 0.04  # allele frequency beyond that of balanced sites
_FEWEST_SITES = 10


class SampleView:
    """One sample's channels on the chromosome's common grid."""

    def __init__(self, signal: Signal, model: SampleModel, anchor: Integers) -> None:
        self.signal, self.model = signal, model
        rows = np.arange(len(anchor)) if len(signal) == len(anchor) else np.searchsorted(anchor, signal.anchor)
        track = signal_track(signal, rows)
        self.channels = [make_channel(model.signal, track, len(anchor))]
        self.sites: Sites | None = None
        if model.imbalance and model.zygosity and signal.baf is not None:
            alleles = read_alleles(signal, rows, local_log2_ratio(model, track))
            self.sites, imbalance = model.zygosity.without_strays(*alleles)
            if len(imbalance.rows):
                self.channels.append(make_channel(model.imbalance, imbalance, len(anchor)))

    @property
    def main(self) -> Channel:
        return self.channels[0]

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
