"""The screen's kernels: the recursions in single precision, across segments, with every error rounded upwards.

Observations come in blocks of 32: block t is observations 32t + 1 to 32t + 32. Within a block, numbers are relative
to those of its guide, the segment that the start has there, so that they are small where it matters.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from cpstream.engine.lanes import LANES, Lanes, if_greater, load, nearest_power, split_power, store
from cpstream.runtime.jit import jit, jit_with
from cpstream.signals import Flags, Floats, Integers

Singles = NDArray[np.float32]

BLOCK = 32
# Every summand is raised by this share of its size. That covers 66 roundings of 2**-24 as a block's sum builds up,
# and the error of the summand itself: 1.2e-6 from the logarithm and under 16 roundings.
SLACK = 6.5e-6
EMPTY = -1e30  # stands for -inf, and keeps NaN out
_FARTHEST = 1e15  # its square fits single precision
_FORWARDS, _BACKWARDS = map(np.int64, (-1, 1))  # not plain numbers, for each of which Numba would compile anew
_LOG_2 = math.log(2.0)
_CENTRE, _DOUBT, _RATE, _SLOPE, _SHRINK = range(5)

# Without reference counts, handing an array to a function is free. None of these allocates.
_inline = jit_with(forceinline=True, _nrt=False, no_cpython_wrapper=True, no_cfunc_wrapper=True)


@_inline
def _raised(log: float) -> float:
    return log + SLACK * abs(log) if log > EMPTY else EMPTY


@_inline
def _log1p(t: Lanes) -> Lanes:
    """log(1 + t), to a relative 1.2e-6."""
    exponent, scale = nearest_power(1.0 + t)
    f = t * scale + (scale - 1.0)
    f2 = f * f
    low = (1.000001 - 0.50001113 * f) + f2 * (0.3331451 - 0.24909751 * f)
    high = (0.20496317 - 0.18667788 * f) + f2 * 0.11896073
    return exponent * (_LOG_2 / 2**23) + f * (low + f2 * f2 * high)


@_inline
def _above_exp(distance: Lanes) -> Lanes:
    """At least exp(-distance), and at most 0.4% more until it levels off at exp(-60)."""
    power, m = split_power(127.0 * 2**23 - if_greater(60.0, distance, distance, 60.0) * (2**23 / _LOG_2))
    return power * (0.682494 + m * (0.337793 * m - 0.01676))


@jit
def prepare_rows(
    rows: Singles, references: Floats, guides: Integers, located: bool, heavy: bool, unit: float, heaviest: float,
    value: Floats, weight: Floats, power: Floats, count: Floats, centre: Floats, rate: Floats, slope: Floats,
) -> None:  # fmt: skip
    """One term's observations, relative to their block's guide, whose own term is added to `references`."""
    for block in range(guides.size):
        k, reference = guides[block], 0.0
        for i in range(block * BLOCK + 1, min((block + 1) * BLOCK + 1, value.size)):
            w, z = weight[i], weight[i] * rate[k]
            if heavy and not located:
                w, z = w / (1.0 + z), math.log1p(z)
            reference += count[i] * slope[k] - power[i] * z
            rows[i, 0] = min(max((value[i] - centre[k]) * unit, -_FARTHEST), _FARTHEST)
            rows[i, 1], rows[i, 2], rows[i, 3] = w * (1.0 / heaviest), power[i], count[i]
        references[block] += reference


@_inline
def _prepare_lanes(lanes: Singles, columns: Floats, low: int, high: int, guide: int) -> None:
    """One term's segments. `columns` holds their centres, rates and slopes, then rates and slopes as a reference."""
    for k in range(low, high):
        centre = min(max(columns[k, 0] - columns[guide, 0], -_FARTHEST), _FARTHEST)
        rate = columns[k, 1] - columns[guide, 3]
        lanes[_CENTRE, k - low], lanes[_DOUBT, k - low] = centre, abs(centre) * 2.0**-22
        lanes[_RATE, k - low] = min(rate - abs(rate) * 2.0**-21, -EMPTY)
        lanes[_SLOPE, k - low] = _raised(columns[k, 2] - columns[guide, 4])
        lanes[_SHRINK, k - low] = 1.0 - SLACK if rate >= 0.0 else 1.0 + SLACK


@_inline
def _add_term(table: Singles, width: int, rows: Singles, lanes: Singles, located: bool, heavy: bool) -> None:
    """Add upper bounds on one term to a block's table."""
    for j in range(0, width, LANES):
        centre, doubt, rate = load(lanes[_CENTRE], j), load(lanes[_DOUBT], j), load(lanes[_RATE], j)
        slope, shrink = load(lanes[_SLOPE], j), load(lanes[_SHRINK], j)
        for row in range(rows.shape[0]):
            if rows[row, 1] == 0.0 and rows[row, 3] == 0.0:
                continue
            t = rate * rows[row, 1]
            if located:
                gap = abs(rows[row, 0] - centre) - doubt
                gap = if_greater(gap, 0.0, gap, 0.0)
                t = t * (gap * gap)
            t = if_greater(-EMPTY, t, t, -EMPTY)
            loss = _log1p(t) if heavy else t
            log = load(table, row * width + j) + slope * rows[row, 3] - shrink * rows[row, 2] * loss
            store(table, row * width + j, if_greater(log, EMPTY, log, EMPTY))


@_inline
def _advance(state: Singles, tables: Singles, shared: Floats, width: int, source: np.int64) -> None:
    """Cross a block. A sum is factor * exp(log); `state` has logs, factors and best paths, from column 8 on."""
    logs, factors, bests, table, extra = state[0], state[1], state[2], tables[0], tables[1]
    for count in range(shared.size):
        row = count if source < 0 else shared.size - 1 - count
        weight = np.float32(_raised(shared[row]) if shared[row] else 0.0)
        for step in range(0, width, LANES):
            j = width - LANES - step if source < 0 else step  # so that sources are read before they change
            at, cell = j + LANES, row * width + j
            stay, move = load(table, cell), load(table, cell + (source > 0)) + (load(extra, cell) + weight)
            stayed, moved = load(logs, at) + stay, load(logs, at + source) + move
            best, rival = load(bests, at) + stay, load(bests, at + source) + move
            kept, came = load(factors, at), load(factors, at + source)
            larger, smaller = if_greater(moved, stayed, came, kept), if_greater(moved, stayed, kept, came)
            store(logs, at, if_greater(moved, stayed, moved, stayed))
            store(factors, at, larger + smaller * _above_exp(abs(moved - stayed)))
            store(bests, at, if_greater(rival, best, rival, best))


@_inline
def _narrow(logs: Floats, guide: int, out: Singles) -> float:
    """Store the logs less a base near those that matter: the guide's, unless that is hopeless. Return the base."""
    base = logs[guide] if 0 <= guide < logs.size else EMPTY
    hopeless = not base > EMPTY
    for j in range(logs.size):
        hopeless |= logs[j] > base + 1e4
    if hopeless:
        base = EMPTY
        for j in range(logs.size):
            base = max(base, logs[j])
    for j in range(logs.size):
        out[j] = _raised(logs[j] - base)
    return base


@_inline
def _cross(
    sums: Floats, bests: Floats, guide: int, source: int, shared: Floats, tables: Singles, singles: Singles
) -> None:
    """Carry some segments' log-sums and best paths across one block, whose tables are filled."""
    width = (sums.size + LANES - 1) // LANES * LANES
    base, best_base = _narrow(sums, guide, singles[0, LANES:]), _narrow(bests, guide, singles[2, LANES:])
    for j in range(LANES + sums.size, LANES + width + 1):
        singles[0, j] = singles[2, j] = EMPTY
    for j in range(LANES, LANES + width, LANES):
        store(singles[1], j, 1.0)
    if source < 0:  # as a constant, the direction costs the loop nothing
        _advance(singles, tables, shared, width, _FORWARDS)
    else:
        _advance(singles, tables, shared, width, _BACKWARDS)
    for j in range(LANES, LANES + width, LANES):
        store(singles[1], j, _log1p(load(singles[1], j) - 1.0))
    for j in range(sums.size):
        sums[j], bests[j] = base + singles[0, j + LANES] + singles[1, j + LANES], best_base + singles[2, j + LANES]


@_inline
def _prune(
    sums: Floats, bests: Floats, past_sums: Floats, past_bests: Floats, count: int, least: Floats
) -> tuple[int, int]:
    """Return the first and last of `count` segments whose paths reach either bound, and empty those before them.

    The best is kept in any case, so that bounds which prove too high still leave a good path to correct them by.
    """
    top = -np.inf
    for j in range(count):
        top = max(top, bests[j] + past_bests[j])
    lowest, highest = sums.size, 0
    for j in range(count):
        if sums[j] + past_sums[j] >= least[0] or bests[j] + past_bests[j] >= min(least[1], top):
            lowest, highest = min(lowest, j), j
    for j in range(min(lowest, highest)):
        sums[j] = bests[j] = -np.inf
    return min(lowest, highest), highest


@jit_with(_nrt=False)
def sweep(
    first: int, stop: int, source: int, state: Floats, record: Floats, spacing: int, kept: Integers, least: Floats,
    lows: Integers, highs: Integers, guides: Integers, given: Singles, rows: Singles, columns: Floats, kinds: Flags,
    shared: Floats, local: Floats, offsets: Integers, bounds: Integers, local_range: Integers,
    tables: Singles, lanes: Singles, singles: Singles,
) -> None:  # fmt: skip
    """Carry `state`, each segment's log-sum and best path, across blocks first to stop - 1.

    Forwards (`source` -1), record it at every checkpoint. Backwards (+1), note in `kept` the lowest and highest
    segment there whose paths reach either bound in `least`, and drop the others. The log-densities are the terms in
    `rows` and `columns` or, if there are none, the table `given`, which starts with block `first`.
    """
    table, extra = tables[0], tables[1]
    prepared, has_extra = (-1, -1, -1), True
    for step in range(stop - first):
        block = first + step if source < 0 else stop - 1 - step
        start, end, span = block * BLOCK + 1, min((block + 1) * BLOCK + 1, shared.size), block // spacing
        low, high, guide = lows[span], highs[span], guides[block]
        if source > 0:  # no path passes more than one segment for each observation
            low = max(low, kept[span + 1, 0] - BLOCK * ((span + 1) * spacing - block))
            high = max(low + 1, min(high, kept[span + 1, 1] + 1))
        width = (high - low + LANES - 1) // LANES * LANES

        for cell in range(0, BLOCK * width + 1, LANES):
            store(table, cell, 0.0)
        for term in range(kinds.shape[0]):
            if prepared != (low, high, guide):
                _prepare_lanes(lanes[term], columns[term], low, high, guide)
            _add_term(table, width, rows[term, start:end], lanes[term], kinds[term, 0], kinds[term, 1])
        prepared = (low, high, guide)
        for row in range(end - start if given.size else 0):
            for k in range(low, high):
                table[row * width + k - low] = given[(block - first) * BLOCK + row, k]

        for cell in range(0, extra.size if has_extra else 0, LANES):
            store(extra, cell, 0.0)
        has_extra = False
        for k in range(max(low, local_range[0, block]), min(high - 1, local_range[1, block])):
            for b in range(max(start, offsets[k]), min(end, offsets[k] + bounds[k + 1] - bounds[k])):
                extra[(b - start) * width + k - low + (source < 0)] = _raised(local[bounds[k] + b - offsets[k]])
                has_extra = True

        sums, bests = state[0, low:high], state[1, low:high]
        _cross(sums, bests, guide - low, source, shared[start:end], tables, singles)
        if source < 0 and (block + 1 == (span + 1) * spacing or end == shared.size):
            for j in range(sums.size):
                record[span, 0, j], record[span, 1, j] = sums[j], bests[j]
        elif source > 0 and block == span * spacing and span > 0:
            shift, count = low - lows[span - 1], min(high, highs[span - 1]) - low
            lowest, highest = _prune(
                sums, bests, record[span - 1, 0, shift:], record[span - 1, 1, shift:], count, least
            )
            kept[span, 0], kept[span, 1] = low + lowest, low + highest
