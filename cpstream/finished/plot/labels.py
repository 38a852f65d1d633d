"""The words of a plot: its title, legend, axis, and the names and reads along the top of its panels."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from cpstream.finished.plot import style
from cpstream.finished.plot.features import LETTER
from cpstream.finished.plot.view import Stretch, View
from cpstream.finished.rows import EventRow, GeneRow, Row
from cpstream.signals import Floats
from cpstream.writers.intervals import WEAK_EVIDENCE
from cpstream.writers.names import one_line
from cpstream.writers.wording import KINDS, copies_text, counted, length_text, locus_text, probability_text


def title(view: View) -> str:
    sample, chosen, first = view.run.sample, view.chosen, view.stretches[0]
    if chosen is None:
        return one_line(
            sample if len(view.stretches) > 1 else f"{sample}, {locus_text(first.chrom, first.start, first.end)}"
        )
    place = locus_text(chosen.chrom, chosen.start, chosen.end)
    if isinstance(chosen, GeneRow):
        return one_line(f"{sample}, {chosen.gene}: {place}")
    if isinstance(chosen, EventRow):
        return one_line(f"{sample}, {chosen.name}: {_event_text(chosen)}, {place}")
    basis = " (from BAF alone)" if chosen.support == "baf" else ""
    return one_line(f"{sample}, {chosen.name}: {place}, evidence {chosen.evidence:.3f}{basis}")


def subtitle(view: View) -> str:
    chosen = view.chosen
    if isinstance(chosen, EventRow):
        doubt = "" if chosen.filter == "PASS" else f"filtered as {chosen.filter}"
        copies = copies_text(chosen.copies, chosen.cell_fraction)
        parts = [copies, f"evidence {probability_text(chosen.evidence)}", doubt, chosen.iscn]
        return one_line("; ".join(filter(None, parts)))
    if isinstance(chosen, GeneRow):
        if chosen.event is None:
            return "No event lies on this gene" if view.run.has("events") else ""
        if chosen.p_broken is None or chosen.p_exon is None or chosen.p_whole is None:
            return f"{chosen.event} lies on this gene; for the probabilities, give these --genes to cpstream run"
        broken, exon, whole = map(probability_text, (chosen.p_broken, chosen.p_exon, chosen.p_whole))
        return f"Probability that {chosen.event} breaks it: {broken}; covers an exon: {exon}; covers all of it: {whole}"
    return ""


def _event_text(event: EventRow) -> str:
    return f"{length_text(event.end - event.start)} {KINDS.get(event.type, event.type)}"


def name_events(axes: Axes, view: View) -> None:
    [stretch] = view.stretches
    events = sorted(stretch.events, key=lambda row: (row != view.chosen, row.filter != "PASS", row.start - row.end))
    middles = [(max(row.start, stretch.start) + min(row.end, stretch.end)) / 2 for row in events]
    colours = [style.KIND_COLOURS.get(row.type, style.INK) if row.filter == "PASS" else style.FAINT for row in events]
    _along_top(axes, stretch, zip(middles, (row.name for row in events), colours, strict=True))


def name_breakpoints(axes: Axes, view: View) -> None:
    """With the reads at each, where there is room for them."""
    [stretch] = view.stretches
    rows = sorted(stretch.breakpoints, key=lambda row: (row != view.chosen, -row.evidence))
    named = [(row.peak, row.name, style.INK) for row in rows]
    reads = [(row.peak, "\n".join([row.name, *_reads_lines(row)]), style.READS) for row in rows]
    _along_top(axes, stretch, (full if "\n" in full[1] else bare for full, bare in zip(reads, named, strict=True)))


def _reads_lines(row: Row) -> list[str]:
    counts = [
        counted(count, noun) for count, noun in ((row.split_reads, "split read"), (row.read_pairs, "pair")) if count
    ]
    lines = [", ".join(counts)] if counts else []
    if row.junction is not None:
        lines.append(f"junction {one_line(row.junction)} ({row.junction_probability or 0:.2f})")
    return lines


def _along_top(axes: Axes, stretch: Stretch, labels: Iterable[tuple[float, str, str]]) -> None:
    """As many as have room, in the order given. One of several lines that has none falls back on its first."""
    letter = LETTER * (stretch.end - stretch.start)
    taken: list[tuple[float, float]] = []
    for position, text, colour in labels:
        for words in (text, text.partition("\n")[0]):
            half = letter * (max(map(len, words.split("\n"))) + 1) / 2
            x = min(max(position, stretch.start + half), stretch.end - half)
            if all(abs(x - other) >= half + reach for other, reach in taken):
                taken.append((x, half))
                place = axes.get_xaxis_transform()
                axes.text(x, 1.02, words, transform=place, color=colour, ha="center", va="bottom", size=8)
                break


def position_axis(axes: Axes, stretch: Stretch) -> None:
    megabases = stretch.end - stretch.start >= 2e6
    axes.xaxis.set_major_locator(MaxNLocator(7, steps=[1, 2, 5, 10], integer=True))
    axes.xaxis.set_major_formatter(lambda x, _: f"{x / 1e6:g}" if megabases else f"{x:,.0f}")
    name = one_line(stretch.chrom if len(stretch.chrom) > 2 else f"chromosome {stretch.chrom}")
    axes.set_xlabel(f"position on {name} ({'Mb' if megabases else 'bp'})")


def chromosome_axis(axes: Axes, stretches: list[Stretch], edges: Floats) -> None:
    letter = (edges[-1] - edges[0]) * LETTER
    labels, free = {}, -np.inf
    for part, middle in zip(stretches, (edges[:-1] + edges[1:]) / 2, strict=True):
        name = one_line(part.chrom.removeprefix("chr") if len(stretches) > 8 else part.chrom)
        if middle - letter * len(name) / 2 >= free and part.end - part.start >= letter / 2:
            labels[middle], free = name, middle + letter * (len(name) + 1) / 2
    axes.set_xticks(list(labels), list(labels.values()))
    axes.set_xlabel("chromosome")


def legend(view: View, with_mean: bool) -> list[Line2D | Patch]:
    stretches = view.stretches
    block = max(part.block for part in stretches)
    dots = "data" if block == 1 else f"data (means of up to {block:,})"
    entries: list[Line2D | Patch] = [
        Line2D([], [], color=style.DOT, marker="o", ms=4, lw=0, label=dots),
        Line2D([], [], color=style.INK, lw=1.8, label="fitted level"),
    ]
    if view.run.neutral_level is not None:
        entries.append(Line2D([], [], color=style.FAINT, lw=0.7, dashes=(5, 5), label="neutral"))
    if with_mean:
        entries.append(Line2D([], [], color=style.MEAN, lw=0.7, label="posterior mean"))
    events = [event for part in stretches for event in part.events]
    for kind, colour in style.KIND_COLOURS.items():
        if any(event.type == kind for event in events):
            entries.append(Line2D([], [], color=colour, lw=3, label=KINDS[kind]))
    if any(event.filter != "PASS" for event in events):
        entries.append(Line2D([], [], color=style.INK, alpha=0.25, lw=3, label="pale: filtered"))
    points = [row for part in stretches for row in part.breakpoints]
    if points:
        entries.append(Patch(color=style.INTERVAL, label=f"{100 * view.run.level:g}% interval"))
    if any(row.evidence < WEAK_EVIDENCE for row in points):
        entries.append(Patch(color=style.WEAK_INTERVAL, label=f"interval, evidence below {WEAK_EVIDENCE:g}"))
    if any(part.unreliable for part in stretches):
        entries.append(Patch(facecolor="none", edgecolor=style.HATCH, hatch="////", lw=0, label="unreliable"))
    return entries
