"""How findings are put to people: the same words on the terminal, in the report and in plots."""

from __future__ import annotations

KINDS = {"DEL": "loss", "DUP": "gain", "LOH": "LOH"}


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" + ("" if count == 1 else "es" if noun.endswith("s") else "s")


def length_text(bases: int) -> str:
    if bases < 1000:
        return f"{bases} bp"
    return f"{bases / 1e3:.3g} kb" if bases < 999_500 else f"{float(f'{bases / 1e6:.3g}'):g} Mb"


def locus_text(chrom: str, start: int, end: int) -> str:
    """1-based and inclusive, as genome browsers take it."""
    return f"{chrom}:{start + 1:,}-{end:,}"


def probability_text(probability: float) -> str:
    return ">0.999" if probability > 0.999 else f"{probability:.3f}"


def copies_text(copies: int | None, cell_fraction: float | None) -> str:
    """Empty where copies cannot be told. A bare number says that all cells have it."""
    if copies is None:
        return ""
    number = f"{copies} {'copy' if copies == 1 else 'copies'}"
    if cell_fraction is None:
        return f"{number} in ?% of cells"
    return number if cell_fraction >= 0.995 else f"{number} in {cell_fraction:.0%} of cells"
