"""The noise of long reads' depth. Each bin varies as a count does, but a read's length of bins is one observation."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cpstream.noise.scales import CountScale, Track, typical_level
from cpstream.noise.waves import Noise, Piece, block_contrasts
from cpstream.signals import Floats, Integers

_POISSON = 1e6  # as a negative binomial's size
_BLOCKS = (4, 8)  # read lengths, over which blocks share few reads
_FEWEST_PAIRS = 30  # of blocks; among fewer, a few events would pass for noise


@dataclass(frozen=True)
class SharedReads:
    """`bins` is the length of the read that holds the average base, which is the sum of the depth's correlations."""

    bins: float

    @property
    def grain(self) -> int:
        return round(self.bins)

    def independence(self, anchor: Integers) -> Floats:
        return np.full(len(anchor), 1 / self.bins)

    @staticmethod
    def scale(tracks: Sequence[Track]) -> CountScale:
        """Neighbours differ too little to tell the noise."""
        return CountScale(1.0, typical_level(np.concatenate([track.values for track in tracks])), _POISSON)

    def noise(self, pieces: Sequence[Piece]) -> Noise:
        """By how much long blocks vary more than their reads explain."""
        _, variances, errors = block_contrasts(pieces, [round(reads * self.bins) for reads in _BLOCKS])
        return Noise(float(variances[errors**2 < 2 / _FEWEST_PAIRS].max(initial=1.0)))
