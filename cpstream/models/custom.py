"""The user's own log-densities."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from cpstream.signals import Floats

LogDensity = Callable[[int, int, int], ArrayLike]


class Custom:
    """From a function (segment, start, stop), or from a matrix with a row for each observation."""

    def __init__(self, source: ArrayLike | LogDensity, n: int, levels: Floats) -> None:
        self.levels = levels
        self._source = source if callable(source) else np.asarray(source)
        if isinstance(matrix := self._source, np.ndarray) and (
            matrix.shape != (n, levels.size) or matrix.dtype.kind not in "iuf"
        ):
            raise ValueError(
                f"the model must be a name, a function, or log-densities of shape ({n}, {levels.size}): "
                f"a row for each observation and a column for each segment; this has shape {matrix.shape}"
            )

    def log_density(self, segment: int, start: int, stop: int) -> Floats:
        if isinstance(self._source, np.ndarray):
            return self._source[start:stop, segment]
        return np.asarray(self._source(segment, start, stop))
