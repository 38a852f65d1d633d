"""Removes GC, mappability and control bias from a genome: from the exposure of counts, or from log-ratios."""

from __future__ import annotations

import logging
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from cpstream.assemblies.contigs import ContigIndex
from cpstream.prepare.bias import Bias, Covariates, fit_bias
from cpstream.prepare.control import control_values, split_control
from cpstream.prepare.covariates import NEIGHBOURHOOD, average_and_cover, average_over, is_probes, widened
from cpstream.prepare.genome import EXCERPT_BUDGET, EXCERPT_LENGTH, Genome
from cpstream.prepare.masks import covered_level, rates
from cpstream.prepare.tidy import keep
from cpstream.runtime.progress import report
from cpstream.runtime.spool import Spool, excerpts
from cpstream.signals import Flags, Floats, Signal

if TYPE_CHECKING:
    from cpstream.prepare.reference import Reference

log = logging.getLogger("cpstream")

_UNLIKE_CONTROL = (
    "%s holds %s values and %s %s values; platforms show one event at different sizes, so shared events may not cancel"
)
_FRAGMENT = 300  # bases; the shortest stretch whose GC content bears on an observation
_KNOWN = 0.9  # share of an observation's bases that must not be N; with fewer, its lack of reads looks like a loss
_MAPPABLE = 0.5  # of the track's highest value


class _Lookup:
    """A companion genome's chromosomes under the sample's names."""

    def __init__(self, genome: Genome) -> None:
        self._chromosomes, self._index = genome.chromosomes, ContigIndex(genome.chromosomes)

    def __call__(self, chrom: str) -> Signal | None:
        name = self._index.find(chrom)
        return self._chromosomes[name] if name else None


@dataclass(frozen=True)
class Companions:
    reference: Reference | None = None
    gc: Genome | None = None
    mappability: Genome | None = None
    control: Genome | None = None

    def __bool__(self) -> bool:
        return any(companion is not None for companion in vars(self).values())


class _Describer:
    """Finds each observation's covariates, and drops those that lack one."""

    def __init__(self, genome: Genome, companions: Companions) -> None:
        self._skipped, self._reference = genome.skipped, companions.reference
        self._gc, self._mappability, self._control = (
            _Lookup(track) if track else None for track in (companions.gc, companions.mappability, companions.control)
        )
        self._neighbourhood = 15 * genome.bin_size if genome.bin_size else NEIGHBOURHOOD
        self._highest = max(float(own.values.max()) for own in companions.mappability or ()) if self._mappability else 1
        control = companions.control
        self._control_level = covered_level(control) if control and control.kind != "log-ratio" else None

    def __call__(self, signal: Signal) -> tuple[Signal, Floats, Covariates]:
        report(f"correcting {signal.chrom}")
        covariates, wanted = self._covariates(signal)
        rows = np.arange(len(signal))
        for reason, flags in wanted.items():
            signal, rows = keep(signal, flags[rows], reason, self._skipped), rows[flags[rows]]
        covariates = {name: column[rows] for name, column in covariates.items()}
        if not self._control or not len(signal):
            return signal, np.zeros(len(signal)), covariates
        offset, detail = split_control(covariates.pop("control"), self._control_level)
        covered = np.isfinite(offset)
        covariates = {name: column[covered] for name, column in (covariates | detail).items()}
        return keep(signal, covered, "no data in the control", self._skipped), offset[covered], covariates

    def _covariates(self, signal: Signal) -> tuple[Covariates, dict[str, Flags]]:
        covariates, wanted = {}, {}
        spans = {"gc": widened(signal, _FRAGMENT), "gc nearby": widened(signal, self._neighbourhood)}
        if self._reference:
            for name, span in reversed(spans.items()):
                covariates[name], known = self._reference.composition(signal.chrom, *span)
            wanted["N in the reference"] = known >= _KNOWN
        if self._gc:
            track = self._gc(signal.chrom)
            # HMMcopy writes -1 for unknown bases and bedtools 0, which only a very short window can truly have.
            track = track and track.take((track.values > 0) | ((track.values == 0) & (track.end - track.start < 100)))
            covariates["gc"], cover = average_and_cover(track, signal.start, signal.end)
            covariates["gc nearby"] = average_over(track, *spans["gc nearby"])
            wanted["no GC value"] = cover > 0
            if track and not is_probes(track) and cover.any():  # a track may cover only a sample of each bin
                wanted["partly an assembly gap"] = cover >= _KNOWN * np.quantile(cover[cover > 0], 0.75)
        elif covariates:
            wanted["no GC value"] = np.isfinite(covariates["gc"])
        if self._mappability:
            covariates["mappability"] = average_over(self._mappability(signal.chrom), signal.start, signal.end)
            wanted["low mappability"] = covariates["mappability"] >= _MAPPABLE * self._highest
        if self._control:
            covariates["control"] = control_values(self._control(signal.chrom), signal)
            # Either file may hold counts, which grow with the bin, or depth, which does not.
            covariates["width"] = np.log(signal.end - signal.start)
            wanted["no data in the control"] = np.isfinite(covariates["control"])
        return covariates, wanted


def correct(genome: Genome, companions: Companions) -> Genome:
    control = companions.control
    if control and (control.kind == "log-ratio") != (genome.kind == "log-ratio"):
        log.warning(_UNLIKE_CONTROL, control.source, control.kind, genome.source, genome.kind)
    describe = _Describer(genome, companions)
    described: Spool[tuple[Floats, Covariates]] = Spool(genome.chromosomes.scratch)

    def keep_described(signal: Signal) -> Signal:
        signal, offset, covariates = describe(signal)
        if len(signal):
            described.add(signal.chrom, (offset, covariates), len(signal))
        return signal

    genome = genome.changed(keep_described, "dropping those without GC, mappability or control values")
    bias = _fit(genome, described)
    genome.choices["corrected for"] = ", ".join(name for name, given in vars(companions).items() if given is not None)

    def apply(signal: Signal) -> Signal:
        offset, covariates = described[signal.chrom]
        expected = offset + bias.log2(covariates)
        if genome.kind == "log-ratio":
            return replace(signal, values=signal.values - expected)
        return replace(signal, exposure=np.exp2(expected) * (1 if signal.exposure is None else signal.exposure))

    return genome.changed(apply, "correction")


def _fit(genome: Genome, described: Spool[tuple[Floats, Covariates]]) -> Bias:
    level = None if genome.kind == "log-ratio" else covered_level(genome)
    pieces = []
    for chrom, stretches in excerpts(described.sizes, EXCERPT_BUDGET, EXCERPT_LENGTH):
        signal, (offset, covariates) = genome.chromosomes[chrom], described[chrom]
        values = signal.values if level is None else _log2_counts(signal, level, genome.kind == "count")
        for rows in stretches:
            pieces.append((values[rows] - offset[rows], {name: own[rows].copy() for name, own in covariates.items()}))
    return fit_bias(pieces)


def _log2_counts(signal: Signal, level: float, whole_reads: bool) -> Floats:
    """Half a read makes the logarithm of a small count nearly unbiased. Zeros at high depth say nothing of bias."""
    floor = 0.5 if whole_reads else 0.005 * level
    values = np.log2(rates(replace(signal, values=signal.values + floor)))
    return np.where((signal.values > 0) | (whole_reads and level < 10), values, np.nan)
