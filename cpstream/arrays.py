"""The paper's method on plain arrays. docs/library.md describes every argument, with examples."""

from __future__ import annotations

import operator
from collections.abc import Callable
from dataclasses import replace
from typing import Any, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from cpstream.engine.chain import Chain
from cpstream.engine.posterior import Posterior, state_windows
from cpstream.engine.priors import prior_arguments
from cpstream.engine.solver import solution_of
from cpstream.models.base import Emission, fit_model, floats
from cpstream.models.custom import Custom, LogDensity
from cpstream.models.fitting import Data, Members
from cpstream.models.indices import checked_breakpoints
from cpstream.runtime import registry
from cpstream.segmenters.base import Criterion, Series, run_segmenter
from cpstream.signals import Floats, Integers

_COUNT_MODELS = ("poisson", "negative-binomial")
_LARGEST = 1e100  # squares, and their sums, stay finite
_LARGEST_COUNT = 1e15
_LARGEST_SHAPE = 1e9  # for df and size; beyond it the models are normal and Poisson, and only lose digits

# The optional arguments that each kind of model takes.
_FITTED = {"levels", "ties", "refit"}
_TAKES = {
    "normal": _FITTED | {"weights", "sd"},
    "student-t": _FITTED | {"weights", "df"},
    "poisson": _FITTED | {"exposure"},
    "negative-binomial": _FITTED | {"exposure", "size"},
}


def posterior(
    values: ArrayLike,
    breakpoints: ArrayLike,
    model: str | ArrayLike | LogDensity = "normal",
    *,
    weights: ArrayLike | None = None,
    exposure: ArrayLike | None = None,
    levels: ArrayLike | None = None,
    ties: ArrayLike | None = None,
    sd: ArrayLike | Literal["per-segment"] | None = None,
    df: float | None = None,
    size: float | None = None,
    prior: ArrayLike | None = None,
    transition: ArrayLike | None = None,
    refit: int = 0,
) -> Posterior:
    """The exact posterior of K - 1 breakpoints, with parameters fitted to the segments that `breakpoints` mark out.

    A breakpoint b is the count of observations to its left.

    model: "normal", "student-t", "poisson", "negative-binomial" or a plugin's name; or your own log-densities, as an
        (n, K) matrix or as a function (k, start, stop) that returns those of values[start:stop] in segment k.
    weights: inverse relative variances. exposure: what a count's mean is proportional to. 0 ignores an observation.
    levels: K fixed levels. ties: K labels; segments with equal labels share a level.
    sd: a fixed normal SD, K of them, or "per-segment". df, size: of "student-t" (4) and "negative-binomial" (fitted).
    prior: weights of the positions, shape (n,) or (K - 1, n); 0 forbids a position.
    transition: the probability of leaving each segment at each step, shape (K,) or (K, n).
    refit: how many times to refit the parameters from the posterior.
    """
    counts = isinstance(model, str) and model in _COUNT_MODELS
    data = _checked_data(values, weights, exposure, counts)
    n = data.values.size
    start = checked_breakpoints(breakpoints, n)
    segments = start.size + 1
    if operator.index(refit) < 0:
        raise ValueError(f"refit is a number of rounds, so cannot be {refit}")
    given = {"weights": weights, "exposure": exposure, "levels": levels, "ties": ties, "sd": sd, "df": df, "size": size}
    _check_applicable(model, given | {"refit": refit or None})
    if levels is not None and ties is not None:
        raise ValueError("give either levels or ties: fixed levels leave nothing to tie")
    fixed = None if levels is None else _numbers("levels", levels, segments, 0.0 if counts else -_LARGEST)
    priors = prior_arguments(prior, transition, n, segments)
    uneven = any(array is not None and np.ptp(array) > 0 for array in (data.weights, data.exposure))

    def solved(emission: Emission) -> Posterior:
        chain = Chain(emission, n, *priors)
        return Posterior(chain, start, solution_of(chain, start), None if uneven else data.values)

    members = Members.between(start, n)
    if not isinstance(model, str):
        return solved(Custom(model, n, members.ratios(data.values, None) if fixed is None else fixed))
    if model not in _TAKES:
        return solved(fit_model(model, data.values, start, data.weights, data.exposure))
    estimate = _estimator(model, segments, sd, df, size)
    groups = None if ties is None else _groups(ties, segments)
    result = solved(estimate(data, replace(members, ties=groups), fixed))
    for _ in range(refit):
        result = solved(estimate(data, replace(Members.spread_over(state_windows(result)), ties=groups), fixed))
    return result


def segment(
    values: ArrayLike,
    model: str = "normal",
    *,
    segmenter: str = "exact",
    weights: ArrayLike | None = None,
    exposure: ArrayLike | None = None,
    sd: float | None = None,
    segments: int | None = None,
    penalty: float | None = None,
    criterion: Criterion | None = None,
) -> Integers:
    """Initial breakpoints for `posterior`, each the count of observations to its left.

    model: "normal" or "poisson". segmenter: "exact", "greedy", "cbs", "levels" or a plugin's name.
    weights, exposure: as for `posterior`. sd: of normal noise; estimated if not given.
    At most one of: segments, their number; penalty, per breakpoint, on the scale of -2 log-likelihood;
    criterion, "bic", "mbic" or "icl".
    """
    if model not in ("normal", "poisson"):
        raise ValueError(f"segment() takes the model 'normal' or 'poisson', not {model!r}")
    _check_applicable(model, {"weights": weights, "exposure": exposure, "sd": sd})
    data = _checked_data(values, weights, exposure, counts=model == "poisson")
    if sum(choice is not None for choice in (segments, penalty, criterion)) > 1:
        raise ValueError("give only one of segments, penalty and criterion")
    if criterion not in (None, *get_args(Criterion)):
        raise ValueError(f"there is no criterion {criterion!r}; choose from {', '.join(get_args(Criterion))}")
    series = Series(
        values=data.values,
        weights=data.exposure if model == "poisson" else data.weights,
        model="poisson" if model == "poisson" else "normal",
        noise_sd=None if sd is None else _positive("sd", sd),
        segments=None if segments is None else operator.index(segments),
        penalty=None if penalty is None else _positive("penalty", penalty),
        criterion=criterion,
    )
    return run_segmenter(segmenter, series)


def _check_applicable(model: object, arguments: dict[str, Any]) -> None:
    named = isinstance(model, str)
    takes = _TAKES.get(str(model), {"weights", "exposure"}) if named else {"levels"}
    for name, value in arguments.items():
        if value is not None and name not in takes:
            raise ValueError(
                f"{name} does not apply to {f'the model {model!r}' if named else 'your own log-densities'}"
            )


def _checked_data(values: ArrayLike, weights: ArrayLike | None, exposure: ArrayLike | None, counts: bool) -> Data:
    numbers = _numbers("values", values, None, 0.0 if counts else -_LARGEST, _LARGEST_COUNT if counts else _LARGEST)
    optional = {}
    for name, array in (("weights", weights), ("exposure", exposure)):
        if array is not None:
            optional[name] = _numbers(name, array, numbers.size, 0.0)
            if not optional[name].any():
                raise ValueError(f"{name} must not be 0 everywhere")
    return Data(numbers, **optional)


def _numbers(name: str, given: ArrayLike, size: int | None, least: float, most: float = _LARGEST) -> Floats:
    """A checked copy, so that later changes to the caller's array do not reach the posterior."""
    if np.ma.is_masked(given):
        raise ValueError(f"{name} has masked entries; drop them, or fill them in and give them weight 0")
    try:
        array = np.asarray(given)
        if array.dtype.kind not in "biufO":
            raise TypeError
        array = array.astype(np.float64)
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be real numbers") from None
    if array.ndim != 1 or array.size == 0 or size not in (None, array.size):
        raise ValueError(f"{name} must be a flat list of {size or 'one or more'} numbers, not of shape {array.shape}")
    if not (array.min() >= least and array.max() <= most):
        place = int(np.argmin((array >= least) & (array <= most)))
        rule = (
            "must be finite, not NaN or infinite" if not np.isfinite(array[place]) else f"must be within {most:g} of 0"
        )
        rule = "cannot be negative" if array[place] < 0 == least else rule
        raise ValueError(f"{name} {rule}, but {name}[{place}] is {array[place]}")
    return array


def _positive(name: str, number: Any, most: float = _LARGEST) -> float:
    if np.ndim(number) or isinstance(number, str) or not 1 / _LARGEST < number <= most:
        raise ValueError(f"{name} must be a number above 0 and at most {most:g}, not {number!r}")
    return float(number)


def _groups(ties: ArrayLike, segments: int) -> Integers:
    if np.shape(ties) != (segments,):
        raise ValueError(f"ties must hold one label for each of {segments} segments, not shape {np.shape(ties)}")
    return np.unique(np.asarray(ties), return_inverse=True)[1]


def _estimator(
    model: str, segments: int, sd: Any, df: float | None, size: float | None
) -> Callable[[Data, Members, Floats | None], Emission]:
    settings: dict[str, Any] = {
        name: _positive(name, value, _LARGEST_SHAPE)
        for name, value in (("df", df), ("size", size))
        if value is not None
    }
    if isinstance(sd, str) and sd == "per-segment":
        settings["per_segment"] = True
    elif np.ndim(sd):
        settings["sd"] = floats([_positive("each sd", each) for each in _numbers("sd", sd, segments, 0.0).tolist()])
    elif sd is not None:
        settings["sd"] = floats(_positive("sd, unless it is 'per-segment',", sd))
    return registry.load("models", model)(**settings).estimate
