"""A proof that paths which leave a narrow band round the start are negligible, for normal and Poisson data.

Such paths are followed coarsely, a span of observations at a time. Staying in a segment for a span has an exact
likelihood, from the span's sums. A span with breakpoints gets the most that any levels at all could give it.
"""

from __future__ import annotations

import math

import numpy as np

from cpstream.engine.chain import Chain
from cpstream.engine.screen import Screen
from cpstream.engine.sweep import BLOCK
from cpstream.runtime.jit import jit, jit_with
from cpstream.signals import Floats, Integers

_LEAF = 8  # observations; a leaf with a breakpoint is fitted perfectly
_CHARGE = 5.0  # nats taken from the free fit for each breakpoint, and given back for each one that a path uses
_WEIGHT, _MEAN, _SCATTER, _COUNT, _WHOLE, _BROKEN = range(6)


def can_certify(chain: Chain) -> bool:
    if len(chain.terms) != 1 or chain.weights.local.size:
        return False
    (term,) = chain.terms
    return not term.heavy and not (term.located and np.ptp(term.rate))


def span_in_blocks(chain: Chain) -> int:
    """Spans of about a quarter of a segment: longer ones are quicker, but give strays more for free."""
    return 1 << min(max(round(math.log2(chain.n / (4 * BLOCK * chain.segments))), 0), 5)


def strays_are_negligible(screen: Screen, margin: float) -> bool:
    """True if all paths that leave the band weigh, together and singly, `margin` nats less than the screen's bounds."""
    chain, (term,) = screen.chain, screen.chain.terms
    spans, length = screen.lows.size, screen.spacing * BLOCK
    sums = np.empty((spans, 6))
    _summarise(sums, np.empty((length // _LEAF, 6)), term.located, term.rate[0], term.slope[0], *term[:4])
    references = np.add.reduceat(screen.densities.references, np.arange(0, screen.densities.blocks, screen.spacing))
    # To bound a sum by its largest term, divide each term by its probability under some law. Here that law leaves
    # the segment in a span with probability `leave`, and then passes c breakpoints with probability 2**-c.
    leave = min(0.5, chain.segments / spans)
    each = _CHARGE + math.log(2 * length) + chain.weights.shared[1:].max()
    stay, jump = -references - math.log1p(-leave), sums[:, _BROKEN] - references - math.log(leave)
    margin += math.log(2 * spans * screen.width) * 2
    # The most that the spans after each can add, apart from `each`.
    ahead = np.append(np.maximum(sums[:, _WHOLE] + stay, jump)[:0:-1].cumsum()[::-1], 0.0)
    strays = np.full((2, chain.segments), -np.inf)
    return _follow(strays, screen.forward, screen.lows, sums, stay, jump, ahead, each, margin, *term[4:7])


@jit_with(forceinline=True)
def _free_fit(node: Floats, located: bool, rate: float, slope: float) -> float:
    """The log-likelihood of a stretch at its own best level."""
    count = node[_COUNT]
    if located:
        return count * slope - rate * node[_SCATTER]
    return count * (math.log(count / node[_WEIGHT]) - 1.0) if count > 0.0 else 0.0


@jit
def _summarise(
    sums: Floats, nodes: Floats, located: bool, rate: float, slope: float,
    value: Floats, weight: Floats, power: Floats, count: Floats,
) -> None:  # fmt: skip
    """Each span's sums, and its best fit at free levels: _WHOLE with no breakpoint, _BROKEN with some, all charged.

    Halves are fitted apart wherever a breakpoint lies in either, which can only raise the fit.
    """
    for span in range(sums.shape[0]):
        for leaf in range(nodes.shape[0]):
            start = min(1 + (span * nodes.shape[0] + leaf) * _LEAF, value.size)
            stop = min(start + _LEAF, value.size)
            total = moment = counted = scatter = 0.0
            for i in range(start, stop):
                total += power[i] * weight[i]
                moment += power[i] * weight[i] * value[i]
                counted += count[i]
            mean, level = (moment / total, counted / total) if total > 0.0 else (0.0, 0.0)
            for i in range(start, stop):
                w = power[i] * weight[i]
                if located:
                    scatter += w * (value[i] - mean) ** 2
                elif w * level > 0.0:  # Pearson's statistic bounds what a perfect fit would gain
                    scatter += (count[i] - w * level) ** 2 / (w * level)
            node = nodes[leaf]
            node[_WEIGHT], node[_MEAN], node[_SCATTER], node[_COUNT] = total, mean, scatter * located, counted
            node[_WHOLE] = _free_fit(node, located, rate, slope)
            node[_BROKEN] = node[_WHOLE] + (rate * scatter if located else scatter) - _CHARGE
        step = 1
        while step < nodes.shape[0]:
            for leaf in range(0, nodes.shape[0] - step, 2 * step):
                node, right = nodes[leaf], nodes[leaf + step]
                broken = max(node[_BROKEN] + max(right[_WHOLE], right[_BROKEN]), node[_WHOLE] + right[_BROKEN])
                share = right[_WEIGHT] / (node[_WEIGHT] + right[_WEIGHT]) if right[_WEIGHT] > 0.0 else 0.0
                gap = right[_MEAN] - node[_MEAN]
                node[_SCATTER] += right[_SCATTER] + node[_WEIGHT] * share * gap * gap * located
                node[_MEAN] += share * gap
                node[_WEIGHT] += right[_WEIGHT]
                node[_COUNT] += right[_COUNT]
                node[_WHOLE], node[_BROKEN] = _free_fit(node, located, rate, slope), broken
            step *= 2
        for column in range(sums.shape[1]):
            sums[span, column] = nodes[0, column]


@jit
def _follow(
    work: Floats, forward: Floats, lows: Integers, sums: Floats, stay: Floats, jump: Floats, ahead: Floats,
    each: float, margin: float, centre: Floats, rate: Floats, slope: Floats,
) -> bool:  # fmt: skip
    """Carry the strays' best coarse path to the end. strays[k] is held less k * each, so that a jump costs the same
    from every segment.

    A stray is forgotten once it is `margin` below the band's own weight in the same segment, as their futures are
    the same. Sums exceed best paths by an entropy that grows along the way; taking `entropy` out of the sums, and
    never lowering it, lets one number stand for both.
    """
    strays, stays = work[0], work[1]
    segments, width = strays.size, forward.shape[2]
    final = min(forward[-1, 0, -1], forward[-1, 1, -1]) - (segments - 1) * each - margin
    entropy, alive = 0.0, 0
    for span in range(lows.size):
        low, high = lows[span], lows[span] + width
        leaving = 0.0 if span == 0 else -np.inf  # the best path in the band, which may jump out of its top
        if span == 0 and low > 0:
            strays[0] = 0.0
        for j in range(width if span else 0):
            k = lows[span - 1] + j
            inside = max(forward[span - 1, 0, j] - entropy, forward[span - 1, 1, j]) - k * each
            leaving = max(leaving, inside)
            if k < low:
                strays[k], alive = max(strays[k], inside), min(alive, k)
        total, mean, scatter, count = sums[span, _WEIGHT], sums[span, _MEAN], sums[span, _SCATTER], sums[span, _COUNT]
        extra, jumped = stay[span], jump[span]
        for u in range(np.uint64(alive), np.uint64(segments)):
            fit = (count * slope[u] if count > 0.0 else 0.0) - rate[u] * (scatter + total * (mean - centre[u]) ** 2)
            stays[u] = strays[u] + fit + extra
        earlier = -np.inf
        for first, stop in ((alive, high), (high, segments)):
            for u in range(np.uint64(first), np.uint64(stop)):
                before = strays[u]
                strays[u] = stays[u] if stays[u] > earlier + jumped else earlier + jumped
                earlier = before if before > earlier else earlier
            earlier = max(earlier, leaving)
        best = 0
        for j in range(width):
            summed, single = forward[span, 0, j], forward[span, 1, j]
            if strays[low + j] + (low + j) * each < min(summed - entropy, single) - margin:
                strays[low + j] = -np.inf
            best = j if single > forward[span, 1, best] else best
        entropy = max(entropy, forward[span, 0, best] - forward[span, 1, best] - 20.0)
        while alive < low and strays[alive] + ahead[span] < final - entropy:
            strays[alive] = -np.inf
            alive += 1
    return strays[-1] == -np.inf
