"""Refuses genes and bands of another genome build than the sample's, where that can be seen."""

from __future__ import annotations

import logging
import os
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from cpstream.assemblies.builds import BUILDS, Build, mentioned_build, possible_builds
from cpstream.assemblies.contigs import ContigIndex, canonical, listed
from cpstream.assemblies.roles import looks_human
from cpstream.errors import InputError
from cpstream.readers.annotation import Band, Genes

log = logging.getLogger("cpstream")

_CIRCULAR, _ROUND_THE_END = 15_000_000, 10_000  # bases, at most, of a bacterium and of one of its genes
_REMEDY = "use a file of the same genome build"


class Contigs(NamedTuple):
    """What a sample shows of its build."""

    source: str
    lengths: Mapping[str, int]  # declared, or else where the data end
    declared: Mapping[str, int]
    chromosomes: Sequence[str]  # those with data
    overhang: int  # by which a last bin may pass its chromosome's end


def band_lengths(bands: Mapping[str, Sequence[Band]]) -> dict[str, int]:
    return {chrom: own[-1][1] for chrom, own in bands.items()}


def check_build(genome: Contigs, genes: Genes | None, bands: Mapping[str, Sequence[Band]], bands_source: str) -> None:
    lengths = band_lengths(bands)
    banded = possible_builds(lengths, exact=True)
    builds = possible_builds(genome.declared, exact=True)
    if not genome.declared:
        builds = possible_builds(genome.lengths, exact=False, overhang=genome.overhang)
    if bands:
        _check_names(genome, bands_source, lengths)
        _check_within(genome, bands_source, lengths, whole=bool(banded))
        if banded:
            _check_reach(genome, bands_source, banded[0])
    if genes:
        source, extents = genes.source, genes.extents
        _check_names(genome, source, extents)
        _check_within(genome, source, extents, whole=False)
        stated = mentioned_build(genes.header)
        theirs = [stated] if stated else possible_builds(extents, exact=False)
        if stated:
            _check_reach(genome, source, stated)
        for other, own in ((genome.source, builds), (bands_source, banded)):
            if theirs and own and not set(theirs) & set(own):
                raise InputError(f"{source} is on {_named(theirs)}, but {other} on {_named(own)}; {_REMEDY}")
        named, known = mentioned_build(os.path.basename(source)), banded or builds
        if named and known and named not in known and not stated:
            log.warning(
                "%s is named for %s, but the sample is on %s; check its build", source, named.name, _named(known)
            )


def warn_of_other_build(genome: Contigs, name: str) -> None:
    """For --genome, where no declared length of chromosome 1 tells the build."""
    named = next((build for build in BUILDS if build.name == name), None)
    if named and "1" not in map(canonical, genome.declared):
        try:
            _check_reach(genome, "--genome", named, "check its build")
        except InputError as fault:
            log.warning("%s", fault)


def _named(builds: list[Build]) -> str:
    return " or ".join(build.name for build in builds)


def _check_names(genome: Contigs, source: str, extents: Mapping[str, int]) -> None:
    index = ContigIndex(extents)
    if any(map(index.find, genome.lengths)):
        return
    fault = (
        f"{source} has none of the chromosomes of {genome.source}: it has {listed(extents, 5)}, against "
        f"{listed(genome.lengths, 5)}"
    )
    if not (looks_human(extents) and looks_human(genome.lengths)):  # else each may be a part of one genome
        raise InputError(f"{fault}; {_REMEDY}")
    log.warning("%s", fault)


def _check_within(genome: Contigs, source: str, extents: Mapping[str, int], whole: bool) -> None:
    """Against the lengths that the input declares. `whole` says that the extents are the chromosomes' lengths."""
    index = ContigIndex(genome.declared)
    for name, extent in extents.items():
        chrom = index.find(name)
        # Mitochondria differ within a build, and a gene may run round a circular chromosome's end.
        if chrom and canonical(name) != "m":
            length = genome.declared[chrom]
            if extent != length if whole else extent > length + _ROUND_THE_END * (length < _CIRCULAR):
                raise InputError(
                    f"{source} reaches {extent:,} on {name}, which has {length:,} bases in {genome.source}; {_REMEDY}"
                )


def _check_reach(genome: Contigs, source: str, build: Build, remedy: str = _REMEDY) -> None:
    for chrom in genome.chromosomes:
        length = build.lengths.get(canonical(chrom))
        if length and genome.lengths[chrom] > length + genome.overhang:
            raise InputError(
                f"{source} is on {build.name}, whose {chrom} has {length:,} bases, but {genome.source} reaches "
                f"{genome.lengths[chrom]:,}; {remedy}"
            )
