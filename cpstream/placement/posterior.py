"""The exact posterior of a chromosome's breakpoints, each held to a window round its own step.

With their number fixed, the ends of a weak event could gain more by moving onto a strong one nearby. So none may pass
a neighbour's initial position, which also keeps the work linear in observations plus breakpoints.
"""

from __future__ import annotations

import numpy as np

from cpstream.engine import Posterior
from cpstream.engine.chain import Chain, FlatTerms
from cpstream.engine.exact import Solution, Windows, solve_within
from cpstream.models.base import Emission
from cpstream.models.combined import Combined
from cpstream.noise.levels import fit_levels
from cpstream.placement.chromosome import Chromosome
from cpstream.placement.emissions import Likelihood, likelihood, tempering
from cpstream.placement.mixed_bins import mixed_bin_terms
from cpstream.placement.scans import Runs, Scans
from cpstream.placement.weak_steps import weak_step_terms
from cpstream.signals import Floats, Integers


def place(chromosome: Chromosome, scans: Scans, replacement: Emission | None = None) -> Posterior:
    """`replacement` stands in for the first channel's emission."""
    cuts, size = scans.cuts, len(chromosome.anchor)
    likelihoods = [_likelihood(chromosome, scans, slot) for slot in range(len(chromosome.channels))]
    parts = [replacement or likelihoods[0].emission, *(one.emission for one in likelihoods[1:])]
    powers: list[Floats | float] = [one.power for one in likelihoods]
    for view in chromosome.views:
        if view.sites and view.model.zygosity and np.ptp(remaining := view.remaining_heterozygosity(scans.edges)):
            parts.append(view.model.zygosity.emission(view.sites, remaining, size))
            powers.append(1.0)
    first, last = _windows(chromosome, scans)
    terms = None if replacement or not len(cuts) else _local_terms(chromosome, scans, likelihoods, first, last)
    chain = Chain(Combined(parts, powers), size, np.log(np.diff(chromosome.anchor, prepend=-1)), terms)
    solution = solve_within(chain, Windows.between(first, last))
    # Two that still claim one step divide the ground between them.
    while len(rivals := np.flatnonzero(np.diff(_peaks(solution)) <= 0)):
        middles = (cuts[rivals] + cuts[rivals + 1]) // 2
        last[rivals], first[rivals + 1] = np.minimum(last[rivals], middles), np.maximum(first[rivals + 1], middles + 1)
        solution = solve_within(chain, Windows.between(first, last))
    if not solution.totals[0] > -np.inf:
        raise ValueError("no segmentation is possible: the densities give every one probability zero")
    return Posterior(chain, cuts, solution)


def _windows(chromosome: Chromosome, scans: Scans) -> tuple[Integers, Integers]:
    first, last = np.array([(own.first, own.last) for own in chromosome.findings], np.int64).reshape(-1, 2).T
    return np.maximum(first - scans.reach, scans.edges[:-2] + 1), np.minimum(last + scans.reach, scans.edges[2:] - 1)


def _peaks(solution: Solution) -> Integers:
    first, _, bounds = solution.windows
    if not len(first):
        return first
    runs = Runs(first, bounds)
    highest = solution.probability == runs.each(np.maximum.reduceat(solution.probability, bounds[:-1]))
    return np.minimum.reduceat(np.where(highest, runs.values(), np.iinfo(np.int64).max), bounds[:-1])


def _local_terms(
    chromosome: Chromosome, scans: Scans, likelihoods: list[Likelihood], first: Integers, last: Integers
) -> FlatTerms:
    runs, start, end = Runs.of(first, last + 1 - first), chromosome.start, chromosome.end
    local = np.zeros(runs.bounds[-1])
    if (end - start).max() > 1:
        owners, gaps, terms = mixed_bin_terms(likelihoods, start, end, scans.cuts, scans.doubt)
        local[runs.place(owners, gaps)] = terms
    owners, gaps, terms = weak_step_terms(likelihoods, scans, chromosome.channels[0].model.df)
    # Both excuse the fitted likelihood for an odd bin, which must not be credited twice.
    weak = runs.place(owners, gaps)
    local[weak] += terms - np.minimum(local[weak], terms).clip(min=0)
    local += _length_terms(scans.edges, runs)
    return FlatTerms(local, *runs)


def _length_terms(edges: Integers, runs: Runs) -> Floats:
    """Segments' lengths span orders of magnitude, so each doubling of one is about as probable as the last.

    With a flat prior, a short weak event would reach too far outwards. The other end is taken to stay where it is.
    """
    gaps, sizes = runs.values(), np.diff(edges)
    left = np.maximum(gaps - runs.each(edges[:-2]), runs.each(sizes[:-1]) / 2) / runs.each(sizes[:-1])
    right = np.maximum(runs.each(edges[2:]) - gaps, runs.each(sizes[1:]) / 2) / runs.each(sizes[1:])
    return -np.log(left * right)


def _likelihood(chromosome: Chromosome, scans: Scans, slot: int) -> Likelihood:
    """Where a breakpoint belongs to other channels, this one's levels are tied, so that it adds no noise."""
    channel = chromosome.channels[slot]
    stepped = np.array([slot in finding.evidence or not finding.evidence for finding in chromosome.findings], bool)
    stepped |= scans.log_factors[slot] >= 0
    cuts, steps = scans.cuts[stepped], np.column_stack((scans.size[slot], scans.information[slot]))[stepped]
    power = tempering(channel, cuts, steps) if len(cuts) else np.ones(len(chromosome.anchor))
    return likelihood(
        channel, fit_levels(channel, channel.rank[cuts]), np.concatenate(([0], np.cumsum(stepped))), power
    )
