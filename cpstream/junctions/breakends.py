"""Candidate junctions on one chromosome, whether reads or a caller's calls suggest them."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from cpstream.readers.junctions import Call
from cpstream.signals import Floats, Integers

Breakends = NDArray[np.void]  # sorted by `point`

BREAKEND = np.dtype(
    [
        ("side", "i8"),
        ("point", "i8"),  # the base to report, leftmost in a microhomology
        ("low", "i8"),  # it lies from `low` to `high`
        ("high", "i8"),
        ("precise", "?"),  # some read or contig crosses it
        ("exact", "?"),  # and they agree on the base
        ("split_reads", "i8"),
        ("read_pairs", "i8"),
        ("linked", "?"),  # several reads agree on where its other end is
        ("partner", "i8"),  # that end, if it is on this chromosome; or -1
        ("partner_side", "i8"),
        ("partner_slack", "i8"),
        ("spacing", "f8"),  # bases between such candidates where no step causes them
        ("call", "i8"),  # its index among the calls, or -1
    ]
)

_CALLERS_ERROR = 6  # bases; callers' precise positions of one junction differ by that much
_FEWEST_SPACING = 1_000_000  # the prior for calls: a genome has some thousands of each side
_CROWD = 100_000  # bases each way in which calls are counted, since they come in clusters


def in_order(*parts: Breakends) -> Breakends:
    joined = np.concatenate([np.empty(0, BREAKEND), *parts])
    return joined[np.argsort(joined["point"], kind="stable")]


def blank(count: int) -> Breakends:
    table = np.zeros(count, BREAKEND)
    table["partner"] = table["call"] = -1
    return table


def local_rate(places: Integers, at: Integers, reach: int, overall: float) -> Floats:
    """Per base round each of `at`, which is itself among the sorted `places`. `overall` weighs as one more place."""
    others = np.searchsorted(places, at + reach) - np.searchsorted(places, at - reach) - 1
    return (1 + np.maximum(others, 0)) / (2 * reach + 1 / overall)


def from_calls(calls: Sequence[Call], length: int) -> Breakends:
    table = blank(len(calls))
    places = np.array([call.place[1:] for call in calls], np.int64).reshape(-1, 4)
    table["point"], table["side"], before, after = places.T
    table["low"], table["high"] = table["point"] - before - _CALLERS_ERROR, table["point"] + after + _CALLERS_ERROR
    table["precise"] = table["exact"] = [call.precise for call in calls]
    table["linked"], table["call"] = True, np.arange(len(calls))
    for row, call in zip(table, calls, strict=True):
        if call.partner and call.partner.chrom == call.place.chrom:
            row["partner"], row["partner_side"] = call.partner.position, call.partner.side
            row["partner_slack"] = max(call.partner.before, call.partner.after) + _CALLERS_ERROR
    table = in_order(table)
    for side in np.unique(table["side"]):
        own = table["side"] == side
        points = table["point"][own]
        table["spacing"][own] = 1 / local_rate(points, points, _CROWD, len(points) / (length + _FEWEST_SPACING))
    return table


def groups(keys: Sequence[Integers], values: Sequence[Integers], reach: int) -> tuple[Integers, Integers]:
    """An order of the rows, and where each group begins in it.

    A group agrees on the `keys`, and has no gap above `reach` in any of the `values`. It is sorted by the last.
    """
    order = np.lexsort(keys)
    begins = np.zeros(len(order), bool)
    begins[:1] = True
    for key in keys:
        begins[1:] |= np.diff(key[order]) != 0
    for value in values:
        order = order[np.lexsort((value[order], np.cumsum(begins)))]
        begins[1:] |= np.diff(value[order]) > reach
    return order, np.flatnonzero(begins)
