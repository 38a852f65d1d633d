"""Learns a sample's noise, step sizes and breakpoint rate from stretches of its whole genome."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from cpstream.calibrated.alleles import Zygosity, read_alleles
from cpstream.calibrated.channel import Channel, ChannelModel, make_channel
from cpstream.calibrated.crowding import Crowding
from cpstream.calibrated.levels import fit_levels, fit_tails
from cpstream.calibrated.noise import fit_noise
from cpstream.calibrated.priors import Rates, Step, StepPrior
from cpstream.calibrated.scales import CountScale, LinearScale, Track, differences_of
from cpstream.calibrated.search import candidates, find_breakpoints
from cpstream.robust import running_median
from cpstream.signals import Floats, Integers, Kind, Signal

_MOST_ROUNDS = 3
_SETTLED = 0.15  # relative change in the number of breakpoints
_TAIL_OBSERVATIONS = 50_000
_PLAIN_PENALTY = 30.0  # finds only the steps that no wave could make
_LOWEST_RATIO = 2.0**-8  # what a count of zero is reported as


@dataclass(frozen=True)
class SampleModel:
    signal: ChannelModel
    rates: Rates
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
            "breakpoints_per_observation": self.rates.breakpoints,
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
        return Track(rows, signal.anchor, signal.values, weights)
    return Track(rows, signal.anchor, signal.values / signal.exposure, weights * signal.exposure)


def local_log2_ratio(model: SampleModel, track: Track) -> Floats:
    return model.log2_ratio(running_median(track.values))


def fit_sample(pieces: Sequence[Signal], kind: Kind) -> SampleModel:
    tracks = [signal_track(piece, np.arange(len(piece))) for piece in pieces]
    scale = LinearScale.fit(tracks, True) if kind == "log-ratio" else CountScale.fit(tracks, kind == "count")
    model = SampleModel(*_fit_channel(scale, tracks))
    if all(piece.baf is None for piece in pieces):
        return model
    alleles = [
        read_alleles(piece, track.rows, local_log2_ratio(model, track))
        for piece, track in zip(pieces, tracks, strict=True)
    ]
    zygosity = Zygosity.fit([sites for sites, _ in alleles])
    if zygosity is None:
        return model
    tracks = [replace(track, rows=np.arange(len(track.rows))) for _, track in alleles if len(track.rows)]
    imbalance, rates = _fit_channel(LinearScale.fit(tracks, False), tracks)
    rates = replace(model.rates, breakpoints=max(model.rates.breakpoints, rates.breakpoints * zygosity.share))
    return replace(model, imbalance=imbalance, zygosity=zygosity, rates=rates)


def _fit_channel(scale: LinearScale | CountScale, tracks: list[Track]) -> tuple[ChannelModel, Rates]:
    """Noise is measured between breakpoints, which are found given the noise; start from the plain ones and repeat."""
    jumps = [differences_of(*scale.working(track)) for track in tracks]
    start = ChannelModel(scale, Crowding.fit([track.anchor for track in tracks], jumps))
    pieces = _Pieces([make_channel(start, track, len(track.rows)) for track in tracks])
    for _ in range(2):
        cuts: Sequence[Integers] = [candidates(channel, _PLAIN_PENALTY) for channel in pieces.channels]
        pieces.fit_noise(cuts)
    pieces.fit_tails(cuts)
    observations, before = sum(len(track.rows) for track in tracks), sum(map(len, cuts))
    rates = Rates.learn(observations, before, 0)
    for _ in range(_MOST_ROUNDS):
        cuts, steps, short_events = zip(*(_survey(channel, rates) for channel in pieces.channels), strict=True)
        found = sum(map(len, cuts))
        rates = Rates.learn(observations, found, sum(short_events))
        pieces.change(steps=StepPrior.learn([step for own in steps for step in own]))
        pieces.fit_noise(cuts)
        if abs(found - before) <= _SETTLED * before:
            break
        before = found
    pieces.fit_tails(cuts)
    return pieces.model, rates


def _survey(channel: Channel, rates: Rates) -> tuple[Integers, list[Step], int]:
    """The breakpoints, their steps and the number of short events."""
    evidence, cuts = find_breakpoints([channel], channel.track.anchor, rates)
    return np.array(cuts, np.int64), [scan.steps[0] for scan in evidence.around(cuts)], sum(evidence.short_events(cuts))


@dataclass
class _Pieces:
    """Stretches of the genome under one model that is being improved."""

    channels: list[Channel]

    @property
    def model(self) -> ChannelModel:
        return self.channels[0].model

    def change(self, **changes: Any) -> None:
        model = replace(self.model, **changes)
        self.channels = [replace(channel, model=model) for channel in self.channels]

    def fit_noise(self, cuts: Sequence[Integers]) -> None:
        self.change(
            noise=fit_noise([(one.tamed, one.worth, own) for one, own in zip(self.channels, cuts, strict=True)])
        )

    def fit_tails(self, cuts: Sequence[Integers]) -> None:
        # Tails show in far fewer observations than waves do.
        stride = 1 + sum(len(channel.tamed) for channel in self.channels) // _TAIL_OBSERVATIONS
        chosen = zip(self.channels[::stride], cuts[::stride], strict=True)
        df, width = fit_tails(np.concatenate([fit_levels(channel, own).residuals for channel, own in chosen]))
        self.change(df=df, width=width)
