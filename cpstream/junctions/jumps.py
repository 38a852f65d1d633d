"""Sudden changes in long reads' depth, as candidate junctions.

Few long reads begin or end in any one bin, so depth wanders slowly, while a junction changes it at once. That shows
events far shorter than a read, which a comparison of levels cannot.
"""

from __future__ import annotations

import numpy as np

from cpstream.junctions.breakends import Breakends, blank
from cpstream.junctions.depth import Depth
from cpstream.junctions.layout import End
from cpstream.readers.junctions import BEGINS, ENDS

_SUDDEN = 4.0  # SDs of the change that chance read ends make over two bins
_LEAST_CHANGE = 0.2  # of the depth
_PILE_UPS = 1e-6  # per base and side: repeats at which many alignments end
_DOUBT = 0.6  # bins each way
_UNEQUAL = 2.0  # the most by which the jumps at an event's two ends differ, as a factor
_MAD_TO_SD = 1.4826


def find_jumps(depth: Depth) -> Breakends:
    """Each is linked to the next that undoes it."""
    values, start, end = depth.result.values, depth.result.start, depth.result.end
    left, right = values[:-2], values[2:]  # of a bin that the junction may divide
    # Where depth fades into a deletion, reads end at the rate of the depth outside it.
    change, level = right - left, np.maximum((left + right) / 2, max(0.75 * float(np.median(values)), 1))
    size = np.abs(change) / np.sqrt(-4 * np.log(depth.sharing) * level)
    size /= max(_MAD_TO_SD * float(np.median(size)), 1.0) if len(size) else 1.0
    sudden = (size > _SUDDEN) & (np.abs(change) > _LEAST_CHANGE * level) & (start[2:] == end[1:-1])
    rows = np.flatnonzero(sudden & (start[1:-1] == end[:-2]))
    sign, around = np.sign(change[rows]), np.r_[0, change, 0]
    rows = rows[(sign * around[rows] < sign * change[rows]) & (sign * around[rows + 2] <= sign * change[rows])]

    table, width = blank(len(rows)), (end - start)[rows + 1]
    table["side"] = np.where(change[rows] < 0, ENDS, BEGINS)
    table["point"] = start[rows + 1] + width * np.clip((right[rows] - values[rows + 1]) / change[rows], 0, 1)
    table["low"], table["high"] = table["point"] - _DOUBT * width, table["point"] + _DOUBT * width
    # Reads end in small numbers, so the tail is nearer to an exponential's than to the normal's.
    table["spacing"] = 1 / (_PILE_UPS + np.exp(-2 * size[rows]) / width)
    ratio = -change[rows[1:]] / change[rows[:-1]]
    undone = np.flatnonzero((ratio > 1 / _UNEQUAL) & (ratio < _UNEQUAL))
    distance = np.diff(table["point"])
    for first in undone[np.argsort(distance[undone], kind="stable")].tolist():
        pair = table[first : first + 2]
        if not pair["linked"].any():
            pair["partner"], pair["partner_side"] = pair["point"][::-1], pair["side"][::-1]
            pair["linked"], pair["partner_slack"] = True, width[first]
    return table


def without_ramps(ends: list[End], read_length: float) -> list[End]:
    """Where no read breaks, depth changes over a read's length, which the search may take in two steps."""
    kept: list[End] = []
    for end in ends:
        last = kept[-1] if kept else None
        gradual = last and last.side == end.side and not (last.explained or end.explained)
        if last and gradual and end.point.start - last.point.end < read_length / 2:
            kept[-1] = max(last, end, key=lambda one: abs(one.point.right_level - one.point.left_level))
        else:
            kept.append(end)
    return kept
