"""Puts the page, its style, its scripts and the run's data into one file."""

from __future__ import annotations

import base64
import hashlib
import html
import json
from importlib.resources import files
from pathlib import Path
from string import Template
from typing import Any

from cpstream._version import __version__
from cpstream.results import Result, RunInfo
from cpstream.writers.base import Writer
from cpstream.writers.intervals import WEAK_EVIDENCE
from cpstream.writers.names import BreakpointNames, one_line
from cpstream.writers.report.summary import close_up, overview, rounded

_SCRIPTS = ("data.js", "panel.js", "views.js", "table.js", "main.js")
_POSITIONS = ("start", "end", "peak_start", "peak_end")
_MEASURES = ("mass", "peak_probability", "left_level", "right_level", "evidence", "log10_bayes_factor")
_FIELDS = ("name", "index", "support", *_POSITIONS, *_MEASURES, "dots")


class ReportWriter(Writer):
    """An offline HTML page with the genome at a glance and every breakpoint close up."""

    suffix = ".report.html"

    def __init__(self, folder: Path, run: RunInfo) -> None:
        super().__init__(folder, run)
        self._names = BreakpointNames()
        self._genome_length = sum(run.lengths.values())
        self._chromosomes: list[dict[str, Any]] = []

    def write(self, result: Result) -> None:
        share = self.run.lengths[result.chrom] / self._genome_length
        rows = [_row(result, index, name, share) for index, name in self._names.assign(result).items()]
        self._chromosomes.append(overview(result, share) | {"breakpoints": rows})

    def close(self) -> None:
        style, script = _asset("style.css"), "\n".join(map(_asset, _SCRIPTS))
        page = Template(_asset("page.html")).substitute(
            policy=f"default-src 'none'; base-uri 'none'; style-src {_digest(style)}; script-src {_digest(script)}",
            sample=html.escape(one_line(self.run.sample)),
            style=style,
            script=script,
            # With no "<" in it, nothing in the data can end its element.
            data=json.dumps(self._data(), separators=(",", ":"), allow_nan=False).replace("<", "\\u003c"),
        )
        self.path.write_text(page, encoding="utf-8")

    def _data(self) -> dict[str, Any]:
        run = self.run
        return {
            "version": __version__,
            "input": run.input,
            "genome": run.genome,
            "level": run.level,
            "unit": run.unit,
            "confident": WEAK_EVIDENCE,
            "choices": run.choices,
            "noise": {name: rounded(figure) for name, figure in run.noise.items()},
            "skipped": {reason: int(count) for reason, count in run.skipped.items()},
            "fields": _FIELDS,
            "chromosomes": self._chromosomes,
        }


def _row(result: Result, index: int, name: str, share: float) -> list[Any]:
    point = result.breakpoints[index]
    positions = [int(getattr(point, field)) for field in _POSITIONS]
    measures = [rounded(getattr(point, field)) for field in _MEASURES]
    return [name, index, point.support, *positions, *measures, close_up(result, point, share)]


def _asset(name: str) -> str:
    return files(__package__).joinpath(name).read_text(encoding="utf-8")


def _digest(source: str) -> str:
    """How a content security policy admits one inline script or style, and no other."""
    return f"'sha256-{base64.b64encode(hashlib.sha256(source.encode()).digest()).decode()}'"
