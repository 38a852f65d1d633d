"""The panels of genes and bands."""

from __future__ import annotations

from typing import NamedTuple

from matplotlib.axes import Axes

from cpstream.finished.plot import style
from cpstream.finished.plot.view import View
from cpstream.finished.rows import GeneRow
from cpstream.writers.names import one_line

LETTER = 0.0078  # the width of a small letter, as a share of a panel's
_MOST_ROWS = 4
_MOST_WITH_EXONS = 60
_STAINS = {"gneg": "white", "gpos25": "#cfd4da", "gpos50": "#9aa3ad", "gpos75": "#6a747f", "gpos100": "#39424c"}
_CENTROMERE, _OTHER_STAIN = "#b5524a", "#b9c4d6"


class Place(NamedTuple):
    gene: GeneRow
    label: str
    middle: float  # of the label
    left: float  # of all that is drawn
    right: float


def arrange_genes(view: View) -> list[list[Place]]:
    """Rows with room for each name. The chosen gene goes first, then those that an end breaks; some may not fit."""
    stretch = view.stretches[0]
    letter = LETTER * (stretch.end - stretch.start)
    rows: list[list[Place]] = []

    def priority(gene: GeneRow) -> tuple[bool, bool, bool, int]:
        return gene != view.chosen, (gene.p_broken or 0) < 0.5, not _is_hit(gene), gene.start - gene.end

    for gene in sorted(view.genes, key=priority):
        label = {"+": "{} →", "-": "← {}"}.get(gene.strand, "{}").format(one_line(gene.gene))
        start, end, half = max(gene.start, stretch.start), min(gene.end, stretch.end), letter * (len(label) + 1) / 2
        middle = min(max((start + end) / 2, stretch.start + half), stretch.end - half)
        place = Place(gene, label, middle, min(start, middle - half), max(end, middle + half))
        for row in rows:
            if all(other.left > place.right + letter or other.right < place.left - letter for other in row):
                row.append(place)
                break
        else:
            if len(rows) < _MOST_ROWS:
                rows.append([place])
    return rows


def draw_genes(axes: Axes, view: View, rows: list[list[Place]]) -> None:
    """Genes that an event probably touches are green. Those without room for a name are ticks along the foot."""
    for depth, row in enumerate(rows):
        for gene, label, middle, *_ in row:
            colour, y = style.GENE if _is_hit(gene) else style.OTHER_GENE, depth + 0.3
            exons = list(zip(gene.exon_starts, gene.exon_ends, strict=True))
            if not exons or len(view.genes) > _MOST_WITH_EXONS:
                exons = [(gene.start, gene.end)]
            axes.plot([gene.start, gene.end], [y, y], color=colour, lw=0.9, solid_capstyle="butt")
            axes.broken_barh([(start, end - start) for start, end in exons], (y - 0.17, 0.34), color=colour, lw=0.6)
            ink = colour if _is_hit(gene) else style.FAINT
            axes.text(middle, y + 0.23, label, color=ink, size=7.5, style="italic", ha="center", va="top", clip_on=True)
    named = {place.gene for row in rows for place in row}
    crowded = [gene for gene in view.genes if gene not in named]
    colours = [style.GENE if _is_hit(gene) else style.OTHER_GENE for gene in crowded]
    style.shade(axes, [(gene.start, gene.end) for gene in crowded], (0, 0.05), color=colours, lw=0.3)
    axes.set(ylim=(len(rows) + 0.3 * bool(crowded), 0), yticks=[])
    axes.set_ylabel("genes" if view.has_all_genes else "genes\nat events")
    axes.spines[["left", "bottom"]].set_visible(False)
    axes.tick_params(axis="x", length=0)


def _is_hit(gene: GeneRow) -> bool:
    return gene.p_touched >= 0.5


def draw_bands(axes: Axes, view: View) -> None:
    stretch = view.stretches[0]
    bands = [band for band in view.bands if band.end > stretch.start and band.start < stretch.end]
    colours = [_CENTROMERE if band.stain == "acen" else _STAINS.get(band.stain or "", _OTHER_STAIN) for band in bands]
    style.shade(axes, [(band.start, band.end) for band in bands], color=colours, lw=0)
    for band in bands:
        start, end, name = max(band.start, stretch.start), min(band.end, stretch.end), one_line(band.band or "")
        if end - start > LETTER * (stretch.end - stretch.start) * (len(name) + 0.5):
            ink = "white" if band.stain in ("gpos75", "gpos100", "acen") else style.INK
            axes.text((start + end) / 2, 0.45, name, color=ink, size=7.5, ha="center", va="center")
    axes.set(ylim=(0, 1), yticks=[])
    axes.spines[:].set(visible=True, color=style.DOT)
