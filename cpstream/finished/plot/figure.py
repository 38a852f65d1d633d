"""The figure: data and levels, then BAF, the posterior, genes and bands, each where the run has them."""

from __future__ import annotations

import warnings
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from cpstream.finished.plot import labels, style
from cpstream.finished.plot.features import arrange_genes, draw_bands, draw_genes
from cpstream.finished.plot.view import Stretch, View
from cpstream.finished.runs import Track
from cpstream.signals import Floats
from cpstream.writers.intervals import WEAK_EVIDENCE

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
    "hatch.linewidth": 0.5,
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
    stretches, gene_rows = view.stretches, arrange_genes(view)
    inches = {
        "data": 2.5,
        "baf": 1.1 * any(len(part.baf.value) for part in stretches),
        "posterior": 0.9,
        "genes": 0.36 * len(gene_rows),
        "bands": 0.2 * bool(view.bands),
    }
    inches = {name: height for name, height in inches.items() if height}
    figure = Figure(figsize=(10, 1.6 + sum(inches.values())), layout="constrained")
    stack = figure.subplots(len(inches), sharex=True, height_ratios=list(inches.values()))
    panels: dict[str, Axes] = dict(zip(inches, stack, strict=True))
    graphs = [panels[name] for name in ("data", "baf", "posterior") if name in panels]
    # Chromosomes lie end to end; the first keeps its own coordinates.
    edges = stretches[0].start + np.cumsum([0, *(part.end - part.start for part in stretches)])
    shifts = edges[:-1] - [part.start for part in stretches]

    _draw_data(panels["data"], stretches, shifts, view.run.unit)
    if view.run.neutral_level is not None:
        panels["data"].axhline(view.run.neutral_level, color=style.FAINT, lw=0.7, dashes=(5, 5))
    if "baf" in panels:
        _draw_baf(panels["baf"], _joined([part.baf for part in stretches], shifts))
    _draw_posterior(panels["posterior"], _joined([part.probability for part in stretches], shifts))
    if "genes" in panels:
        draw_genes(panels["genes"], view, gene_rows)
    if "bands" in panels:
        draw_bands(panels["bands"], view)
    for name, axes in panels.items():
        if name == "posterior" or (len(stretches) == 1 and name != "bands"):
            _draw_intervals(axes, stretches, shifts)
    _draw_events(panels["data"], stretches, shifts)
    for axes in graphs:
        _draw_unreliable(axes, stretches, shifts)
    panels["data"].set_xlim(edges[0], edges[-1])
    if len(stretches) == 1:
        labels.name_events(panels["data"], view)
        labels.name_breakpoints(panels["posterior"], view)
        labels.position_axis(stack[-1], stretches[0])
    else:
        for axes in graphs:
            style.shade(axes, list(zip(edges[1:-1:2], edges[2::2], strict=True)), color=style.STRIPE, lw=0, zorder=0)
            axes.tick_params(axis="x", length=0)
        labels.chromosome_axis(stack[-1], stretches, edges)
    _add_headings(figure, panels["data"], view)
    return figure


def _add_headings(figure: Figure, top: Axes, view: View) -> None:
    subtitle = labels.subtitle(view)
    top.set_title(labels.title(view), loc="left", fontweight="bold", pad=32 if subtitle else 18)
    if subtitle:
        top.annotate(subtitle, (0, 1), (0, 19), "axes fraction", "offset points", color=style.FAINT)
    entries = labels.legend(view, with_mean=_shown_mean(view.stretches) is not None)
    columns = len(entries) if len(entries) <= 7 else (len(entries) + 1) // 2
    figure.legend(handles=entries, loc="outside lower center", ncols=columns, frameon=False, columnspacing=1.4)
    figure.align_ylabels()


def _joined(tracks: list[Track], shifts: Floats) -> Track:
    pairs = zip(tracks, shifts, strict=True)
    return Track.joined(Track(part.start + shift, part.end + shift, part.value) for part, shift in pairs)


def _draw_data(axes: Axes, stretches: list[Stretch], shifts: Floats, unit: str) -> None:
    position = np.concatenate([part.position + shift for part, shift in zip(stretches, shifts, strict=True)])
    value = np.concatenate([part.value for part in stretches])
    levels = _joined([_within(part.levels, part) for part in stretches], shifts)
    length = sum(part.end - part.start for part in stretches)
    sets_scale = (levels.end - levels.start > _OFF_SCALE * length) | (len(stretches) == 1)
    sets_scale |= _within_a_copy(levels.value, value, unit)
    low, high = _value_range(value, levels.value[sets_scale])
    if unit == "log2 ratio" and len(stretches) > 1 and low < _GENOME_FLOOR < np.median(value):
        low, unit = _GENOME_FLOOR, f"{unit}, cut off at {_GENOME_FLOOR:g}"
    levels = levels._replace(value=levels.value.clip(low, high))
    _draw_dots(axes, position, value.clip(low, high))
    if mean := _shown_mean(stretches):
        axes.plot(*_steps(mean, gap_value=np.nan), color=style.MEAN, lw=0.7)
    colours = [colour for part in stretches for colour in _level_colours(part)]
    # Projecting ends keep a level narrower than a pixel from vanishing.
    ends = np.maximum(levels.end, levels.start + length * 1e-4)
    axes.hlines(levels.value, levels.start, ends, colors=colours, lw=2, capstyle="projecting", snap=False, zorder=3)
    margin = (high - low) * 0.02
    axes.set(ylim=(low - margin, high + 3 * margin), ylabel=unit)  # events are marked along the top


def _draw_dots(axes: Axes, position: Floats, value: Floats) -> None:
    size, many = np.clip(70 / np.sqrt(len(value) + 1), 1.3, 4.5), len(value) > _MOST_VECTOR_DOTS
    axes.plot(position, value, "o", color=style.DOT, ms=size, mew=0, alpha=0.45 if many else 0.7, rasterized=many)


def _draw_baf(axes: Axes, baf: Track) -> None:
    _draw_dots(axes, baf.start.astype(float), baf.value)
    axes.set(ylim=(-0.06, 1.06), yticks=(0, 0.5, 1), ylabel="BAF")


def _level_colours(stretch: Stretch) -> list[Any]:
    levels, events = _within(stretch.levels, stretch), stretch.events
    middles = (levels.start + levels.end) / 2
    before = np.searchsorted([event.start for event in events], middles, "right") - 1
    return [
        style.event_colour(events[k]) if k >= 0 and middle <= events[k].end else style.INK
        for k, middle in zip(before, middles, strict=True)
    ]


def _shown_mean(stretches: list[Stretch]) -> Track | None:
    """Over several chromosomes it would only hide the levels."""
    return stretches[0].mean if len(stretches) == 1 and len(stretches[0].mean.value) else None


def _within(track: Track, stretch: Stretch) -> Track:
    start, end = track.start.clip(stretch.start), track.end.clip(max=stretch.end)
    return Track(start, end, track.value).take(start < end)


def _within_a_copy(levels: Floats, value: Floats, unit: str) -> NDArray[np.bool_]:
    """From half to twice the usual level. Resting on the edge, such an event would look like a mosaic."""
    usual = np.median(value) if len(value) else 0.0
    return np.abs(levels - usual) <= 1.2 if unit == "log2 ratio" else levels <= 2.3 * usual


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
    axes.fill_between(x, y, color=style.POSTERIOR, lw=0.8, rasterized=len(x) > 20 * _MOST_VECTOR_DOTS)
    axes.set(ylim=(0, top * 1.08), ylabel="posterior")


def _draw_intervals(axes: Axes, stretches: list[Stretch], shifts: Floats) -> None:
    rows = [(row, shift) for part, shift in zip(stretches, shifts, strict=True) for row in part.breakpoints]
    colours = [style.WEAK_INTERVAL if row.evidence < WEAK_EVIDENCE else style.INTERVAL for row, _ in rows]
    style.shade(axes, [(row.start + shift, row.end + shift) for row, shift in rows], color=colours, lw=0.5, zorder=0.5)


def _draw_events(axes: Axes, stretches: list[Stretch], shifts: Floats) -> None:
    rows = [(row, shift) for part, shift in zip(stretches, shifts, strict=True) for row in part.events]
    spans = [(row.start + shift, row.end + shift) for row, shift in rows]
    style.shade(axes, spans, (0.975, 1), color=[style.event_colour(row) for row, _ in rows], lw=0.6, zorder=4)


def _draw_unreliable(axes: Axes, stretches: list[Stretch], shifts: Floats) -> None:
    pairs = zip(stretches, shifts, strict=True)
    spans = [(start + shift, end + shift) for part, shift in pairs for start, end in part.unreliable]
    style.shade(axes, spans, facecolor="none", edgecolor=style.HATCH, hatch="////", lw=0.3, zorder=0.7)
