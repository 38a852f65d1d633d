"""What each contig of a genome is, judged from names and lengths alone."""

from __future__ import annotations

import re
from collections.abc import Mapping
from statistics import median
from typing import Literal

from cpstream.assemblies.contigs import canonical

# "extra": an organelle, decoy, virus, alternate haplotype or unplaced piece, whose depth says nothing of the rest.
Role = Literal["autosome", "x", "y", "extra"]

_FOREIGN = re.compile(
    r"(m|mtdna|c|pt|pltd|mito.*|.*mitochond.*|.*chloroplast.*|.*plastid.*|.*plasmid.*"  # organelles
    r"|.*decoy.*|hs37d5|hs38d1|hla-.*|.*_(alt|fix|hap\d+|patch)|hschr.*"  # second copies of a sequence
    r"|(ebv|cmv|hbv|kshv|mcv|sv40|lambda|puc19)|(hpv|hcv|hiv|htlv|hhv|phix|ercc-).*|.*virus.*|nc_00(7605|1422)\b.*)"
)
_UNPLACED = re.compile(r"(un|u|0+|un[_.\d].*|unk.*|unplaced.*|.*_random|.*_unloc.*|(gl|ki|jh|kn|kq|kv|kz)\d{6}\b.*)")
# 7, 2L, 3B, A01, IV, X, Z, LG12, or an accession of the kinds that whole chromosomes get.
_CHROMOSOME = re.compile(r"(omosome)?[_ ]?(lg_?)?([a-d]?\d+[a-z]?|[ivx]+|[yzw]|(nc_|cm)\d{6}(\.\d+)?)")
_ORGANELLE_LENGTH, _ORGANELLE_SHARE = 200_000, 0.02  # under an accession, only its size gives an organelle away

# Megabases that no build exceeds. Arrays number X, Y, the regions that those share, and the mitochondrion 23 to 26.
_HUMAN_MB = [250, 244, 202, 194, 183, 173, 161, 147, 151, 136, 136, 134, 116, 108, 103, 97, 85, 81, 64, 67, 49, 52]
_LONGEST = {str(number): size for number, size in enumerate([*_HUMAN_MB, 156, 63, 156, 0], 1)} | {"x": 156, "y": 63}
_LAST_BIN = 5  # megabases by which a last bin may overhang
_FEWEST_OF_A_GENOME = 7  # chromosomes; fewer are taken for a part of a human one
_NUMBERED: dict[str, Role] = {"23": "x", "24": "y", "25": "extra", "26": "extra", "255": "extra"}


def looks_human(lengths: Mapping[str, int]) -> bool:
    """Whether the chromosomes have human names, and nothing speaks against it. A part of a genome may pass."""
    sizes = {name: size / 1e6 for name, size in _by_canonical(lengths).items() if _is_chromosome(name)}
    sizes.pop("255", None)
    if not sizes or {"23", "x"} <= sizes.keys() or {"24", "y"} <= sizes.keys():
        return False
    # Many fishes have 23 to 25 chromosomes, each short enough to be human, but none as long as our first six.
    if "23" in sizes and len(sizes) >= 23 and sum(sizes.values()) > 500 and max(sizes.values()) < 150:
        return False
    return all(name in _LONGEST and size <= _LONGEST[name] + _LAST_BIN for name, size in sizes.items())


def contig_roles(lengths: Mapping[str, int]) -> dict[str, Role]:
    """Each contig's role, under its own name. At least one is not "extra".

    Scaffolds are extra only beside chromosomes that hold most of the genome. Z and W count as autosomes.
    """
    names = {name: canonical(name) for name in lengths}
    own = {name: size for name, size in lengths.items() if not _FOREIGN.fullmatch(names[name])} or dict(lengths)
    chromosomes = {name: size for name, size in own.items() if _is_chromosome(names[name])}
    if chromosomes:
        own = {name: size for name, size in own.items() if not _UNPLACED.fullmatch(names[name])}
    if 2 * sum(chromosomes.values()) > sum(own.values()):
        small = min(_ORGANELLE_LENGTH, _ORGANELLE_SHARE * median(chromosomes.values()))
        own = {name: size for name, size in chromosomes.items() if size >= small or not names[name].startswith("nc_")}
    special: dict[str, Role] = {"y": "y"} if "ix" in names.values() else {"x": "x", "y": "y"}  # yeast's X is a ten
    if looks_human(lengths) and "22" in names.values():
        special |= _NUMBERED
    return {name: special.get(names[name], "autosome") if name in own else "extra" for name in lengths}


def unmapped_contigs(lengths: Mapping[str, int]) -> list[str]:
    """Where a human array files the probes that have no place. In many plants chromosome 0 is real sequence."""
    found = [name for name in lengths if name.lower().removeprefix("chr") in ("0", "255")]
    if not found or not looks_human(others := {name: size for name, size in lengths.items() if name not in found}):
        return []
    is_another_genome = len(others) >= _FEWEST_OF_A_GENOME and _by_canonical(others).keys().isdisjoint(("22", "x"))
    return [name for name in found if name.endswith("255") or not is_another_genome or max(others.values()) > 150e6]


def _by_canonical(lengths: Mapping[str, int]) -> dict[str, int]:
    return {canonical(name): size for name, size in lengths.items()}


def _is_chromosome(name: str) -> bool:
    return bool(_CHROMOSOME.fullmatch(name)) and not _UNPLACED.fullmatch(name) and not _FOREIGN.fullmatch(name)
