"""Small estimators that outliers and steps do not disturb."""

from __future__ import annotations

import numpy as np

from cpstream.models.base import floats
from cpstream.runtime.jit import jit
from cpstream.signals import Floats

_MAD_TO_SD = 1.4826
_CLIP = 3.0  # SDs
_CLIPPED_VARIANCE = 0.99500  # of a standard normal clipped there


def running_median(values: Floats) -> Floats:
    """The median of five neighbours, which keeps any step and any event of three observations."""
    if len(values) < 5:
        return np.full(len(values), np.median(values))
    medians = np.empty(len(values))
    _medians_of_five(floats(values), medians)
    return medians


@jit
def _medians_of_five(values: Floats, out: Floats) -> None:
    n = values.size
    for i in range(n - 4):
        a, b, c, d, e = values[i], values[i + 1], values[i + 2], values[i + 3], values[i + 4]
        low, high = max(min(a, b), min(d, e)), min(max(a, b), max(d, e))
        out[i + 2] = max(min(low, high), min(max(low, high), c))
    out[0] = out[1] = out[2]
    out[n - 1] = out[n - 2] = out[n - 3]


def running_mean(values: Floats, reach: int) -> Floats:
    """The mean of the observations within `reach`, in a window that keeps its size at the ends."""
    size = min(2 * reach + 1, len(values))
    total = np.concatenate([[0.0], np.cumsum(values)])
    means = (total[size:] - total[:-size]) / size
    before = (size - 1) // 2
    return np.concatenate([np.full(before, means[0]), means, np.full(size - 1 - before, means[-1])])


def spread(deviations: Floats) -> float:
    """The SD about zero, with far values clipped. Unlike the median alone, it copes with small whole numbers."""
    size = np.abs(deviations)
    if not size.any():
        return 0.0
    middle = len(size) // 2
    sd = _MAD_TO_SD * float(np.partition(size, middle)[middle]) or float(np.mean(size))
    for _ in range(3):
        sd = float(np.sqrt(np.mean(np.minimum(size, _CLIP * sd) ** 2) / _CLIPPED_VARIANCE))
    return sd
