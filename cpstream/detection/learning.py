"""Fits one channel's noise, step sizes and breakpoint rate, each of which depends on the others."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np

from cpstream.detection.search import candidates, find_breakpoints
from cpstream.noise import kalman
from cpstream.noise.channel import Channel, ChannelModel, make_channel
from cpstream.noise.crowding import Crowding
from cpstream.noise.levels import fit_levels, fit_tails
from cpstream.noise.priors import Rates, Step, StepPrior
from cpstream.noise.scales import CountScale, LinearScale, Track, differences_of
from cpstream.noise.waves import fit_noise

_MOST_ROUNDS = 3
_SETTLED = 0.15  # relative change in the number of breakpoints
_TAIL_OBSERVATIONS = 50_000  # tails show in far fewer observations than waves do
_PLAIN_PENALTY = 30.0  # finds only the steps that no wave could make
_EAGER_PENALTY = 10.0
_AMBIGUOUS = 20_000  # observations; with fewer, many weak steps can pass for a wave
_COST_OF_A_LEVEL, _COST_OF_A_WAVE = 1.0, 2.0  # nats


def learn_channel(scale: LinearScale | CountScale, tracks: list[Track]) -> ChannelFit:
    jumps = [differences_of(*scale.working(track)) for track in tracks]
    start = ChannelModel(scale, Crowding.fit([track.anchor for track in tracks], jumps))
    channels = [make_channel(start, track, len(track.rows)) for track in tracks]
    cautious = ChannelFit(channels, _PLAIN_PENALTY)
    if cautious.observations >= _AMBIGUOUS or not cautious.model.noise.waves:
        return cautious
    return max(cautious, ChannelFit(channels, _EAGER_PENALTY), key=ChannelFit.log_probability)


class ChannelFit:
    """Noise is measured between breakpoints, which are found given the noise: start from a penalty, and repeat."""

    def __init__(self, channels: list[Channel], penalty: float) -> None:
        self._channels = channels
        self.observations = sum(len(channel.tamed) for channel in channels)
        for _ in range(2):
            self.cuts = [candidates(channel, penalty) for channel in self._channels]
            self._fit_noise()
        self._fit_tails()
        self.rates = Rates.learn(self.observations, self._found, 0)
        for _ in range(_MOST_ROUNDS):
            before = self._found
            self._search()
            self._fit_noise()
            if abs(self._found - before) <= _SETTLED * before:
                break
        self._fit_tails()

    @property
    def model(self) -> ChannelModel:
        return self._channels[0].model

    @property
    def _found(self) -> int:
        return sum(map(len, self.cuts))

    def log_probability(self) -> float:
        """Of the data and this explanation of it, roughly and up to a constant."""
        total = self._found * (math.log(self.rates.breakpoints) - _COST_OF_A_LEVEL)
        for channel, cuts in zip(self._channels, self.cuts, strict=True):
            fit = fit_levels(channel, cuts)
            total += kalman.log_likelihood(channel.tamed - fit.spread_out(fit.levels), channel.white, channel.waves)
        return total - _COST_OF_A_WAVE * len(self.model.noise.waves)

    def _change(self, **changes: Any) -> None:
        model = replace(self.model, **changes)
        self._channels = [replace(channel, model=model) for channel in self._channels]

    def _search(self) -> None:
        steps: list[Step] = []
        self.cuts, short_events = [], 0
        for channel in self._channels:
            evidence, cuts = find_breakpoints([channel], channel.track.anchor, self.rates)
            self.cuts.append(np.array(cuts, np.int64))
            steps += [scan.steps[0] for scan in evidence.around(cuts)]
            short_events += sum(evidence.short_events(cuts))
        self.rates = Rates.learn(self.observations, len(steps), short_events)
        self._change(steps=StepPrior.learn(steps))

    def _fit_noise(self) -> None:
        pieces = [(channel.tamed, channel.worth, cuts) for channel, cuts in zip(self._channels, self.cuts, strict=True)]
        self._change(noise=fit_noise(pieces))

    def _fit_tails(self) -> None:
        stride = 1 + self.observations // _TAIL_OBSERVATIONS
        chosen = zip(self._channels[::stride], self.cuts[::stride], strict=True)
        df, width = fit_tails(np.concatenate([fit_levels(channel, cuts).residuals for channel, cuts in chosen]))
        self._change(df=df, width=width)
