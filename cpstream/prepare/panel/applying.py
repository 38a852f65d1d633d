"""Checks that a sample suits a panel, and gives each of its observations the panel's expectation and weight."""

from __future__ import annotations

import logging
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from cpstream.assemblies.contigs import ContigIndex, canonical
from cpstream.errors import InputError
from cpstream.prepare.genome import Genome
from cpstream.prepare.panel.absent import with_empty_targets
from cpstream.prepare.panel.comparison import Comparison, compare
from cpstream.prepare.panel.leaving_out import find_member, without
from cpstream.prepare.panel.logs import logged, medians, storable
from cpstream.prepare.panel.members import on_targets
from cpstream.prepare.panel.model import Panel, Singles
from cpstream.prepare.tidy import keep
from cpstream.runtime.spool import Spool
from cpstream.signals import Flags, Integers, Signal

log = logging.getLogger("cpstream")

_MATCHED = 0.9  # of a sample's targets, that the panel must have; and of the panel's, that a sample should
_OVERHANG = 0.01  # of a chromosome; several differ by more between any two human builds
_BAD_FIT = 1.6  # times a usual member's noise
_FEWEST = 5  # targets to compare


@dataclass(frozen=True, kw_only=True, eq=False)
class History:
    """What the panel knows of each observation of one chromosome. Variances are of log2 ratios."""

    anchor: Integers
    steady: Singles
    counting: Singles
    spread: Singles  # the SD, where the median target's is 1
    changed: Singles  # the members with a gain or a loss here
    known: Singles  # those with a value
    copies: int  # what a ratio of 1 stands for

    def at(self, anchor: Integers) -> History:
        """Later corrections may have dropped some observations."""
        rows = slice(None) if len(anchor) == len(self.anchor) else np.searchsorted(self.anchor, anchor)
        return replace(self, **{name: own[rows] for name, own in vars(self).items() if name != "copies"})


@dataclass(frozen=True, kw_only=True, eq=False)
class Applied:
    """What a run keeps of a sample's comparison."""

    histories: Spool[History]
    unit: float | None  # the level of a ratio of 1; None for log-ratios
    tail: float
    width: float
    correlation: tuple[float, float]
    qc: dict[str, Any]


def apply_panel(
    genome: Genome, panel: Panel, name: str, asked_for: Callable[[Signal], Flags]
) -> tuple[Genome, Applied]:
    """`asked_for` tells the targets that the user has not cut away."""
    targets, kind = panel.normals.targets, panel.normals.kind
    _check_kind_and_build(genome, panel, name)
    _check_targets(genome, panel, name, asked_for)
    if genome.omits_zeros and kind != "log-ratio":
        genome = with_empty_targets(genome, panel, asked_for)
    values = on_targets(genome, targets)
    stored, unit = storable(values, kind)
    logs = logged(stored, unit, kind)
    if member := find_member(panel, genome.sample, logs):
        panel = without(panel, member)
    comparable = np.isfinite(logs + panel.fits.level)
    if comparable.sum() < _FEWEST or (kind != "log-ratio" and np.count_nonzero(values[comparable]) < _FEWEST):
        raise InputError(
            f"{genome.source}: {genome.sample} has data at fewer than {_FEWEST} of the targets that {name} covers; "
            "check the sample, or widen --region"
        )
    comparison = compare(panel, logs)
    members = len(panel.normals.members)
    genome.choices["values"] = genome.kind  # as they were read
    genome.choices["panel"] = f"{members:,} samples" + (f", without {member.name}" if member else "")
    if comparison.noise_ratio > _BAD_FIT:
        log.warning(
            "%s fits the panel %s badly: it is %.1f times as noisy as the members. Its depth, assay, batch or genome "
            "build may differ; short events may be missed or false",
            genome.sample,
            name,
            comparison.noise_ratio,
        )
    return _corrected(genome, panel, comparison, unit)


def _corrected(genome: Genome, panel: Panel, comparison: Comparison, unit: float) -> tuple[Genome, Applied]:
    """Counts and depth become as many reads as would have, by chance alone, the noise that the panel predicts."""
    targets, fits, counted = panel.normals.targets, panel.fits, panel.normals.kind != "log-ratio"
    variance = comparison.steady + comparison.counting
    usual = float(medians(variance[np.isfinite(comparison.expected)]))
    reads = 1 / (usual * math.log(2) ** 2)
    histories = Spool[History](genome.chromosomes.scratch)
    sexed = {"x": comparison.x_copies, "y": 1} if comparison.x_copies else {}

    def correct(signal: Signal) -> Signal:
        rows = targets.find(signal.chrom, signal.start, signal.end)
        signal, rows = keep(signal, rows >= 0, "not in the panel", genome.skipped), rows[rows >= 0]
        covered = np.isfinite(comparison.expected[rows])
        signal, rows = keep(signal, covered, "too little data in the panel", genome.skipped), rows[covered]
        if not len(signal):
            return signal
        role = targets.roles[str(targets.index.find(signal.chrom))]
        history = History(
            anchor=signal.anchor,
            steady=comparison.steady[rows],
            counting=comparison.counting[rows],
            spread=np.sqrt(variance[rows] / usual),
            changed=fits.changed[rows],
            known=fits.known[rows],
            copies=sexed.get(role, 2),
        )
        histories.add(signal.chrom, history, len(signal))
        expected, weights = comparison.expected[rows].astype(float), usual / variance[rows].astype(float)
        if not counted:
            return replace(signal, values=signal.values - expected, weights=weights, exposure=None)
        ratio = signal.values / unit / np.exp2(expected)
        return replace(signal, values=ratio * reads * weights, weights=None, exposure=weights)

    corrected = genome.changed(correct, "comparing it with the panel")
    copies = (sexed["x"], sexed["y"]) if sexed else None
    return replace(corrected, kind="count" if counted else "log-ratio", reference_copies=copies), Applied(
        histories=histories,
        unit=reads if counted else None,
        tail=comparison.tail,
        width=comparison.width,
        correlation=comparison.correlation,
        qc={"panel_members": len(panel.normals.members), "panel_noise_ratio": round(comparison.noise_ratio, 3)},
    )


def _check_kind_and_build(genome: Genome, panel: Panel, name: str) -> None:
    targets, kind = panel.normals.targets, panel.normals.kind
    if (genome.kind == "log-ratio") != (kind == "log-ratio"):
        raise InputError(
            f"{genome.source} holds {genome.kind} values, but the panel {name} was built from {kind} values; "
            "use a panel of the same kind of data, or say which it is with --kind"
        )
    own = ContigIndex(genome.lengths)
    if any(own.find(chrom) for chrom in targets.lengths):
        genome.check_build(f"the panel {name}", targets.lengths, declared=True)
    reach = {
        found: int(targets.end[rows.stop - 1]) for chrom, rows in targets.rows.items() if (found := own.find(chrom))
    }
    beyond = [chrom for chrom, end in reach.items() if end > genome.declared.get(chrom, end) + (genome.bin_size or 0)]
    if genome.bin_size and not targets.lengths:  # the bins of two builds coincide, and only their number differs
        longer = [
            chrom
            for chrom, end in reach.items()
            if chrom in genome.chromosomes and genome.lengths[chrom] > end * (1 + _OVERHANG) + genome.bin_size
        ]
        beyond += longer if len(longer) > 1 and not genome.declared else []
    if beyond := [chrom for chrom in beyond if canonical(chrom) != "m"]:
        raise InputError(
            f"{genome.source}: {beyond[0]} ends at {genome.lengths[beyond[0]]:,}, but at {reach[beyond[0]]:,} in the "
            f"panel {name}; use a panel of the same genome build and targets"
        )


def _check_targets(genome: Genome, panel: Panel, name: str, asked_for: Callable[[Signal], Flags]) -> None:
    targets, observations = panel.normals.targets, sum(genome.chromosomes.sizes.values())
    matched = sum(np.count_nonzero(targets.find(own.chrom, own.start, own.end) >= 0) for own in genome)
    if matched < _MATCHED * observations:
        raise InputError(
            f"{genome.source}: the panel {name} is for other targets, and has only {matched:,} of these "
            f"{observations:,}; use a panel built with the same targets, bins or probes, on the same genome build"
        )
    expected = 0
    for chrom, rows in targets.rows.items():
        start, end, level = targets.start[rows], targets.end[rows], panel.fits.level[rows]
        wanted = asked_for(Signal(sample="", chrom=chrom, start=start, end=end, values=level.astype(float)))
        expected += int(np.count_nonzero(wanted & np.isfinite(level) & (targets.roles[chrom] != "y")))
    if matched < _MATCHED * expected:
        log.warning(
            "%s has values for only %s of the %s targets of the panel %s; the others are not analysed",
            *(genome.sample, f"{matched:,}", f"{expected:,}", name),
        )
