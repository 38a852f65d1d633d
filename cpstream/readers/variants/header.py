"""The header of a VCF or BCF file."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field

from cpstream.errors import InputError

_DEFINITION = re.compile(r"##(contig|FORMAT|INFO|FILTER)=<(.*)>")
_ATTRIBUTE = re.compile(r'\s*([^=,]+)=("(?:[^"\\]|\\.)*"|[^,]*),?')
_SOMATIC = re.compile(r"##source=\W?(mutect|muse|tnscope|tnhaplotyper)|##content=strelka somatic", re.IGNORECASE)
FIXED_COLUMNS = 9


@dataclass
class Header:
    samples: list[str] = field(default_factory=list)
    lengths: dict[str, int] = field(default_factory=dict)
    formats: dict[str, str] = field(default_factory=dict)  # key -> type
    sizes: dict[str, str] = field(default_factory=dict)  # FORMAT key -> its Number
    somatic: bool = False  # a somatic caller wrote it, and was not asked for the germline sites
    structural: bool = False  # it defines SVTYPE or SVLEN
    # The numbers by which BCF records name contigs, and FILTER, INFO and FORMAT keys.
    contig_numbers: dict[str, int] = field(default_factory=dict)
    key_numbers: dict[str, int] = field(default_factory=lambda: {"PASS": 0})

    def define(self, kind: str, attributes: dict[str, str]) -> None:
        name, stated = attributes.get("ID", ""), attributes.get("IDX", "")
        numbers = self.contig_numbers if kind == "contig" else self.key_numbers
        numbers.setdefault(name, int(stated) if _is_number(stated) else len(numbers))
        if kind == "FORMAT":
            self.formats.setdefault(name, attributes.get("Type", ""))
            self.sizes.setdefault(name, attributes.get("Number", "."))
        elif kind == "contig" and _is_number(length := attributes.get("length", "")) and int(length):
            self.lengths.setdefault(name, int(length))


def parse_header(lines: Iterable[str], name: str) -> Header:
    """Reads up to the line of column names, and no further."""
    header, has_germline = Header(), False
    for line in map(str.strip, lines):
        if definition := _DEFINITION.fullmatch(line):
            header.define(definition[1], dict(_ATTRIBUTE.findall(definition[2])))
            header.structural |= definition[2].startswith(("ID=SVTYPE,", "ID=SVLEN,"))
        elif line.startswith("#CHROM"):
            header.samples = _samples(line, name)
            header.somatic &= not has_germline
            return header
        elif line and not line.startswith("#"):
            break
        else:
            header.somatic |= _SOMATIC.match(line) is not None
            has_germline |= "--genotype-germline-sites true" in line
    raise InputError(f"{name} has no #CHROM line before its records; restore its header")


def _is_number(text: str) -> bool:
    return text.isdecimal() and len(text) < 19


def _samples(line: str, name: str) -> list[str]:
    if not line.startswith("#CHROM\t"):
        raise InputError(f"{name}: the #CHROM line is not separated by tabs; save the file with tabs")
    samples = line.split("\t")[FIXED_COLUMNS:]
    if not samples:
        raise InputError(f"{name} lists sites but no samples; give a VCF with FORMAT/LRR, DP or AD")
    sample, count = Counter(samples).most_common(1)[0]
    if count > 1:
        raise InputError(f"{name} names the sample '{sample}' {count} times; rename them with bcftools reheader")
    return samples
