"""Long reads make depth wander, since neighbouring bins share them. Steps that such wandering explains are dropped."""

from __future__ import annotations

from cpstream.junctions.depth import Depth
from cpstream.junctions.layout import End
from cpstream.readers.junctions import ENDS

# Standard errors. A genome has millions of bins for a sudden step, and reads end in small numbers, with a long tail.
# It has a hundredth as many independent stretches for a gradual one.
_SUDDEN, _GRADUAL, _WITH_A_JUNCTION = 6.0, 5.0, 2.0


def drop_wanderings(ends: list[End], depth: Depth) -> None:
    """The weakest goes first, since its neighbours then have longer flanks to be judged by."""

    def margin(k: int) -> float:
        end = ends[k]
        if end.origin is None or end.opens or (k and ends[k - 1].opens):
            return 1.0
        first, stop = ends[k - 1].cut if k else 0, ends[k + 1].cut if k + 1 < len(ends) else len(depth.anchor)
        sign, shift = -1 if end.side == ENDS else 1, depth.shift(first, end.cut, stop)
        gradual = sign * shift.size / shift.error / (_WITH_A_JUNCTION if end.explained else _GRADUAL)
        step = depth.step(end.base, first, stop) if gradual < 1 else None
        sudden = sign * step.size / step.error / (_WITH_A_JUNCTION if end.explained else _SUDDEN) if step else 0.0
        return max(gradual, sudden) - 1

    margins = [margin(k) for k in range(len(ends))]
    while margins and (least := min(margins)) < 0:
        weakest = margins.index(least)
        del ends[weakest], margins[weakest]
        for k in range(max(weakest - 1, 0), min(weakest + 1, len(ends))):
            margins[k] = margin(k)
