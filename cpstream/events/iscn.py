"""An event in ISCN's notation for arrays and sequencing, as in arr[GRCh37] 11q14.1(81181640_81194909)x1."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Sequence

from cpstream.assemblies.contigs import canonical
from cpstream.readers.annotation import Band
from cpstream.results import Event


def iscn(event: Event, chrom: str, bands: Sequence[Band], method: str, build: str | None) -> str:
    """`method` is "arr" or "seq"."""
    places = (max(bisect_right(bands, at, key=lambda band: band[0]) - 1, 0) for at in (event.start, event.end - 1))
    names = "".join(dict.fromkeys(bands[place][2] for place in places))
    mosaic = event.cell_fraction is not None and event.cell_fraction < 0.995
    state = f"x{'?' if event.copies is None else event.copies}"
    if event.type == "LOH":
        state += " mos hmz" if mosaic else " hmz"
    fraction = f"[{event.cell_fraction:.2g}]" if mosaic else ""
    if event.copies is not None and event.cell_fraction is None:
        fraction = "[?]"
    prefix = f"{method}[{build}]" if build else method
    return f"{prefix} {canonical(chrom).upper()}{names}({event.start + 1}_{event.end}){state}{fraction}"
