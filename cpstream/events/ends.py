"""The joint posterior of an event's two ends, in bases.

An end at t lies between the bases t - 1 and t. Within a gap between observations every place is equally probable.

The segments form a Markov chain along the observations. With F and G the cumulative posteriors of the left and right
end, the chain is inside the event after gap a with probability F(a) - G(a), and leaves it in gap r with probability
h(r) = (G(r) - G(r - 1)) / (F(r - 1) - G(r - 1)), whatever came before. So the two marginals give the joint posterior:
P(left <= a, right > c) = (F(a) - G(a)) (1 - h(a + 1)) ... (1 - h(c)). That is exact for neighbouring breakpoints, and
for any two whose posteriors do not overlap.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from cpstream.results import Breakpoint
from cpstream.signals import Floats, Integers

_NEGLIGIBLE = 1e-4
_FAR = 2**40  # beyond any chromosome


class _Marginal(NamedTuple):
    edges: Integers
    cumulative: Floats

    def __call__(self, positions: Integers) -> Floats:
        """The probability that the end is at or before each position."""
        return np.asarray(np.interp(positions, self.edges, self.cumulative, left=0, right=1))

    def quantile(self, share: float) -> int:
        """The edge after which `share` is reached."""
        return int(np.searchsorted(self.cumulative, share)) - 1


def _marginal(point: Breakpoint | None, anchor: Integers, beyond: int) -> _Marginal:
    if point is None:  # the event runs past the data
        return _Marginal(np.array([beyond, beyond + 1]), np.array([0.0, 1.0]))
    edges, mass = point.base_edges, point.base_probability
    if edges is None or mass is None:
        edges, mass = anchor[point.offset - 1 : point.offset + len(point.probability)], point.probability
    cumulative = np.zeros(len(edges))
    np.cumsum(mass, out=cumulative[1:])
    return _Marginal(edges, cumulative / cumulative[-1])


class Ends:
    def __init__(self, left: Breakpoint | None, right: Breakpoint | None, anchor: Integers) -> None:
        self.left, self.right = _marginal(left, anchor, -_FAR), _marginal(right, anchor, _FAR)
        self._chain: Integers | None = None
        overlap = self.left.edges[-1] > self.right.edges[0]
        if overlap and left and right and left.base_edges is None and right.base_edges is None:
            stop = max(left.offset + len(left.probability), right.offset + len(right.probability))
            self._chain = anchor[min(left.offset, right.offset) - 1 : stop]

    @property
    def reach(self) -> tuple[int, int]:
        """What the event may cover."""
        left, right = self.left, self.right
        return int(left.edges[left.quantile(_NEGLIGIBLE)]), int(right.edges[right.quantile(1 - _NEGLIGIBLE) + 1])

    @property
    def core(self) -> tuple[int, int]:
        """What it surely covers."""
        left, right = self.left, self.right
        return int(left.edges[left.quantile(1 - _NEGLIGIBLE) + 1]), int(right.edges[right.quantile(_NEGLIGIBLE)])

    def touches(self, start: Integers, end: Integers) -> Floats:
        """The probability of covering any base from start to end."""
        return np.maximum(self.left(end - 1) - self.right(start), 0)

    def covers(self, start: Integers, end: Integers) -> Floats:
        """The probability of covering every base from start to end."""
        if self._chain is None:
            return self.left(start) * (1 - self.right(end - 1))
        edges = self._chain
        begun, ended = self.left(edges), self.right(edges)
        inside = np.maximum(begun - ended, 0)
        leaving = np.minimum(np.diff(ended) / np.maximum(inside[:-1], 1e-300), 1 - 1e-12)
        staying = np.r_[0, np.cumsum(np.log1p(-leaving))]
        places = [np.interp(positions, edges, np.arange(len(edges))) for positions in (start, end - 1)]
        total = np.zeros(len(start))
        # The two ends are spread evenly within their gaps, so the answer is bilinear between the gaps' edges.
        for a, left_share in _corners(places[0]):
            for c, right_share in _corners(places[1]):
                spanning = inside[a] * np.exp(np.minimum(staying[c] - staying[a], 0))
                total += left_share * right_share * np.where(c < a, begun[a] - ended[c], spanning)
        return total

    def within(self, start: Integers, end: Integers) -> Floats:
        """The probability of covering no base outside start to end."""
        return np.maximum(self.right(end) - self.left(start - 1) + self.covers(start - 1, end + 1), 0)


def _corners(places: Floats) -> list[tuple[Integers, Floats]]:
    low = np.floor(places)
    return [(low.astype(np.int64), low + 1 - places), (np.ceil(places).astype(np.int64), places - low)]
