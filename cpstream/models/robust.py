"""Small estimators that outliers and steps do not disturb."""

from __future__ import annotations

import numpy as np

from cpstream.signals import Floats

_MAD_TO_SD = 1.4826
_CLIP = 3.0  # SDs
_CLIPPED_VARIANCE = 0.99500  # of a standard normal clipped there


def running_median(values: Floats) -> Floats:
    """The median of five neighbours, which keeps any step and any event of three observations."""
    n = len(values)
    if n < 5:
        return np.full(n, np.median(values))
    a, b, c, d, e = (values[shift : n - 4 + shift] for shift in range(5))
    low = np.maximum(np.minimum(a, b), np.minimum(d, e))
    high = np.minimum(np.maximum(a, b), np.maximum(d, e))
    middle = np.maximum(np.minimum(low, high), np.minimum(np.maximum(low, high), c))
    return np.concatenate([middle[:1], middle[:1], middle, middle[-1:], middle[-1:]])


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
    sd = _MAD_TO_SD * float(np.median(size)) or float(np.mean(size))
    for _ in range(3):
        sd = float(np.sqrt(np.mean(np.minimum(size, _CLIP * sd) ** 2) / _CLIPPED_VARIANCE))
    return sd
