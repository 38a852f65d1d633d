"""One output per module, each consuming Results. This module stays light: the command line imports it."""

from __future__ import annotations

from cpstream.errors import UsageError
from cpstream.runtime import registry

BUILT_IN: dict[str, str] = {
    "prob": "cpstream.writers.tracks:ProbabilityWriter",
    "intervals": "cpstream.writers.intervals:IntervalWriter",
    "breakpoints": "cpstream.writers.breakpoints:BreakpointWriter",
    "events": "cpstream.writers.events:EventWriter",
    "genes": "cpstream.writers.genes:GeneWriter",
    "bands": "cpstream.writers.bands:BandWriter",
    "unreliable": "cpstream.writers.unreliable:UnreliableWriter",
    "mean": "cpstream.writers.tracks:MeanWriter",
    "signal": "cpstream.writers.tracks:SignalWriter",
    "baf": "cpstream.writers.baf:BafWriter",
    "seg": "cpstream.writers.seg:SegWriter",
    "vcf": "cpstream.writers.vcf:VcfWriter",
    "json": "cpstream.writers.record:RecordWriter",
    "multiqc": "cpstream.writers.multiqc:MultiQcWriter",
    "report": "cpstream.writers.report:ReportWriter",
    "session": "cpstream.writers.session:SessionWriter",
    "hub": "cpstream.writers.hub:HubWriter",
    "draws": "cpstream.writers.draws:DrawWriter",
}

# The outputs that an IGV session can show.
TRACKS = ("signal", "mean", "prob", "intervals", "seg", "vcf")


def choose_outputs(
    asked: tuple[str, ...] | None, *, genome: str | None, draws: bool, genes: bool = False, bands: bool = False
) -> tuple[str, ...]:
    """The writers to use, built-in ones first. In `asked`, "default" stands for the default set."""
    possible = {"hub": bool(genome), "draws": draws, "genes": genes, "bands": bands}
    default = [name for name in BUILT_IN if possible.get(name, True)]
    if asked is None:
        return tuple(default)
    names = dict.fromkeys(name for word in asked for name in (default if word == "default" else [word]))
    plugins = [name for name in names if name not in BUILT_IN]
    unknown = [name for name in plugins if name not in registry.available("writers")]
    if unknown or not names:
        fault = f"there is no output named '{unknown[0]}'" if unknown else "no output is named"
        raise UsageError(f"--outputs: {fault}; choose from default, {', '.join(registry.available('writers'))}")
    if "hub" in names and not genome:
        raise UsageError("--outputs hub needs the UCSC assembly's name: add --genome, as in --genome hg38")
    if "draws" in names and not draws:
        raise UsageError("--outputs draws needs the number of joint samples: add --draws, as in --draws 1000")
    if "genes" in names and not genes:
        raise UsageError("--outputs genes needs the genes' places: add --genes, as in --genes refGene.txt.gz")
    if "bands" in names and not bands:
        raise UsageError("--outputs bands needs the bands' places: add --bands, as in --bands cytoBand.txt.gz")
    if draws and "draws" not in names:
        raise UsageError("--draws would write nothing: add draws to --outputs")
    if "session" in names and names.keys().isdisjoint(TRACKS):
        raise UsageError(f"--outputs session needs a track to show: add one of {', '.join(TRACKS)}")
    return (*(name for name in BUILT_IN if name in names), *plugins)
