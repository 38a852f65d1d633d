"""One formula that covers every built-in density, so that the same kernels serve them all and any sum of them."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from cpstream.runtime.jit import jit, jit_with
from cpstream.signals import Floats, Integers

_LOG_2 = math.log(2.0)
_SQRT_HALF_BITS = 0x3FE6A09E667F3BCD
_TWO_TO_52_BITS = 0x4330000000000000


class Term(NamedTuple):
    """The part of a log-density that depends on the segment. For observation i in segment k it is

        counts[i] * slope[k] - power[i] * f(weight[i] * rate[k] * (value[i] - centre[k])**2)

    where f(z) is log(1 + z) if `heavy` and z if not, and 0 * -inf counts as 0.
    """

    value: Floats
    weight: Floats
    power: Floats
    counts: Floats
    centre: Floats
    rate: Floats
    slope: Floats
    located: bool  # False for counts, where value is 1 and centre is 0
    heavy: bool

    def tempered(self, power: Floats) -> Term:
        return self._replace(power=self.power * power, counts=self.counts * power)

    def add_runs(self, runs: Floats, starts: Integers, stops: Integers, segment: int) -> None:
        """Add, end to end, the terms of observations starts[k] to stops[k] - 1 in segment `segment` + k."""
        _add_runs(runs, starts, stops, segment, self.heavy, *self[:-2])


class TermEmission:
    """An emission that is a sum of terms and of a part that no segmentation changes."""

    levels: Floats
    terms: tuple[Term, ...]

    def constant(self, start: int, stop: int) -> Floats:
        """The rest of these observations' log-densities, which only the evidence needs."""
        raise NotImplementedError

    def draw(self, segments: Integers, random: np.random.Generator) -> Floats:
        """New values, given each observation's segment."""
        raise ValueError("new data cannot be drawn from a combination of models")

    def log_density(self, segment: int, start: int, stop: int) -> Floats:
        if not (0 <= segment < self.levels.size and 0 <= start <= stop <= self.terms[0].value.size):
            raise IndexError(f"there are no observations {start} to {stop} in segment {segment}")
        densities = self.constant(start, stop)
        for term in self.terms:
            term.add_runs(densities, np.array([start]), np.array([stop]), segment)
        return densities


@jit_with(fastmath={"contract"}, forceinline=True)
def _log1p(z: float) -> float:
    """log(1 + z) for z >= 0, to rounding error. Unlike the C library's, it can be vectorised."""
    bits = np.float64(1.0 + z).view(np.int64)
    exponent = (bits - _SQRT_HALF_BITS) >> 52
    mantissa = np.int64(bits - (exponent << 52)).view(np.float64)  # within a factor of sqrt(2) of 1
    twos = np.int64(exponent | _TWO_TO_52_BITS).view(np.float64) - 2.0**52  # AVX2 cannot convert integers
    excess = z if twos == 0.0 else mantissa - 1.0
    s = excess / (2.0 + excess)  # the logarithm is 2 atanh(s)
    s2 = s * s
    s4 = s2 * s2
    even = 2 / 3 + s4 * (2 / 7 + s4 * (2 / 11 + s4 * (2 / 15 + s4 * (2 / 19))))
    odd = 2 / 5 + s4 * (2 / 9 + s4 * (2 / 13 + s4 * (2 / 17)))
    return twos * _LOG_2 + s * (2.0 + s2 * even + s4 * odd)


@jit_with(fastmath={"contract"})
def _add_runs(
    runs: Floats, starts: Integers, stops: Integers, segment: int, heavy: bool,
    value: Floats, weight: Floats, power: Floats, count: Floats, centre: Floats, rate: Floats, slope: Floats,
) -> None:  # fmt: skip
    for run in range(starts.size):
        start, k = starts[run], segment + run
        x, w, p, c = value[start:], weight[start:], power[start:], count[start:]
        centre_k, rate_k, slope_k = centre[k], rate[k], slope[k]
        for i in range(stops[run] - start):
            z = w[i] * rate_k * (x[i] - centre_k) * (x[i] - centre_k)
            runs[i] += (c[i] * slope_k if c[i] != 0.0 else 0.0) - p[i] * (_log1p(z) if heavy else z)
        runs = runs[stops[run] - start :]


@jit
def _log_gamma(values: Floats, out: Floats) -> None:
    for i in range(values.size):
        out[i] = math.lgamma(values[i])


def log_gamma(values: Floats) -> Floats:
    out = np.empty(values.size)
    _log_gamma(values, out)
    return out


def log_or_zero(values: Floats) -> Floats:
    return np.log(values, out=np.zeros(values.size), where=values > 0)
