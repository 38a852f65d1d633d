"""A chromosome may have larger waves than its genome, as X has on arrays whose clusters mix the sexes."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from cpstream.detection.blocks import PLAIN_PENALTY, Blocks, hints, pool
from cpstream.detection.landscape import Landscape
from cpstream.detection.stretch import Stretch, halved_parts, level_grid
from cpstream.detection.wave import WAVE_DOUBT, with_best_wave
from cpstream.noise.channel import Channel, ChannelModel
from cpstream.noise.shared_reads import SharedReads
from cpstream.noise.waves import fit_noise, wavier_than
from cpstream.signals import Floats, Integers

_SURE = 0.99
_FEWEST_UNSURE = 4  # waves that have made fewer steps have done little harm
_WHOLE_GENOME = 50_000  # observations; with fewer, a chromosome may be most of what it is compared with


def with_own_waves(
    channel: Channel, landscape: Landscape, cuts: Integers, evidence: Floats
) -> tuple[Channel, Landscape] | None:
    """None if the genome's waves serve. True steps, however many, leave the usual noise between them."""
    size, sure = len(channel.tamed), cuts[evidence >= _SURE]
    if len(cuts) - len(sure) < _FEWEST_UNSURE or isinstance(channel.model.crowding, SharedReads):
        return None
    if landscape.observations < min(2 * size, _WHOLE_GENOME):
        return None
    if not wavier_than(channel.model.noise, (channel.tamed, channel.worth, sure)):
        return None
    for _ in range(2):
        plain = hints(channel, PLAIN_PENALTY)
        channel = replace(
            channel, model=replace(channel.model, noise=fit_noise([(channel.tamed, channel.worth, plain)]))
        )
    # Its waves may have taught the genome false levels, which would vouch for them.
    rate = (len(np.intersect1d(plain, sure)) + 1) / size
    own = replace(landscape, visits=None, rates=None, rate=rate).with_ripples(channel.model.noise)
    blocks = pool(channel, own.spacing, hints(channel))
    for doubt in (0.0, WAVE_DOUBT):
        own = with_best_wave(blocks, channel.model, own, doubt)
    if own.smallest_steps[0] <= landscape.smallest_steps[0]:
        return None
    # Many true weak steps also look wavy, but steps explain them better.
    as_waves, as_steps = (_log_likelihood(blocks, channel.model, tried) for tried in (own, landscape))
    return (channel, own) if as_waves > as_steps else None


def _log_likelihood(blocks: Blocks, model: ChannelModel, landscape: Landscape) -> float:
    stretches = ((blocks.take(rows), core) for rows, core in halved_parts(blocks))
    return sum(Stretch(own, model, landscape, level_grid(own, landscape)).logs[core].sum() for own, core in stretches)
