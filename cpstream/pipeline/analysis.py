"""One chromosome from prepared signal to Results, by the calibrated or the published method."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from cpstream.detection.sample import SampleModel
from cpstream.engine import solve
from cpstream.errors import InputError
from cpstream.models.base import Emission, fit_model
from cpstream.options import Options
from cpstream.pipeline.imported import ImportedBreakpoints
from cpstream.placement.chromosome import Chromosome, Propose
from cpstream.placement.posterior import place
from cpstream.placement.scans import Scans
from cpstream.placement.summary import Summary, unbroken
from cpstream.results import Result
from cpstream.runtime import registry
from cpstream.runtime.limits import MAX_BREAKPOINTS
from cpstream.segmenters.base import Series, run_segmenter
from cpstream.signals import Integers, Kind, Signal

_COUNT_MODELS = ("poisson", "negative-binomial")


def default_model(kind: Kind, preset: str) -> str:
    if preset == "paper":
        return "poisson" if kind == "count" else "normal"
    return "student-t" if kind == "log-ratio" else "negative-binomial"


def segmenter_name(options: Options) -> str | None:
    """None for the default provider, or for imported breakpoints."""
    if options.segmenter or options.breakpoints:
        return options.segmenter
    if options.segments:
        return "exact"
    return "cbs" if options.preset == "paper" else None


def check_plugins(options: Options) -> None:
    """Before any input is read."""
    for kind, name in (("models", options.model), ("segmenters", options.segmenter), ("readers", options.format)):
        if name:
            registry.load(kind, name)


@dataclass(frozen=True)
class Analysis:
    """The method for one sample, or for several that share breakpoints."""

    options: Options
    source: str
    kind: Kind
    models: Mapping[str, SampleModel]
    imported: ImportedBreakpoints | None = None
    propose: Propose | None = None

    def __post_init__(self) -> None:
        model, fitting = self.options.model, self.kind == "count" or self.model == default_model(self.kind, "")
        if model in _COUNT_MODELS and not fitting:
            raise InputError(f"{self.source}: --model {model} needs read counts, but this is {self.kind}; drop --model")

    @property
    def model(self) -> str:
        return self.options.model or default_model(self.kind, self.options.preset)

    def __call__(self, signals: Sequence[Signal]) -> list[Result]:
        chromosome = Chromosome(signals, [self.models[signal.sample] for signal in signals])
        given = self._given(chromosome)
        published = self.options.preset == "paper"
        if self.propose and len(signals) == 1 and not published:
            chromosome.take_proposals(self.propose)
        if given is not None:
            chromosome.take_given(given, alone=published)
        cuts, chrom = chromosome.cuts, signals[0].chrom
        self._limit(chrom, len(cuts))
        own_model = self.model == default_model(self.kind, self.options.preset)
        if own_model and not (published or len(cuts)):
            return [unbroken(view, self.options.draws) for view in chromosome.views]
        scans = Scans(chromosome.channels, cuts)
        claims = chromosome.claims(scans)
        if published:
            emission = self._emission(signals[0], cuts)
            summary = Summary(solve(emission, cuts, len(signals[0])), chrom, self.options)
            return [summary.result(chromosome.views[0], claims[0], np.asarray(emission.levels))]
        replacement = None if own_model else self._emission(signals[0], cuts)
        summary = Summary(place(chromosome, scans, replacement), chrom, self.options)
        return [summary.result(view, own) for view, own in zip(chromosome.views, claims, strict=True)]

    def _given(self, chromosome: Chromosome) -> Integers | None:
        """Breakpoints from a file or from a provider other than the default."""
        chrom, size = chromosome.views[0].signal.chrom, len(chromosome.anchor)
        if self.imported:
            gaps = np.unique(self.imported.gaps(chrom, chromosome.anchor))
            cuts = gaps[(gaps > 0) & (gaps < size)]
        elif name := segmenter_name(self.options):
            cuts = run_segmenter(name, self._series(chromosome)) if size > 1 else np.empty(0, np.int64)
        else:
            return None
        self._limit(chrom, len(cuts))
        return cuts

    def _series(self, chromosome: Chromosome) -> Series:
        view = chromosome.views[0]
        track, segments = view.main.track, self.options.segments and min(self.options.segments, len(view.signal))
        if self.options.preset == "paper":
            weights = None if view.signal.exposure is None else track.weights
            if self.model in _COUNT_MODELS:
                return Series(values=view.signal.values, weights=weights, model="poisson", segments=segments)
            return Series(values=track.values, weights=weights, segments=segments)
        sd = float(np.sqrt(view.model.signal.noise.contrast_variance(32)))
        return Series(values=view.main.tamed, weights=view.main.weights, model="normal", noise_sd=sd, segments=segments)

    def _emission(self, signal: Signal, cuts: Integers) -> Emission:
        if self.model in _COUNT_MODELS or signal.exposure is None:
            return fit_model(self.model, signal.values, cuts, signal.weights, signal.exposure)
        return fit_model(self.model, signal.values / signal.exposure, cuts, signal.exposure, None)

    def _limit(self, chrom: str, count: int) -> None:
        if count > MAX_BREAKPOINTS:
            raise InputError(
                f"{self.source}: {chrom} has {count:,} breakpoints, over the limit of {MAX_BREAKPOINTS:,}; "
                "use a larger --bin-size or a smaller --region"
            )
