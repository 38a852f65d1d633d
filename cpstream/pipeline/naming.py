"""Matches the chromosomes of a file that an option names to those of the input."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import TypeVar

from cpstream.assemblies.contigs import ContigIndex, are_other_versions, canonical
from cpstream.assemblies.roles import looks_human
from cpstream.errors import InputError
from cpstream.prepare.genome import Genome
from cpstream.runtime.spool import Spool
from cpstream.signals import Signal

Item = TypeVar("Item")
_NUMBERED = {"23": "x", "24": "y", "x": "23", "y": "24"}  # as many tools for human data write them


def own_names(theirs: Collection[str], lengths: Mapping[str, int]) -> dict[str, str]:
    """The other file's names -> the input's, for the chromosomes that both have."""
    index = ContigIndex(lengths)
    names = {name: own for name in theirs if (own := index.find(name))}
    for name, own in names.items():
        if name != own and are_other_versions(name, own):
            raise InputError(f"the input has {own}, but another file has {name}; use files of the same genome build")
    spellings = set(map(canonical, theirs))
    numbered = [name for name in theirs if name not in names and canonical(name) in _NUMBERED]
    if numbered and looks_human(lengths):
        for name in numbered:
            other = _NUMBERED[canonical(name)]
            if other not in spellings and (own := index.find(other)):
                names[name] = own
    return names


def respelt(theirs: Mapping[str, Item], lengths: Mapping[str, int]) -> dict[str, Item]:
    """With X and Y numbered or not as in the input. `ContigIndex` matches the other spellings."""
    names = _renumbered(theirs, lengths)
    return {names.get(chrom, chrom): item for chrom, item in theirs.items()}


def respelt_genome(other: Genome, lengths: Mapping[str, int]) -> Genome:
    if not (names := _renumbered(other.lengths, lengths)):
        return other
    spool = Spool[Signal](other.chromosomes.scratch)
    for signal in other:
        chrom = names.get(signal.chrom, signal.chrom)
        spool.add(chrom, replace(signal, chrom=chrom), len(signal))
    declared, reached = respelt(other.declared, lengths), respelt(other.lengths, lengths)
    return replace(other, chromosomes=spool, declared=declared, lengths=reached)


def _renumbered(theirs: Collection[str], lengths: Mapping[str, int]) -> dict[str, str]:
    return {name: own for name, own in own_names(theirs, lengths).items() if canonical(name) != canonical(own)}
