"""The log2 scale on which a panel is fitted, and medians that pass over missing values."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from cpstream.prepare.panel.model import Halves, Singles
from cpstream.signals import Floats, Kind

MAD_TO_SD = 1.4826
_NO_DEPTH = 0.002  # of a sample's usual depth: what a depth of zero is raised to
_WILDEST = 8.0  # log2 ratio


def storable(values: Floats, kind: Kind) -> tuple[Halves, float]:
    """A sample's values in half precision, which is good to 0.05%, and their unit."""
    if kind == "log-ratio":
        return np.clip(values, -_WILDEST, _WILDEST).astype(np.float16), 1.0
    covered = values[values > 0]
    unit = float(np.median(covered)) if len(covered) else 1.0
    return np.minimum(values / unit, np.finfo(np.float16).max).astype(np.float16), unit


def logged(values: Halves, unit: Any, kind: Kind) -> Singles:
    """Half a read makes the logarithm of a small count nearly unbiased."""
    singles = values.astype(np.float32)
    if kind == "log-ratio":
        return singles
    return np.log2(singles + np.float32(0.5) / np.float32(unit) if kind == "count" else np.maximum(singles, _NO_DEPTH))


def medians(values: NDArray[Any]) -> NDArray[Any]:
    """Along the last axis, of what is not NaN. Sorting is several times as fast as NumPy's `nanmedian`."""
    if not values.shape[-1]:
        return np.full(values.shape[:-1], np.nan, values.dtype)
    ordered, count = np.sort(values), np.count_nonzero(values == values, axis=-1, keepdims=True)
    low, high = (
        np.take_along_axis(ordered, place, -1)[..., 0] for place in (np.maximum(count - 1, 0) // 2, count // 2)
    )
    return (low + high) / 2


def evenly(rows: NDArray[Any], most: int) -> NDArray[Any]:
    """At most so many, from first to last."""
    return rows if len(rows) <= most else rows[np.arange(most) * len(rows) // most]
