"""Brings allele frequencies at sites to observations that may have one site, many or none."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from cpstream.signals import Flags, Floats, Integers, Signal

_HETEROZYGOUS = 0.15  # frequency of the rarer allele from which a site is taken for heterozygous
_NEARLY_LOST, _RARER_READS = 0.05, 3  # the same, where that allele has more reads than errors give
_FEWEST_SITES = 200  # to judge a chromosome by
_FEWEST_READS = 10  # to tell a genotype by
_STRAYS = 0.03  # share of homozygous sites that may look heterozygous, through errors and paralogues
_OWN_SITES = 0.8  # share of sites inside observations, from which the rest belong to observations that were dropped


def with_alleles(signal: Signal, sites: Signal | None) -> tuple[Signal, int]:
    """The signal with the frequencies that are the values of `sites`, and the number of sites that found a place."""
    if sites is None:
        return replace(signal, baf=np.full(len(signal), np.nan), allele_depth=None), 0
    owners = _owners(signal, sites.anchor)
    sites = sites.take(owners >= 0)
    baf, depth = pool_sites(owners[owners >= 0], sites.values, sites.allele_depth, len(signal))
    return replace(signal, baf=baf, allele_depth=depth), len(sites)


def shows_balance(baf: Floats) -> bool | None:
    """Whether sites cluster at one half, as a person's heterozygous ones do. None for too few to tell."""
    rarer = np.minimum(baf, 1 - baf)
    if len(rarer) < _FEWEST_SITES:
        return None
    return bool(np.count_nonzero(rarer >= 0.4) > 2 * np.count_nonzero(np.abs(rarer - 0.2) <= 0.05))


def _owners(signal: Signal, positions: Integers) -> Integers:
    """The observation that holds each site, or -1.

    Where sites mostly fall between observations, as beside targets or other probes, the nearest takes them.
    """
    anchor = signal.anchor
    right = np.minimum(np.searchsorted(anchor, positions), len(anchor) - 1)
    sides = np.stack([np.maximum(right - 1, 0), right])
    distances = np.maximum(np.maximum(signal.start[sides] - positions, positions + 1 - signal.end[sides]), 0)
    distance = distances.min(axis=0)
    reach = 0 if np.mean(distance == 0) >= _OWN_SITES or len(anchor) < 2 else np.median(np.diff(anchor))
    abutting = np.mean(signal.start[1:] <= signal.end[:-1]) if reach else 0
    nearest = np.where(distances[0] <= distances[1], *sides)
    return np.where(distance <= (0 if abutting > 0.5 else reach), nearest, -1)


def pool_sites(owners: Integers, baf: Floats, depth: Floats | None, size: int) -> tuple[Floats, Floats | None]:
    """One frequency and depth for each of `size` observations: those of one of the sites that `owners` gives to it.

    The alleles are not phased, so a mean would be 0.5 whatever the imbalance, and a mean distance from 0.5 would look
    like imbalance where there is none. So the middle heterozygous site stands for the observation, chosen blind to its
    balance. One with no more heterozygous sites than strays gets a homozygous one.
    """
    rows = np.flatnonzero(np.isfinite(baf) if depth is None else np.isfinite(baf) & (depth > 0))
    rows = rows[np.argsort(owners[rows], kind="stable")]
    owners, rarer = owners[rows], np.minimum(baf, 1 - baf)[rows]

    def count(flags: Flags) -> Integers:
        """For each site, among those of its observation."""
        return np.bincount(owners[flags], minlength=size)[owners]

    typed, heterozygous = np.ones(len(rows), bool), rarer > _HETEROZYGOUS
    if depth is not None:
        typed = depth[rows] >= _FEWEST_READS
        typed |= count(typed) == 0
        heterozygous |= (rarer > _NEARLY_LOST) & (np.rint(rarer * depth[rows]) >= _RARER_READS)
    heterozygous &= typed
    fitting = typed & (heterozygous == (count(heterozygous) > _STRAYS * count(typed)))
    present, firsts, counts = np.unique(owners[fitting], return_index=True, return_counts=True)
    chosen, columns = rows[fitting][firsts + counts // 2], np.full((2, size), np.nan)
    columns[0, present] = baf[chosen]
    if depth is not None:
        columns[1, present] = depth[chosen]
    return columns[0], None if depth is None else columns[1]
