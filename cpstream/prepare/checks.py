"""Refuses signals that are not what the model takes them for: allele frequencies, and capture reads on a grid."""

from __future__ import annotations

import logging

import numpy as np

from cpstream.errors import InputError
from cpstream.prepare.covariates import is_probes
from cpstream.prepare.genome import Genome
from cpstream.prepare.masks import rates
from cpstream.prepare.tidy import runs
from cpstream.signals import Floats

log = logging.getLogger("cpstream")

_LARGE_LOG_RATIO = 4
_FEWEST_VALUES = 30
_CROWD = 0.05  # share of the values at a bound, where a ratio or a depth would have only a tail
_HALF = 0.02  # how near to a half the heterozygous sites lie, for all the bias towards the reference

_OFF_TARGET = 0.1  # of the depth on targets
_PEAK_READS = 20  # with fewer, empty bins are chance
_WIDEST_TARGET, _WIDEST_TARGET_BINS = 2000, 3
_FEWEST_TARGETS = 10
_ON_TARGET = 0.3  # share of the reads; poor captures reach it, and a genome's pile-ups do not


def refuse_allele_frequencies(genome: Genome, kind_is_stated: bool) -> None:
    pieces = genome.excerpts()
    values = np.concatenate([piece.values for piece in pieces])
    if len(values) < _FEWEST_VALUES:
        return
    top = values.max()
    shares = not kind_is_stated and values.min() >= 0 and top <= 1 and not np.isin(values, (0, 1)).all()
    crowded = any(top <= bound and np.mean(values > 0.96 * bound) > _CROWD for bound in (0.5, 1))
    crowded |= abs(float(np.median(values)) - 0.5) < _HALF
    measured = len(np.unique(values)) > 5
    if (
        _are_genotypes(values)
        or _are_genotypes(values / 100)
        or (shares and measured and (crowded or is_probes(pieces[0])))
    ):
        raise InputError(
            f"{genome.source}: the values of {genome.sample} look like allele frequencies, which say nothing of depth; "
            "give this file to --alleles, with the sample's log-ratios or reads as the input "
            "(or give --kind depth or --kind log-ratio, if that is what they are)"
        )


def doubt_small_depths(genome: Genome) -> None:
    """For values that were taken for depth only because none is negative."""
    values = np.concatenate([piece.values for piece in genome.excerpts()])
    top, centre = values.max(), np.median(values)
    # Several chromosomes that lie round 1 or 2 are plain ratios or copies.
    are_ratios = len(genome.chromosomes.sizes) > 1 and min(abs(centre - 1), abs(centre / 2 - 1)) <= 0.1
    had_sentinels = any(reason.startswith("placeholder -") for reason in genome.skipped)
    if genome.kind == "depth" and top < _LARGE_LOG_RATIO and not are_ratios and not had_sentinels:
        log.warning(
            "%s: no value is negative, so they are read as depth; for log-ratios give --kind log-ratio%s",
            *(genome.source, ", and give allele frequencies to --alleles" if top <= 1 else ""),
        )


def _are_genotypes(values: Floats) -> bool:
    """Near 0 or near 1 from one site to the next, with little between but the heterozygous sites."""
    if values.min() < -0.25 or values.max() > 1.25:
        return False
    ends = np.rint(values[np.abs(np.abs(values - 0.5) - 0.5) < 0.1])
    return len(ends) > 0.3 * len(values) and np.mean(ends[1:] != ends[:-1]) > 0.2 and len(ends) - ends.sum() > 0


def off_target_depth(genome: Genome) -> float | None:
    """Where reads on a grid crowd into many short peaks, as after capture: the depth below which is no peak."""
    if genome.kind == "log-ratio" or not genome.bin_size:
        return None
    usual = np.concatenate([rates(piece) for piece in genome.excerpts()])
    if np.median(usual) > (1 - _ON_TARGET / 2) * usual.mean():
        return None
    covered = np.sort(np.concatenate([(own := rates(signal))[own > 0] for signal in genome]))
    if not len(covered):
        return None
    reads = np.cumsum(covered)
    peak = covered[np.searchsorted(reads, (1 - _ON_TARGET / 2) * reads[-1])]
    if peak < _PEAK_READS * (1 if genome.kind == "count" else covered[0]) or np.median(usual) > _OFF_TARGET * peak / 3:
        return None
    peaks, on_target = 0, 0.0
    for signal in genome:
        first, stop = runs(rates(signal) > _OFF_TARGET * peak)
        short = stop - first <= max(_WIDEST_TARGET // genome.bin_size, _WIDEST_TARGET_BINS)
        total = np.r_[0, np.cumsum(rates(signal))]
        peaks, on_target = peaks + int(short.sum()), on_target + (total[stop] - total[first])[short].sum()
    return _OFF_TARGET * float(peak) if peaks >= _FEWEST_TARGETS and on_target > _ON_TARGET * reads[-1] else None


def capture_refusal(genome: Genome) -> InputError:
    return InputError(
        f"{genome.source}: the reads crowd into short peaks with next to none between, as in an exome or a gene "
        "panel; give the reads with --targets, and best a --control or --panel too, or else a far larger --bin-size"
    )
