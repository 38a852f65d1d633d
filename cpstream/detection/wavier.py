"""A chromosome may have larger waves than its genome, as X has on arrays whose clusters mix the sexes."""

from __future__ import annotations

import math
from dataclasses import replace

from cpstream.detection.blocks import hints
from cpstream.detection.landscape import Landscape
from cpstream.detection.learning import PLAIN_PENALTY
from cpstream.noise.channel import Channel
from cpstream.noise.shared_reads import SharedReads
from cpstream.noise.waves import SLOW, fit_noise, wavier_than
from cpstream.signals import Integers

_FEWEST_STEPS = 4  # waves that have made fewer have done no harm


def with_own_waves(channel: Channel, landscape: Landscape, cuts: Integers) -> tuple[Channel, Landscape] | None:
    """None if the genome's waves serve. True steps, however many, leave the usual noise between their `cuts`."""
    usual = channel.model.noise
    if len(cuts) < _FEWEST_STEPS or isinstance(channel.model.crowding, SharedReads):
        return None
    if not wavier_than(usual, (channel.tamed, channel.worth, cuts)):
        return None
    for _ in range(2):
        noise = fit_noise([(channel.tamed, channel.worth, hints(channel, PLAIN_PENALTY))])
        channel = replace(channel, model=replace(channel.model, noise=noise))
    landscape, more = landscape.with_ripples(noise), noise.slow_variance - usual.slow_variance
    if more > landscape.wave_sd**2:
        landscape = replace(landscape, wave_length=max(wave for wave in noise.waves if wave[1] >= SLOW)[1])
    return channel, replace(landscape, wave_sd=math.sqrt(landscape.wave_sd**2 + max(more, 0)))
