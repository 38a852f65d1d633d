"""X and Y as the input has them, before a control is divided out or their empty stretches are forgotten."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from cpstream.assemblies.roles import Role
from cpstream.models.robust import spread
from cpstream.prepare.genome import Genome
from cpstream.signals import Floats, Signal

_WINDOW = 16  # observations averaged, so that a median holds for counts of a few reads
_COMPARED = 8  # autosomes, spread over the genome
_MAPPABLE_Y = 0.2  # of Y's length, at the least, has reads in a man
_WHOLE = 0.3  # of X's length; with less data, the input is a slice or a capture


class SexDepths:
    def __init__(self, genome: Genome, roles: Mapping[str, Role]) -> None:
        self._genome = genome
        self._x, self._y = (next((name for name in genome.lengths if roles.get(name) == own), "") for own in "xy")
        autosomes = [name for name in genome.chromosomes if roles.get(name) == "autosome"]
        self._autosomes = autosomes[:: 1 + len(autosomes) // _COMPARED]

    def _signals(self, names: list[str]) -> list[Signal]:
        return [self._genome.chromosomes[name] for name in names if name in self._genome.chromosomes]

    def y_copies(self) -> float | None:
        """For counts or depth."""
        y, usual = _level(self._signals([self._y])), _level(self._signals(self._autosomes))
        return 2 * y / usual if usual and y is not None else None

    def y_is_empty(self) -> bool:
        """Whether bins cover the genome, and few or none of Y's were left for having reads."""
        genome = self._genome
        if genome.kind == "log-ratio" or not genome.bin_size or not self._y or self._x not in genome.chromosomes:
            return False
        x, y = (
            genome.chromosomes.sizes.get(own, 0) * genome.bin_size / genome.lengths[own] for own in (self._x, self._y)
        )
        return x > _WHOLE and y < _MAPPABLE_Y * x / 2

    def y_noise(self) -> float:
        """Against the autosomes'."""
        y, usual = self._signals([self._y]), self._signals(self._autosomes[:1])
        if not y or not usual or min(len(y[0]), len(usual[0])) < 5:
            return 1.0
        return spread(np.diff(y[0].values)) / (spread(np.diff(usual[0].values)) or np.inf)


def _level(signals: list[Signal]) -> float | None:
    means: list[Floats] = []
    for signal in signals:
        rates = signal.values if signal.exposure is None else signal.values / signal.exposure
        window = min(_WINDOW, 1 + len(rates) // _WINDOW)
        means.append(rates[: len(rates) // window * window].reshape(-1, window).mean(axis=1))
    return float(np.median(np.concatenate(means))) if means else None
