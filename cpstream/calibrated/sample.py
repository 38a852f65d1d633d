"""Learns a sample's noise, step sizes and breakpoint rate from stretches of its whole genome."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from cpstream.calibrated.alleles import Zygosity, read_alleles
from cpstream.calibrated.channel import ChannelModel, StepPrior, make_channel
from cpstream.calibrated.evidence import Evidence
from cpstream.calibrated.levels import fit_levels, fit_tails
from cpstream.calibrated.noise import fit_noise
from cpstream.calibrated.scales import CountScale, LinearScale, Track
from cpstream.calibrated.search import candidates, find_breakpoints
from cpstream.robust import running_median
from cpstream.signals import Floats, Integers, Kind, Signal

_ROUNDS = 2
_PLAIN_PENALTY = 30.0  # finds only the steps that no wave could make
_PRIOR_BREAKPOINTS, _PRIOR_OBSERVATIONS = 1, 1000
_LOWEST_RATIO = 2.0**-8  # what a count of zero is reported as


@dataclass(frozen=True)
class SampleModel:
    signal: ChannelModel
    rate: float  # breakpoints per observation
    imbalance: ChannelModel | None = None
    zygosity: Zygosity | None = None

    def log2_ratio(self, levels: Floats) -> Floats:
        scale = self.signal.scale
        if isinstance(scale, LinearScale):
            return levels
        return np.log2(np.maximum(levels * scale.reads / scale.typical, _LOWEST_RATIO))

    def figures(self) -> dict[str, float]:
        """For the run's record. SDs are of log-ratios, or relative to the typical level of counts."""
        scale, noise = self.signal.scale, self.signal.noise
        unit = scale.sd if isinstance(scale, LinearScale) else scale.variation
        figures = {
            "sd": unit,
            "wave_sd": unit * math.sqrt(sum(variance for variance, _ in noise.waves)),
            "variance_inflation_at_100": float(noise.sum_variance(100) / noise.sum_variance(1) / 100),
            "breakpoints_per_observation": self.rate,
        }
        if isinstance(scale, LinearScale):
            figures["degrees_of_freedom"] = self.signal.df
        else:
            figures.update(typical_level=scale.typical / scale.reads, negative_binomial_size=scale.size)
        if self.zygosity:
            figures["heterozygous_share"] = self.zygosity.share
        return figures


def signal_track(signal: Signal, rows: Integers) -> Track:
    weights = np.ones(len(signal)) if signal.weights is None else signal.weights
    if signal.exposure is None:
        return Track(rows, signal.values, weights)
    return Track(rows, signal.values / signal.exposure, weights * signal.exposure)


def local_log2_ratio(model: SampleModel, track: Track) -> Floats:
    return model.log2_ratio(running_median(track.values))


def fit_sample(pieces: Sequence[Signal], kind: Kind) -> SampleModel:
    tracks = [signal_track(piece, np.arange(len(piece))) for piece in pieces]
    scale = LinearScale.fit(tracks, True) if kind == "log-ratio" else CountScale.fit(tracks, kind == "count")
    model = SampleModel(*_fit_channel(ChannelModel(scale), tracks, [piece.anchor for piece in pieces]))
    if all(piece.baf is None for piece in pieces):
        return model
    alleles = [
        read_alleles(piece, track.rows, local_log2_ratio(model, track))
        for piece, track in zip(pieces, tracks, strict=True)
    ]
    zygosity = Zygosity.fit([sites for sites, _ in alleles])
    if zygosity is None:
        return model
    useful = [(sites, track) for sites, track in alleles if len(track.rows)]
    tracks = [replace(track, rows=np.arange(len(track.rows))) for _, track in useful]
    anchors = [sites.anchor[sites.heterozygous] for sites, _ in useful]
    imbalance, rate = _fit_channel(ChannelModel(LinearScale.fit(tracks, False)), tracks, anchors)
    return replace(model, imbalance=imbalance, zygosity=zygosity, rate=max(model.rate, rate * zygosity.share))


def _fit_channel(model: ChannelModel, tracks: list[Track], anchors: list[Integers]) -> tuple[ChannelModel, float]:
    """Noise is measured between breakpoints, which are found given the noise; start from the plain ones and repeat."""
    channels = [make_channel(model, track, len(track.rows)) for track in tracks]
    observations = sum(len(track.rows) for track in tracks)

    def refit(cuts: list[Integers]) -> float:
        nonlocal model, channels
        noise = fit_noise([(one.tamed, one.weights, own) for one, own in zip(channels, cuts, strict=True)])
        model = replace(model, noise=noise)
        channels = [replace(channel, model=model) for channel in channels]
        return (sum(map(len, cuts)) + _PRIOR_BREAKPOINTS) / (observations + _PRIOR_OBSERVATIONS)

    refit([candidates(channel, _PLAIN_PENALTY) for channel in channels])
    cuts = [candidates(channel, _PLAIN_PENALTY) for channel in channels]
    rate = refit(cuts)
    for _ in range(_ROUNDS):
        cuts, steps = [], []
        for channel, anchor in zip(channels, anchors, strict=True):
            evidence = Evidence([channel], anchor, rate)
            found = find_breakpoints(evidence, rate)
            cuts.append(np.array(found, np.int64))
            steps += [scan.steps[0] for scan in evidence.around(found)]
        model = replace(model, steps=StepPrior.learn(steps))
        rate = refit(cuts)
    if isinstance(model.scale, LinearScale):
        residuals = [fit_levels(channel, own).residuals for channel, own in zip(channels, cuts, strict=True)]
        df, width = fit_tails(np.concatenate(residuals))
        model = replace(model, df=df, width=width)
    return model, rate
