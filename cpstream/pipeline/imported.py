"""Breakpoints that the user brings."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from cpstream.assemblies.contigs import ContigIndex
from cpstream.signals import Integers


class ImportedBreakpoints:
    """Another caller's boundaries, in base pairs."""

    def __init__(self, edges: Mapping[str, Integers]) -> None:
        self.edges = edges
        self._index = ContigIndex(edges)

    def gaps(self, chrom: str, anchor: Integers) -> Integers:
        """The gap that holds each; 0 or the number of observations for those outside the data."""
        name = self._index.find(chrom)
        return np.searchsorted(anchor, self.edges[name].sum(axis=1) // 2) if name else np.empty(0, np.int64)
