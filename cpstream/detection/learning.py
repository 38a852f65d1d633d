"""Fits one channel's noise and its landscape of levels, each of which depends on the other."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np

from cpstream.detection.blocks import PLAIN_PENALTY, WIDEST, Blocks, hints, joined, pool
from cpstream.detection.chain import FRESH
from cpstream.detection.landscape import Landscape
from cpstream.detection.steps import distinct, steps_of
from cpstream.detection.stretch import Stretch, level_grid, parts
from cpstream.detection.wave import WAVE_DOUBT, with_best_wave
from cpstream.noise import kalman
from cpstream.noise.channel import Channel, ChannelModel, make_channel
from cpstream.noise.crowding import Crowding
from cpstream.noise.levels import fit_levels, fit_tails
from cpstream.noise.scales import CountScale, LinearScale, Track, differences_of
from cpstream.noise.shared_reads import SharedReads
from cpstream.noise.waves import SLOW, Noise, fit_noise

_ROUNDS = 6
_TAIL_OBSERVATIONS = 50_000  # tails show in far fewer observations than waves do
_EAGER_PENALTY = 10.0
_AMBIGUOUS = 20_000  # observations; with fewer, many weak steps can pass for a wave
_WAVY = 2.3  # times the variance of white noise in a block's mean; smaller waves cannot be hiding steps
_COST_OF_A_WAVE = 2.0  # nats
_COST_OF_A_STEP = 2.4  # nats, over its squared size: a staircase of small steps is how a wave would be imitated
_USUAL_LENGTH = 350.0  # observations, of a wave
_BLOCKS_WANTED = 1500  # small inputs can afford a finer grid
_USUAL_CHANGE, _LEAST_CHANGE = 0.4, 0.02  # log2 ratio; less is no change in copy number, however precise the data
_POSSIBLE = 0.3  # a step this probable is not counted as noise


def learn_channel(
    scale: LinearScale | CountScale, tracks: list[Track], in_log2: bool = True, shared: SharedReads | None = None
) -> ChannelFit:
    """Without `in_log2`, the values' unit is unknown, and only their noise says what size of step matters."""
    log2_sd = scale.log2_sd if in_log2 else _USUAL_CHANGE
    jumps = [differences_of(*scale.working(track)) for track in tracks]
    start = ChannelModel(scale, shared or Crowding.fit([track.anchor for track in tracks], jumps))
    channels = [make_channel(start, track, len(track.rows)) for track in tracks]
    cautious = ChannelFit(channels, log2_sd)
    noise = cautious.model.noise
    if cautious.observations >= _AMBIGUOUS or noise.contrast_variance(WIDEST) < _WAVY * noise.contrast_variance(1):
        return cautious
    return max(cautious, ChannelFit(channels, log2_sd, eager=True), key=ChannelFit.log_probability)


class ChannelFit:
    """Noise is measured between steps, which are found given the noise: start from a penalty, and repeat."""

    def __init__(self, channels: list[Channel], log2_sd: float, eager: bool = False) -> None:
        """An `eager` fit starts from white noise, so that steps have the first claim on all that is not."""
        self._channels = channels
        self.observations = sum(len(channel.tamed) for channel in channels)
        for _ in range(2):
            self.cuts = [hints(channel, _EAGER_PENALTY if eager else PLAIN_PENALTY) for channel in self._channels]
            self._fit_noise()
        if eager:
            self._change(noise=Noise(self.model.noise.contrast_variance(2)))
        self._fit_tails()
        self.landscape = self._first_landscape(1 / log2_sd)
        for round_ in range(_ROUNDS):
            if round_ % 3 == 0:
                blocks = joined([pool(own, self.landscape.spacing, hints(own)) for own in self._channels])
            self.landscape = self.landscape.with_ripples(self.model.noise)
            if round_ > 2 * eager:  # a wave fitted before any level is known would take the weak steps for its own
                doubt = WAVE_DOUBT if round_ == _ROUNDS - 1 else 0.0
                self.landscape = with_best_wave(blocks, self.model, self.landscape, doubt)
            self._expect(blocks)
            if round_ % 3 == 2:
                self._fit_noise()
                self._fit_tails()

    @property
    def model(self) -> ChannelModel:
        return self._channels[0].model

    def log_probability(self) -> float:
        """Of the data and this explanation of it, roughly and up to a constant."""
        found = sum(map(len, self.cuts))
        total = found * math.log((found + 1) / self.observations)
        for channel, cuts in zip(self._channels, self.cuts, strict=True):
            fit = fit_levels(channel, cuts)
            total -= np.minimum(_COST_OF_A_STEP / (np.diff(fit.levels) ** 2 + 1e-9), _COST_OF_A_WAVE).sum()
            total += kalman.log_likelihood(channel.tamed - fit.spread_out(fit.levels), channel.white, channel.waves)
        return total - _COST_OF_A_WAVE * len(self.model.noise.waves)

    def _first_landscape(self, per_log2: float) -> Landscape:
        shared = self.model.crowding
        return Landscape(
            centre=float(np.median(np.concatenate([channel.tamed for channel in self._channels]))),
            breadth=max(2.0, _USUAL_CHANGE * per_log2),
            least_step=_LEAST_CHANGE * per_log2,
            spacing=min(1 + self.observations // _BLOCKS_WANTED, WIDEST),
            wave_length=max((length for _, length in self.model.noise.waves if length >= SLOW), default=_USUAL_LENGTH),
            grain=shared.grain if isinstance(shared, SharedReads) else 1,
            rate=(sum(map(len, self.cuts)) + 3) / (self.observations + 300),
        )

    def _expect(self, blocks: Blocks) -> None:
        landscape, tallies = self.landscape, []
        channel_of = np.cumsum(blocks.moves == FRESH) - 1
        steps: list[list[Any]] = [[] for _ in self._channels]
        for rows, core in parts(len(blocks.mean)):
            own = blocks.take(rows)
            stretch = Stretch(own, self.model, landscape, level_grid(own, landscape))
            up, down = stretch.steps()
            tallies.append(landscape.on_lattice(stretch.edges, stretch.tally(core)))
            for boundary, step in steps_of(stretch, own, up - down):
                if step.evidence > _POSSIBLE:
                    steps[channel_of[rows.start + boundary]].append(step)
        self.landscape = landscape.taught(np.sum(tallies, axis=0))
        self.cuts = [
            np.array([step.cut for step in distinct(own, len(channel.tamed))], np.int64)
            for own, channel in zip(steps, self._channels, strict=True)
        ]

    def _change(self, **changes: Any) -> None:
        model = replace(self.model, **changes)
        self._channels = [replace(channel, model=model) for channel in self._channels]

    def _fit_noise(self) -> None:
        pieces = [(channel.tamed, channel.worth, cuts) for channel, cuts in zip(self._channels, self.cuts, strict=True)]
        shared = self.model.crowding
        self._change(noise=shared.noise(pieces) if isinstance(shared, SharedReads) else fit_noise(pieces))

    def _fit_tails(self) -> None:
        stride = 1 + self.observations // _TAIL_OBSERVATIONS
        chosen = zip(self._channels[::stride], self.cuts[::stride], strict=True)
        df, width = fit_tails(np.concatenate([fit_levels(channel, cuts).residuals for channel, cuts in chosen]))
        self._change(df=df, width=width)
