"""The ways in which a batch's members differ together, and how noisy each is apart from them."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cpstream.prepare.panel.logs import MAD_TO_SD
from cpstream.signals import Floats

_MOST_PATTERNS = 20
_WORTHWHILE = 1.5  # times the noise; a weaker pattern would add more noise of its own than it removes
_CHANCE_MARGIN = 1.15  # over the largest eigenvalue that noise alone gives
_FAR, _TRIMMINGS = 4.5, 2  # SDs along a pattern, beyond which a target has no say in it
_APART = 8  # degrees of freedom; with fewer, a member's own noise cannot be told from its share in a pattern
_SPARE = 4  # degrees of freedom without which residuals cannot tell whose an outlier is


@dataclass(frozen=True, eq=False)
class Patterns:
    """With members weighted by 1 / noise, the columns of `scores` are orthonormal, and have a mean of zero."""

    noise: Floats
    scores: Floats

    @classmethod
    def none(cls, members: int) -> Patterns:
        return cls(np.ones(members), np.zeros((members, 0)))

    @cached_property
    def leverage(self) -> Floats:
        """The share that each member has in its own fitted value."""
        return (1 / np.sum(1 / self.noise) + np.sum(self.scores**2, axis=1)) / self.noise

    @property
    def show_outliers(self) -> bool:
        return len(self.noise) - 1 - self.scores.shape[1] >= _SPARE


def find_patterns(deviations: Floats) -> Patterns:
    """From a row for each target, in units of its spread, and a column for each member.

    A batch's patterns touch most targets. An event that several members share touches a few, which stand far out in
    its direction, and is no pattern once they are set aside.
    """
    for _ in range(_TRIMMINGS):
        patterns = _principal(deviations)
        loadings = deviations @ (patterns.scores / patterns.noise[:, None])
        sizes = np.abs(loadings - np.median(loadings, axis=0))
        far = (sizes > _FAR * MAD_TO_SD * np.median(sizes, axis=0)).any(axis=1)
        if not 0 < far.mean() < 0.5:
            return patterns
        deviations = deviations[~far]
    return _principal(deviations)


def _principal(deviations: Floats) -> Patterns:
    targets, members = deviations.shape
    centring = np.eye(members) - 1 / members
    covariance = centring @ (deviations.T @ deviations) @ centring / targets
    noise = _own_noise(covariance, targets)
    noise **= min((members - 1) / _APART, 1) ** 2
    root = 1 / np.sqrt(noise)
    whitening = (np.eye(members) - np.outer(root, root) / (root @ root)) * root
    strengths, directions = np.linalg.eigh(whitening @ covariance @ whitening.T)
    count = _count(strengths[::-1], targets)
    return Patterns(noise, directions[:, ::-1][:, :count] / root[:, None])


def _own_noise(covariance: Floats, targets: int) -> Floats:
    """The variance that the other members cannot predict. Scaled by it, no member can be a pattern all alone."""
    members = len(covariance)
    usual = max(float(np.median(np.linalg.eigvalsh(covariance)[-min(members - 1, targets) :])), 1e-9)
    ridge = usual * (1e-3 + members / targets)  # with few targets for each member, anything could be predicted
    inverse = np.linalg.inv(covariance + 1e4 * usual + ridge * np.eye(members))  # the constant frees the level
    noise = 1 / np.diag(inverse)
    return np.maximum(noise / np.median(noise), 0.25)  # relatives and replicates predict each other too well


def _count(strengths: Floats, targets: int) -> int:
    freedom = len(strengths) - 1
    least = max(_WORTHWHILE, _CHANCE_MARGIN * (1 + math.sqrt(freedom / targets)) ** 2)
    most = min(_MOST_PATTERNS, max(freedom // 2, min(freedom - 1, _SPARE)), targets // 10)
    for count in range(most, 0, -1):
        if strengths[count - 1] > least * max(strengths[count:].sum() / (freedom - count), 1e-6):
            return count
    return 0
