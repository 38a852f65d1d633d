"""The colours of a plot, which are those of the report, and the shading that every panel uses."""

from __future__ import annotations

from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgba

from cpstream.finished.rows import EventRow

DOT, INK, FAINT, MEAN, POSTERIOR, READS = "#8794a3", "#1c2530", "#5d6875", "#4a5563", "#c97500", "#7a3e00"
INTERVAL, WEAK_INTERVAL, STRIPE, HATCH = "#fbdfa9", "#d9dde2", "#f4f6f8", "#c4b5a5"
GENE, OTHER_GENE = "#1d6b57", "#8794a3"
KIND_COLOURS = {"DEL": "#1f68c1", "DUP": "#cf3f2e", "LOH": "#8c4bb8"}
PALE = 0.4  # the opacity of an event that does not pass


def event_colour(event: EventRow) -> tuple[float, float, float, float]:
    return to_rgba(KIND_COLOURS.get(event.type, INK), 1 if event.filter == "PASS" else PALE)


def shade(
    axes: Axes, spans: Sequence[tuple[float, float]], heights: tuple[float, float] = (0, 1), **style: object
) -> None:
    """Boxes between two shares of the panel's height."""
    if not spans:
        return
    low, high = heights
    boxes = [[(start, low), (start, high), (end, high), (end, low)] for start, end in spans]
    shading = PolyCollection(boxes, transform=axes.get_xaxis_transform())
    shading.update(style)
    axes.add_collection(shading, autolim=False)
