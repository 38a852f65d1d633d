"""The breakpoints of several channels on one chromosome: a signal and its allele imbalance, or several samples'.

Each channel has its own chain. Where one sees a step, however faintly, the others run again with a step made likelier
there; steps whose windows meet are then one breakpoint.
"""

from __future__ import annotations

import math
from bisect import bisect
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cpstream.detection.blocks import Blocks, hints, pool
from cpstream.detection.landscape import Landscape
from cpstream.detection.steps import Step, find_steps
from cpstream.detection.windows import LIKELY
from cpstream.noise.channel import Channel
from cpstream.signals import Floats, Integers

_SURE = 0.99  # a step that needs no help
_SMALL_ODDS = 0.03
_SLACK = 2  # observations by which two channels' windows may miss each other


@dataclass(order=True)
class Finding:
    """A breakpoint, in gaps of the channels' common grid."""

    cut: int
    first: int  # the window that holds it
    last: int
    evidence: dict[int, float]  # by channel, for those that see it

    @property
    def likely(self) -> bool:
        return max(self.evidence.values()) > LIKELY

    @property
    def seen_by(self) -> list[int]:
        return [slot for slot, evidence in self.evidence.items() if evidence > LIKELY]


def find_breakpoints(channels: Sequence[Channel], landscapes: Sequence[Landscape]) -> list[Finding]:
    """In order, faint ones included."""
    if all(map(_plainly_unbroken, channels, landscapes)):
        return []
    hinted, steps = [hints(channel) for channel in channels], []
    for channel, landscape, own in zip(channels, landscapes, hinted, strict=True):
        steps.append(find_steps(pool(channel, landscape.spacing, own), channel.model, landscape))
    findings = _merged(channels, steps)
    for slot, (channel, landscape) in enumerate(zip(channels, landscapes, strict=True)):
        lent = [own for own in findings if own.evidence.keys() - {slot} and own.evidence.get(slot, 0) < _SURE]
        if not lent:
            continue
        places = channel.rank[np.array([(own.cut, own.first, own.last) for own in lent])]
        inner = places[(places[:, 0] > 0) & (places[:, 0] < len(channel.tamed)), 0]
        blocks = pool(channel, landscape.spacing, np.union1d(hinted[slot], inner))
        # The more of the other channels have a step, the likelier this one has it too.
        hazards = np.array([sum(own.evidence.values()) - own.evidence.get(slot, 0) for own in lent]) / len(channels)
        steps[slot] = find_steps(blocks, channel.model, landscape, _spread(blocks, places, hazards))
    return _merged(channels, steps) if len(channels) > 1 else findings


def _plainly_unbroken(channel: Channel, landscape: Landscape) -> bool:
    """On a scaffold the prior odds of a step are small. If not even the best step could repay them, there is none."""
    odds = (len(channel.tamed) * max(landscape.rate, landscape.steps)) or 1.0
    return odds < _SMALL_ODDS and not len(hints(channel, -2 * math.log(odds)))


def _spread(blocks: Blocks, places: Integers, hazards: Floats) -> Floats:
    """Half of each hazard at its cut, and half over its window."""
    cut, first, last = np.searchsorted(blocks.cell, places.T).clip(1) - 1
    change = np.zeros(len(blocks.cell) + 1)
    np.add.at(change, np.r_[first, last + 1], np.r_[hazards, -hazards] / np.tile(last + 1 - first, 2))
    return (np.maximum(change.cumsum()[:-1], 0) + np.bincount(cut, hazards, len(blocks.cell))) / 2


def _merged(channels: Sequence[Channel], steps: Sequence[Sequence[Step]]) -> list[Finding]:
    """Sure and narrow steps come first, and each later one joins the nearest that its window meets."""
    waiting = [
        (step.evidence <= LIKELY, last - first, cut, first, last, slot, step.evidence)
        for slot, (channel, own) in enumerate(zip(channels, steps, strict=True))
        for step, (cut, first, last) in zip(own, _on_grid(channel, own, len(channels) > 1), strict=True)
    ]
    if len(channels) == 1:
        return [Finding(cut, first, last, {0: evidence}) for _, _, cut, first, last, _, evidence in waiting]
    findings: list[Finding] = []
    cuts: list[int] = []
    for _, _, cut, first, last, slot, evidence in sorted(waiting):
        place = bisect(cuts, cut)
        near = [own for own in findings[max(place - 1, 0) : place + 1] if own.first <= last and first <= own.last]
        if near := [own for own in near if slot not in own.evidence or own.cut == cut]:
            min(near, key=lambda own: abs(own.cut - cut)).evidence.setdefault(slot, evidence)
        else:
            findings.insert(place, Finding(cut, first, last, {slot: evidence}))
            cuts.insert(place, cut)
    return findings


def _on_grid(channel: Channel, steps: Sequence[Step], widen: bool) -> list[list[int]]:
    """A channel's gap may span many of the grid's. A step's cut is the middle one, and its window takes in all."""
    cut, first, last = np.array([step[:3] for step in steps], np.int64).reshape(-1, 3).T
    rows, slack = channel.track.rows, (_SLACK + (last - first) // 4) * widen
    first, last = np.maximum(first - slack, 1), np.minimum(last + slack, len(rows) - 1)
    return np.column_stack(((rows[cut - 1] + 1 + rows[cut]) // 2, rows[first - 1] + 1, rows[last])).tolist()
