"""One sample's channels on a chromosome, and what they say of a segment."""

from __future__ import annotations

import numpy as np

from cpstream.detection.sample import SampleModel, local_log2_ratio, signal_track
from cpstream.noise.alleles import Sites, read_alleles
from cpstream.noise.channel import Channel, make_channel
from cpstream.noise.levels import segment_means, segment_sums
from cpstream.signals import Floats, Integers, Signal

_OUTLIER = 2.0  # SDs beyond the clip, from which a value is left out of its segment's reported level


class SampleView:
    """One sample's channels on the chromosome's common grid."""

    def __init__(self, signal: Signal, model: SampleModel, anchor: Integers) -> None:
        self.signal, self.model = signal, model
        rows = np.arange(len(anchor)) if len(signal) == len(anchor) else np.searchsorted(anchor, signal.anchor)
        track = signal_track(signal, rows)
        self.channels = [make_channel(model.signal, track, len(anchor))]
        self.sites: Sites | None = None
        if model.imbalance and model.zygosity and signal.baf is not None:
            alleles = read_alleles(signal, rows, local_log2_ratio(model, track), model.zygosity.limit)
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
        rows, noise = self.main.rank[edges], self.main.model.noise
        sizes = np.maximum(np.diff(rows), 1)
        worth = np.maximum(segment_sums(rows, self.main.worth), 1e-9)
        waves = noise.sum_variance(sizes) - noise.white * sizes
        return self.model.signal.scale.log2_sd * np.sqrt(noise.white / worth + waves / sizes / np.minimum(sizes, worth))


def _means(channel: Channel, edges: Integers, weights: Floats) -> Floats:
    return segment_means(channel.rank[edges], channel.track.values, weights)
