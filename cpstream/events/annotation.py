"""Gives events their genes and bands, once those are known to be of the sample's genome build."""

from __future__ import annotations

import logging
import os
from collections.abc import Mapping
from dataclasses import replace

from cpstream.assemblies.builds import Build, mentioned_build, possible_builds
from cpstream.assemblies.contigs import ContigIndex, canonical, listed
from cpstream.assemblies.roles import looks_human
from cpstream.errors import InputError
from cpstream.events.gene_hits import gene_hits
from cpstream.events.iscn import iscn
from cpstream.options import Options, thread_count
from cpstream.prepare.genome import Genome
from cpstream.readers.annotation import read_bands, read_genes
from cpstream.results import Result

log = logging.getLogger("cpstream")

_CIRCULAR, _ROUND_THE_END = 15_000_000, 10_000  # bases, at most, of a bacterium and of one of its genes
_REMEDY = "use a file of the same genome build"


class Annotation:
    def __init__(self, options: Options) -> None:
        self._genes = read_genes(options.genes, thread_count(options)) if options.genes else None
        self._bands = read_bands(options.bands) if options.bands else {}
        self._bands_source = os.fspath(options.bands or "")
        self._banded = ContigIndex(self._bands)
        self._lengths = {chrom: bands[-1][1] for chrom, bands in self._bands.items()}
        self._builds = possible_builds(self._lengths, exact=True)

    def check(self, genome: Genome) -> None:
        builds = possible_builds(genome.declared, exact=True)
        if not genome.declared:
            builds = possible_builds(genome.lengths, exact=False, overhang=_overhang(genome))
        if self._bands:
            _check_names(genome, self._bands_source, self._lengths)
            _check_within(genome, self._bands_source, self._lengths, whole=bool(self._builds))
            if self._builds:
                _check_reach(genome, self._bands_source, self._builds[0])
        if self._genes:
            source, extents = self._genes.source, self._genes.extents
            _check_names(genome, source, extents)
            _check_within(genome, source, extents, whole=False)
            stated = mentioned_build(self._genes.header)
            theirs = [stated] if stated else possible_builds(extents, exact=False)
            if stated:
                _check_reach(genome, source, stated)
            for other, own in ((genome.source, builds), (self._bands_source, self._builds)):
                if theirs and own and not set(theirs) & set(own):
                    raise InputError(f"{source} is on {_named(theirs)}, but {other} on {_named(own)}; {_REMEDY}")
            named, known = mentioned_build(os.path.basename(source)), self._builds or builds
            if named and known and named not in known and not stated:
                log.warning(
                    "%s is named for %s, but the sample is on %s; check its build", source, named.name, _named(known)
                )

    def __call__(self, result: Result, method: str) -> Result:
        """`method` is ISCN's word for the assay."""
        name, events = self._banded.find(result.chrom), result.events
        if self._genes and events:
            anchor = result.anchor
            events = tuple(replace(event, genes=gene_hits(self._genes, event, result, anchor)) for event in events)
        if name:
            build = self._builds[0].official if self._builds else None
            events = tuple(replace(event, iscn=iscn(event, name, self._bands[name], method, build)) for event in events)
        return replace(result, events=events, bands=self._bands[name] if name else ())


def _named(builds: list[Build]) -> str:
    return " or ".join(build.name for build in builds)


def _overhang(genome: Genome) -> int:
    """By which a last bin may pass its chromosome's end."""
    last = next(iter(genome))
    return genome.bin_size or int((last.end - last.start).max())


def _check_names(genome: Genome, source: str, extents: Mapping[str, int]) -> None:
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


def _check_within(genome: Genome, source: str, extents: Mapping[str, int], whole: bool) -> None:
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


def _check_reach(genome: Genome, source: str, build: Build) -> None:
    overhang = _overhang(genome)
    for chrom in genome.chromosomes:
        length = build.lengths.get(canonical(chrom))
        if length and genome.lengths[chrom] > length + overhang:
            raise InputError(
                f"{source} is on {build.name}, whose {chrom} has {length:,} bases, but {genome.source} reaches "
                f"{genome.lengths[chrom]:,}; {_REMEDY}"
            )
