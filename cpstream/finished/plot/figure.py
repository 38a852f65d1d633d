"""The figure: data and levels above, the posterior and the intervals below."""

from __future__ import annotations

import warnings
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from cpstream.finished.plot.view import Stretch, View
from cpstream.finished.runs import Track
from cpstream.signals import Floats
from cpstream.writers.intervals import WEAK_EVIDENCE
from cpstream.writers.names import one_line

_DOT, _LEVEL, _MEAN, _POSTERIOR = "#8794a3", "#1c2530", "#1f68c1", "#c97500"
_INTERVAL, _WEAK_INTERVAL, _BAND = "#fbdfa9", "#d9dde2", "#f4f6f8"
_MOST_VECTOR_DOTS = 5_000
_OFF_SCALE = 0.002  # the share of dots at each end that may rest on the edge
_GENOME_FLOOR = -3.0  # a homozygous deletion or an absent Y would flatten everything else
_SETTINGS: dict[Any, Any] = {
    "text.parse_math": False,  # names are text, even with a $ in them
    "text.usetex": False,
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.use_mathtext": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "cpstream",
    "pdf.fonttype": 42,
}
_UNDATED: dict[str, dict[str, None]] = {".svg": {"Date": None}, ".pdf": {"CreationDate": None}}


def save_figure(view: View, path: Path) -> None:
    with matplotlib.rc_context(_SETTINGS), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        draw(view).savefig(path, dpi=170, metadata=_UNDATED.get(path.suffix.lower()))


def draw(view: View) -> Figure:
    figure = Figure(figsize=(10, 4.8), layout="constrained")
    data, posterior = figure.subplots(2, sharex=True, height_ratios=(5, 2))
    stretches = view.stretches
    # Chromosomes lie end to end; the first keeps its own coordinates.
    edges = stretches[0].start + np.cumsum([0, *(part.end - part.start for part in stretches)])
    shifts = edges[:-1] - [part.start for part in stretches]

    _draw_data(data, stretches, shifts, view.run.unit)
    _draw_posterior(posterior, _joined([part.probability for part in stretches], shifts))
    _draw_intervals(posterior, stretches, shifts)
    data.set_xlim(edges[0], edges[-1])
    if len(stretches) == 1:
        _draw_intervals(data, stretches, shifts)
        _name_breakpoints(data, view)
        _position_axis(posterior, stretches[0])
    else:
        _chromosome_axis((data, posterior), stretches, edges)
    data.set_title(_title(view), loc="left", fontweight="bold", pad=16)
    figure.legend(handles=_legend(view), loc="outside lower center", ncols=6, frameon=False)
    figure.align_ylabels()
    return figure


def _joined(tracks: list[Track], shifts: Floats) -> Track:
    pairs = zip(tracks, shifts, strict=True)
    return Track.joined(Track(part.start + shift, part.end + shift, part.value) for part, shift in pairs)


def _draw_data(axes: Axes, stretches: list[Stretch], shifts: Floats, unit: str) -> None:
    position = np.concatenate([part.position + shift for part, shift in zip(stretches, shifts, strict=True)])
    value = np.concatenate([part.value for part in stretches])
    levels = _joined([_within(part.levels, part) for part in stretches], shifts)
    low, high = _value_range(value, levels.value)
    if unit == "log2 ratio" and len(stretches) > 1 and low < _GENOME_FLOOR < np.median(value):
        low, unit = _GENOME_FLOOR, f"{unit}, cut off at {_GENOME_FLOOR:g}"
        levels = levels._replace(value=levels.value.clip(low))
    many = len(value) > _MOST_VECTOR_DOTS
    size = np.clip(70 / np.sqrt(len(value) + 1), 1.3, 4.5)
    axes.plot(position, value.clip(low, high), "o", color=_DOT, ms=size, mew=0, alpha=0.7, rasterized=many)
    if mean := _shown_mean(stretches):
        axes.plot(*_steps(mean, gap_value=np.nan), color=_MEAN, lw=0.9)
    axes.hlines(levels.value, levels.start, levels.end, color=_LEVEL, lw=1.8, capstyle="projecting", zorder=3)
    # A level narrower than a pixel would vanish.
    axes.plot((levels.start + levels.end) / 2, levels.value, "s", color=_LEVEL, ms=1.8, mew=0)
    margin = (high - low) * 0.02
    axes.set(ylim=(low - margin, high + margin), ylabel=unit)


def _shown_mean(stretches: list[Stretch]) -> Track | None:
    """Over several chromosomes it would only hide the levels."""
    return stretches[0].mean if len(stretches) == 1 and len(stretches[0].mean.value) else None


def _within(track: Track, stretch: Stretch) -> Track:
    start, end = track.start.clip(stretch.start), track.end.clip(max=stretch.end)
    return Track(start, end, track.value).take(start < end)


def _value_range(value: Floats, levels: Floats) -> tuple[float, float]:
    bulk = np.quantile(value, [_OFF_SCALE, 1 - _OFF_SCALE], method="nearest") if len(value) else value
    held = np.concatenate([bulk, levels, [0.0]])
    margin = (np.ptp(held) or 1) * 0.08
    return held.min() - margin, held.max() + margin


def _steps(track: Track, gap_value: float) -> tuple[Floats, Floats]:
    """A track's outline, which falls to `gap_value` between intervals that do not touch."""
    apart = np.append(track.start[1:] > track.end[:-1], True)[: len(track.start)]
    x = np.column_stack([track.start, track.start, track.end, track.end]).astype(float)
    outside = np.full(len(apart), gap_value)
    y = np.column_stack([outside, track.value, track.value, outside])
    kept = np.column_stack([np.roll(apart, 1), np.ones((len(apart), 2), bool), apart])
    return x[kept], y[kept]


def _draw_posterior(axes: Axes, probability: Track) -> None:
    top = probability.value.max(initial=0) or 1
    visible = probability.value > top * 1e-4
    x, y = _steps(probability.take(visible), gap_value=0)
    # The outline keeps a single gap visible at any scale.
    axes.fill_between(x, y, color=_POSTERIOR, lw=0.8, rasterized=len(x) > 20 * _MOST_VECTOR_DOTS)
    axes.set(ylim=(0, top * 1.08), ylabel="posterior")


def _draw_intervals(axes: Axes, stretches: list[Stretch], shifts: Floats) -> None:
    rows = [(row, shift) for part, shift in zip(stretches, shifts, strict=True) for row in part.breakpoints]
    colours = [_WEAK_INTERVAL if row.evidence < WEAK_EVIDENCE else _INTERVAL for row, _ in rows]
    _shade(axes, [(row.start + shift, row.end + shift) for row, shift in rows], color=colours, lw=0.5, zorder=0.5)


def _shade(axes: Axes, spans: list[tuple[float, float]], **style: object) -> None:
    boxes = [[(start, 0), (start, 1), (end, 1), (end, 0)] for start, end in spans]
    shading = PolyCollection(boxes, transform=axes.get_xaxis_transform())
    shading.update(style)
    axes.add_collection(shading, autolim=False)


def _name_breakpoints(axes: Axes, view: View) -> None:
    """As many as have room, the chosen one first."""
    [stretch] = view.stretches
    room = (stretch.end - stretch.start) * 0.04
    taken: list[float] = []
    for row in sorted(stretch.breakpoints, key=lambda row: row != view.chosen):
        x = min(max(row.peak, stretch.start), stretch.end)
        if all(abs(x - other) >= room for other in taken):
            taken.append(x)
            axes.text(x, 1.01, row.name, transform=axes.get_xaxis_transform(), ha="center", va="bottom", size=8)


def _position_axis(axes: Axes, stretch: Stretch) -> None:
    megabases = stretch.end - stretch.start >= 2e6
    axes.xaxis.set_major_locator(MaxNLocator(7, steps=[1, 2, 5, 10], integer=True))
    axes.xaxis.set_major_formatter(lambda x, _: f"{x / 1e6:g}" if megabases else f"{x:,.0f}")
    name = one_line(stretch.chrom if len(stretch.chrom) > 2 else f"chromosome {stretch.chrom}")
    axes.set_xlabel(f"position on {name} ({'Mb' if megabases else 'bp'})")


def _chromosome_axis(panels: tuple[Axes, Axes], stretches: list[Stretch], edges: Floats) -> None:
    for axes in panels:
        _shade(axes, list(zip(edges[1:-1:2], edges[2::2], strict=True)), color=_BAND, lw=0, zorder=0)
        axes.tick_params(axis="x", length=0)
    letter = (edges[-1] - edges[0]) * 0.008  # about the width of one
    labels, free = {}, -np.inf
    for part, middle in zip(stretches, (edges[:-1] + edges[1:]) / 2, strict=True):
        name = one_line(part.chrom.removeprefix("chr") if len(stretches) > 8 else part.chrom)
        if middle - letter * len(name) / 2 >= free and part.end - part.start >= letter / 2:
            labels[middle], free = name, middle + letter * (len(name) + 1) / 2
    panels[1].set_xticks(list(labels), list(labels.values()))
    panels[1].set_xlabel("chromosome")


def _title(view: View) -> str:
    sample, point, first = one_line(view.run.sample), view.chosen, view.stretches[0]
    if point:
        place = f"{one_line(point.chrom)}:{point.start + 1:,}-{point.end:,}"
        basis = " (from BAF alone)" if point.support == "baf" else ""
        return f"{sample}, {point.name}: {place}, evidence {point.evidence:.3f}{basis}"
    if len(view.stretches) > 1:
        return sample
    return f"{sample}, {one_line(first.chrom)}:{first.start + 1:,}-{first.end:,}"


def _legend(view: View) -> list[Line2D | Patch]:
    block = max(part.block for part in view.stretches)
    dots = "data" if block == 1 else f"data (means of up to {block:,})"
    entries: list[Line2D | Patch] = [
        Line2D([], [], color=_DOT, marker="o", ms=4, lw=0, label=dots),
        Line2D([], [], color=_LEVEL, lw=1.8, label="fitted level"),
    ]
    if _shown_mean(view.stretches):
        entries.append(Line2D([], [], color=_MEAN, lw=0.9, label="posterior mean"))
    entries.append(Patch(color=_INTERVAL, label=f"{100 * view.run.level:g}% interval"))
    if any(row.evidence < WEAK_EVIDENCE for part in view.stretches for row in part.breakpoints):
        entries.append(Patch(color=_WEAK_INTERVAL, label=f"interval, evidence below {WEAK_EVIDENCE:g}"))
    return entries
