"""Chromosome names and regions, as different files and users spell them."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable

from cpstream.assemblies.accessions import CHROMOSOMES
from cpstream.errors import UsageError
from cpstream.signals import Region

_SPAN = re.compile(r"(.+):([\d,]+)(?:-([\d,]*))?")


def canonical(name: str) -> str:
    """One spelling for `chr1`, `1` and `NC_000001.11`, and for `chrM` and `MT`."""
    bare = _bare(name)
    accession, dot, version = bare.partition(".")
    if accession in CHROMOSOMES and (version.isdecimal() or not dot):
        return CHROMOSOMES[accession]
    return "m" if bare == "mt" else bare


def _bare(name: str) -> str:
    """NCBI's older files write `gi|224589800|ref|NC_000001.10|`."""
    bare = name.lower()
    return bare.rstrip("|").rpartition("|")[2] if bare.startswith(("gi|", "ref|")) else bare.removeprefix("chr")


def are_other_versions(one: str, other: str) -> bool:
    """`NC_000001.10` and `NC_000001.11` are one chromosome in two builds."""
    (accession, _, version), (same, _, another) = _bare(one).partition("."), _bare(other).partition(".")
    return accession == same and accession in CHROMOSOMES and bool(version and another) and version != another


class ContigIndex:
    """Finds a file's own spelling of a chromosome name."""

    def __init__(self, names: Iterable[str]) -> None:
        self._exact = dict.fromkeys(names)
        self._loose = {canonical(name): name for name in reversed(self._exact)}

    def find(self, name: str) -> str | None:
        return name if name in self._exact else self._loose.get(canonical(name))


def parse_region(text: str, contigs: Collection[str] = ()) -> Region:
    """Read `chrom` or `chrom:start-end` (1-based, inclusive), in the spelling of `contigs` where they hold it."""
    index = ContigIndex(contigs)
    match = _SPAN.fullmatch(text)
    if match is None or index.find(text):
        return Region(index.find(text) or text)
    name, first, last = match[1], match[2].replace(",", ""), (match[3] or "").replace(",", "")
    if not first or int(first) < 1 or (last and int(last) < int(first)):
        raise UsageError(f"--region {text}: write chrom:start-end, with 1 <= start <= end")
    return Region(index.find(name) or name, int(first) - 1, int(last) if last else None)


def listed(names: Iterable[str], most: int = 12) -> str:
    """Names for a message, cut short when there are many."""
    every = list(names)
    more = f" and {len(every) - most:,} more" if len(every) > most else ""
    return ", ".join(every[:most]) + more
