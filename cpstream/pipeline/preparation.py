"""The order of the masks and corrections."""

from __future__ import annotations

from dataclasses import replace

from cpstream.options import Options
from cpstream.pipeline.inputs import Inputs
from cpstream.prepare.corrections import correct
from cpstream.prepare.coverage import exclude, expose_by_width, mask_missing, normalise_weights, pool_sparse
from cpstream.prepare.genome import Genome


def prepare(genome: Genome, inputs: Inputs, options: Options) -> Genome:
    published = options.preset == "paper"
    if genome.kind != "log-ratio":
        genome = mask_missing(expose_by_width(genome if published else pool_sparse(genome)), published)
    if (excluded := inputs.excluded_from(genome)) is not None:
        genome = exclude(genome, excluded)
    if companions := inputs.companions(genome):
        genome = correct(genome, companions)
    genome = normalise_weights(genome)
    if published:
        return genome.changed(lambda signal: replace(signal, weights=None, baf=None), "--preset paper")
    return genome if options.baf else genome.changed(lambda signal: replace(signal, baf=None), "--no-baf")
