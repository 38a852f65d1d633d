"""Puts the page, its style, its scripts and the run's data into one file."""

from __future__ import annotations

import base64
import hashlib
import math
from importlib.resources import files
from pathlib import Path
from string import Template

from cpstream.results import Result, RunInfo
from cpstream.writers.base import Writer
from cpstream.writers.intervals import WEAK_EVIDENCE
from cpstream.writers.names import BreakpointNames
from cpstream.writers.report.dots import Dots
from cpstream.writers.report.prose import run_markup
from cpstream.writers.report.rows import FIELDS, MEASURES, Rows, as_json

_SCRIPTS = ("text.js", "data.js", "figure.js", "tracks.js", "views.js", "table.js", "lists.js", "detail.js", "main.js")


class ReportWriter(Writer):
    """An offline HTML page with the genome at a glance, and every event and breakpoint close up."""

    suffix = ".report.html"

    def __init__(self, folder: Path, run: RunInfo) -> None:
        super().__init__(folder, run)
        self._names = BreakpointNames()
        self._genome_length = sum(run.lengths.values())
        self._dots = Dots()
        self._rows = Rows()

    def write(self, result: Result) -> None:
        views = self._dots.add(result, self.run.lengths[result.chrom] / self._genome_length)
        self._rows.add(result, self._names.assign(result), views)

    def close(self) -> None:
        style, script = _asset("style.css"), "\n".join(map(_asset, _SCRIPTS))
        page = Template(_asset("page.html")).substitute(
            run_markup(self.run),
            policy=f"default-src 'none'; base-uri 'none'; style-src {_digest(style)}; script-src {_digest(script)}",
            style=style,
            script=script,
            data=self._data().replace("<", "\\u003c"),  # with no "<" in it, nothing in the data can end its element
        )
        self.path.write_text(page, encoding="utf-8")

    def _data(self) -> str:
        neutral = self.run.qc.get("neutral_level")
        run = {
            "level": self.run.level,
            "unit": self.run.unit,
            "neutral": neutral if neutral is not None and math.isfinite(neutral) else None,
            "confident": WEAK_EVIDENCE,
            "has_genes": bool(self.run.options.get("genes")),
            "fields": FIELDS,
            "measures": MEASURES,
            "packed": self._rows.packed(),
            "dots": self._dots.packed(),
        }
        return f'{as_json(run).removesuffix("}")},"chromosomes":{self._rows.chromosomes()}}}'


def _asset(name: str) -> str:
    return files(__package__).joinpath(name).read_text(encoding="utf-8")


def _digest(source: str) -> str:
    """How a content security policy admits one inline script or style, and no other."""
    return f"'sha256-{base64.b64encode(hashlib.sha256(source.encode()).digest()).decode()}'"
