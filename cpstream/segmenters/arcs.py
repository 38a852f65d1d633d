"""The arc whose mean differs most from the rest, by branch and bound over pairs of ranges of its two ends."""

from __future__ import annotations

import numpy as np

from cpstream.runtime.jit import jit, jit_with
from cpstream.signals import Floats, Integers

MIN_WIDTH = 2
_LEAF_BITS = 3


def best_arc(rows: Floats, roots: Floats, floor: float) -> Floats:
    """For each row of values times the roots of their weights: (gain in the sum of squares, start, stop).

    All three are 0 where no arc gains more than `floor`. With a positive floor, the first arc above it is returned.
    """
    leaves = 1 << max(roots.size.bit_length() - _LEAF_BITS, 0)
    arcs = np.zeros((len(rows), 3))
    weights = np.append(0.0, np.cumsum(roots**2))
    _search(
        rows,
        roots,
        weights,
        floor,
        arcs,
        np.empty(weights.size),
        np.empty((2 * leaves, 2)),
        np.empty((200, 3), np.int64),
    )
    return arcs


@jit_with(forceinline=True, _nrt=False)
def _fill(row: Floats, roots: Floats, weights: Floats, sums: Floats, extremes: Floats) -> None:
    """Running sums of the centred values, and a binary tree of their least and greatest, with node 1 as the root."""
    sums[0] = 0.0
    for i in range(row.size):
        sums[i + 1] = sums[i] + row[i] * roots[i]
    mean, leaves = sums[-1] / weights[-1], extremes.shape[0] // 2
    for leaf in range(leaves):
        least, most = np.inf, -np.inf
        for i in range(leaf << _LEAF_BITS, min((leaf + 1) << _LEAF_BITS, sums.size)):
            sums[i] -= mean * weights[i]
            least, most = min(least, sums[i]), max(most, sums[i])
        extremes[leaves + leaf, 0], extremes[leaves + leaf, 1] = least, most
    for node in range(leaves - 1, 0, -1):
        extremes[node, 0] = min(extremes[2 * node, 0], extremes[2 * node + 1, 0])
        extremes[node, 1] = max(extremes[2 * node, 1], extremes[2 * node + 1, 1])


@jit
def _search(
    rows: Floats, roots: Floats, weights: Floats, floor: float, arcs: Floats,
    sums: Floats, extremes: Floats, stack: Integers,
) -> None:  # fmt: skip
    n, total, leaves = roots.size, weights[-1], extremes.shape[0] // 2
    for r in range(rows.shape[0]):
        _fill(rows[r], roots, weights, sums, extremes)
        best, depth = floor, 1
        stack[0, 0], stack[0, 1], stack[0, 2] = 1, 1, leaves << _LEAF_BITS
        while depth and not best > floor > 0.0:
            depth -= 1
            a, b, size = stack[depth, 0], stack[depth, 1], stack[depth, 2]  # two nodes, and the positions under each
            a_first, b_first = a * size - (leaves << _LEAF_BITS), b * size - (leaves << _LEAF_BITS)
            a_last, b_last = min(a_first + size - 1, n), min(b_first + size - 1, n)
            if b_first > n:
                continue
            narrow, wide = max(weights[b_first] - weights[a_last], 0.0), weights[b_last] - weights[a_first]
            spread = max(extremes[b, 1] - extremes[a, 0], extremes[a, 1] - extremes[b, 0])
            if spread * spread * total <= best * min(narrow * (total - narrow), wide * (total - wide)) and best >= 0.0:
                continue
            if a < leaves:
                for left in (2 * a + 1, 2 * a):
                    for right in range(max(2 * b, left), 2 * b + 2):
                        stack[depth, 0], stack[depth, 1], stack[depth, 2] = left, right, size // 2
                        depth += 1
                continue
            for i in range(np.uint64(a_first), np.uint64(a_last + 1)):
                for j in range(np.uint64(max(b_first, np.int64(i) + MIN_WIDTH)), np.uint64(b_last + 1)):
                    width, square = weights[j] - weights[i], (sums[j] - sums[i]) ** 2 * total
                    if square > best * width * (total - width) and _is_allowed(i, j, n):
                        best = square / (width * (total - width))
                        arcs[r, 0], arcs[r, 1], arcs[r, 2] = best, i, j


@jit_with(forceinline=True)
def _is_allowed(start: int, stop: int, n: int) -> bool:
    """The arc must leave something over, and no part narrower than MIN_WIDTH."""
    return stop - start < n and not 0 < start < MIN_WIDTH and not 0 < n - stop < MIN_WIDTH
