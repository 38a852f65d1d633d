"""What a matched normal or control says about each of the sample's observations."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from cpstream.assemblies.roles import contig_roles
from cpstream.models.robust import running_mean, running_median, spread
from cpstream.prepare.bias import Covariates
from cpstream.prepare.covariates import NEIGHBOURHOOD, average_over, is_probes, widened
from cpstream.prepare.genome import Genome
from cpstream.prepare.masks import covered_level, window_means
from cpstream.prepare.tidy import keep
from cpstream.segmenters.exact import penalised_breakpoints
from cpstream.signals import Floats, Signal

_ABSENT = 0.1  # share of the control's usual level below which it has nothing to compare with
_HALF_A_COPY, _BETWEEN_ONE_AND_TWO, _PLAINLY_TWO = 0.25, 0.7, 0.85  # of the autosomes' level
_PENALTY = 25.0  # noise variances
_BLOCK = 8  # observations


def control_values(control: Signal | None, signal: Signal) -> Floats:
    """On the sample's observations, or NaN. A control with other probes lends its neighbouring ones."""
    values = average_over(control, signal.start, signal.end)
    if control is not None and is_probes(control):
        values = np.where(np.isnan(values), average_over(control, *widened(signal, NEIGHBOURHOOD // 5)), values)
    return values


def split_control(values: Floats, level: float | None) -> tuple[Floats, Covariates]:
    """The control as a log2 offset (NaN where it is empty), and its detail within its own segments as covariates.

    Dividing by a shallow control would add its noise. Only its segments are taken at face value; the fit takes back
    whatever detail the sample does not share. `level` is the control's usual level, or None for log-ratios.
    """
    working = values if level is None else np.sqrt(values / level)
    variance = max(spread(np.diff(working)) ** 2 / 2, 1e-8)
    centre, reach = running_median(working), 3 * np.sqrt(variance)
    tamed = np.clip(working, centre - reach, centre + reach)
    edges = np.r_[
        0, penalised_breakpoints(tamed, np.ones(len(values)), _PENALTY * _swing(tamed, variance)), len(values)
    ]
    means = np.repeat(
        np.add.reduceat(tamed if level is None else tamed**2, edges[:-1]) / np.diff(edges), np.diff(edges)
    )
    if level is None:
        offset, detail = means, values - means
    else:
        offset = np.log2(np.where(means > _ABSENT, means, np.nan))
        floor = float(np.clip(0.5 / level, 1e-3, 0.25))  # half a read
        detail = np.log2((working**2 + floor) / (means + floor))
    nearby = running_mean(detail, 7)
    return offset + detail, {"control nearby": nearby, "control": detail - nearby}


def _swing(values: Floats, variance: float) -> float:
    """The variance that counts for a mean of some length. A wave cut into segments would put steps into the sample."""
    blocks = values[: len(values) // _BLOCK * _BLOCK].reshape(-1, _BLOCK).mean(axis=1)
    return variance if len(blocks) < 20 else max(variance, _BLOCK * spread(np.diff(blocks)) ** 2 / 2)


def note_control_sex(genome: Genome, control: Genome) -> Genome:
    """Record the control's copies of X and Y, which a ratio of 1 stands for. Stray reads on a woman's Y are no Y."""
    roles = contig_roles(control.lengths)
    if control.kind == "log-ratio" or not {"autosome", "x"} <= {roles[chrom] for chrom in control.chromosomes}:
        return genome
    levels: dict[str, list[Floats]] = {}
    for signal in control:
        levels.setdefault(roles[signal.chrom], []).append(window_means(signal))
    autosomes = np.concatenate(levels["autosome"])
    usual = float(np.median(autosomes[autosomes > _ABSENT * covered_level(control)]))
    x, y = (np.concatenate(levels.get(role, [np.zeros(1)])) / usual for role in ("x", "y"))
    if not (x > _ABSENT).any():
        return genome
    # Most of Y is gap or repeat, so a man shows in its better part.
    has_y = bool(np.quantile(y, 0.85) > _HALF_A_COPY)
    x_level = float(np.median(x[x > _ABSENT]))
    # The few targets of a panel are too unequal for X alone to tell, so Y speaks unless X is plainly against it.
    x_copies = 1.0 if x_level < (_PLAINLY_TWO if has_y else _BETWEEN_ONE_AND_TWO) else 2.0
    genome.choices["control"] = "X" * int(x_copies) + "Y" * has_y
    ours = contig_roles(genome.lengths)
    if not has_y and any(ours[chrom] == "y" for chrom in genome.chromosomes):

        def drop(signal: Signal) -> Signal:
            return keep(
                signal, np.full(len(signal), ours[signal.chrom] != "y"), "no data in the control", genome.skipped
            )

        genome = genome.changed(drop, "dropping Y, which the control lacks")
    return replace(genome, reference_copies=(x_copies, float(has_y)))
