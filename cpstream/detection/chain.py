"""Forward and backward passes over the hidden chain whose state is a kind of segment, a level and a wave's height.

Boundary t lies before block t. There the wave moves, unless the segment is short; then the segment may end, with
probability y / (1 + y), where y = x + x**2 / 2 and x = rate[kind, level] * span[t] + extra[t]. The next segment draws
its kind from `follows[kind]` and its level from `shares[kind]`. Where `moves[t]` is FRESH, a new chromosome starts.

Tables have shape (blocks, kind, level, height), and the eight heights are the lanes of one vector. `before[t]` weighs
the states that reach boundary t, and `after[t]` the data from block t on. Both sum to _SCALE, over a floor that keeps
their products clear of single precision's slow, subnormal numbers.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpstream.engine.lanes import LANES, Lanes, if_greater, lane_sum, load, nearest_power, repeated, split_power, store
from cpstream.runtime.jit import jit_with
from cpstream.signals import Floats, Integers

Singles = NDArray[np.float32]

HEIGHTS = LANES
LONG, SHORT = 0, 1
FRESH = 0
LEAST_EMISSION = 2.0**-53
_SCALE, _FLOOR = 1e12, 1e-6

_inline = jit_with(forceinline=True, _nrt=False, no_cpython_wrapper=True, no_cfunc_wrapper=True)
_kernel = jit_with(_nrt=False)


class Transitions(NamedTuple):
    span: Singles  # per boundary: the observations' worth of gaps that it stands for
    extra: Singles  # per boundary: hazard lent by other channels
    moves: Integers  # per boundary: which of `walks` applies
    walks: Singles  # (distance, from, to)
    start: Singles  # (kind, level, height)
    rates: Singles  # (kind, level), padded to whole vectors
    shares: Singles  # (kind, level)
    follows: Singles  # (kind, next kind)
    below: Integers  # (SHORT if either segment is, level): a jump to a level under this one counts as a step down
    above: Integers  # and one to this level or higher as a step up


@_kernel
def fill_emissions(mean: Floats, precision: Floats, tail: Floats, centres: Singles, out: Singles) -> None:
    """(1 + precision * (mean - centre)**2 / (2 * tail))**-tail, for each block and each level plus height."""
    for t in range(mean.size):
        rate, power, value = precision[t] / (2 * tail[t]), tail[t], repeated(mean[t])
        for at in range(0, centres.size, LANES):
            distance = value - load(centres, at)
            base = 1.0 + distance * distance * rate
            exponent, scale = nearest_power(base)
            s = (base * scale - 1.0) / (base * scale + 1.0)
            twos = (exponent + s * (2**24 / math.log(2) + s * s * (8066800.0 + s * s * 5009000.0))) * power
            whole, m = split_power(127.0 * 2**23 - if_greater(twos, 53.0 * 2**23, 53.0 * 2**23, twos))
            f = m - 1.0
            store(
                out,
                t * centres.size + at,
                whole * (1.0 + f * (0.693044 + f * (0.24128 + f * (0.052242 + f * 0.013427)))),
            )


@_inline
def _fill_ending(chain: Transitions, t: int, ending: Singles) -> None:
    open_boundary = 0.0 if chain.moves[t] == FRESH else 1.0
    for at in range(0, ending.size, LANES):
        x = (load(chain.rates, at) * chain.span[t] + chain.extra[t]) * open_boundary
        y = x + x * x * 0.5
        store(ending, at, y / (1.0 + y))


@_inline
def _mixed(states: Singles, at: int, rows: Singles, first: int) -> Lanes:
    """The vector at `at` times the 8 by 8 matrix at `first`."""
    even, odd = repeated(_FLOOR), repeated(0.0)
    for height in range(0, LANES, 2):
        even = even + load(rows, first + height * LANES) * states[at + height]
        odd = odd + load(rows, first + (height + 1) * LANES) * states[at + height + 1]
    return even + odd


@_inline
def _walk_on(chain: Transitions, t: int, work: Singles, scale: float, out: Singles, offset: int) -> None:
    """From the states after block t - 1, in `work`, to those at boundary t."""
    half = work.size // 2
    if chain.moves[t] == FRESH:
        for at in range(0, work.size, LANES):
            store(out, offset + at, load(chain.start, at) * _SCALE + _FLOOR)
        return
    for at in range(0, half, LANES):
        store(work, at, load(work, at) * scale)
    for at in range(0, half, LANES):
        store(out, offset + at, _mixed(work, at, chain.walks, chain.moves[t] * LANES * LANES))
        store(out, offset + half + at, load(work, half + at) * scale + _FLOOR)


@_kernel
def forward(
    chain: Transitions, emissions: Singles, before: Singles, logs: Floats, work: Singles, ending: Singles
) -> None:
    """Fill `before`, and `logs` with each block's log-likelihood given the blocks before it."""
    levels, scale = chain.below.shape[1], 1.0
    half = levels * LANES
    for t in range(logs.size):
        row = 2 * half * t
        _walk_on(chain, t, work, scale, before, row)
        _fill_ending(chain, t, ending)
        long, short = repeated(0.0), repeated(0.0)
        for level in range(levels):
            long = long + load(before, row + level * LANES) * ending[LONG, level]
            short = short + load(before, row + half + level * LANES) * ending[SHORT, level]
        to_long = long * chain.follows[LONG, LONG] + short * chain.follows[SHORT, LONG]
        to_short = long * chain.follows[LONG, SHORT] + short * chain.follows[SHORT, SHORT]
        total = repeated(0.0)
        for level in range(levels):
            at = level * LANES
            emission = load(emissions, half * t + at)
            long, short = load(before, row + at), load(before, row + half + at)
            long = (long - long * ending[LONG, level] + to_long * chain.shares[LONG, level]) * emission
            short = (short - short * ending[SHORT, level] + to_short * chain.shares[SHORT, level]) * emission
            store(work, at, long)
            store(work, half + at, short)
            total = total + (long + short)
        scale = _SCALE / lane_sum(total)
        logs[t] = -math.log(scale)


@_inline
def _accumulate(chain: Transitions, after: Singles, row: int, sums: Singles) -> None:
    """sums[level, kind]: the weight of going on to a segment of that kind under that level."""
    half = chain.below.shape[1] * LANES
    long, short = repeated(0.0), repeated(0.0)
    for level in range(chain.below.shape[1]):
        long = long + load(after, row + level * LANES) * chain.shares[LONG, level]
        short = short + load(after, row + half + level * LANES) * chain.shares[SHORT, level]
        store(sums, 2 * (level + 1) * LANES, long)
        store(sums, (2 * (level + 1) + 1) * LANES, short)


@_inline
def _under(sums: Singles, kind: int, level: int) -> Lanes:
    return load(sums, (2 * level + kind) * LANES)


@_inline
def _onward_under(chain: Transitions, sums: Singles, kind: int, long_level: int, short_level: int) -> Lanes:
    """After a segment of this kind, the weight of a long one or a short one, each under its level."""
    long, short = _under(sums, LONG, long_level), _under(sums, SHORT, short_level)
    return long * chain.follows[kind, LONG] + short * chain.follows[kind, SHORT]


@_kernel
def backward(
    chain: Transitions, returns: Singles, emissions: Singles, before: Singles, after: Singles, steps: Floats,
    work: Singles, ending: Singles, sums: Singles,
) -> None:  # fmt: skip
    """Fill `after`, and the rows of `steps` with each boundary's probability of a step up, of one down, and the sum
    that makes them probabilities. `returns` are the transposed walks."""
    levels, blocks = chain.below.shape[1], steps.shape[1]
    half = levels * LANES
    for t in range(blocks - 1, -1, -1):
        row, last, total = 2 * half * t, t == blocks - 1 or chain.moves[t + 1] == FRESH, repeated(0.0)
        for at in range(0, half, LANES):
            long = repeated(_SCALE) if last else _mixed(work, at, returns, chain.moves[t + 1] * LANES * LANES)
            short = repeated(_SCALE) if last else load(work, half + at)
            long, short = long * load(emissions, half * t + at), short * load(emissions, half * t + at)
            store(after, row + at, long)
            store(after, row + half + at, short)
            total = total + (long + short)
        scale = _SCALE / lane_sum(total)
        for at in range(row, row + 2 * half, LANES):
            store(after, at, load(after, at) * scale + _FLOOR)
        _fill_ending(chain, t, ending)
        _accumulate(chain, after, row, sums)
        up, down, total = repeated(0.0), repeated(0.0), repeated(0.0)
        for kind in range(2):
            anywhere = _onward_under(chain, sums, kind, levels, levels)
            for level in range(levels):
                at = kind * half + level * LANES
                here, staying, end = load(before, row + at), load(after, row + at), ending[kind, level]
                onward = staying - staying * end + anywhere * end
                store(work, at, onward)
                total = total + here * onward
                lower = _onward_under(chain, sums, kind, chain.below[kind, level], chain.below[SHORT, level])
                not_higher = _onward_under(chain, sums, kind, chain.above[kind, level], chain.above[SHORT, level])
                down, up = down + here * end * lower, up + here * end * (anywhere - not_higher)
        steps[2, t] = lane_sum(total)
        steps[0, t], steps[1, t] = lane_sum(up) / steps[2, t], lane_sum(down) / steps[2, t]


@_inline
def _accumulate_leaving(states: Singles, row: int, ending: Singles, levels: int, sums: Singles) -> None:
    """sums[level, kind]: the weight of the segments of that kind, and under that level, that end here."""
    for kind in range(2):
        total = repeated(0.0)
        for level in range(levels):
            total = total + load(states, row + (kind * levels + level) * LANES) * ending[kind, level]
            store(sums, (2 * (level + 1) + kind) * LANES, total)


@_kernel
def tally(
    chain: Transitions, before: Singles, after: Singles, totals: Floats, first: int, stop: int, counts: Singles,
    ending: Singles, sums: Singles,
) -> None:  # fmt: skip
    """Add up, by state and over boundaries first to stop - 1, what is expected of: steps that enter it from a long
    segment, and from a short one; steps that leave it; chromosomes that start in it; and the time spent in it."""
    levels = chain.below.shape[1]
    size = 2 * levels * LANES
    for t in range(first, stop):
        row, weight = size * t, 1.0 / totals[t]
        if chain.moves[t] == FRESH:
            for at in range(0, size, LANES):
                starting = load(before, row + at) * load(after, row + at) * weight
                store(counts, 3 * size + at, load(counts, 3 * size + at) + starting)
            continue
        _fill_ending(chain, t, ending)
        _accumulate(chain, after, row, sums)
        for kind in range(2):
            for level in range(levels):
                at = (kind * levels + level) * LANES
                far = _far(chain, sums, LONG, kind, level) * chain.follows[kind, LONG]
                far = far + _far(chain, sums, SHORT, kind, level) * chain.follows[kind, SHORT]
                here = load(before, row + at)
                leaving, staying = here * (far * ending[kind, level]) * weight, here * load(after, row + at) * weight
                store(counts, 2 * size + at, load(counts, 2 * size + at) + leaving + _FLOOR * _FLOOR)
                time = (staying - staying * ending[kind, level] + leaving) * chain.span[t]
                store(counts, 4 * size + at, load(counts, 4 * size + at) + time)
        _accumulate_leaving(before, row, ending, levels, sums)
        for source in range(2):
            for level in range(levels):
                for kind in range(2):
                    at, far = (kind * levels + level) * LANES, _far(chain, sums, source, kind, level)
                    odds = chain.follows[source, kind] * chain.shares[kind, level]
                    entering = far * load(after, row + at) * odds * weight
                    store(counts, source * size + at, load(counts, source * size + at) + entering)


@_inline
def _far(chain: Transitions, sums: Singles, kind: int, other: int, level: int) -> Lanes:
    """The part of one kind's `sums` that is a step away from a segment of the `other` kind at this level."""
    higher = _under(sums, kind, chain.below.shape[1]) - _under(sums, kind, chain.above[kind | other, level])
    return higher + _under(sums, kind, chain.below[kind | other, level])


@_inline
def _all_but(chain: Transitions, sums: Singles, sign: int, source: int, kind: int, level: int) -> Lanes:
    """The weight of the segments that end here and go on to this kind and level, except by a step of this sign."""
    if sign > 0:
        rest = _under(sums, source, chain.below.shape[1]) - _under(sums, source, chain.below[source | kind, level])
    else:
        rest = _under(sums, source, chain.above[source | kind, level])
    return rest * chain.follows[source, kind]


@_kernel
def any_step(
    chain: Transitions, emissions: Singles, before: Singles, after: Singles, logs: Floats, totals: Floats,
    windows: Integers, out: Floats, states: Singles, work: Singles, ending: Singles, sums: Singles,
) -> None:  # fmt: skip
    """For each (first, last, sign) of `windows`, the probability of at least one such step at those boundaries.

    It is one less that of none, for which the forward pass is run again with those steps left out.
    """
    levels = chain.below.shape[1]
    half = levels * LANES
    for window in range(out.size):
        first, last, sign = windows[window, 0], windows[window, 1], windows[window, 2]
        for at in range(0, 2 * half, LANES):
            store(states, at, load(before, 2 * half * first + at))
        for t in range(first, last + 1):
            if t > first:
                _walk_on(chain, t, work, math.exp(-logs[t - 1]), states, 0)
            _fill_ending(chain, t, ending)
            _accumulate_leaving(states, 0, ending, levels, sums)
            for level in range(levels):
                for kind in range(2):
                    at = level * LANES
                    here = load(states, kind * half + at)
                    entering = _all_but(chain, sums, sign, LONG, kind, level)
                    entering = entering + _all_but(chain, sums, sign, SHORT, kind, level)
                    here = here - here * ending[kind, level] + entering * chain.shares[kind, level]
                    onward = (
                        load(after, 2 * half * t + kind * half + at) if t == last else load(emissions, half * t + at)
                    )
                    store(work, kind * half + at, here * onward)
        total = repeated(0.0)
        for at in range(0, 2 * half, LANES):
            total = total + load(work, at)
        out[window] = 1.0 - lane_sum(total) / totals[last]
