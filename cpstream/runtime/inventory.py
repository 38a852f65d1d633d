"""Describes every installed plugin, and tries each one's import, for `cpstream plugins`."""

from __future__ import annotations

import inspect
from dataclasses import dataclass
from importlib.metadata import EntryPoint, entry_points

from cpstream._version import __version__
from cpstream.runtime import registry

_METHODS = {
    "readers": ("accepts", "read"),
    "segmenters": ("segment",),
    "models": ("fit",),
    "writers": ("files", "write", "close"),
}
# Kept here so that listing the built-in ones does not import Numba.
_SUMMARIES = {
    "readers": {
        "bam": "Read counts from BAM, CRAM or SAM",
        "vcf": "LRR or depth, and allele frequencies, from VCF or BCF",
        "bigwig": "BigWig, binned or per base",
        "wiggle": "Wiggle, with fixed or variable steps",
        "table": "bedGraph, and tables from arrays, CNVkit, GATK, mosdepth and others",
    },
    "segmenters": {
        "exact": "The best segmentation under a penalty, or for a number of segments",
        "greedy": "The paper's greedy least squares with Viterbi refinement",
        "levels": "A hidden chain of recurring levels and waves, as in a run's default",
        "cbs": "Circular binary segmentation",
    },
    "models": {
        "normal": "Normal noise with one variance",
        "student-t": "Heavy-tailed noise, for log-ratios with outliers",
        "poisson": "Counts",
        "negative-binomial": "Overdispersed counts",
    },
    "writers": {
        "prob": "BigWig of the probability of a breakpoint in each gap",
        "intervals": "BED of each breakpoint's interval",
        "breakpoints": "Table of breakpoints, with levels and evidence",
        "events": "Table of gains, losses and LOH, with copies, genes and bands",
        "genes": "Table of the genes at events, with the probability that each is hit",
        "bands": "Table of the cytobands, for plots",
        "unreliable": "BED of the regions of erratic signal",
        "mean": "BigWig of the posterior mean",
        "signal": "BigWig of the analysed values",
        "baf": "BigWig of the allele frequencies",
        "seg": "SEG of the most probable segmentation",
        "vcf": "Indexed VCF of gains and losses, with CIPOS and CIEND",
        "json": "Record of the options, choices, noise and what was skipped",
        "multiqc": "Summary of quality and events, for MultiQC",
        "report": "Offline HTML page with every breakpoint close up",
        "session": "IGV session",
        "hub": "UCSC track hub",
        "draws": "Table of joint samples from the posterior",
    },
}


@dataclass(frozen=True)
class Listing:
    name: str
    package: str
    remark: str  # what it does, or why it cannot be used


def inventory(kind: str) -> list[Listing]:
    own = [Listing(name, f"cpstream {__version__}", _SUMMARIES[kind][name]) for name in registry.built_in(kind)]
    installed = [Listing(entry.name, _package(entry), _remark(kind, entry)) for entry in registry.installed(kind)]
    return own + installed + _for_other_versions(kind)


def _package(entry: EntryPoint) -> str:
    return f"{entry.dist.name} {entry.dist.version}" if entry.dist else "cpstream"


def _remark(kind: str, entry: EntryPoint) -> str:
    holder = registry.available(kind)[entry.name]
    if holder is not entry:
        return f"SHADOWED: the name is taken by {_package(holder)}"
    try:
        plugin = entry.load()
    except (Exception, SystemExit) as error:
        return f"BROKEN: {type(error).__name__}: {_first_line(str(error))}"
    if not inspect.isclass(plugin):
        return f"BROKEN: {entry.value} is not a class"
    abstract = getattr(plugin, "__abstractmethods__", ())
    missing = [name for name in _METHODS[kind] if name in abstract or not callable(getattr(plugin, name, None))]
    if missing:
        return f"BROKEN: {entry.value} lacks {', '.join(f'{name}()' for name in missing)}"
    return _first_line(plugin.__doc__ or "").removesuffix(".")


def _first_line(text: str) -> str:
    return text.strip().partition("\n")[0]


def _for_other_versions(kind: str) -> list[Listing]:
    """A package may serve several versions at once, so those that also serve this one are left out."""
    served = {(entry.name, _package(entry)) for entry in registry.installed(kind)}
    every = entry_points()
    groups = [group for group in every.groups if group.split(".")[:2] == ["cpstream", kind]]
    return [
        Listing(entry.name, _package(entry), f"OTHER VERSION: written for {group}; update it or cpstream")
        for group in sorted(groups)
        for entry in every.select(group=group)
        if (entry.name, _package(entry)) not in served
    ]
