"""One chromosome of one sample, or of several that share breakpoints: which each reports, and how surely."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cpstream.detection.blocks import MIN_SEGMENT
from cpstream.detection.matching import NEAR, match_given
from cpstream.detection.sample import SampleModel
from cpstream.detection.search import Finding, find_breakpoints
from cpstream.detection.steps import LEDGE_ODDS
from cpstream.detection.wavier import with_own_waves
from cpstream.detection.windows import FAINT, LIKELY
from cpstream.noise.channel import Channel, trusting
from cpstream.placement.scans import Runs, Scans
from cpstream.placement.view import SampleView
from cpstream.results import Support
from cpstream.signals import Integers, Signal

_NEARLY_SURE, _DECISIVE = 0.85, 25.0  # the chain's probability; the local fit's log odds
_SATURATED = 0.999  # beyond it a window's width, more than the data, sets the chain's probability

Propose = Callable[[Signal, list[int]], dict[int, float]]


class Claim(NamedTuple):
    """One breakpoint as one sample reports it."""

    k: int  # in the posterior
    initial: int
    evidence: float
    log_bayes_factor: float
    support: Support


class Chromosome:
    """`findings` are the model's breakpoints. A homozygous run's evidence is filed under -1 less its view's index."""

    def __init__(self, signals: Sequence[Signal], models: Sequence[SampleModel]) -> None:
        self.start, self.end = _common_grid(signals)
        self.anchor = (self.start + self.end) // 2
        self.views = [SampleView(signal, model, self.anchor) for signal, model in zip(signals, models, strict=True)]
        found = self._search()
        self._faint = [finding for finding in found if not finding.likely]
        self.findings = [finding for finding in found if finding.likely]
        self._initial: dict[int, int] | None = None
        self._add_run_edges()

    @property
    def channels(self) -> list[Channel]:
        return [channel for view in self.views for channel in view.channels]

    @property
    def cuts(self) -> Integers:
        return np.array([finding.cut for finding in self.findings], np.int64)

    def _search(self) -> list[Finding]:
        places = [(view, own) for view in self.views for own in range(len(view.channels))]
        landscapes = [view.model.landscapes[own] for view, own in places]
        found, again = find_breakpoints(self.channels, landscapes), False
        for slot, (view, own) in enumerate(places):
            seen = [one for one in found if one.evidence.get(slot, 0) > LIKELY]
            if not seen:
                continue
            cuts, evidence = view.channels[own].rank[[one.cut for one in seen]], [one.evidence[slot] for one in seen]
            if wavier := with_own_waves(view.channels[own], landscapes[slot], cuts, np.array(evidence)):
                (view.channels[own], landscapes[slot]), again = wavier, True
        return find_breakpoints(self.channels, landscapes) if again else found

    def _add_run_edges(self) -> None:
        by_cut, slot = {finding.cut: finding for finding in self.findings}, 0
        for number, view in enumerate(self.views):
            slot += len(view.channels)
            if not (view.sites and view.model.zygosity):
                continue
            # Imbalance that differs either side of a run changes at the run's ends, not in its middle.
            across = [
                cut
                for first, last in (view.sites.lost if len(view.channels) > 1 else ())
                for cut, finding in by_cut.items()
                if first < cut <= last and finding.seen_by == [slot - 1]
            ]
            cuts = sorted(by_cut.keys() - across)
            edges = view.model.zygosity.run_edges(view.sites, cuts, len(self.anchor))
            for cut in across:
                if any(by_cut[cut].first <= edge <= by_cut[cut].last for edge in edges):
                    del by_cut[cut]
            for cut, log_odds in edges.items():
                by_cut.setdefault(cut, Finding(cut, cut, cut, {})).evidence[-1 - number] = _probability(log_odds)
        self.findings = [by_cut[cut] for cut in sorted(by_cut)]

    def take_proposals(self, propose: Propose) -> None:
        """A panel or junction reads know more than the chain does of events of one or two observations."""
        view, by_cut = self.views[0], {finding.cut: finding for finding in self.findings}
        proposed = propose(view.signal, list(by_cut))
        if not proposed:
            return
        for cut, log_odds in proposed.items():
            by_cut[cut] = Finding(cut, cut, cut, {0: _probability(log_odds)})
        self.findings = [by_cut[cut] for cut in sorted(by_cut) if proposed.get(cut, 1) > 0]
        edges = np.concatenate(([0], self.cuts, [len(self.anchor)]))
        short = np.diff(edges) <= MIN_SEGMENT
        view.channels[0] = trusting(view.main, Runs.of(edges[:-1][short], np.diff(edges)[short]).values())

    def take_given(self, given: Integers, alone: bool = False) -> None:
        """Exactly these are then reported, each with the evidence of the step of ours that it matches, if any.

        Unless they are to stand `alone`, where they were given, ours that match none stay in the model unreported, so
        that an event which the other caller left out does not distort its neighbours.
        """
        size, ours = len(self.anchor), {finding.cut: finding for finding in self.findings}
        self._initial = match_given(given, list(ours), size)
        unmatched = np.array([cut for cut in self._initial if cut not in ours], np.int64)
        faint = {finding.cut: finding for finding in self._faint}
        for start, cut in match_given(unmatched, list(faint), size).items():
            near = start in faint and abs(start - cut) <= NEAR
            ours[cut] = Finding(cut, cut, cut, faint[start].evidence if near else {})
        if alone:
            ours = {cut: replace(ours[start], cut=cut) for start, cut in self._initial.items()}
            self._initial = {cut: cut for cut in ours}
        self.findings = [ours[cut] for cut in sorted(ours)]

    def claims(self, scans: Scans) -> list[list[Claim]]:
        """What each sample reports."""
        factors, claims, first = scans.log_factors, [], 0
        for number, view in enumerate(self.views):
            slots = range(first, first + len(view.channels))
            rate, first = view.model.landscapes[0].steps, slots.stop
            priors = np.log(rate * np.minimum(2 * scans.reach, scans.edges[2:] - scans.edges[:-2])).clip(max=0)
            rows = zip(
                self.findings,
                factors[slots.start].tolist(),
                factors[slots].max(axis=0).tolist(),
                priors.tolist(),
                strict=True,
            )
            own = []
            for k, (finding, main, strongest, prior) in enumerate(rows):
                evidence = max(finding.evidence.get(slot, 0.0) for slot in (*slots, -1 - number))
                if self._initial is None:
                    reported = evidence > LIKELY or (len(self.views) == 1 and evidence > 0)
                else:
                    reported = finding.cut in self._initial
                if reported:
                    by_baf = evidence > max(finding.evidence.get(slots.start, 0.0), FAINT) and main < 1
                    initial = finding.cut if self._initial is None else self._initial[finding.cut]
                    own.append(Claim(k, initial, *_weighed(evidence, strongest, prior), "baf" if by_baf else "signal"))
            claims.append(own)
        return claims


def _weighed(evidence: float, log_factor: float, log_prior: float) -> tuple[float, float]:
    """The evidence and log Bayes factor. Where the chain is silent or saturated, the local fit tells how far."""
    if not evidence:
        evidence = min(_probability(log_factor + log_prior), FAINT)
        return evidence, min(log_factor, math.log(FAINT / (1 - FAINT)) - log_prior)
    from_chain = math.log(evidence / (1 - min(evidence, _SATURATED))) - log_prior
    if evidence > _NEARLY_SURE and log_factor + log_prior > _DECISIVE:
        # The chain's doubt is then that the step was taken in two goes, each too small to count.
        evidence = 1 - (1 - evidence) * LEDGE_ODDS
    elif evidence < _SATURATED:
        return evidence, from_chain
    return evidence, max(from_chain, log_factor)


def _probability(log_odds: float) -> float:
    return 0.5 * (1 + math.tanh(log_odds / 2))


def _common_grid(signals: Sequence[Signal]) -> tuple[Integers, Integers]:
    if len(signals) == 1:
        return signals[0].start, signals[0].end
    _, first = np.unique(np.concatenate([signal.anchor for signal in signals]), return_index=True)
    start, end = (np.concatenate([getattr(signal, side) for signal in signals]) for side in ("start", "end"))
    return start[first], end[first]
