"""The breakends in a structural-variant caller's VCF or BCF: symbolic alleles, spelt-out deletions and BND."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from cpstream.errors import InputError
from cpstream.readers.source import Source
from cpstream.readers.structural import _records, is_vcf
from cpstream.runtime.limits import MAX_POSITION

# The side of a junction: the sequence to its left ends there, or that to its right begins there.
# Depth steps down at the first, and up at the second.
ENDS, BEGINS = 0, 1

_SMALLEST = 50  # bases; shorter deletions count as indels
_IMPRECISE = 300  # bases each way where a caller gives no interval: about the reach of a read pair
_FIXED_COLUMNS = 8
_BREAKEND = re.compile(r"([A-Za-z.]*)([\[\]])(.+):(\d+)[\[\]][A-Za-z.]*")
_SIDES = {"DEL": [(ENDS, BEGINS)], "DUP": [(BEGINS, ENDS)], "INV": [(ENDS, ENDS), (BEGINS, BEGINS)]}
_STATED_SIDES = {"3": ENDS, "+": ENDS, "5": BEGINS, "-": BEGINS}
_CONTIG = re.compile(r"##contig=<(?:.*,)?ID=([^,>]+).*?,length=(\d+)")


class Place(NamedTuple):
    chrom: str
    position: int  # the number of bases to its left
    side: int
    before: int = 0  # how far it may lie to the left, and to the right
    after: int = 0


class Call(NamedTuple):
    name: str
    place: Place
    partner: Place | None
    precise: bool
    absent: frozenset[str]  # the samples whose genotype rules it out


@dataclass
class Calls:
    source: str
    breakends: dict[str, list[Call]] = field(default_factory=lambda: defaultdict(list))  # by chromosome
    lengths: dict[str, int] = field(default_factory=dict)
    skipped: Counter[str] = field(default_factory=Counter)


def read_junctions(path: str) -> Calls:
    source = Source(path)
    if not is_vcf(source):
        raise InputError(f"{source.name} is not a VCF or BCF file; give --junctions an SV caller's VCF")
    calls, header = Calls(source.name), list[str]()
    mates: list[Call] = []
    for place, text in _records(source):
        cells = text.rstrip().split("\t")
        if contig := _CONTIG.match(text):
            calls.lengths[contig[1]] = int(contig[2])
        elif text.startswith("#CHROM"):
            header = cells
        elif text.strip() and not text.startswith("#"):
            if len(cells) < max(len(header), _FIXED_COLUMNS) or not header:
                raise InputError(
                    f"{source.name}, {place}: the record does not fit the #CHROM line; copy the file again"
                )
            if cells[6] not in (".", "PASS"):
                calls.skipped["--junctions calls that failed a filter"] += 1
                continue
            try:
                found = list(_calls(cells, header))
            except ValueError:
                raise InputError(
                    f"{source.name}, {place}: POS, ALT, END, SVLEN, CIPOS or CIEND is not valid; correct the record"
                ) from None
            calls.skipped["--junctions calls with no junction"] += not found
            for call in found:
                calls.breakends[call.place.chrom].append(call)
                mates += [call._replace(place=call.partner, partner=call.place)] if call.partner else []
    _add_missing_mates(calls, mates)
    return calls


def _add_missing_mates(calls: Calls, mates: list[Call]) -> None:
    """A breakend's mate has a record of its own in most files; a symbolic allele's other end never has."""
    known = {(call.place[:3], call.partner[:3]) for own in calls.breakends.values() for call in own if call.partner}
    for mate in mates:
        assert mate.partner
        if (mate.place[:3], mate.partner[:3]) not in known:
            calls.breakends[mate.place.chrom].append(mate)


def _calls(cells: list[str], header: list[str]) -> Iterator[Call]:
    chrom, position, name, reference, alternatives, _, _, annotations = cells[:_FIXED_COLUMNS]
    info = dict(item.partition("=")[::2] for item in annotations.split(";"))
    name = f"{chrom}:{position}" if name in (".", "") else name
    precise = "IMPRECISE" not in info
    first_doubt = _doubt(info, "CIPOS", precise)
    second_doubt = _doubt(info, next((key for key in ("CIEND", "CIRPOS") if key in info), "CIPOS"), precise)
    for index, allele in enumerate(alternatives.split(",")):
        for first, second in _junctions(Place(chrom, int(position), ENDS), reference, allele, index, info):
            if not all(-1 <= end.position <= MAX_POSITION for end in (first, second) if end):
                raise ValueError
            partner = second and Place(*second[:3], *second_doubt)
            yield Call(name, Place(*first[:3], *first_doubt), partner, precise, _absent(cells, header, index + 1))


def _junctions(
    at: Place, reference: str, allele: str, index: int, info: dict[str, str]
) -> list[tuple[Place, Place | None]]:
    """`at` lies just after the base at POS."""
    before = Place(at.chrom, at.position - 1, BEGINS)
    if breakend := _BREAKEND.fullmatch(allele):
        side = ENDS if breakend[2] == "]" else BEGINS
        return [(at if breakend[1] else before, Place(breakend[3], int(breakend[4]) - (side == BEGINS), side))]
    if "[" in allele or "]" in allele:
        raise ValueError
    if allele.strip(".").isalpha() and "." in allele:  # a single breakend
        return [(before if allele.startswith(".") else at, None)]
    kind = allele.strip("<>").partition(":")[0]
    if not allele.startswith("<"):
        lost = allele.isalpha() and len(reference) - len(allele) >= _SMALLEST
        return [(at, Place(at.chrom, at.position + len(reference) - 1, BEGINS))] if lost else []
    sides = _stated_sides(info) if kind in ("INV", "TRA", "BND") else []
    end = _end(at.position, index, info)
    if end is None:
        return []
    other = info.get("CHR2", at.chrom)
    return [(at._replace(side=own), Place(other, end, its)) for own, its in sides or _SIDES.get(kind, [])]


def _stated_sides(info: dict[str, str]) -> list[tuple[int, int]]:
    """As Delly, LUMPY and Manta write them."""
    stated = re.findall(r"([35+-])(?:to)?([35+-])(?::\d+)?", info.get("CT") or info.get("STRANDS", ""))
    stated += [(prime, prime) for prime in "35" if f"INV{prime}" in info]
    return list(dict.fromkeys((_STATED_SIDES[own], _STATED_SIDES[its]) for own, its in stated))


def _end(position: int, index: int, info: dict[str, str]) -> int | None:
    lengths = info.get("SVLEN", ".").split(",")
    length, end = lengths[min(index, len(lengths) - 1)], info.get("POS2", info.get("END", "."))
    if length != "." and (len(lengths) > 1 or end == "."):
        return position + abs(int(length))
    return None if end == "." else int(end)


def _doubt(info: dict[str, str], key: str, precise: bool) -> tuple[int, int]:
    """Callers differ in which end of a microhomology they give, so it counts both ways unless the interval says."""
    if info.get(key, ".").strip(".,"):
        low, high = (round(float(bound)) for bound in info[key].split(",")[:2])
        if precise or (low, high) != (0, 0):
            return abs(low), abs(high)
    if not precise:
        return _IMPRECISE, _IMPRECISE
    stated = info.get("HOMLEN", "").partition(",")[0]
    homology = int(stated) if stated.isdecimal() else len(info.get("HOMSEQ", "").partition(",")[0].strip("."))
    return homology, homology


def _absent(cells: list[str], header: list[str], allele: int) -> frozenset[str]:
    if len(header) <= _FIXED_COLUMNS + 1 or not cells[_FIXED_COLUMNS].startswith("GT"):
        return frozenset()
    genotypes = (re.split(r"[/|]", cell.partition(":")[0]) for cell in cells[_FIXED_COLUMNS + 1 :])
    return frozenset(
        sample
        for sample, called in zip(header[_FIXED_COLUMNS + 1 :], genotypes, strict=False)
        if "." not in called and str(allele) not in called
    )
