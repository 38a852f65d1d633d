"""Is a stretch changed, and how?

Its level and its allele frequencies are weighed under four states. Changed levels are drawn from a broad distribution
or from those that other chromosomes show. A breakpoint that exists has a changed side, which ties the stretches of a
chromosome into a chain.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from cpstream.events.alleles import IMBALANCES, LOST
from cpstream.events.stretches import Stretches
from cpstream.signals import Floats, Integers

NEUTRAL, LOSS, GAIN, LOH = range(4)
LONG = 3_000_000  # bases; shorter events are nearly all inherited or clonal

_CHANGED_LEVELS = ((0.45, 0.2), (0.4, 0.7), (0.15, 3.0))  # share and SD: some cells, all cells, and none or many copies
_NEGLIGIBLE = 0.03  # log2 ratio; a change much smaller is not told from none, however precise the data
_PART_OF_A_COPY = 0.5  # log2 ratio; where one copy is expected, a short event loses it or doubles it
_WIDER = 0.02  # share of unchanged stretches that stray twice as far as their error says
_CHROMOSOMES = 20  # one in so many is changed, before the sample is seen
_PLACES = 4  # a stretch with a free end could have ended in about so many distinct places
_ARTEFACT = 0.01  # share of true steps in the signal that are no change of copies
_TEACHERS = 200  # the largest stretches, whose levels are shared
_COMPRESSION, _COMPRESSION_DOUBT = 0.8, 0.25  # of the log2 ratio that an imbalance implies, over all platforms
_SHORTEST_RUN = 2_000_000  # bases; shorter runs of homozygosity are found in everyone
_NO_COPIES = -2.0  # log2 ratio below which allele frequencies are noise
_SURE = 1e15  # odds


class Changes(NamedTuple):
    state: Integers
    evidence: Floats


def weigh_changes(stretches: Stretches, alleles: Floats | None, balance: int = 0) -> Changes:
    """`alleles` are the log likelihoods of IMBALANCES, and `balance` indexes the one of an unchanged stretch."""
    spread = stretches.spread
    # Few reads make a logarithm wild. Square roots, which agree with it near 0, keep the error right for losses.
    log2 = np.maximum(stretches.log2, 2 / np.log(2) * (np.exp2(np.minimum(stretches.log2, 0) / 2) - 1))
    unchanged = (1 - _WIDER) * _normal(log2, spread) + _WIDER * _normal(log2, 2 * spread)
    distinct = log2**2 / (log2**2 + _NEGLIGIBLE**2 + (2 * stretches.scatter) ** 2)
    single = (stretches.expected == 1) & (stretches.end - stretches.start < LONG)
    distinct *= np.where(single, log2**4 / (log2**4 + _PART_OF_A_COPY**4), 1)
    moved = distinct * sum(share * _normal(log2, np.hypot(sd, spread)) for share, sd in _CHANGED_LEVELS)
    free, implied, loh = np.ones(len(log2)), np.zeros(len(log2)), np.zeros(len(log2))
    if alleles is not None:
        balanced, free, implied, loh = _with_alleles(stretches, alleles, balance)
        loh, unchanged, moved = loh * unchanged, balanced * unchanged, moved * np.where(implied > 0, 0.5, 1)
    unchanged = unchanged + 1e-300
    ends = 2 - stretches.opens.astype(int) - np.roll(stretches.opens, -1)
    # The search chose this stretch among all of its size.
    choice = np.minimum(_CHROMOSOMES * stretches.size / stretches.size.sum(), 1) / _PLACES**ends
    choice = np.where(ends == 0, np.maximum(choice, min(1, 2 * _CHROMOSOMES / (stretches.contig[-1] + 1))), choice)
    shared = np.zeros(len(log2))
    for _ in range(3):
        shifted = (moved + shared) * free + implied
        odds = np.minimum((shifted + loh) / _CHROMOSOMES, _SURE * unchanged) / unchanged * (stretches.expected > 0)
        alone = _probability(odds * choice)
        shared = distinct * _shared_levels(stretches, alone * (shifted > loh))
    chained = np.where(ends > 0, _probability(odds * _neighbours(odds, stretches.left_evidence)), 0)
    sides = stretches.left_evidence, stretches.right_evidence
    # What lies between two events has junctions at both ends too, but is nearer to neutral than they are.
    outside = np.maximum(np.roll(log2, 1) * np.sign(log2), np.roll(log2, -1) * np.sign(log2))
    nearest = np.minimum(np.abs(np.roll(log2, 1)), np.abs(np.roll(log2, -1)))
    joined = stretches.junctions & (np.abs(log2) > np.maximum.reduce([spread, outside, nearest]))
    joined &= stretches.expected > 0
    evidence = np.maximum.reduce([alone, chained * np.maximum(*sides), joined * np.minimum(*sides)])
    state = np.where((loh > shifted) & ~joined, LOH, np.where(log2 > 0, GAIN, LOSS))
    # Whatever its ends say, a loss or a gain must lie on its own side of neutral.
    sided = np.where((state == LOH) | joined, 1, _within(np.abs(log2) / spread))
    called = (np.maximum(alone, chained * sided) > 0.5) | joined
    return Changes(np.where(called, state, NEUTRAL), np.minimum(evidence, sided))


def _normal(values: Floats, sd: Floats) -> Floats:
    return np.asarray(np.exp(-0.5 * (values / sd) ** 2) / (sd * np.sqrt(2 * np.pi)))


def _within(deviations: Floats) -> Floats:
    """The normal distribution's mass within so many SDs, to 0.001."""
    return np.tanh(0.8 * deviations + 0.035 * deviations**3)


def _probability(odds: Floats) -> Floats:
    return odds / (1 + odds)


def _with_alleles(stretches: Stretches, alleles: Floats, balance: int) -> tuple[Floats, Floats, Floats, Floats]:
    """The alleles' likelihood if unchanged and if changed at any level; the joint one if one copy is lost or gained in
    some cells, so that the imbalance implies the level; and the alleles' likelihood for LOH."""
    telling = (stretches.log2 > _NO_COPIES) & (stretches.germline > 1) & alleles.any(axis=1)
    likelihood, rows = np.exp(alleles[telling].clip(-300)), stretches.take(telling)
    beyond = IMBALANCES[1:]
    implied = np.zeros(len(rows))
    for levels in (-np.log2(1 + 2 * beyond), -np.log2(1 - 2 * beyond[beyond < 0.175])):
        density = _normal(
            rows.log2[:, None] - _COMPRESSION * levels, np.hypot(rows.spread[:, None], _COMPRESSION_DOUBT * levels)
        )
        own = (density * likelihood[:, 1 : 1 + len(levels)])[:, 1:]
        implied += 0.25 * own.mean(axis=1) * (rows.log2 * levels[0] > 0)
    by_alleles = (stretches.left_by_alleles | np.roll(stretches.left_by_alleles, -1))[telling]
    long = by_alleles | (rows.end - rows.start >= _SHORTEST_RUN)
    prior = np.where(IMBALANCES < LOST, 0.5 / len(IMBALANCES), 0.05 * long[:, None])
    prior[:, : balance + 4] = 0
    parts = np.ones(len(telling)), np.ones(len(telling)), np.zeros(len(telling)), np.zeros(len(telling))
    parts[0][telling] = likelihood[:, balance]
    parts[1][telling] = 0.5 * (likelihood[:, 0] + likelihood.mean(axis=1))
    parts[2][telling] = implied + 1e-300
    parts[3][telling] = 0.3 * (likelihood * prior).sum(axis=1)
    return parts


def _shared_levels(stretches: Stretches, changed: Floats) -> Floats:
    """At each large stretch's level, the density of the changed stretches on other chromosomes."""
    rows = np.argsort(-stretches.size, kind="stable")[:_TEACHERS]
    large = stretches.take(rows)
    worth = changed[rows] * ~large.erratic * np.minimum(4 * _CHROMOSOMES * large.size / stretches.size.sum(), 1)
    density = _normal(large.log2[:, None] - large.log2, np.hypot(large.spread[:, None], large.spread))
    shared = np.zeros(len(stretches))
    shared[rows] = (density * (large.contig[:, None] != large.contig)) @ worth
    return shared


def _neighbours(odds: Floats, left_evidence: Floats) -> Floats:
    """The factor by which the rest of the chain raises each stretch's odds.

    Two neutral neighbours need the breakpoint between them to be false, or an artefact.
    """
    both_neutral = (1 - (1 - _ARTEFACT) * left_evidence).tolist()
    factors = []
    for own, links in ((odds.tolist(), [*both_neutral[1:], 1.0]), (odds[::-1].tolist(), both_neutral[::-1])):
        messages, message = [], 1.0
        for here, link in zip(own, links, strict=True):
            messages.append(message)
            message = (here * message + 1) / (here * message + link)
        factors.append(np.array(messages))
    return np.asarray(factors[0] * factors[1][::-1])
