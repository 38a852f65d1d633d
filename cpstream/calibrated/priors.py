"""How often a sample has breakpoints, how large its steps are and how many of its events are short.

Each starts from a default and moves towards what the sample's own genome shows.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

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


@dataclass(frozen=True)
class StepPrior:
    shares: tuple[float, ...] = _STEP_SHARES

    def _densities(self, step: float, information: float) -> list[float]:
        step = min(abs(step), _STEP_SIZES[-1])
        return [
            share * (_normal(step - size, variance) + _normal(step + size, variance)) / 2
            for size, share in zip(_STEP_SIZES, self.shares, strict=True)
            for variance in [(_STEP_SPREAD * size) ** 2 + 1 / information]
        ]

    def log_density(self, step: float, information: float) -> float:
        """Of the estimate, short of the normal's constant."""
        return math.log(sum(self._densities(step, information)))

    @classmethod
    def learn(cls, steps: list[Step]) -> StepPrior:
        prior = cls()
        for _ in range(4):
            counts = _PRIOR_STEPS * np.array(_STEP_SHARES)
            for step, information in steps[:: 1 + len(steps) // 500]:
                densities = np.array(prior._densities(step, information))
                counts += densities / densities.sum()
            prior = cls(tuple((counts / counts.sum()).tolist()))
        return prior


def _normal(deviation: float, variance: float) -> float:
    return math.exp(-0.5 * deviation * deviation / variance) / math.sqrt(variance)
