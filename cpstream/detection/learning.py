"""Fits one channel's noise and its landscape of levels, each of which depends on the other."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import Any

import numpy as np

from cpstream.detection.blocks import PLAIN_PENALTY, WIDEST, Blocks, hints, joined, pool
from cpstream.detection.chain import FRESH
from cpstream.detection.landscape import Landscape
from cpstream.detection.steps import Step, distinct, steps_of
from cpstream.detection.stretch import Part, Stretch, halved_parts, level_grid
from cpstream.detection.wave import WAVE_DOUBT, with_best_wave
from cpstream.noise import kalman
from cpstream.noise.channel import Channel, ChannelModel, make_channel
from cpstream.noise.crowding import Crowding
from cpstream.noise.levels import fit_levels, fit_tails
from cpstream.noise.scales import CountScale, LinearScale, Track, differences_of
from cpstream.noise.shared_reads import SharedReads
from cpstream.noise.waves import SLOW, Noise, fit_noise
from cpstream.runtime.threads import Answer, shared_work
from cpstream.signals import Floats

_ROUNDS = 6
_WORTH_THREADS = 30_000  # observations
_TAIL_OBSERVATIONS = 50_000  # tails show in far fewer observations than waves do
_EAGER_PENALTY = 10.0
_AMBIGUOUS = 5_000  # observations; with fewer, many weak steps can pass for a wave
_WAVY = 2.3  # times the variance of white noise in a block's mean; smaller waves cannot be hiding steps
_COST_OF_A_WAVE = 2.0  # nats
_COST_OF_A_STEP = 2.4  # nats, over its squared size: a staircase of small steps is how a wave would be imitated
_USUAL_LENGTH = 350.0  # observations, of a wave
_BLOCKS_WANTED = 1500  # small inputs can afford a finer grid
_USUAL_CHANGE, _LEAST_CHANGE = 0.4, 0.02  # log2 ratio; less is no change in copy number, however precise the data
_POSSIBLE = 0.3  # a step this probable is not counted as noise


def learn_channel(
    scale: LinearScale | CountScale,
    tracks: list[Track],
    in_log2: bool = True,
    shared: SharedReads | None = None,
    threads: int = 1,
) -> ChannelFit:
    """Without `in_log2`, the values' unit is unknown, and only their noise says what size of step matters."""
    log2_sd = scale.log2_sd if in_log2 else _USUAL_CHANGE
    jumps = [differences_of(*scale.working(track)) for track in tracks]
    start = ChannelModel(scale, shared or Crowding.fit([track.anchor for track in tracks], jumps))
    channels = [make_channel(start, track, len(track.rows)) for track in tracks]
    cautious = ChannelFit(channels, log2_sd, threads=threads)
    noise = cautious.model.noise
    if cautious.observations >= _AMBIGUOUS or noise.contrast_variance(WIDEST) < _WAVY * noise.contrast_variance(1):
        return cautious
    return max(cautious, ChannelFit(channels, log2_sd, eager=True), key=ChannelFit.log_probability)


class ChannelFit:
    """Noise is measured between steps, which are found given the noise: start from a penalty, and repeat."""

    def __init__(self, channels: list[Channel], log2_sd: float, eager: bool = False, threads: int = 1) -> None:
        """An `eager` fit starts from white noise, so that steps have the first claim on all that is not."""
        self._channels = channels
        self.observations = sum(len(channel.tamed) for channel in channels)
        self._threads = threads if self.observations >= _WORTH_THREADS else 1
        for _ in range(2):
            self.cuts = self._each(partial(hints, penalty=_EAGER_PENALTY if eager else PLAIN_PENALTY), self._channels)
            self._fit_noise()
        if eager:
            self._change(noise=Noise(self.model.noise.contrast_variance(2)))
        self._fit_tails()
        self.landscape = self._first_landscape(1 / log2_sd)
        for round_ in range(_ROUNDS):
            if round_ % 3 == 0:
                blocks = joined(self._each(lambda own: pool(own, self.landscape.spacing, hints(own)), self._channels))
            self.landscape = self.landscape.with_ripples(self.model.noise)
            # A wave fitted before any level is known would take the weak steps for its own.
            if round_ % 2 and round_ > 2 * eager:
                doubt = WAVE_DOUBT if round_ == _ROUNDS - 1 else 0.0
                self.landscape = with_best_wave(blocks, self.model, self.landscape, doubt, self._threads)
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
            observations=self.observations,
            grain=shared.grain if isinstance(shared, SharedReads) else 1,
            rate=(sum(map(len, self.cuts)) + 3) / (self.observations + 300),
        )

    def _each(self, work: Callable[[Any], Answer], items: Iterable[Any]) -> list[Answer]:
        return list(shared_work((partial(work, item) for item in items), self._threads, 4 * self._threads))

    def _expect(self, blocks: Blocks) -> None:
        landscape, channel_of = self.landscape, np.cumsum(blocks.moves == FRESH) - 1

        def expect(part: Part) -> tuple[Floats, list[tuple[int, Step]]]:
            own = blocks.take(part.rows)
            stretch = Stretch(own, self.model, landscape, level_grid(own, landscape))
            up, down = stretch.steps()
            found = [(channel_of[part.rows.start + at], step) for at, step in steps_of(stretch, own, up - down)]
            return landscape.on_lattice(stretch.edges, stretch.tally(part.core)), found

        tallies, found = zip(*self._each(expect, halved_parts(blocks)), strict=True)
        steps: list[list[Step]] = [[] for _ in self._channels]
        for channel, step in chain.from_iterable(found):
            if step.evidence > _POSSIBLE:
                steps[channel].append(step)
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
        df, width = fit_tails(np.concatenate([fit_levels(own, cuts).residuals(own) for own, cuts in chosen]))
        self._change(df=df, width=width)
