"""One channel's steps along a chromosome."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cpstream.detection.blocks import MIN_SEGMENT, WIDEST, Blocks
from cpstream.detection.chain import FRESH
from cpstream.detection.landscape import Landscape
from cpstream.detection.stretch import Stretch, level_grid, parts
from cpstream.detection.windows import FAINT, LIKELY, step_windows
from cpstream.noise.channel import ChannelModel
from cpstream.signals import Floats, Integers

_LEDGE, LEDGE_ODDS = 30, 1 / 50  # observations; how much rarer such a segment is than the chain expects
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
        del stretch  # so that the next one has its memory
    steps = distinct(found, int(blocks.first[-1] + blocks.size[-1]))
    return _doubting_lone_ends(_doubting_ledges(steps, blocks, model, landscape), blocks, landscape)


def _likely(steps: list[Step], blocks: Blocks) -> tuple[list[int], Integers, Floats, Floats]:
    """Which steps are likely, their cuts and sizes, and the worth of the segments that they leave."""
    likely = [k for k, step in enumerate(steps) if step.evidence > LIKELY]
    cuts = np.array([steps[k].cut for k in likely], np.int64)
    starts = np.concatenate(([0], np.searchsorted(blocks.first, cuts)))
    worth = np.add.reduceat(blocks.worth, starts)
    return likely, cuts, np.diff(np.add.reduceat(blocks.worth * blocks.mean, starts) / worth), worth


def _doubting_ledges(steps: list[Step], blocks: Blocks, model: ChannelModel, landscape: Landscape) -> list[Step]:
    """The chain forgets the level that it left, so it expects short segments beside a step as it does in the open.

    But nearly all short events return to where they began. One that does not is a ledge, and its lesser end needs more.
    """
    likely, cuts, sizes, worth = _likely(steps, blocks)
    short = np.flatnonzero(np.diff(cuts) <= _LEDGE * landscape.grain)
    error = np.sqrt(model.noise.contrast_variance(WIDEST) * (1 / worth[short] + 1 / worth[short + 2]))
    ledges = short[np.abs(sizes[short] + sizes[short + 1]) > landscape.smallest_steps[0] + 3 * error]
    for k in np.unique(ledges + (np.abs(sizes[ledges + 1]) < np.abs(sizes[ledges]))).tolist():
        step = steps[likely[k]]
        lesser = LEDGE_ODDS * step.evidence
        steps[likely[k]] = step._replace(evidence=lesser / (lesser + 1 - step.evidence))
    return steps


def _doubting_lone_ends(steps: list[Step], blocks: Blocks, landscape: Landscape) -> list[Step]:
    """One end of an event whose other end is doubtful leaves no change of level, and could not be placed."""
    likely, _, sizes, _ = _likely(steps, blocks)
    for k, size in zip(likely, sizes.tolist(), strict=True):
        if size * steps[k].sign < landscape.smallest_steps[0] / 2:
            steps[k] = steps[k]._replace(evidence=LIKELY * steps[k].evidence)
    return steps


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
