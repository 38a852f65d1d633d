"""The interface of emission models, and fitting one by name."""

from __future__ import annotations

from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from cpstream.errors import InputError, UsageError
from cpstream.runtime import registry
from cpstream.signals import Floats, Integers


class Emission(Protocol):
    """Fixed distributions for K segments, over n observations."""

    levels: Floats  # one per segment; the posterior mean averages them

    def log_density(self, segment: int, start: int, stop: int) -> Floats:
        """Of observations start to stop - 1, were they in this segment. -inf is allowed, NaN and +inf are not."""


class Model(Protocol):
    """A registered model is a class that is made with no arguments."""

    def fit(
        self, values: Floats, breakpoints: Integers, weights: Floats | None = None, exposure: Floats | None = None
    ) -> Emission:
        """Estimate the parameters of the segments that the breakpoints mark out."""


def fit_model(
    name: str, values: Floats, breakpoints: Integers, weights: Floats | None = None, exposure: Floats | None = None
) -> Emission:
    """Load a model by name and fit it. Whatever another package's model returns is checked, and faults name it."""
    model = registry.load("models", name)
    if name in registry.built_in("models"):
        return model().fit(values, breakpoints, weights, exposure)
    try:
        emission = model().fit(*map(read_only, (values, breakpoints, weights, exposure)))
        return _Foreign(name, emission, len(breakpoints) + 1)
    except (UsageError, InputError):
        raise
    except (Exception, SystemExit) as error:
        raise registry.plugin_fault("models", name, error) from error


class _Foreign:
    def __init__(self, name: str, emission: Emission, segments: int) -> None:
        self._name, self._emission = name, emission
        self.levels = floats(emission.levels)
        if self.levels.shape != (segments,) or not np.isfinite(self.levels).all():
            raise ValueError(f"its levels are not {segments} finite numbers, one for each segment")

    def log_density(self, segment: int, start: int, stop: int) -> Floats:
        try:
            return checked_log_density(self._emission, segment, start, stop)
        except (Exception, SystemExit) as error:
            raise registry.plugin_fault("models", self._name, error) from error


def checked_log_density(emission: Emission, segment: int, start: int, stop: int) -> Floats:
    densities = floats(emission.log_density(segment, start, stop))
    if densities.shape != (stop - start,):
        raise ValueError(f"expected {stop - start} log-densities for segment {segment}, not shape {densities.shape}")
    if not (densities < np.inf).all():
        place = start + int(np.argmin(densities < np.inf))
        raise ValueError(f"the log-density of observation {place} in segment {segment} is NaN or +inf")
    return densities


def read_only(array: np.ndarray | None) -> np.ndarray | None:
    """A view through which another package cannot change our data."""
    if array is None:
        return None
    view = np.asarray(array).view()
    view.flags.writeable = False
    return view


def floats(array: ArrayLike) -> Floats:
    """The one array type that kernels are compiled for; a copy only where needed."""
    given = np.asarray(array, np.float64)
    return given if given.flags.carray else given.copy()


def one_each(array: ArrayLike | None, size: int) -> Floats:
    """An array of `size` entries from as many, from one number, or from None, which stands for ones."""
    given = floats(1.0 if array is None else array)
    if given.ndim == 0:
        return np.full(size, given)
    if given.shape != (size,):
        raise ValueError(f"expected one number or {size} of them, not an array of shape {given.shape}")
    return given
