"""Long reads make depth wander, since neighbouring bins share them. Steps that such wandering explains are dropped."""

from __future__ import annotations

from cpstream.junctions.depth import Depth
from cpstream.junctions.layout import End
from cpstream.readers.junctions import ENDS

# Standard errors. Reads end in small numbers, with a longer tail than the normal, and a genome has millions of bins.
_ALONE, _WITH_A_JUNCTION = 6.0, 2.0


def drop_wanderings(ends: list[End], depth: Depth) -> None:
    """The weakest goes first, since its neighbours then have longer flanks to be judged by."""

    def margin(k: int) -> float:
        end = ends[k]
        if end.origin is None or end.opens or (k and ends[k - 1].opens):
            return 1.0
        first, stop = ends[k - 1].cut if k else 0, ends[k + 1].cut if k + 1 < len(ends) else len(depth.anchor)
        change = depth.step(end.base, first, stop)
        size = 0.0 if change is None else change.size / change.error * (-1 if end.side == ENDS else 1)
        return size - (_WITH_A_JUNCTION if end.explained else _ALONE)

    margins = [margin(k) for k in range(len(ends))]
    while margins and (least := min(margins)) < 0:
        weakest = margins.index(least)
        del ends[weakest], margins[weakest]
        for k in range(max(weakest - 1, 0), min(weakest + 1, len(ends))):
            margins[k] = margin(k)
