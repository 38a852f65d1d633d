"""How often a sample has breakpoints, how large its steps are and how many of its events are short.

Each starts from a default and moves towards what the sample's own genome shows.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np

from cpstream.runtime.jit import jit
from cpstream.signals import Floats

SHORT_EVENT = 20  # observations

# Steps, in noise SDs, follow a mixture of normals round these sizes. Few are small: that is what waves look like.
_STEP_SIZES = (0.15, 0.3, 0.6, 1.1, 1.9, 3.3, 6.0, 12.0, 30.0)
_STEP_SHARES = (0.01, 0.03, 0.10, 0.20, 0.25, 0.20, 0.12, 0.06, 0.03)
_STEP_SPREAD = 0.28
_PRIOR_STEPS = 20  # how many observed steps the default shares are worth
_PRIOR_OBSERVATIONS = 1000  # worth one breakpoint
_SHORT_SHARE, _PRIOR_EVENTS = 0.2, 5

Step = tuple[float, float]  # its estimate, and that estimate's precision


@dataclass(frozen=True)
class Rates:
    breakpoints: float  # per observation
    short: float = _SHORT_SHARE  # share of breakpoints that open a short event

    @property
    def log_short_bonus(self) -> float:
        """How much likelier the end of a short event is than a breakpoint just anywhere."""
        return math.log(self.short / SHORT_EVENT / self.breakpoints)

    @classmethod
    def learn(cls, observations: int, breakpoints: int, short_events: int) -> Rates:
        short = (short_events + _SHORT_SHARE * _PRIOR_EVENTS) / (breakpoints + _PRIOR_EVENTS)
        return cls((breakpoints + 1) / (observations + _PRIOR_OBSERVATIONS), short)


@dataclass(frozen=True, eq=False)
class StepPrior:
    shares: Floats = field(default_factory=lambda: np.array(_STEP_SHARES))

    def log_density(self, step: float, information: float) -> float:
        """Of the estimate, short of the normal's constant."""
        return math.log(_density(step, information, self.shares, np.empty(len(_STEP_SIZES))))

    @classmethod
    def learn(cls, steps: list[Step]) -> StepPrior:
        prior, parts = cls(), np.empty(len(_STEP_SIZES))
        for _ in range(4):
            counts = _PRIOR_STEPS * np.array(_STEP_SHARES)
            for step, information in steps[:: 1 + len(steps) // 500]:
                total = _density(step, information, prior.shares, parts)
                counts += parts / total
            prior = cls(counts / counts.sum())
        return prior


@jit
def _density(step: float, information: float, shares: Floats, parts: Floats) -> float:
    """The mixture's density, with each size's part of it in `parts`."""
    step, total = min(abs(step), _STEP_SIZES[-1]), 0.0
    for j, size in enumerate(_STEP_SIZES):
        variance = (_STEP_SPREAD * size) ** 2 + 1 / information
        both_signs = math.exp(-0.5 * (step - size) ** 2 / variance) + math.exp(-0.5 * (step + size) ** 2 / variance)
        parts[j] = shares[j] * both_signs / (2 * math.sqrt(variance))
        total += parts[j]
    return total
