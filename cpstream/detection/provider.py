"""The hidden chain as a segmentation provider, for plain arrays."""

from __future__ import annotations

import numpy as np

from cpstream.detection.learning import learn_channel
from cpstream.detection.search import find_breakpoints
from cpstream.errors import UsageError
from cpstream.noise.channel import make_channel
from cpstream.noise.scales import CountScale, LinearScale, Track
from cpstream.runtime.spool import excerpts
from cpstream.segmenters.base import Series
from cpstream.segmenters.squares import rates_of
from cpstream.signals import Integers

_BUDGET, _EXCERPT = 100_000, 6_000  # observations from which the model is learnt


class Levels:
    def segment(self, series: Series) -> Integers:
        if (series.segments, series.penalty, series.criterion) != (None, None, None):
            raise UsageError("'levels' weighs the number of segments itself; drop the segments, penalty or criterion")
        values, weights = rates_of(series)
        usual = float(np.median(weights))
        values, weights = values * (usual if series.model == "poisson" else 1.0), weights / usual

        def track(rows: slice) -> Track:
            places = np.arange(len(values[rows]))
            # Far enough apart for no two to share a fragment.
            return Track(places, places * 10**6, values[rows], weights[rows])

        whole = track(slice(None))
        pieces = [track(rows) for _, own in excerpts({"": len(values)}, _BUDGET, _EXCERPT) for rows in own]
        scale = CountScale.fit(pieces, True) if series.model == "poisson" else LinearScale.fit(pieces, False)
        fit = learn_channel(scale, pieces, in_log2=series.model == "poisson")
        findings = find_breakpoints([make_channel(fit.model, whole, len(values))], [fit.landscape])
        return np.array([finding.cut for finding in findings if finding.likely], np.int64)
