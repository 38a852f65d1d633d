"""The order of the checks, masks and corrections."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

from cpstream.options import Options
from cpstream.pipeline.inputs import Inputs
from cpstream.prepare.checks import capture_refusal, doubt_small_depths, off_target_depth, refuse_allele_frequencies
from cpstream.prepare.control import note_control_sex
from cpstream.prepare.corrections import Companions, correct
from cpstream.prepare.coverage import drop_underexposed, exclude, expose_by_width, normalise_weights, pool_sparse
from cpstream.prepare.expected import Expectation, doubt_empty_stretches, drop_unsequenced, keep_captured
from cpstream.prepare.genome import Genome
from cpstream.prepare.slopes import remove_slopes
from cpstream.prepare.smoothing import thin_smoothed


def screen(genome: Genome, inputs: Inputs, options: Options) -> Genome:
    """All that is done before a panel: zeros stay, and so do the bins as they were read."""
    _refuse_other_signals(genome, options)
    return _exclude(genome, inputs)


def prepare(
    genome: Genome, inputs: Inputs, options: Options, panel: Callable[[Genome], Genome] | None = None
) -> Genome:
    published = options.preset == "paper"
    if panel:
        genome = panel(screen(genome, inputs, options))
        companions = inputs.companions(genome)
    else:
        _refuse_other_signals(genome, options)
        genome, companions = _tell_zero_from_missing(genome, inputs, options)
        genome = _exclude(genome, inputs)
    if not genome.counted_from_reads:
        genome = thin_smoothed(genome, may_thin=not published and not panel)
    if companions:
        genome = correct(genome, companions)
    elif not panel and not inputs.targets and not inputs.excluded:
        doubt_empty_stretches(genome)
    if not panel:
        genome = normalise_weights(genome if published else remove_slopes(genome))
    if published:
        return genome.changed(lambda signal: replace(signal, weights=None, baf=None), "--preset paper")
    return genome if options.baf else genome.changed(lambda signal: replace(signal, baf=None), "--no-baf")


def _refuse_other_signals(genome: Genome, options: Options) -> None:
    if not options.kind and not genome.counted_from_reads:
        kind_is_stated = genome.origin is not None and genome.origin.kind != "unknown"
        refuse_allele_frequencies(genome, kind_is_stated)
        if not kind_is_stated:
            doubt_small_depths(genome)


def _exclude(genome: Genome, inputs: Inputs) -> Genome:
    excluded = inputs.excluded_from(genome)
    return genome if excluded is None else exclude(genome, excluded)


def _tell_zero_from_missing(genome: Genome, inputs: Inputs, options: Options) -> tuple[Genome, Companions]:
    """The companions are read here, once the size of the bins is settled."""
    if genome.kind == "log-ratio":
        return genome, inputs.companions(genome)
    published = options.preset == "paper"
    if off_target_depth(genome) is None:
        genome = genome if published else pool_sparse(genome)
        companions = inputs.companions(genome)
    else:
        companions = inputs.companions(genome)
        if not companions.control or (least := off_target_depth(companions.control)) is None:
            raise capture_refusal(genome)
        genome = keep_captured(genome, companions.control, least)
    genome = expose_by_width(genome)
    if published and genome.bin_size:  # the published method has no exposure, and keeps every bin that was sequenced
        genome = genome.changed(lambda signal: replace(signal, exposure=None), "--preset paper")
    expected = None if published else Expectation(genome, companions.control, inputs.targets)
    genome = drop_unsequenced(genome, expected, trim=bool(genome.bin_size) and not published, region=options.region)
    if companions.control and options.sex != "none":
        genome = replace(note_control_sex(genome, companions.control), uncorrected=genome)
    return drop_underexposed(genome), companions
