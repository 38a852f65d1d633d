"""A panel of normals in a run."""

from __future__ import annotations

import logging
import math
import os
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from cpstream.assemblies.contigs import ContigIndex, canonical, parse_region
from cpstream.events.filters import filter_of
from cpstream.options import Options
from cpstream.pipeline.inputs import Inputs
from cpstream.pipeline.preparation import prepare
from cpstream.prepare.covariates import is_probes
from cpstream.prepare.genome import Genome
from cpstream.prepare.masks import overlapping
from cpstream.results import Event, Result
from cpstream.signals import Flags, Integers, ReadOptions, Region, Signal

if TYPE_CHECKING:
    from cpstream.detection.single_targets import ShortEvents, Targets
    from cpstream.prepare.panel.applying import Applied, History
    from cpstream.prepare.panel.model import Panel

log = logging.getLogger("cpstream")

Spans = dict[str, Integers]

_NOISY = 2.0  # times the median target's SD
_OFTEN, _FEWEST_CARRIERS = 0.2, 3  # share and number of members, from which a change is common


class PanelStage:
    """Made once, before the input is read."""

    def __init__(self, options: Options) -> None:
        self.options = options  # as the input is to be read
        self.counting: ReadOptions | None = None  # the panel's bins or targets, to count reads in
        self._panel: Panel | None = None
        self._applied: dict[str, Applied] = {}
        self._short: dict[str, ShortEvents] = {}
        if options.panel is not None:
            from cpstream.prepare.panel.stored import read_panel

            self._name = os.fspath(options.panel)
            self._panel = read_panel(self._name)
            self._read_as_members(self._panel)
            if options.joint or options.preset == "paper":
                flag = "--joint" if options.joint else "--preset paper"
                log.warning(
                    "with %s, the panel cannot vouch for events of one or two targets; drop it to find them", flag
                )

    def _read_as_members(self, panel: Panel) -> None:
        options, reading, targets = self.options, panel.normals.reading, panel.normals.targets
        size = reading.get("bin_size") or None
        self.counting = ReadOptions(bin_size=size, targets=None if size else targets.spans())
        if reading.get("pooled") and not (options.bin_size or options.targets):
            self.options = replace(options, bin_size=size)
        for name in ("min_mapq", "keep_duplicates"):
            if reading.get(name, own := getattr(options, name)) != own:
                log.warning(
                    "the panel %s was built with another --%s (%s); give the same, or its levels may not fit",
                    self._name,
                    name.replace("_", "-"),
                    reading[name],
                )

    def prepare(self, genome: Genome, inputs: Inputs) -> Genome:
        if self._panel is None:
            return prepare(genome, inputs, self.options)
        from cpstream.detection.single_targets import ShortEvents

        genome = prepare(genome, inputs, self.options, partial(self._apply, inputs))
        applied = self._applied[genome.sample]
        short = ShortEvents(applied.tail, applied.width)
        self._short[genome.sample] = short.learnt(self._targets(piece) for piece in genome.excerpts())
        return genome

    def _apply(self, inputs: Inputs, genome: Genome) -> Genome:
        from cpstream.prepare.panel.applying import apply_panel

        assert self._panel
        options, chosen = self.options, inputs.targets if genome.counted_from_reads else None
        region = parse_region(options.region, genome.lengths) if options.region else None
        asked_for = partial(_asked_for, region, chosen, inputs.excluded)
        genome, self._applied[genome.sample] = apply_panel(genome, self._panel, self._name, asked_for)
        return genome

    def qc(self, sample: str, figures: dict[str, Any]) -> dict[str, Any]:
        """With the panel's own. The counts of events in it fall as `remark` filters some."""
        if self._panel is None:
            return figures
        own = self._applied[sample].qc
        own |= figures
        return own

    def propose(self, signal: Signal, cuts: list[int]) -> dict[int, float]:
        """Further breakpoints, beside `cuts`, with their log odds. May run on any thread."""
        return self._short[signal.sample].propose(self._targets(signal), cuts) if self._panel else {}

    def _targets(self, signal: Signal) -> Targets:
        from cpstream.detection.single_targets import Targets
        from cpstream.prepare.panel.comparison import are_near

        applied = self._applied[signal.sample]
        history = applied.histories[signal.chrom].at(signal.anchor)
        values = signal.values if signal.exposure is None else signal.values / signal.exposure
        return Targets(
            ratio=values / applied.unit if applied.unit else np.exp2(np.clip(values, -8, 8)),
            steady=history.steady.astype(float) * math.log(2) ** 2,
            counting=history.counting.astype(float) * math.log(2) ** 2,
            correlation=np.take(applied.correlation, are_near(signal.end[:-1], signal.start[1:])),
            copies=history.copies,
            probes=is_probes(signal),
        )

    def remark(self, result: Result) -> Result:
        """The Result once its events are called."""
        if self._panel is None or not result.events:
            return result
        applied = self._applied[result.sample]
        history = applied.histories[result.chrom].at(result.anchor)
        events = tuple(_remarked(event, history) for event in result.events)
        for before, after in zip(result.events, events, strict=True):
            if before.filter == "PASS" != after.filter:
                for key in applied.qc.keys() & {"pass_events", "losses" if after.type == "DEL" else "gains"}:
                    applied.qc[key] -= 1
        return replace(result, events=events)


def _asked_for(region: Region | None, chosen: Spans | None, excluded: Spans | None, signal: Signal) -> Flags:
    """Whether --region, --targets and --exclude leave each observation in."""

    def inside(spans: Spans) -> Flags:
        name = ContigIndex(spans).find(signal.chrom)
        return overlapping(signal, spans[name]) if name else np.zeros(len(signal), bool)

    wanted = np.full(len(signal), region is None or canonical(region.chrom) == canonical(signal.chrom))
    if region:
        wanted &= (signal.anchor >= region.start) & (signal.anchor < (region.end or np.inf))
    return wanted & (chosen is None or inside(chosen)) & (excluded is None or ~inside(excluded))


def _remarked(event: Event, history: History) -> Event:
    """An event says so where most of its targets are noisy, or changed in the panel."""
    rows = slice(*np.searchsorted(history.anchor, [event.start, event.end]))
    if event.type == "LOH" or rows.start == rows.stop:
        return event
    spread, changed, known = (float(np.median(own[rows])) for own in (history.spread, history.changed, history.known))
    notes, faults = list(event.notes), event.filter.split(";")
    if changed >= 1:
        notes.append(f"changed in {changed:.0f} of {known:.0f} panel members")
    if changed >= max(_FEWEST_CARRIERS, _OFTEN * known):
        faults.append("PanelCommon")
    elif spread > _NOISY:
        notes.append(f"noisy in the panel: {spread:.1f} times the usual spread")
    return replace(event, notes=tuple(notes), filter=filter_of(event.evidence, faults))
