"""Several channels that share their breakpoints."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from cpstream.models.base import Emission, floats
from cpstream.models.terms import Term, TermEmission
from cpstream.signals import Floats


class Combined(TermEmission):
    """The sum of the parts' log-densities, each times its power: one number, or one per observation.

    The levels are the first part's. `terms` is empty if any part has none, which sends the engine to `log_density`.
    """

    def __init__(self, parts: Sequence[Emission], powers: Sequence[ArrayLike]) -> None:
        self.levels = floats(parts[0].levels)
        self._parts = [(part, floats(power)) for part, power in zip(parts, powers, strict=True)]
        self.terms = ()
        if all(terms_of(part) for part in parts):
            self.terms = tuple(term.tempered(power) for part, power in self._parts for term in terms_of(part))

    def constant(self, start: int, stop: int) -> Floats:
        total = np.zeros(stop - start)
        for part, power in self._parts:
            if isinstance(part, TermEmission):
                total += _times(power, part.constant(start, stop), start)
        return total

    def log_density(self, segment: int, start: int, stop: int) -> Floats:
        total = np.zeros(stop - start)
        for part, power in self._parts:
            total += _times(power, part.log_density(segment, start, stop), start)
        return total


def terms_of(emission: Emission) -> tuple[Term, ...]:
    return emission.terms if isinstance(emission, TermEmission) else ()


def _times(power: Floats, densities: Floats, start: int) -> Floats:
    """A power of zero silences even an impossible observation."""
    if power.ndim:
        power = power[start : start + len(densities)]
    return power * np.where(power > 0, densities, 0.0)
