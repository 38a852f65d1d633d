"""A cpstream segmenter that calls ruptures."""

import numpy as np
from numpy.typing import NDArray
from ruptures import KernelCPD

from cpstream.plugin import InputError, Series

# Per breakpoint, in units of log n. The default is stricter than BIC, which takes chance outliers for events.
_PENALTIES = {None: 3, "bic": 2}
_MEDIAN_STEP = 0.9539  # of |a - b|, for two standard normal values


class Ruptures:
    """Least-squares segmentation by ruptures."""

    def segment(self, series: Series) -> list[int]:
        if series.criterion not in _PENALTIES:
            raise InputError(f"ruptures has no criterion '{series.criterion}'; use 'bic' or a penalty")
        count = len(series.values)
        if count < 2 or series.segments == 1:
            return []
        search = KernelCPD(kernel="linear", min_size=1).fit(_standardised(series))
        if series.segments:
            ends = search.predict(n_bkps=series.segments - 1)
        else:
            penalty = _PENALTIES[series.criterion] * np.log(count) if series.penalty is None else series.penalty
            ends = search.predict(pen=max(penalty, 1e-9))  # ruptures refuses zero
        return [int(end) for end in ends[:-1]]


def _standardised(series: Series) -> NDArray[np.float64]:
    """Values with noise of about one standard deviation. ruptures takes no weights, so the typical one stands in."""
    weights = np.ones(len(series.values)) if series.weights is None else series.weights
    if series.model == "poisson":
        values, sd = np.sqrt(series.values / weights), 0.5
    else:
        values = series.values
        steps = np.abs(np.diff(values)) / np.sqrt((1 / weights[1:] + 1 / weights[:-1]) / 2)
        sd = series.noise_sd or float(np.median(steps) / _MEDIAN_STEP or steps.mean() or 1)
    return (values - values.mean()) / (sd * np.sqrt(np.mean(1 / weights)))
