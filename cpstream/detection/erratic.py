"""Stretches where the signal is erratic, as at a centromere: many short segments whose levels follow no pattern.

Shattered chromosomes have as many segments, but on a few recurring levels, and an amplicon's all lie above normal.
"""

from __future__ import annotations

import numpy as np

from cpstream.noise.channel import Channel
from cpstream.noise.levels import segment_means, segment_sums
from cpstream.signals import Floats, Integers

_SHORT_BASES, _SHORT_OBSERVATIONS = 1_000_000, 500  # repeats that mislead aligners and probes are smaller than this
_FEWEST = 6  # segments; a few odd levels in a row are just an event with some structure
_STATES, _ON_A_STATE = 3, 0.8  # shattering leaves two or three copy numbers, on which this share of segments lie
_MISFIT = 2.5  # standard errors
_PRECISION = 0.04  # log2 ratio within which two segments of one state agree, however many reads they have
_RECURRENCE = 0.3  # nats per segment by which the others foretell its level better than a broad curve does
_NOISY = 0.7  # of the usual precision between neighbours
_BOTH_SIDES = 0.15  # share of the segments that lie on the rarer side of the surroundings
_MOST_COMPARED = 300


def erratic_stretches(channel: Channel, cuts: Integers) -> list[tuple[int, int]]:
    """Each as its first observation and the one after its last. `cuts` index the channel's own observations."""
    if len(cuts) < _FEWEST:
        return []
    size, anchor, model = len(channel.tamed), channel.track.anchor, channel.model
    edges = np.concatenate(([0], cuts, [size]))
    sizes = np.diff(edges)
    usual_gap = np.median(np.diff(anchor[: 1 + 2000]))
    short = sizes <= min(_SHORT_OBSERVATIONS, _SHORT_BASES / usual_gap)
    turns = np.flatnonzero(np.diff(short, prepend=False, append=False)).reshape(-1, 2)
    turns = turns[(np.diff(turns)[:, 0] >= _FEWEST) & (np.diff(edges[turns])[:, 0] < size / 2)]
    if not len(turns):
        return []
    levels = segment_means(edges, channel.tamed, channel.worth)
    variances = model.noise.sum_variance(sizes) / np.maximum(sizes, 1) ** 2 + (_PRECISION / model.scale.log2_sd) ** 2
    calm, found = segment_sums(edges, channel.calm), []
    for first, stop in turns.tolist():
        own = slice(first, stop, 1 + (stop - first) // _MOST_COMPARED)
        flanks = levels[[k for k in (first - 1, stop) if 0 <= k < len(levels)]]
        margin = _MISFIT * np.sqrt(variances[own])
        rarer = min(np.mean(levels[own] > flanks.max() + margin), np.mean(levels[own] < flanks.min() - margin))
        disturbed = rarer >= _BOTH_SIDES or calm[own].sum() < _NOISY * sizes[own].sum()
        if disturbed and not _recur(levels[own], variances[own]):
            found.append((int(edges[first]), int(edges[stop])))
    return found


def _recur(levels: Floats, variances: Floats) -> bool:
    distances, both = (levels[:, None] - levels) ** 2, variances[:, None] + variances
    agree, unexplained = distances < _MISFIT**2 * variances, np.ones(len(levels), bool)
    for _ in range(_STATES):
        members = agree[np.argmax((agree & unexplained).sum(axis=1))] & unexplained
        unexplained &= ~members | (members.sum() < 2)
    if 1 - unexplained.mean() >= _ON_A_STATE:
        return True
    others, broad = ~np.eye(len(levels), dtype=bool), both + levels.var() / 4
    sharply, broadly = ((others * np.exp(-distances / (2 * own)) / np.sqrt(own)).sum(axis=1) for own in (both, broad))
    return bool(np.mean(np.log(0.9 * sharply / np.maximum(broadly, 1e-300) + 0.1)) > _RECURRENCE)
