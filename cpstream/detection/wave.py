"""The size and length of the chain's wave."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial

import numpy as np

from cpstream.detection.blocks import Blocks
from cpstream.detection.landscape import Landscape
from cpstream.detection.stretch import Stretch, halved_parts, level_grid
from cpstream.noise.channel import ChannelModel
from cpstream.runtime.threads import shared_work
from cpstream.signals import Floats

WAVE_DOUBT = 1.0  # nats; few observations cannot rule out a wave, and real data nearly always have one

_SDS = (0.0, 0.03, 0.045, 0.07, 0.1, 0.14, 0.2, 0.28, 0.4, 0.56, 0.8, 1.1, 1.6, 2.2, 3.2)
_LENGTHS = (50.0, 130.0, 350.0, 1000.0, 3000.0)
_USUAL = 0.2  # SDs of the noise: the scale of the wave's prior


def with_best_wave(
    blocks: Blocks, model: ChannelModel, landscape: Landscape, doubt: float = 0.0, threads: int = 1
) -> Landscape:
    """Climb the likelihood, which is summed over all steps, so that steps and wave compete on equal terms.

    With `doubt`, go on to the largest wave that is within so many nats of the best.
    """
    stretches = [(own := blocks.take(rows), level_grid(own, landscape), core) for rows, core in halved_parts(blocks)]
    scores: dict[tuple[int, int], float] = {}

    def log_likelihood(tried: Landscape, own: Blocks, levels: Floats, core: slice) -> float:
        return float(Stretch(own, model, tried, levels).logs[core].sum())

    def score(place: tuple[int, int]) -> float:
        if not (0 <= place[0] < len(_SDS) and 0 <= place[1] < len(_LENGTHS)):
            return -math.inf
        place = place if place[0] else (0, 0)  # no wave has no length
        if place not in scores:
            tried = replace(landscape, wave_sd=_SDS[place[0]], wave_length=_LENGTHS[place[1]])
            logs = shared_work((partial(log_likelihood, tried, *own) for own in stretches), threads, threads)
            scores[place] = sum(logs) - 2 * math.log1p((tried.wave_sd / _USUAL) ** 2)
        return scores[place]

    place = _SDS.index(landscape.wave_sd), int(np.argmin(np.abs(np.array(_LENGTHS) - landscape.wave_length)))
    for move in ((1, 0), (-1, 0), (0, -1), (0, 1), (1, -1)):
        while score(beside := (place[0] + move[0], place[1] + move[1])) > score(place):
            place = beside
    lowest = score(place) - doubt
    while doubt and score(larger := (place[0] + 1, place[1])) > lowest:
        place = larger
    return replace(landscape, wave_sd=_SDS[place[0]], wave_length=_LENGTHS[place[1]])
