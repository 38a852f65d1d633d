"""Brings allele frequencies at sites to observations that may have one site, many or none."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from cpstream.signals import Flags, Floats, Integers, Signal

_HETEROZYGOUS = 0.35  # distance from 0.5 within which a site is taken for heterozygous, as the noise model does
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
    """One frequency and depth for each of `size` observations, from the sites that `owners` gives to them.

    The alleles are not phased, so a mean would be 0.5 whatever the imbalance. An observation gets the root mean square
    of its heterozygous sites' distances from 0.5, on the side of its first, and their harmonic mean depth. Its square
    then has the expectation of a single site's. One with no more heterozygous sites than strays is homozygous.
    """
    known = np.isfinite(baf) if depth is None else np.isfinite(baf) & (depth > 0)
    owners, shift, reads = owners[known], baf[known] - 0.5, np.ones(known.sum()) if depth is None else depth[known]

    def total(values: Floats | Flags) -> Floats:
        return np.bincount(owners, values, size).astype(float)

    typed = reads >= (0 if depth is None else _FEWEST_READS)
    typed |= total(typed)[owners] == 0
    heterozygous = typed & (np.abs(shift) < _HETEROZYGOUS)
    used = typed & (heterozygous == (total(heterozygous) > _STRAYS * total(typed))[owners])
    owners, shift, reads = owners[used], shift[used], reads[used]
    count = np.bincount(owners, minlength=size).astype(float)
    count[count == 0] = np.nan
    side = np.ones(size)
    present, firsts = np.unique(owners, return_index=True)
    side[present] = np.where(shift[firsts] < 0, -1, 1)
    return 0.5 + side * np.sqrt(total(shift**2) / count), None if depth is None else count / total(1 / reads)
