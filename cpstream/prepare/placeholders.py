"""Finds the numbers that stand for "no value": sentinels, floors, and a filler that repeats in a continuous signal.

Low counts repeat, and rounded values do too. So a value is judged against how often the values beside it occur, and a
run against how often this signal repeats itself.
"""

from __future__ import annotations

import logging
import math
from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from cpstream.prepare.tidy import keep, runs, within_runs
from cpstream.prepare.values import FEWEST_SENTINELS, ValueRange
from cpstream.signals import Flags, Floats, Integers, Kind, Signal

log = logging.getLogger("cpstream")

_FEWEST_VALUES = 20  # below this nothing can be said of what is usual
_NO_RATIO = 50  # a log2 ratio of this size needs more reads than were ever sequenced
_AS_GOOD_AS_ZERO = 0.03  # of the usual depth; zeros and pseudocounts are judged by where they lie, not here
_DISCRETE = 0.1  # where two values agree by chance this often, any of them may be common
_SURPLUS = 5  # times its due; rounding and the ties of small whole numbers give up to about three
_MOST_FILLERS = 3
_NEIGHBOURS = 50  # different values on each side, which give the density there
_STRAIGHT = 0.03  # of the usual bend from one value to the next, which leaves room for rounding
_DROPOUTS, _FEWEST_DROPOUTS = 0.01, 20  # share and number of separate zeros, beyond any genome's homozygous losses
_ABSURD = 1e15  # more than any count, as the largest float is
_SHORTEST_RUN, _CHANCE_RUNS = 10, 1e-3  # observations; runs that chance may give on one chromosome


def sentinels(seen: ValueRange) -> list[float]:
    """The few negative numbers, such as -1, in what is otherwise a count, a depth or a linear ratio."""
    if not 0 < len(seen.negatives) < FEWEST_SENTINELS:
        return []
    sample = seen.sample
    others = sample[sample >= 0]
    variety = len(np.unique(others))
    # A stray fraction is the tail of a log-ratio, and so is one that repeats because all are rounded.
    if not all(own.is_integer() or (variety > _NEIGHBOURS and (sample == own).sum() > 2) for own in seen.negatives):
        return []
    # Called states, such as -2 to 2, are few and centre on zero.
    is_measured = len(others) >= _FEWEST_VALUES and variety > 5 and np.median(others) > 0
    return list(seen.negatives) if is_measured else []


@dataclass
class Placeholders:
    """One sample's. Call it on each chromosome."""

    values: dict[float, float] = field(default_factory=dict)  # -> the share of the data that truly has that value
    bound: float = math.inf  # no true value is larger in size
    true_between: tuple[float, float] = (math.inf, -math.inf)  # runs of values outside are zeros or saturation
    floor: float | None = None
    favourites: dict[float, float] = field(default_factory=dict)  # too many to be one filler -> about how often seen
    dropout: float = 0.0  # the chance that a bin reads zero for no reason that its neighbours share
    is_continuous: bool = False
    floored: str | None = None

    def __call__(self, signal: Signal, skipped: Counter[str]) -> Signal:
        if self.bound < math.inf:
            signal = keep(signal, np.abs(signal.values) < self.bound, "placeholder beyond any ratio", skipped)
        for value, share in (self.values | self._own_filler(signal.values)).items():
            if (marked := signal.values == value).any():
                signal = keep(signal, ~self._spare_true(signal, marked, share), f"placeholder {value:g}", skipped)
        for reason, find in (
            ("a constant run", self._constant_runs),
            ("a straight line", self._ramps),
            ("a stray zero", self._dropouts),
        ):
            if (marked := find(signal.values)) is not None:
                signal = keep(signal, ~marked, f"placeholder, {reason}", skipped)
        return signal

    def explains(self, value: float) -> bool:
        return abs(value) >= self.bound or value in self.values

    def _own_filler(self, values: Floats) -> dict[float, float]:
        """Centring each chromosome by itself turns one filler into another on each."""
        if not self.favourites or len(values) < _FEWEST_VALUES:
            return {}
        stride = 1 + len(values) // 5000
        distinct, counts = np.unique(values[::stride], return_counts=True)
        value, most = float(distinct[counts.argmax()]), int(counts.max())
        is_alone = len(counts) > _FEWEST_VALUES and most > _SURPLUS * (np.partition(counts, -2)[-2] + 1)
        return {value: 0.0} if is_alone and 1.5 * most * stride > self.favourites.get(value, math.inf) else {}

    def _spare_true(self, signal: Signal, marked: Flags, share: float) -> Flags:
        """Where the filler comes in runs, those that stand alone are as many as chance gives, and are true."""
        first, stop = runs(marked)
        if self.floored is None and signal.values[first[0]] == self.floor and (stop - first).max() >= 3:
            self.floored = f"{signal.chrom}:{signal.start[first[np.argmax(stop - first)]] + 1:,}"
        alone, due = stop - first == 1, share * (len(marked) - marked.sum())
        if alone.sum() <= 2 * due + 3 * math.sqrt(due):
            marked[first[alone]] = False
        return marked

    def _constant_runs(self, values: Floats) -> Flags | None:
        if len(values) < _FEWEST_VALUES or np.count_nonzero(same := values[1:] == values[:-1]) < _SHORTEST_RUN - 1:
            return None
        first, stop = runs(same)
        repeats = (len(first) + 1) / (len(values) - int(same.sum()) + 2)  # the chance that a new value comes again
        if repeats > 3 * _DISCRETE:
            return None
        # The root allows for stretches of lower counts, which repeat more.
        shortest = max(_SHORTEST_RUN, math.log(_CHANCE_RUNS / len(values)) / math.log(math.sqrt(repeats)))
        low, high = self.true_between
        long = (stop + 1 - first >= shortest) & (values[first] > low) & (values[first] < high)
        return within_runs(len(values), first[long], stop[long] + 1) if long.any() else None

    def _ramps(self, values: Floats) -> Flags | None:
        """Gaps that were filled by interpolation."""
        if not self.is_continuous or len(values) < 5 * _SHORTEST_RUN:
            return None
        # Each ramp holds two of these bends in a row, so most chromosomes need no closer look.
        some = np.abs(values[:-2:4] - 2 * values[1:-1:4] + values[2::4])
        most = _STRAIGHT * float(np.median(some[:: 1 + len(some) // 1000]))
        if not most or not ((some[1:] <= most) & (some[:-1] <= most)).any():
            return None
        first, stop = runs(np.abs(np.diff(values, 2)) <= most)
        # Bends of chance would not carry a line further than they can add up to.
        rise = np.abs(values[stop + 1] - values[first])
        long = (stop - first >= 2 * _SHORTEST_RUN) & (rise > 2 * most) & (values[first] > self.true_between[0])
        return within_runs(len(values), first[long] + 1, stop[long] + 1) if long.any() else None

    def _dropouts(self, values: Floats) -> Flags | None:
        """Runs of zeros that are no longer than chance makes them. Longer ones are judged by where they lie."""
        if not self.dropout or not len(values):
            return None
        first, stop = runs(values == 0)
        short = stop - first <= math.log(100 * _CHANCE_RUNS / len(values)) / math.log(self.dropout)
        return within_runs(len(values), first[short], stop[short])

    def warn(self, source: str) -> None:
        if self.floored:
            log.warning(
                "%s: the value %g is taken for missing, and fills stretches such as that at %s; "
                "if it means no reads, those may be homozygous deletions, which read counts would show",
                *(source, self.floor, self.floored),
            )


def find_placeholders(seen: ValueRange, kind: Kind, known: list[float], true_floor: bool) -> Placeholders:
    """`known` are the sentinels. `true_floor` says that the format writes its lowest value for bins without reads."""
    found = Placeholders(dict.fromkeys(known, 0.0))
    sample = np.sort(seen.sample[~np.isin(seen.sample, known)])
    if len(sample) < _FEWEST_VALUES:
        return found
    lowest, highest = min(seen.extremes), max(seen.extremes)
    if kind == "log-ratio":
        small = np.abs(sample) < _NO_RATIO / 5
        if seen.largest >= _NO_RATIO and small.sum() > max(100 * (~small & (abs(sample) < _NO_RATIO)).sum(), 10):
            found.bound, sample = _NO_RATIO, sample[np.abs(sample) < _NO_RATIO]
        low = lowest if true_floor else -math.inf
    else:
        low = _AS_GOOD_AS_ZERO * float(sample[(len(sample) + np.searchsorted(sample, 0, "right") - 1) // 2])
    distinct, counts = np.unique(sample[sample > low], return_counts=True)
    found.is_continuous = _is_continuous(counts)
    if not found.is_continuous:
        found.true_between = max(low, lowest), highest
        return found
    if kind != "log-ratio" and counts.max() < 3 * _DISCRETE * counts.sum():
        found.dropout = _dropout(seen, sample)
    spread = _spread(distinct, counts)
    # A ceiling is an amplification that was clipped, and a floor that the data run into is a loss that was.
    high = math.inf if _is_marker(highest) else highest
    if 20 * np.count_nonzero((sample > lowest) & (sample < lowest + spread)) > np.count_nonzero(sample == lowest) > 2:
        low = max(low, lowest)
    found.true_between = low, high
    fillers, favourites = _fillers(distinct, counts, spread)
    found.values |= {value: share for value, share in fillers.items() if low < value < high}
    favourites = favourites[(distinct[favourites] > low) & (distinct[favourites] < high)]
    if not fillers:
        times = counts[favourites] * seen.count / len(sample)
        found.favourites = dict(zip(distinct[favourites].tolist(), times.tolist(), strict=True))
    for value, repeats in seen.extremes.items():  # these may be too rare for the sample to hold
        nearest = np.abs(distinct[distinct != value] - value).min()
        if low < value < high and abs(value) < found.bound and repeats > 2 and nearest > 5 * spread:
            found.values[value] = 0.0
    if lowest in found.values and lowest not in known and lowest < np.median(sample):
        found.floor = lowest
    return found


def _dropout(seen: ValueRange, sample: Floats) -> float:
    """Where zeros are strewn among ample values, with next to nothing between: their share."""
    zeros = int(np.searchsorted(sample, 0, "right"))
    if seen.zero_runs < max(_FEWEST_DROPOUTS, _DROPOUTS * seen.count) or zeros == len(sample):
        return 0.0
    usual = sample[(zeros + len(sample)) // 2]
    if 10 * (np.searchsorted(sample, usual / 3, "right") - zeros) > zeros:
        return 0.0
    return min(seen.zero_runs / (seen.count * (1 - zeros / len(sample))), 0.9)


def _is_marker(value: float) -> bool:
    """999, or the largest number that a type holds."""
    limits = {*(10**digits - 1 for digits in range(2, 11)), *(2**bits - 1 for bits in (15, 16, 31, 32))}
    return value in limits or value > _ABSURD


def _is_continuous(counts: Integers) -> bool:
    """Leaving aside the few commonest values, which may be fillers."""
    others = np.sort(counts)[:-_MOST_FILLERS]
    return len(others) > 1 and float((others * (others - 1)).sum() / (others.sum() * (others.sum() - 1))) < _DISCRETE


def _spread(distinct: Floats, counts: Integers) -> float:
    """About the SD of the values, whatever share of them the fillers take."""
    total = np.cumsum(np.minimum(counts, np.sort(counts)[-_MOST_FILLERS - 1]))
    low, high = distinct[np.searchsorted(total, total[-1] * np.array([0.16, 0.84]))]
    return float(high - low) / 2


def _fillers(distinct: Floats, counts: Integers, spread: float) -> tuple[dict[float, float], Integers]:
    """The values that are far commoner than their due, each with the share that is its due; and those with peers."""
    padded = np.pad(counts, 2, constant_values=1)
    beside = np.max([padded[:-4], padded[1:-3], padded[3:-1], padded[4:]], axis=0)
    favourites = np.flatnonzero(counts > _SURPLUS / 2 * (beside + 1))
    inner = favourites[(favourites > 0) & (favourites < len(counts) - 1)]
    # The multiples of one read, and ratios of whole numbers, are all favourites. A filler has no such peer.
    peer = np.sort(counts[inner])[-2] if len(inner) > 1 else 0
    total = np.r_[0, np.cumsum(counts)]
    fillers = {
        float(distinct[at]): float(beside[at] - 1) / (total[-1] - counts[at])
        for at in favourites.tolist()
        if counts[at] > _SURPLUS * max(beside[at] + 1, peer) and not _fills_a_hole(distinct, total, at, spread)
    }
    return fillers, favourites[counts[favourites] <= _SURPLUS * peer]


def _fills_a_hole(distinct: Floats, total: Integers, at: int, spread: float) -> bool:
    """Equal counts give a ratio of exactly 1, and no ratio very near it: the ties are what is lacking beside them."""
    ties = total[at + 1] - total[at]
    low, high = max(at - _NEIGHBOURS, 0), min(at + _NEIGHBOURS, len(distinct) - 1)
    if low < at < high:
        density = (total[high] - total[low] - ties) / (distinct[high] - distinct[low])
        if ties < _SURPLUS * density * min(distinct[at + 1] - distinct[at], distinct[at] - distinct[at - 1]):
            return True
    # Where depth varies, the deepest bins narrow the hole to a dip. In a tail the density bends as if it had one.
    if not 0.15 < total[at] / (total[-1] - ties) < 0.85:
        return False
    for reach in spread * np.array([1 / 64, 1 / 16, 1 / 4]):
        below, low, high, above = total[np.searchsorted(distinct, distinct[at] + reach * np.array([-2, -1, 1, 2]))]
        near, flanks = high - low - ties, (low - below) + (above - high)
        if flanks - near > max(ties / 3, 2.5 * math.sqrt(flanks + near)):
            return True
    return False
