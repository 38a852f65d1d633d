"""An IGV session that opens every track of the run, each drawn to suit it."""

from __future__ import annotations

import logging
import os
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from cpstream.assemblies.contigs import canonical
from cpstream.results import RunInfo
from cpstream.writers import TRACKS
from cpstream.writers.names import one_line
from cpstream.writers.overview import COLOURS, LABELS, OverviewWriter, browser_name
from cpstream.writers.seg import seg_id
from cpstream.writers.staging import SESSION_FILE, owner_mark

log = logging.getLogger("cpstream")

# IGV's name for an assembly, by the length of chromosome 1.
_ASSEMBLIES = {
    247_249_719: "hg18",
    249_250_621: "hg19",
    248_956_422: "hg38",
    248_387_328: "hs1",
    195_471_971: "mm10",
    195_154_279: "mm39",
}
_CLASSES = {"intervals": "track.FeatureTrack", "vcf": "variant.VariantTrack"}
_HEIGHT, _LEAST_HEIGHT = 110, 45  # pixels of a graph


class SessionWriter(OverviewWriter):
    name = SESSION_FILE

    def text(self) -> str:
        session = Element("Session", version="8", locus=self._locus())
        if genome := _genome(self.run):
            session.set("genome", one_line(genome))
        resources = SubElement(session, "Resources")
        panel = SubElement(session, "Panel", name="DataPanel")
        # Calls go last: IGV greys the name of any other track below them.
        for output, run, file in sorted(self.tracks(TRACKS), key=lambda track: track[0] == "vcf"):
            identity = f"{file}_{seg_id(run)}" if output == "seg" else file
            if "/" in identity or "\\" in identity:
                continue  # IGV would take the sample's name for a path, and lose the track
            SubElement(resources, "Resource", path=file)
            name = f"{_label(run)} {LABELS[output]}"
            self._style(SubElement(panel, "Track", id=identity, name=name, visible="true"), output)
        indent(session)
        mark = owner_mark(self.run.stems.values())
        return f'<?xml version="1.0" encoding="UTF-8"?>\n{tostring(session, "unicode")}\n<?{mark}?>\n'

    def _locus(self) -> str:
        if len(self.spans) != 1:
            return "All"
        chrom, start, end = self.spans[0]
        return f"{one_line(chrom)}:{start + 1}-{end}"

    def _style(self, track: Element, output: str) -> None:
        track.set("clazz", f"org.broad.igv.{_CLASSES.get(output, 'track.DataSourceTrack')}")
        if output == "vcf":
            track.attrib.update(featureVisibilityWindow="0", showGenotypes="false")  # 0 is no limit
        if output not in COLOURS:
            return
        low, high = (0, 1) if output == "prob" else self.value_range()
        track.attrib.update(
            color=COLOURS[output],
            altColor=COLOURS[output],
            height=str(max(_HEIGHT // len(self.run.stems), _LEAST_HEIGHT)),
            autoScale="true" if output == "prob" else "false",
            renderer="SCATTER_PLOT" if output == "signal" else "BAR_CHART",
            windowFunction="max" if output == "prob" else "mean",
        )
        SubElement(track, "DataRange", minimum=f"{low:g}", baseline="0", maximum=f"{high:g}", type="LINEAR")


def _label(run: RunInfo) -> str:
    """igv.js reads a track's name as HTML."""
    return run.stem if "<" in run.sample else one_line(run.sample)


def _genome(run: RunInfo) -> str | None:
    """With None, IGV keeps the genome that it has open."""
    seen = next((_ASSEMBLIES.get(length) for name, length in run.lengths.items() if canonical(name) == "1"), None)
    if run.genome:
        if seen and browser_name(run.genome) in set(_ASSEMBLIES.values()) - {seen}:
            log.warning("--genome is %s, but chromosome 1 of %s has the length of %s", run.genome, run.input, seen)
        return os.path.abspath(run.genome) if os.path.isfile(run.genome) else browser_name(run.genome)
    if run.reference:
        return os.path.abspath(run.reference)
    return seen
