"""What a panel holds.

On the log2 scale, sample i at target t is

    size[i] + level[t] + patterns[t] @ scores[i] + noise,    var(noise) = noise[i] * factor[t] * trend[t]

The trend is the variance of targets like this one. A target's own factor has an inverse gamma prior, so a small panel
leans on the trend, and a large one on the target's own history.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cpstream.prepare.panel.targets import Targets
from cpstream.signals import Kind

Singles = NDArray[np.float32]
Halves = NDArray[np.float16]

FEWEST_MEMBERS = 3  # a median of fewer cannot tell which one carries an event
_RARE = 0.15  # the share of carriers, beyond the first, at which a target's variance counts double


@dataclass(frozen=True, kw_only=True)
class Member:
    name: str
    unit: float  # its stored values are the input's, divided by this
    sex: str = "unknown"
    size: float = 0.0
    noise: float = 1.0  # its variance, where the median member's is 1
    scores: tuple[float, ...] = ()
    shifts: tuple[tuple[int, int, float], ...] = ()  # its own large events: first target, stop, and log2 ratio


@dataclass(frozen=True, kw_only=True, eq=False)
class Normals:
    """The members' values, before any fit."""

    targets: Targets
    kind: Kind
    members: list[Member]
    values: Callable[[str, slice], Halves]  # a member's at some targets, by its name; NaN where missing
    sex: str | None = None  # as --sex gave it
    reading: dict[str, Any] = field(default_factory=dict)  # the options that a sample must be read with


@dataclass(frozen=True, kw_only=True, eq=False)
class TargetFits:
    """One row for each target."""

    level: Singles  # NaN where the members have too little to compare with
    one_x: Singles  # what a sample with one X adds to it, where the panel knows both sexes
    patterns: Singles
    steady: Singles  # the part of the trend that no depth removes
    counting: Singles  # the part that falls with the reads
    squares: Singles  # the sum of the members' squared residuals, each in units of its expected variance
    freedom: Singles  # their degrees of freedom
    used: Singles  # how many members the fit rests on
    changed: Singles  # how many have a gain or a loss here
    known: Singles  # how many have a value

    def factor(self, prior_freedom: float) -> Singles:
        """Each target's variance as a multiple of its trend.

        Where many members are changed, the usual level is itself in doubt. One carrier may be the sample's relative.
        """
        carriers = np.maximum(self.changed - 1, 0) / np.maximum(self.known, 1)
        own = (prior_freedom + self.squares) / (prior_freedom + self.freedom)
        return np.asarray(own * (1 + (carriers / _RARE) ** 2), np.float32)


@dataclass(frozen=True, kw_only=True, eq=False)
class Panel:
    normals: Normals
    fits: TargetFits
    prior_freedom: float  # how many members the trend is worth
    tail: float  # of the members' residuals: the inverse of a t distribution's degrees of freedom
    x_copies: int | None  # what `level` stands for on X; None where X is treated as any other chromosome
    sketch: Halves  # each member's values at a few targets, by which it is known under any name
    sketched: NDArray[np.int64]  # those targets
    left_out: dict[str, str]  # sample -> why it is no member
