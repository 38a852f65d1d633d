"""The check on every list of breakpoints that comes from outside."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from cpstream.signals import Integers


def checked_breakpoints(breakpoints: ArrayLike, n: int) -> Integers:
    given = np.asarray(breakpoints)
    if given.ndim != 1 or (given.size and given.dtype.kind not in "iuf"):
        raise ValueError(f"breakpoints must be a flat list of whole numbers, not {breakpoints!r:.60}")
    faults = {
        "is not a whole number": given != np.round(given),
        f"is not from 1 to {n - 1}; a breakpoint counts the observations to its left": (given < 1) | (given >= n),
        "is repeated": np.append(False, given[1:] == given[:-1])[: given.size],
        "is out of order; breakpoints must be sorted": np.append(False, given[1:] < given[:-1])[: given.size],
    }
    for fault, where in faults.items():
        if where.any():
            raise ValueError(f"breakpoint {given[where.argmax()]} {fault}")
    return given.astype(np.int64)
