"""What the analysis hands to writers and to users of the Python API. Coordinates are 0-based and half-open."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, Literal

from cpstream.signals import Floats, Integers

Call = Literal["neutral", "gain", "loss", "loh"]
Support = Literal["signal", "baf"]


@dataclass(frozen=True, kw_only=True, eq=False)
class Breakpoint:
    """One breakpoint. An index `b` counts the observations to the left: gap b runs from anchor[b - 1] to anchor[b]."""

    start: int  # the interval, in base pairs
    end: int
    peak_start: int  # the most probable gap, always inside the interval
    peak_end: int
    first: int  # the interval as inclusive indices
    last: int
    peak: int
    mass: float  # the posterior probability that the interval really holds
    peak_probability: float
    left_level: float  # in the unit of Result.values
    right_level: float
    evidence: float  # the probability that the breakpoint exists at all
    log10_bayes_factor: float
    support: Support  # "baf" when the breakpoint rests on allele frequencies alone
    initial: int  # where the provider put it
    offset: int  # probability[i] is the posterior of index offset + i; elsewhere it is negligible
    probability: Floats
    filter: str = "PASS"  # or why it is doubted, as in the VCF
    split_reads: int | None = None  # clipped, split or gapped reads at it; None where no reads were weighed
    read_pairs: int | None = None  # discordant pairs across it
    junction: str | None = None  # the ID in the --junctions file that most probably explains it
    junction_probability: float | None = None
    exact: bool = False  # known to the base, microhomology aside
    # Where junctions tell bases apart: base_probability[i] is spread evenly from base_edges[i] to base_edges[i + 1].
    base_edges: Integers | None = None
    base_probability: Floats | None = None


@dataclass(frozen=True, kw_only=True)
class Segment:
    """Observations first to stop - 1 in the most probable segmentation. Segment k ends at breakpoint k."""

    start: int  # from the first observation's start to the last one's end
    end: int
    first: int
    stop: int
    level: float  # in the unit of Result.values
    log2_ratio: float  # always finite; counts are compared with the sample's typical level
    call: Call  # "loh" is allelic imbalance without a change in copy number
    log2_error: float = 0.0  # the standard error of log2_ratio, waves included


@dataclass(frozen=True, kw_only=True)
class GeneHit:
    """What an event does to a gene. Each probability is conditional on the event's existence."""

    gene: str
    transcript: str
    start: int
    end: int
    p_broken: float  # one of its ends lies in the gene
    p_exon: float  # it covers an exon's base
    p_whole: float  # it covers the whole gene
    strand: str = "."
    exons: tuple[tuple[int, int], ...] = ()


@dataclass(frozen=True, kw_only=True)
class Event:
    """A gain, a loss or a loss of heterozygosity: one VCF record."""

    name: str  # unique within the sample
    start: int
    end: int
    type: Literal["DEL", "DUP", "LOH"]
    filter: str  # "PASS", or the reasons for doubt joined by ";"
    evidence: float  # the probability that this stretch is changed
    log2_ratio: float
    observations: int
    inner_start: int  # what both ends' intervals leave inside it
    inner_end: int
    outer_start: int  # the furthest that they reach
    outer_end: int
    left: int | None = None  # its ends, as indices into Result.breakpoints; None where there is no breakpoint
    right: int | None = None
    copies: int | None = None
    copies_probability: float | None = None
    cell_fraction: float | None = None
    genes: tuple[GeneHit, ...] = ()
    iscn: str | None = None
    notes: tuple[str, ...] = ()
    expected_copies: int = 2  # without the event: 1 on a man's X and Y


@dataclass(frozen=True, kw_only=True, eq=False)
class Result:
    """One sample on one chromosome. Arrays have one entry per observation, of which there is at least one."""

    sample: str
    chrom: str
    start: Integers  # bins may overlap, but their anchors strictly increase
    end: Integers
    values: Floats  # as analysed: log-ratios, or counts divided by their exposure
    mean: Floats  # the posterior mean
    probability: Floats  # entry b is the expected number of breakpoints in gap b; entry 0 is 0
    breakpoints: tuple[Breakpoint, ...]  # in the model's order; intervals may overlap or nest
    segments: tuple[Segment, ...]  # one more than the breakpoints
    baf: Floats | None = None  # NaN where there is none
    draws: Integers | None = None  # (draws, breakpoints) joint samples, as indices
    allele_depth: Floats | None = None  # reads behind `baf`, for sequencing
    events: tuple[Event, ...] = ()  # in order, and never overlapping
    unreliable: tuple[tuple[int, int], ...] = ()  # stretches of erratic signal
    bands: tuple[tuple[int, int, str, str], ...] = ()  # with --bands: start, end, name and stain

    @property
    def anchor(self) -> Integers:
        """Each probe's position or bin's midpoint."""
        return (self.start + self.end) // 2


@dataclass(frozen=True, kw_only=True)
class RunInfo:
    """What a writer knows before the first Result. Results then come in the order of `lengths`, skipping some."""

    sample: str
    stems: dict[str, str]  # every sample of this run, in order -> the safe start of its file names
    input: str  # the input's file name
    lengths: dict[str, int]  # every known contig; the last observation's end where the input declares no length
    level: float
    unit: str  # of Result.values: "log2 ratio", "reads per bin" or "depth"
    outputs: tuple[str, ...]  # the names of the writers in use
    genome: str | None = None
    reference: str | None = None  # path of the FASTA, if one was given
    options: dict[str, Any] = field(default_factory=dict)
    choices: dict[str, str] = field(default_factory=dict)
    noise: dict[str, float] = field(default_factory=dict)
    skipped: dict[str, int] = field(default_factory=dict)
    sex: str = "unknown"  # or "female" or "male"
    qc: dict[str, Any] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)  # may grow until the writers are closed

    @property
    def stem(self) -> str:
        return self.stems[self.sample]
