"""The file of `--alleles`: a VCF, a table or a track, read as sites whose values are B-allele frequencies."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from cpstream.errors import InputError
from cpstream.readers import bigwig, table, wiggle
from cpstream.readers.detect import detect_format
from cpstream.readers.source import Choose, Source
from cpstream.signals import Dataset, ReadOptions, Signal

_NONE = (-1, 2)  # what Control-FREEC and PennCNV-Affy write for no frequency
_UNCLIPPED = 0.5  # how far outside 0 to 1 an array's frequency may stray
_MOST_STRAYS = 0.4  # share of sites; even unclipped, only half of the homozygous ones stray


def open_frequencies(source: Source, options: ReadOptions, choose: Choose) -> Dataset:
    """Sites have `allele_depth` where the file has it. Those without a frequency are left out."""
    form = detect_format(source)
    if form == "vcf":
        from cpstream.readers.variants.observations import read_frequencies

        dataset = read_frequencies(source, options, choose)
    elif form == "table":
        dataset = table.read_frequencies(source, options, choose)
    elif form in ("bigwig", "wiggle"):
        (sample,) = choose([source.stem])
        dataset = (bigwig if form == "bigwig" else wiggle).open_runs(source, sample, options)
    else:
        raise InputError(
            f"{source.name}: --alleles takes a VCF, table or BigWig of sites, not reads or another format; "
            "count the alleles first, as by bcftools mpileup -a AD"
        )
    dataset.signals = _checked(dataset.signals, source.name)
    return dataset


def _checked(pieces: Iterable[Signal], name: str) -> Iterator[Signal]:
    sites = strays = 0
    for piece in pieces:
        piece = piece.take(np.isfinite(piece.values) & ~np.isin(piece.values, _NONE))
        excess = np.abs(piece.values - 0.5) - 0.5
        sites, strays = sites + len(piece), strays + int(np.count_nonzero(excess > 0))
        if len(piece := piece.take(excess <= _UNCLIPPED)):
            yield replace(piece, values=np.clip(piece.values, 0, 1), baf=None)
    if strays > _MOST_STRAYS * sites:
        raise InputError(
            f"{name}: {strays / sites:.0%} of its values lie outside 0 to 1, so they are no allele frequencies; "
            "give --alleles fractions, not percentages, depths or log-ratios"
        )
