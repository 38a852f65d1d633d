"""UCSC's cytoBand table."""

from __future__ import annotations

import os
import re
from itertools import pairwise

from cpstream.errors import InputError
from cpstream.readers.annotation.lines import rows
from cpstream.readers.source import Source

Band = tuple[int, int, str, str]  # start, end, name and stain

_NAME = re.compile(r"[\w.]*")
_STAIN = re.compile(r"gneg|gpos\d*|acen|gvar|stalk|")
_REMEDY = "give --bands UCSC's cytoBand.txt.gz, with chromosome, start, end, band and stain"


def read_bands(path: str | os.PathLike[str]) -> dict[str, tuple[Band, ...]]:
    """For each chromosome, its bands in order. Contigs that have no named band are left out."""
    source = Source(path)
    found: dict[str, list[Band]] = {}
    for place, (number, cells) in enumerate(rows(source)):
        chrom, start, end, name, stain = [*cells, "", "", "", ""][:5]
        if place == 0 and "start" in start.lower():
            continue
        placed = start.isdecimal() and end.isdecimal() and int(start) < int(end) < 2**32
        if not (placed and _NAME.fullmatch(name) and _STAIN.fullmatch(stain)):
            raise InputError(f"{source.name}, line {number}: this is not a band; {_REMEDY}")
        if name:
            found.setdefault(chrom, []).append((int(start), int(end), name, stain))
    if not found:
        raise InputError(f"{source.name} names no band; {_REMEDY}")
    for chrom, bands in found.items():
        for left, right in pairwise(sorted(bands)):
            if right[0] < left[1]:
                raise InputError(f"{source.name}: {left[2]} and {right[2]} overlap on {chrom}; {_REMEDY}")
    return {chrom: tuple(sorted(bands)) for chrom, bands in found.items()}
