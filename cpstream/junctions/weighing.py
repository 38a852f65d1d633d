"""Which candidate, if any, is each step's junction.

With `depth` the step's posterior from depth alone, and `seen` the share of steps whose junction shows,

    P(candidate) ~ seen * depth(candidate) * spacing(candidate) * fit(its reads | the step) * support(its other end)
    P(none)      ~ 1 - seen + seen * P(no read | the step)
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cpstream.junctions.breakends import Breakends
from cpstream.junctions.clusters import height_share, no_reads, reads_likelihood
from cpstream.signals import Floats, Integers

_ASTRAY = 0.05  # the chance that a junction lies outside the depth posterior, as reads are lost or misplaced beside it
_PAIRED = 0.5  # the share of junctions whose other end is the next step
_SIZES = 24  # twice the natural logarithm of the range of events' sizes, which is about even on that scale
_SEEN = np.linspace(0.01, 0.85, 22)  # even in the best data, some events end in repeats
_BARE_FACTOR = 5.0  # the most that clips without another end add to the evidence: repeats make both them and dips


@dataclass(frozen=True)
class Step:
    """A change in depth, as a distribution over bases."""

    side: int
    edges: Integers
    below: Floats  # the probability to the left of each edge
    low: int  # how far astray its junction may be
    high: int
    evidence: float
    reads: tuple[float, float] | None  # the clipped reads and the pairs that a junction of this step should have

    def density(self, low: Integers, high: Integers) -> Floats:
        near = np.interp(high, self.edges, self.below) - np.interp(low, self.edges, self.below)
        astray = np.maximum(np.minimum(high, self.high) - np.maximum(low, self.low), 0) / (self.high - self.low)
        return ((1 - _ASTRAY) * near + _ASTRAY * astray) / (high - low)


class Verdict(NamedTuple):
    candidates: Breakends
    probability: Floats
    factor: float  # by which they raise the odds that the step exists

    @property
    def found(self) -> float:
        return float(self.probability.sum())

    @property
    def best(self) -> np.void:
        return self.candidates[np.argmax(self.probability)]


def weigh(steps: Sequence[Step], limits: Integers, table: Breakends) -> list[Verdict]:
    """`limits` holds, for each step, the bases between which its junction must lie."""
    points = table["point"].copy()
    widest = int((table["high"] - table["low"]).max(initial=0))
    spans = np.array([(step.low, step.high) for step in steps]).reshape(-1, 2)
    bounds = np.c_[np.maximum(spans[:, 0] - widest, limits[:, 0]), np.minimum(spans[:, 1] + widest, limits[:, 1])]
    rows, scores = [], []
    for k, (first, stop) in enumerate(points.searchsorted(bounds.astype(np.int64), side="right")):
        own = first + np.flatnonzero(table["side"][first:stop] == steps[k].side)
        score = scores_of(steps[k], table[own])
        own, score = own[score > 0], score[score > 0]
        for place in np.flatnonzero(table["partner"][own] >= 0).tolist():
            score[place] *= _support(table[own[place]], k, steps, spans)
        rows.append(own)
        scores.append(score)
    _share_out(rows, scores, len(table))

    unseen = np.array([_no_reads(step) for step in steps])
    seen = _seen_shares(unseen + [score.sum() for score in scores], np.array([step.evidence for step in steps]))
    verdicts = []
    for own, score, share, none in zip(rows, scores, seen, 1 - seen + seen * unseen, strict=True):
        candidates, score = table[own], share * score
        bare = score[~candidates["linked"]].sum()
        factor = none + score.sum() - bare + min(bare, _BARE_FACTOR)
        verdicts.append(Verdict(candidates, score / (none + score.sum()), max(float(factor), 1.0)))
    return verdicts


def scores_of(step: Step, candidates: Breakends) -> Floats:
    score = step.density(candidates["low"], candidates["high"]) * candidates["spacing"]
    if step.reads is None or not len(candidates):
        return score
    reads = candidates["split_reads"] + candidates["read_pairs"]
    mean = step.reads[0] * (candidates["split_reads"] > 0) + step.reads[1] * (candidates["read_pairs"] > 0)
    return score * reads_likelihood(reads, np.maximum(mean, 0.5)) / height_share(reads, candidates["linked"])


def _no_reads(step: Step) -> float:
    return no_reads(sum(step.reads)) if step.reads else 0.0


def _support(candidate: np.void, own: int, steps: Sequence[Step], spans: Integers) -> float:
    """How much likelier its other end's place is if that is a step too, than if it could be anywhere."""
    partner, slack = int(candidate["partner"]), max(int(candidate["partner_slack"]), 1)
    density = 0.0
    for k in np.flatnonzero((spans[:, 0] <= partner + slack) & (spans[:, 1] >= partner - slack)).tolist():
        if k != own and steps[k].side == candidate["partner_side"]:
            there = steps[k].density(np.array([partner - slack]), np.array([partner + slack]))
            density += float(there[0]) / (k - own) ** 2
    return 1 - _PAIRED + _PAIRED * density * _SIZES * max(abs(partner - int(candidate["point"])), slack)


def _share_out(rows: list[Integers], scores: list[Floats], size: int) -> None:
    """A junction makes one step, so only the step that it suits best may have it."""
    best, owner = np.zeros(size), np.full(size, -1)
    for k, (own, score) in enumerate(zip(rows, scores, strict=True)):
        better = score > best[own]
        best[own[better]], owner[own[better]] = score[better], k
    for k, own in enumerate(rows):
        rows[k], scores[k] = own[owner[own] == k], scores[k][owner[own] == k]


def _seen_shares(ratios: Floats, evidence: Floats) -> Floats:
    """For each step, the share of steps with a junction to be seen, as the chromosome's other steps tell it."""
    seen = evidence[:, None] * _SEEN
    logs = np.log(1 - seen + seen * ratios[:, None])
    others = logs.sum(axis=0) - logs
    posterior = np.exp(others - others.max(axis=1, keepdims=True, initial=-np.inf))
    return posterior @ _SEEN / posterior.sum(axis=1)
