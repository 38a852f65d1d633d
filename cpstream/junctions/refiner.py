"""One chromosome's Result from depth alone, to its Result with junctions."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from cpstream.junctions.breakends import Breakends, from_calls
from cpstream.junctions.depth import Depth
from cpstream.junctions.jumps import find_jumps, without_ramps
from cpstream.junctions.layout import End, Scale, rebuilt
from cpstream.junctions.proposals import add_proposed, sizes_of
from cpstream.junctions.reads import read_breakends
from cpstream.junctions.sharpening import base_of, blurred, sharpened, with_factor
from cpstream.junctions.weighing import Step, Verdict, weigh
from cpstream.readers.alignments.marks import Alignments
from cpstream.readers.junctions import BEGINS, ENDS, Call
from cpstream.results import Breakpoint, Result
from cpstream.signals import Floats, Integers, Kind

_LIKELY = 0.5  # with less for all the candidates together, the place is left to depth
_SURE = 0.9  # from which clips that name no other end are counted as the breakpoint's own
_WORTH_NAMING = 0.01
_TAILS = 1e-6  # of the depth posterior, left out
_ASTRAY_BASES = 300  # beyond a bin's width: about a fragment, over which reads are lost beside a junction
_BINS_IN_A_READ = 4  # with fewer, chance changes depth as suddenly as a junction does
_CLIPPED = 0.6  # the share of the reads across a junction that aligners clip there
_CONTRADICTED = 0.02  # the odds of a call are multiplied by this where reads show the junction elsewhere


@dataclass(frozen=True)
class Evidence:
    """What one sample offers on one chromosome."""

    kind: Kind
    weights: Floats | None
    alignments: Alignments | None
    calls: Sequence[Call] | None
    length: int


def refine(result: Result, evidence: Evidence, level: float, seed: int, searched: bool) -> Result:
    """Breakpoints are added only where cpstream itself `searched` for them."""
    if len(result.values) < 2:
        return result
    refiner = _Refiner(result, evidence, level)
    if refiner.shares_reads:
        refiner = _Refiner(refiner.with_jumps(seed, searched), evidence, level)
    return refiner.refined(seed, searched)


class _Refiner:
    def __init__(self, result: Result, evidence: Evidence, level: float) -> None:
        self._result, self._evidence, self._level = result, evidence, level
        self._anchor, self._alignments = result.anchor, evidence.alignments
        self._width = float(np.median((result.end - result.start)[:: len(result.end) // 1000 + 1]))
        self._shared = self._alignments.shared_length if self._alignments else 0.0
        sharing = math.exp(-self._width / self._shared) if self._shared else 0.0
        linear = evidence.kind != "log-ratio"
        self._depth = Depth(result, self._anchor, evidence.weights, linear, evidence.kind == "count", sharing)
        self._scale = Scale.of(result, linear)
        self._reads = self._alignments is not None and self._alignments.store is not None
        self.shares_reads = evidence.kind == "count" and _BINS_IN_A_READ * self._width <= self._shared

    def with_jumps(self, seed: int, searched: bool) -> Result:
        """All that long reads' depth says by itself."""
        steps = [replace(self._step(point), reads=None) for point in self._result.breakpoints]
        table = find_jumps(self._depth)
        ends = self._placed(steps, [table])
        if searched:
            ends = without_ramps(ends, self._shared)
            add_proposed(ends, table, self._depth, self._scale, self._described)
        for end in ends:
            if not end.explained and end.origin is not None:  # with no read broken, depth changes over a read's length
                end.point = blurred(end.point, steps[end.origin], round(self._shared), self._anchor, self._level)
        return rebuilt(self._depth, ends, self._scale, seed) if ends else self._result

    def refined(self, seed: int, searched: bool) -> Result:
        result, calls = self._result, self._evidence.calls
        steps = [self._step(point) for point in result.breakpoints]
        tables: list[Breakends] = []
        if self._alignments and self._reads:
            spans = np.array([(step.low, step.high) for step in steps], np.int64).reshape(-1, 2)
            tables.append(read_breakends(self._alignments, result, spans, sizes_of(self._depth) if searched else None))
        if calls:
            tables.append(from_calls(calls, self._evidence.length))
        ends = self._placed(steps, tables)
        for table in tables if searched else ():
            add_proposed(ends, table, self._depth, self._scale, self._described)
        if calls and len(tables) > 1:
            self._name_proposed(ends, tables[-1])
        return rebuilt(self._depth, ends, self._scale, seed) if ends else result

    def _step(self, point: Breakpoint) -> Step:
        below = np.concatenate(([0], point.probability.cumsum()))
        below /= below[-1]
        first = int(np.searchsorted(below, _TAILS, side="right")) - 1
        stop = int(np.searchsorted(below, 1 - _TAILS)) + 1
        edges = self._anchor[point.offset - 1 :][first:stop]
        astray = max(round(self._width + _ASTRAY_BASES), round(self._shared / 2), (point.end - point.start) // 2)
        low, high = min(point.start - astray, int(edges[0])), max(point.end + astray, int(edges[-1]))
        side = ENDS if point.right_level < point.left_level else BEGINS
        return Step(side, edges, below[first:stop], low, high, point.evidence, self._expected_reads(point))

    def _expected_reads(self, point: Breakpoint) -> tuple[float, float] | None:
        if not self._alignments or self._evidence.kind != "count":
            return None
        length, inserts = self._alignments.read_length, self._alignments.inserts.get(self._result.sample)
        bases = min(length, self._width) if self._shared else length  # that one unit of the values stands for
        coverage = abs(point.right_level - point.left_level) * bases / self._width
        return _CLIPPED * coverage, coverage * max(inserts.median / length - 1, 0) / 2 if inserts else 0.0

    def _placed(self, steps: list[Step], tables: list[Breakends]) -> list[End]:
        """Each breakpoint from depth, moved to its junction where it has one."""
        result = self._result
        ends = [
            End(replace(point, split_reads=0, read_pairs=0) if self._reads else point, step.side, segment.stop, k)
            for k, (point, step, segment) in enumerate(zip(result.breakpoints, steps, result.segments, strict=False))
        ]
        bases = np.r_[self._anchor[0], [end.base for end in ends], self._anchor[-1]].astype(np.int64)
        limits = np.c_[bases[:-2], bases[2:]]
        limits[[point.support == "baf" for point in result.breakpoints]] = 0  # no step in depth, so no orientation
        factors = np.ones(len(ends))
        for table in tables if ends else ():
            of_calls = bool(len(table)) and table["call"][0] >= 0
            own = [replace(step, reads=None) for step in steps] if of_calls else steps
            for k, verdict in enumerate(weigh(own, limits, table)):
                if len(verdict.candidates):
                    self._apply(ends, k, steps[k], verdict)
                    factors[k] = max(factors[k], verdict.factor)  # the calls were made from the same reads
        for end, factor in zip(ends, factors.tolist(), strict=True):
            end.point = with_factor(end.point, factor) if factor > 1 else end.point
        return ends

    def _apply(self, ends: list[End], k: int, step: Step, verdict: Verdict) -> None:
        end = ends[k]
        if end.point.exact:
            end.point = self._named(end.point, _against(verdict, end.point))
            return
        point = self._described(end.point, step, verdict) if verdict.found >= _LIKELY else None
        before, after = ends[k - 1] if k else None, ends[k + 1] if k + 1 < len(ends) else None
        if point is None or (before and base_of(point) <= before.base):
            end.point = self._named(end.point, verdict)
            return
        end.point, end.explained = point, True
        if (before.cut if before else 0) < point.peak < (after.cut if after else len(self._anchor)):
            end.cut = point.peak

    def _described(self, point: Breakpoint, step: Step, verdict: Verdict) -> Breakpoint:
        point, best = sharpened(point, step, verdict, self._anchor, self._level), verdict.best
        if (best["split_reads"] or best["read_pairs"]) and (best["linked"] or verdict.probability.max() >= _SURE):
            return replace(point, split_reads=int(best["split_reads"]), read_pairs=int(best["read_pairs"]))
        if self._reads and point.split_reads is None:
            point = replace(point, split_reads=0, read_pairs=0)
        return self._named(point, verdict)

    def _named(self, point: Breakpoint, verdict: Verdict) -> Breakpoint:
        if not len(verdict.candidates) or verdict.best["call"] < 0:
            return point
        calls = self._evidence.calls or ()
        shares: dict[str, float] = {}
        for row, probability in zip(verdict.candidates["call"].tolist(), verdict.probability.tolist(), strict=True):
            shares[calls[row].name] = shares.get(calls[row].name, 0.0) + probability
        name = max(shares, key=shares.__getitem__)
        return (
            replace(point, junction=name, junction_probability=shares[name]) if shares[name] >= _WORTH_NAMING else point
        )

    def _name_proposed(self, ends: list[End], table: Breakends) -> None:
        """The ends that reads added have not met the calls yet."""
        added = [end for end in ends if end.explained and end.point.junction is None and end.origin is None]
        steps = [_over_bases(end) for end in added]
        limits: Integers = np.array([(0, self._anchor[-1])] * len(added)).reshape(-1, 2)
        for end, verdict in zip(added, weigh(steps, limits, table) if added else (), strict=True):
            end.point = self._named(end.point, verdict)


def _over_bases(end: End) -> Step:
    point = end.point
    assert point.base_edges is not None and point.base_probability is not None
    below = np.r_[0, np.cumsum(point.base_probability)]
    return Step(end.side, point.base_edges, below, point.start, point.end, point.evidence, None)


def _against(verdict: Verdict, point: Breakpoint) -> Verdict:
    """The calls' probabilities, given that reads have shown the base."""
    agree = (verdict.candidates["low"] <= point.end) & (verdict.candidates["high"] >= point.start)
    odds = verdict.probability * np.where(agree, 1 / _CONTRADICTED, _CONTRADICTED)
    return verdict._replace(probability=odds / (odds.sum() + 1 - verdict.found))
