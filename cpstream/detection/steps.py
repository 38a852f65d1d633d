"""One channel's steps along a chromosome."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cpstream.detection.blocks import MIN_SEGMENT, Blocks
from cpstream.detection.chain import FRESH
from cpstream.detection.landscape import Landscape
from cpstream.detection.stretch import Stretch, level_grid, parts
from cpstream.detection.windows import FAINT, step_windows
from cpstream.noise.channel import ChannelModel
from cpstream.signals import Floats

_OVERLAP = 64  # blocks beyond its core in which a stretch's steps are kept, so that none falls between two


class Step(NamedTuple):
    """Places are gaps: the count of observations to the left."""

    cut: int
    first: int  # the window that holds it
    last: int
    sign: int
    evidence: float


def find_steps(blocks: Blocks, model: ChannelModel, landscape: Landscape, extra: Floats | None = None) -> list[Step]:
    """All that are at least FAINT. `extra` is each boundary's further hazard."""
    found = []
    for rows, core in parts(len(blocks.mean)):
        own = blocks.take(rows)
        stretch = Stretch(own, model, landscape, level_grid(own, landscape), None if extra is None else extra[rows])
        up, down = stretch.steps()
        found += [
            step
            for boundary, step in steps_of(stretch, own, up - down)
            if core.start - _OVERLAP <= boundary < core.stop + _OVERLAP
        ]
    return distinct(found, int(blocks.first[-1] + blocks.size[-1]))


def steps_of(stretch: Stretch, blocks: Blocks, net: Floats) -> list[tuple[int, Step]]:
    """Each step with its boundary."""
    windows, mass = step_windows(net, blocks.first // stretch.grain, stretch.transitions.moves == FRESH)
    if not len(mass):
        return []
    # The net probability would count twice a step that is taken in two goes.
    evidence = np.minimum(np.minimum(stretch.any_step(windows), mass), 1.0)
    first, last, sign, median = windows.T
    columns = blocks.first[median], blocks.first[first], blocks.first[last], sign, evidence
    steps = map(Step, *(column.tolist() for column in columns))
    return [(boundary, step) for boundary, step in zip(median.tolist(), steps, strict=True) if step.evidence > FAINT]


def distinct(steps: Sequence[Step], size: int) -> list[Step]:
    """One step for those that two stretches both found, and for the two sides of a bin that a step divides."""
    kept: list[Step] = []
    for step in sorted(step for step in steps if MIN_SEGMENT <= step.cut <= size - MIN_SEGMENT):
        before = kept[-1] if kept else None
        if before and before.sign == step.sign and (step.first <= before.last or step.cut - before.cut < MIN_SEGMENT):
            surer = step if step.evidence > before.evidence else before
            kept[-1] = surer._replace(first=min(before.first, step.first), last=max(before.last, step.last))
        elif not before or step.cut > before.cut:
            kept.append(step)
    return kept
