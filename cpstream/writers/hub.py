"""A UCSC track hub in one file, and the bigBed of intervals that it needs."""

from __future__ import annotations

import html
import re
from collections.abc import Iterator
from pathlib import Path
from urllib.parse import quote

from cpstream._version import __version__
from cpstream.results import Result, RunInfo
from cpstream.writers.bbi import BigBedFile
from cpstream.writers.intervals import bed_rows
from cpstream.writers.names import BreakpointNames, one_line
from cpstream.writers.overview import COLOURS, LABELS, OverviewWriter, browser_name
from cpstream.writers.staging import HUB_FILE, owner_mark

Stanza = dict[str, object]

_FEATURES: Stanza = {"type": "bigBed 9", "visibility": "pack", "itemRgb": "on"}
_PAGE_SUFFIX = ".hub.html"
_PAGE = """\
<!DOCTYPE html>
<meta charset="utf-8">
<title>{sample} · cpstream</title>
<h2>Description</h2>
<p>Copy-number breakpoints of {sample}, found in {input} by cpstream {version}.</p>
<h2>Display conventions</h2>
<ul>
<li><b>signal</b>: the values that were analysed, as {unit}.</li>
<li><b>mean</b>: their posterior mean.</li>
<li><b>prob</b>: the probability of a breakpoint between each two observations.</li>
<li><b>intervals</b>: where each breakpoint lies with a probability of {level:g}%, its most probable place drawn thick.
Red is a step up, blue a step down, and purple a change in allele balance alone. A pale colour means weak evidence.
The score is 1000 times the probability that the breakpoint exists.</li>
</ul>
<h2>Methods</h2>
<p>Positions are the exact posteriors of the constrained hidden Markov model of Luong, Rozenholc and Nuel (2013).</p>
"""


class HubWriter(OverviewWriter):
    """Labels are made of the file stems, as UCSC puts them into its pages."""

    name = HUB_FILE
    suffix = ".intervals.bb"

    @classmethod
    def files(cls, run: RunInfo) -> list[str]:
        return [run.stem + cls.suffix, run.stem + _PAGE_SUFFIX, *super().files(run)]

    def __init__(self, folder: Path, run: RunInfo) -> None:
        super().__init__(folder, run)
        self._names = BreakpointNames()
        self._intervals = BigBedFile(self.path, run.lengths)

    def write(self, result: Result) -> None:
        super().write(result)
        rows = bed_rows(result, self._names)
        self._intervals.add(result.chrom, [(row.start, row.end, "\t".join(map(str, row[3:]))) for row in rows])

    def close(self) -> None:
        self._intervals.close()
        (self.folder / (self.run.stem + _PAGE_SUFFIX)).write_text(_description(self.run), encoding="utf-8")
        super().close()

    def text(self) -> str:
        stanzas = ("".join(f"{key} {value}\n" for key, value in stanza.items()) for stanza in self._stanzas())
        return "\n".join(stanzas) + f"\n# {owner_mark(self.run.stems.values())}\n"

    def _stanzas(self) -> Iterator[Stanza]:
        run = self.run
        subject = run.stem if len(run.stems) == 1 else f"{run.stem} and {len(run.stems) - 1} more"
        yield {
            "hub": f"cpstream_{_identifier(run.stem)}",
            "shortLabel": f"{subject} breakpoints",
            "longLabel": f"Copy-number breakpoints of {subject}, by cpstream",
            "useOneFile": "on",
            "email": "nobody@example.invalid",
            "descriptionUrl": quote(run.stem + _PAGE_SUFFIX),
        }
        yield {"genome": quote(browser_name(run.genome or ""), safe="")}
        for number, (output, sample, file) in enumerate(self.tracks([*COLOURS, "hub"]), 1):
            short = "intervals" if output == "hub" else output
            yield {
                "track": f"t{number}_{_identifier(sample.stem)}_{short}",
                "shortLabel": f"{sample.stem} {short}",
                "longLabel": f"{sample.stem} {LABELS[output]}",
                "priority": number,
                "bigDataUrl": quote(file),
                "html": quote(sample.stem + _PAGE_SUFFIX),
                **(self._graph(output) if output in COLOURS else _FEATURES),
            }

    def _graph(self, output: str) -> Stanza:
        low, high = (0, 1) if output == "prob" else self.value_range()
        return {
            "type": f"bigWig {low:g} {high:g}",
            "visibility": "full",
            "color": COLOURS[output],
            "altColor": COLOURS[output],
            "autoScale": "on" if output == "prob" else "off",
            "alwaysZero": "on",
            "viewLimits": f"{low:g}:{high:g}",
            "maxHeightPixels": "128:64:16",
            "graphTypeDefault": "points" if output == "signal" else "bar",
            "windowingFunction": "maximum" if output == "prob" else "mean",
        }


def _description(run: RunInfo) -> str:
    """One page serves a sample's tracks, and the first sample's serves the hub too."""
    texts = {"sample": run.sample, "input": run.input, "unit": run.unit, "version": __version__}
    return _PAGE.format(level=100 * run.level, **{key: html.escape(one_line(text)) for key, text in texts.items()})


def _identifier(stem: str) -> str:
    return re.sub(r"\W", "_", stem[:60], flags=re.ASCII)
