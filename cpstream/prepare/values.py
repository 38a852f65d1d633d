"""What is seen of a sample's values while they are read: their extremes, and an even sample of them."""

from __future__ import annotations

from collections import Counter

import numpy as np

from cpstream.signals import Floats, Kind, Signal

_SAMPLED = 20_000  # at least this many values are kept, and three times as many at most
FEWEST_SENTINELS = 4  # with this many different negative values, being negative marks nothing


class ValueRange:
    """Tells what the values of a file are, where its format does not."""

    def __init__(self) -> None:
        self.negatives: dict[float, str] = {}  # the first few different ones, each with a place
        self.largest = 0.0  # in size
        self.whole = True
        self.count = 0
        self.zero_runs = 0  # counted only while no value is a log-ratio's
        self.extremes = Counter[float]()  # the lowest and the highest value, and how often each occurs
        self._kept: list[Floats] = []
        self._stride = 1

    def see(self, piece: Signal) -> None:
        values = piece.values
        lowest, highest = float(values.min()), float(values.max())
        if lowest < 0 and len(self.negatives) < FEWEST_SENTINELS:
            self._note_negatives(piece)
        if lowest <= 0 and len(self.negatives) < FEWEST_SENTINELS:
            self.zero_runs += int(np.count_nonzero((values[1:] == 0) & (values[:-1] != 0)))
        self.largest = max(self.largest, -lowest, highest)
        self.whole = self.whole and bool((values == np.rint(values)).all())
        for value in {lowest, highest}:
            self.extremes[value] += int(np.count_nonzero(values == value))
        self.extremes = Counter({value: self.extremes[value] for value in (min(self.extremes), max(self.extremes))})
        self._kept.append(values[-self.count % self._stride :: self._stride].copy())
        self.count += len(values)
        while self.count > 3 * _SAMPLED * self._stride:
            # A stride of three falls in with neither alternate rows nor round periods.
            self._kept, self._stride = [self.sample[::3].copy()], 3 * self._stride

    def _note_negatives(self, piece: Signal) -> None:
        rows = np.flatnonzero(piece.values < 0)
        while len(rows) and len(self.negatives) < FEWEST_SENTINELS:
            value = float(piece.values[rows[0]])
            self.negatives.setdefault(value, f"{value:g} at {piece.chrom}:{piece.start[rows[0]] + 1}")
            rows = rows[piece.values[rows] != value]

    @property
    def sample(self) -> Floats:
        return np.concatenate([np.empty(0), *self._kept])

    @property
    def kind(self) -> Kind:
        if self.negatives:
            return "log-ratio"
        return "count" if self.whole else "depth"
