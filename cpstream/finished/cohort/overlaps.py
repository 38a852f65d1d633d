"""Groups the intervals of different samples that could be one and the same breakpoint."""

from __future__ import annotations

import numpy as np

from cpstream.signals import Floats, Integers

_LEAST_WEIGHT = 0.001  # an interval without evidence still counts for something


def shared_groups(spans: Integers, peak: Floats, sample: Integers, evidence: Floats) -> list[Integers]:
    """Rows of `spans` that have a base in common, one per sample and at least two in each group.

    The base that the most evidence covers takes its intervals first, and each interval joins one group only.
    So a wide interval cannot chain together others that do not overlap.
    """
    weight = np.maximum(evidence, _LEAST_WEIGHT)
    groups = []
    pending = _connected(spans, np.argsort(spans[:, 0], kind="stable"))
    while pending:
        rows = pending.pop()
        if (sample[rows] == sample[rows[0]]).all():
            continue
        base = _best_covered(spans[rows], sample[rows], weight[rows])
        covering = rows[(spans[rows, 0] <= base) & (base < spans[rows, 1])]
        nearest_first = covering[np.argsort(np.abs(peak[covering] - np.median(peak[covering])), kind="stable")]
        group = nearest_first[np.unique(sample[nearest_first], return_index=True)[1]]
        if len(group) > 1:
            groups.append(group)
        pending += _connected(spans, rows[~np.isin(rows, group)])
    return sorted(groups, key=lambda group: (spans[group, 0].max(), spans[group, 1].min()))


def _connected(spans: Integers, rows: Integers) -> list[Integers]:
    """Splits rows, which are sorted by start, wherever no interval crosses. Lone ones are dropped."""
    reach = np.maximum.accumulate(spans[rows, 1])
    parts = np.split(rows, np.flatnonzero(spans[rows[1:], 0] >= reach[:-1]) + 1)
    return [part for part in parts if len(part) > 1]


def _best_covered(spans: Integers, sample: Integers, weight: Floats) -> int:
    """The first base under the greatest weight of intervals, among those that two samples cover."""
    starts = _without_own_overlaps(spans, sample)
    kept = starts < spans[:, 1]
    places, step = np.unique(np.concatenate([starts[kept], spans[kept, 1]]), return_inverse=True)
    signs = np.repeat([1, -1], kept.sum())
    count = np.bincount(step, signs).cumsum()
    depth = np.bincount(step, signs * np.tile(weight[kept], 2)).cumsum().round(9)
    return int(places[np.argmax(np.where(count > 1, depth, -1))])


def _without_own_overlaps(spans: Integers, sample: Integers) -> Integers:
    """Starts moved past the same sample's earlier intervals, so that a sample counts once at any base."""
    order = np.argsort(sample, kind="stable")
    shift = sample[order] * (spans.max() + 1)  # keeps the running maximum within one sample
    reach = np.maximum.accumulate(spans[order, 1] + shift)
    starts = spans[:, 0].copy()
    starts[order[1:]] = np.maximum(starts[order[1:]], reach[:-1] - shift[1:])
    return starts
