"""Deletions and duplications that junctions propose, where the search of depth found one end or neither."""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from cpstream.junctions.breakends import Breakends
from cpstream.junctions.depth import Change, Depth
from cpstream.junctions.layout import End, Scale
from cpstream.junctions.weighing import Step, Verdict, scores_of
from cpstream.readers.junctions import ENDS
from cpstream.results import Breakpoint

Describe = Callable[[Breakpoint, Step, Verdict], Breakpoint]

_MOST_OBSERVATIONS = 500  # depth finds a longer event by itself
_SHORTEST = 50  # bases
_LEAST_SHARE = 0.1  # of a bin, below which depth can bear nothing out
_BORNE_OUT = 20.0  # the Bayes factor that depth alone must give
_CHANGES = np.linspace(0.25, 1.0, 16)  # relative to the level: from one copy of four, to all or as many again
_TAIL = 12  # degrees of freedom of a change's error, since the error is itself an estimate
_CALL_ODDS = 0.5  # that a caller's deletion or duplication changes the depth: many are rearrangements' parts
_READ_ODDS, _MOST_ODDS = 0.2, 2.0  # the same for each read beyond the first
_JUMP_ODDS = 1e-3  # the same for two jumps, which depth itself picked out of many
_ELSEWHERE = 0.005  # the chance that none of the candidates is the event's end


def sizes_of(depth: Depth) -> tuple[int, int]:
    """The shortest and the longest event that may be proposed."""
    result, some = depth.result, slice(None, None, len(depth.anchor) // 1000 + 1)
    width = np.median(result.end[some] - result.start[some])
    spacing = np.median(depth.anchor[1:][some] - depth.anchor[:-1][some])
    return max(_SHORTEST, int(_LEAST_SHARE * width)), int(_MOST_OBSERVATIONS * spacing)


def add_proposed(ends: list[End], table: Breakends, depth: Depth, scale: Scale, describe: Describe) -> None:
    """Tries the best supported first."""
    shortest, longest = sizes_of(depth)
    size = table["partner"] - table["point"]
    joining = table["linked"] & (table["side"] != table["partner_side"]) & (size >= shortest) & (size <= longest)
    joining &= (table["point"] > depth.anchor[0]) & (table["partner"] < depth.anchor[-1])
    points, tried = table["point"].copy(), np.zeros(len(table), bool)
    for row in np.flatnonzero(joining)[np.argsort(-table["spacing"][joining], kind="stable")].tolist():
        if tried[row]:
            continue
        own = table[row]
        slack = int(max(own["partner_slack"], own["high"] - own["point"], own["point"] - own["low"]))
        left = _candidates(table, points, int(own["side"]), int(own["point"]), int(own["partner"]), slack)
        right = _candidates(table, points, int(own["partner_side"]), int(own["partner"]), int(own["point"]), slack)
        tried[left] = True
        if len(left) and len(right):
            found = [_weighed(table[rows], depth) for rows in (left, right)]
            _try(ends, found, depth, scale, describe)


def _candidates(table: Breakends, points: np.ndarray, side: int, place: int, other: int, slack: int) -> np.ndarray:
    """The rows near `place` that lead to the `other` end."""
    rows = np.arange(*np.searchsorted(points, [place - 2 * slack, place + 2 * slack + 1]))
    near = table[rows]
    leading = np.abs(near["partner"] - other) <= slack + near["partner_slack"]
    return rows[(near["side"] == side) & (near["partner"] >= 0) & (near["partner_side"] != side) & leading]


def _weighed(candidates: Breakends, depth: Depth) -> tuple[Step, Verdict]:
    """Depth has not said where the end is, so it may be anywhere among the candidates."""
    low = int(np.clip(candidates["low"].min(), depth.anchor[0], depth.anchor[-1] - 1))
    high = int(np.clip(candidates["high"].max(), low + 1, depth.anchor[-1]))
    step = Step(int(candidates["side"][0]), np.array([low, high]), np.array([0.0, 1.0]), low, high, 1.0, None)
    score = scores_of(step, candidates) + 1e-300
    return step, Verdict(candidates, (1 - _ELSEWHERE) * score / score.sum(), 1.0)


def _try(ends: list[End], found: list[tuple[Step, Verdict]], depth: Depth, scale: Scale, describe: Describe) -> None:
    bests = [verdict.best for _, verdict in found]
    start, end = (int(best["point"]) for best in bests)
    size = len(depth.anchor)
    if end - start < _SHORTEST or any(low < end and start < high for low, high in depth.result.unreliable):
        return
    twins = [_twin(ends, step, int(best["point"]), depth) for (step, _), best in zip(found, bests, strict=True)]
    if all(twin and twin.explained for twin in twins):
        return
    place, last = (bisect_left(ends, base, key=lambda one: one.base) for base in (start, end))
    near = slice(max(place - 2, 0), last + 2)
    others = [one for one in ends[near] if not any(one is twin for twin in twins)]
    before = [one.cut for one in others if one.base < start]
    after = [one.cut for one in others if one.base >= end]
    if len(before) + len(after) < len(others):
        return  # it holds other steps, so it has no one level to be judged by
    first, stop = max(before, default=0), min(after, default=size)
    change = depth.inside(start, end, first, stop)
    cuts = _cuts(depth, start, end)
    if change is None or not first < cuts[0] < cuts[1] < stop:
        return
    factor = _bayes_factor(change, -1 if bests[0]["side"] == ENDS else 1, scale)
    odds = factor * _prior_odds(bests)
    if factor < _BORNE_OUT or odds < 1 or not _on_both_sides(depth, change, start, end, first, stop):
        return
    new = []
    for (step, verdict), twin, cut in zip(found, twins, cuts, strict=True):
        if twin and twin.explained:
            new.append(replace(twin, cut=cut))
            continue
        point = twin.point if twin else _blank(cut)
        if odds / (1 + odds) >= point.evidence:
            point = replace(point, evidence=odds / (1 + odds), log10_bayes_factor=math.log10(factor))
        new.append(End(describe(point, step, verdict), step.side, cut, twin.origin if twin else None, True))
    new[0].opens = change
    ends[near] = sorted([*others, *new], key=lambda one: one.cut)


def _twin(ends: list[End], step: Step, base: int, depth: Depth) -> End | None:
    """The breakpoint from depth that is this same end."""
    place = bisect_left(ends, base, key=lambda one: one.base)
    gap = int(np.searchsorted(depth.anchor, base))

    def same(one: End) -> bool:
        if one.explained:
            return one.point.start <= step.high and step.low <= one.point.end
        return one.point.first - 2 <= gap <= one.point.last + 2

    twins = [one for one in ends[max(place - 1, 0) : place + 1] if one.side == step.side and same(one)]
    return min(twins, key=lambda one: abs(one.base - base), default=None)


def _cuts(depth: Depth, start: int, end: int) -> tuple[int, int]:
    """The event's observations. One that holds no anchor takes the bin that it covers most of."""
    first, stop = np.searchsorted(depth.anchor, [start, end]).tolist()
    if first < stop:
        return first, stop
    first += int(np.argmax(depth.shares(start, end, slice(first - 1, first + 1)))) - 1
    return first, first + 1


def _bayes_factor(change: Change, sign: int, scale: Scale) -> float:
    """Of a change of that sign against none."""
    if scale.linear:
        sizes = sign * _CHANGES * change.base
    else:  # arrays compress their ratios, so the smaller changes matter
        sizes = np.log2(np.maximum(1 + sign * _CHANGES, 0.05)) * np.linspace(0.6, 1, len(_CHANGES))
    # A change beyond the largest of these is no worse a fit than the largest.
    size = sign * min(sign * change.size, float(np.abs(sizes).max()))
    spread = math.hypot(change.error, float(np.abs(np.diff(sizes)).min()))

    def density(misfit: np.ndarray | float, error: float) -> float:
        return float(np.mean((1 + (misfit / error) ** 2 / _TAIL) ** (-(_TAIL + 1) / 2))) / error

    return density(size - sizes, spread) / max(density(size, change.error), 1e-30)


def _on_both_sides(depth: Depth, change: Change, start: int, end: int, first: int, stop: int) -> bool:
    """A single step nearby differs from one flank only."""
    low, high = np.searchsorted(depth.anchor, [start, end]).tolist()
    sides = depth.inside(start, end, first, min(high + 1, stop)), depth.inside(start, end, max(low - 1, first), stop)
    return all(side is None or side.size / change.size > 1 / 3 for side in sides)


def _prior_odds(bests: list[np.void]) -> float:
    if bests[0]["call"] >= 0:
        return _CALL_ODDS
    reads = max(int(best["split_reads"] + best["read_pairs"]) for best in bests)
    return min(_READ_ODDS * (reads - 1), _MOST_ODDS) if reads else _JUMP_ODDS


def _blank(cut: int) -> Breakpoint:
    """Its place is yet to be filled in."""
    return Breakpoint(
        **dict.fromkeys(("start", "end", "peak_start", "peak_end", "first", "last", "peak", "initial", "offset"), cut),  # type: ignore[arg-type]
        **dict.fromkeys(
            ("mass", "peak_probability", "left_level", "right_level", "evidence", "log10_bayes_factor"), 0.0
        ),  # type: ignore[arg-type]
        support="signal",
        probability=np.ones(1),
    )
