"""Knows a sample by its data, since names repeat and change."""

from __future__ import annotations

import numpy as np

from cpstream.prepare.panel.logs import medians
from cpstream.prepare.panel.model import Singles

_FEWEST = 15  # targets to judge by
_SAME = 0.01  # log2 ratio; two libraries never agree so well, and rounding does no worse
_MOST = 0.75  # share of the targets that must agree


def same_data(logs: Singles, others: Singles) -> int | None:
    """The row of `others` that holds these values, at any scale and apart from a few."""
    differences = others - logs
    shared = (differences == differences).sum(axis=1)
    agreeing = (np.abs(differences - medians(differences)[:, None]) < _SAME).sum(axis=1)
    found = np.flatnonzero((shared >= _FEWEST) & (agreeing > _MOST * shared))
    return int(found[np.argmax(agreeing[found])]) if len(found) else None
