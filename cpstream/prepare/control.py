"""What a matched normal or control says about each of the sample's observations."""

from __future__ import annotations

import numpy as np

from cpstream.models.robust import running_mean, running_median, spread
from cpstream.prepare.bias import Covariates
from cpstream.prepare.covariates import NEIGHBOURHOOD, average_over, is_probes, widened
from cpstream.segmenters.exact import penalised_breakpoints
from cpstream.signals import Floats, Signal

_ABSENT = 0.1  # share of the control's usual level below which it has nothing to compare with
_PENALTY = 25.0  # noise variances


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
    edges = np.r_[0, penalised_breakpoints(tamed, np.ones(len(values)), _PENALTY * variance), len(values)]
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
