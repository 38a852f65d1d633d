"""The level of counts or depth against which gains and losses are called."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from cpstream.assemblies.contigs import canonical
from cpstream.noise.levels import segment_means
from cpstream.noise.scales import Track
from cpstream.signals import Integers

_NOT_DIPLOID = ("x", "y", "m")
_ALIKE = 1.15  # ratio of two levels


def neutral_level(chroms: Sequence[str], tracks: Sequence[Track], cuts: Sequence[Integers], zoomed: bool) -> float:
    """The level of the median covered observation's segment, on the autosomes if there are any; 0 with no reads.

    Someone who has `zoomed` in on an event may have filled the region with it. If both flanks agree, they are neutral.
    """
    autosomal = [canonical(chrom) not in _NOT_DIPLOID for chrom in chroms]
    chosen = [row for row, flag in enumerate(autosomal) if flag or not any(autosomal)]
    edges = [np.r_[0, cuts[row], len(tracks[row].values)] for row in chosen]
    levels = np.concatenate(
        [segment_means(own, tracks[row].values, tracks[row].weights) for row, own in zip(chosen, edges, strict=True)]
    )
    sizes = np.concatenate([np.diff(own) for own in edges])
    flanks = levels[[0, -1]]
    if zoomed and flanks.max() < _ALIKE * flanks.min():
        return float(np.average(flanks, weights=sizes[[0, -1]]))
    sizes = sizes * (levels > 0.05 * np.average(levels, weights=sizes))
    order = np.argsort(levels)
    return float(levels[order[np.searchsorted(np.cumsum(sizes[order]), sizes.sum() / 2)]])
