"""The default provider: generous exact segmentation, then only the breakpoints that are more likely than not."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cpstream.detection.evidence import Evidence
from cpstream.noise.channel import Channel
from cpstream.noise.kalman import MIN_SEGMENT
from cpstream.noise.priors import Rates
from cpstream.noise.waves import fit_noise, wavier_than
from cpstream.segmenters.exact import penalised_breakpoints
from cpstream.signals import Integers

_MOST_ROUNDS = 60
_REFITS = 3
_HOPELESS = -3.0  # log odds below which a candidate is not worth moving
_CANDIDATE_SCALE = 8  # observations; the noise at this scale sets the candidates' penalty


def candidates(channel: Channel, penalty: float) -> Integers:
    """The exact penalised segmentation, as indices into the channel's own observations."""
    if len(channel.tamed) < 2 * MIN_SEGMENT:
        return np.empty(0, np.int64)
    variance = channel.model.noise.contrast_variance(_CANDIDATE_SCALE)
    return penalised_breakpoints(channel.tamed, channel.worth, penalty * variance)


def find_breakpoints(channels: Sequence[Channel], anchor: Integers, rates: Rates) -> tuple[Evidence, list[int]]:
    """A chromosome with larger waves than its genome, as X often has on arrays, gets a noise model of its own."""
    evidence = Evidence(channels, anchor, rates)
    cuts = _search(evidence)
    for _ in range(_REFITS if cuts else 0):
        refitted = [_with_own_waves(channel, cuts) for channel in evidence.channels]
        if refitted == list(evidence.channels):
            break
        evidence = Evidence(refitted, anchor, rates)
        cuts = _search(evidence)
    return evidence, cuts


def _with_own_waves(channel: Channel, cuts: list[int]) -> Channel:
    piece = channel.tamed, channel.worth, channel.rank[cuts]
    if not wavier_than(channel.model.noise, piece):
        return channel
    return replace(channel, model=replace(channel.model, noise=fit_noise([piece])))


def _search(evidence: Evidence) -> list[int]:
    # A little less than a breakpoint's prior cost, so that nothing with a chance is lost before it is weighed.
    penalty = max(9.0, -2 * math.log(evidence.rates.breakpoints) - 5)
    found = [channel.track.rows[candidates(channel, penalty)] for channel in evidence.channels]
    cuts = _spaced(np.unique(np.concatenate(found)).tolist(), evidence.size)
    tried: set[int] = set()
    for _ in range(_MOST_ROUNDS):
        moved = _relocate(evidence, cuts)
        kept = _drop_weakest(moved, evidence.log_odds(moved))
        if kept == cuts:
            missed = set(_missed(evidence, cuts)) - tried
            if not missed:
                return cuts
            tried |= missed
            kept = sorted([*cuts, *missed])
        cuts = kept
    while (kept := _drop_weakest(cuts, evidence.log_odds(cuts))) != cuts:
        cuts = kept
    return cuts


def _spaced(cuts: list[int], size: int) -> list[int]:
    kept = [0]
    for cut in cuts:
        if cut - kept[-1] >= MIN_SEGMENT and size - cut >= MIN_SEGMENT:
            kept.append(cut)
    return kept[1:]


def _relocate(evidence: Evidence, cuts: Sequence[int]) -> list[int]:
    edges = [0, *cuts, evidence.size]
    for k in range(1, len(edges) - 1):
        scan = evidence.scan_near(*edges[k - 1 : k + 2])
        if scan.log_odds > _HOPELESS:
            edges[k] = scan.best
    return edges[1:-1]


def _drop_weakest(cuts: Sequence[int], log_odds: list[float]) -> list[int]:
    """A removal changes its neighbours' odds, so only the weakest of each neighbourhood goes in one round."""
    ranked = list(zip(log_odds, cuts, strict=True))
    return [cut for k, cut in enumerate(cuts) if log_odds[k] > 0 or ranked[k] > min(ranked[max(k - 1, 0) : k + 2])]


def _missed(evidence: Evidence, cuts: Sequence[int]) -> list[int]:
    scans = (evidence.scan(left, right) for left, right in zip([0, *cuts], [*cuts, evidence.size], strict=True))
    return [scan.best for scan in scans if scan.log_odds > 0]
