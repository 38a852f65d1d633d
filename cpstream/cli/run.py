"""`cpstream run`."""

from __future__ import annotations

import logging
from contextlib import nullcontext
from dataclasses import fields
from typing import Annotated, Any

import typer

from cpstream.cli import console, process
from cpstream.errors import UsageError
from cpstream.options import Options, thread_count

log = logging.getLogger("cpstream")

_INPUT, _SAMPLES, _TABLES = "Input", "Samples", "Tables"
_CORRECTIONS, _EVENTS, _METHOD, _OUTPUT = "Corrections", "Events", "Method", "Output"
_FLAG = " "  # in place of a value's name


def _option(panel: str, flags: str, metavar: str, text: str) -> Any:
    return typer.Option(*flags.split(), metavar=metavar, help=text, rich_help_panel=panel)


Text = str | None
Texts = list[str] | None
Number = int | None


# fmt: off
def run(
    context: typer.Context,
    inputs: Annotated[list[str], typer.Argument(
        metavar="INPUT", help="VCF/BCF, BAM/CRAM/SAM, BigWig, bedGraph, wiggle or a table; - for standard input.")],
    out: Annotated[str, _option(_OUTPUT, "-o --out", "DIR", "Folder for the results.")],
    outputs: Annotated[Text, _option(_OUTPUT, "--outputs", "LIST",
        "Comma-separated: default, prob, intervals, breakpoints, mean, signal, baf, seg, vcf, events, genes, bands, "
        "unreliable, json, multiqc, report, session, hub, draws, or a plugin's.")] = None,
    genome: Annotated[Text, _option(_OUTPUT, "--genome", "ID",
        "Assembly such as hg38, for the IGV session; adds a UCSC hub.")] = None,
    level: Annotated[float, _option(_OUTPUT, "--level", "P", "Probability that an interval must hold.")] = 0.95,
    draws: Annotated[int, _option(_OUTPUT, "--draws", "N", "Also write N joint samples of all breakpoints.")] = 0,
    seed: Annotated[int, _option(_OUTPUT, "--seed", "N", "Seed of --draws.")] = 0,
    force: Annotated[bool, _option(_OUTPUT, "--force", _FLAG, "Replace existing results.")] = False,
    quiet: Annotated[bool, _option(_OUTPUT, "-q --quiet", _FLAG, "Print only warnings and errors.")] = False,

    samples: Annotated[Texts, _option(_SAMPLES, "--sample", "NAME", "The sample to read; repeat for several.")] = None,
    all_samples: Annotated[bool, _option(_SAMPLES, "--all-samples", _FLAG, "Every sample, in one pass.")] = False,
    joint: Annotated[bool, _option(_SAMPLES, "--joint", _FLAG,
        "The samples share breakpoints, as relatives or biopsies do.")] = False,

    region: Annotated[Text, _option(_INPUT, "--region", "CHR:START-END", "Only this; 1-based, inclusive.")] = None,
    bin_size: Annotated[Number, _option(_INPUT, "--bin-size", "BP", "Chosen from the depth if not given.")] = None,
    targets: Annotated[Text, _option(_INPUT, "--targets", "BED", "Count reads in these, as for exomes.")] = None,
    min_mapq: Annotated[int, _option(_INPUT, "--min-mapq", "Q", "Lowest mapping quality that counts.")] = 20,
    field: Annotated[Text, _option(_INPUT, "--field", "KEY", "VCF FORMAT key; else LRR, DP or AD.")] = None,
    baf: Annotated[bool, _option(_INPUT, "--baf/--no-baf", _FLAG, "Use allele frequencies where present.")] = True,
    alleles: Annotated[Text, _option(_INPUT, "--alleles", "FILE",
        "The sample's allele depths or frequencies: VCF, table or BigWig.")] = None,
    alleles_sample: Annotated[Text, _option(_INPUT, "--alleles-sample", "NAME",
        "The sample's name in that file.")] = None,
    keep_duplicates: Annotated[bool, _option(_INPUT, "--keep-duplicates", _FLAG,
        "Count reads marked as duplicates, as for amplicons.")] = False,
    split_reads: Annotated[bool, _option(_INPUT, "--split-reads/--no-split-reads", _FLAG,
        "Place breakpoints by clipped, split and discordant reads too.")] = True,
    junctions: Annotated[Text, _option(_INPUT, "--junctions", "VCF", "An SV caller's calls, as evidence.")] = None,
    kind: Annotated[Text, _option(_INPUT, "--kind", "KIND", "log-ratio, count or depth; else detected.")] = None,
    format: Annotated[Text, _option(_INPUT, "--format", "NAME", "A reader's name; else detected.")] = None,
    threads: Annotated[Number, _option(_INPUT, "--threads", "N", "One per core, up to 4, if not given.")] = None,

    columns: Annotated[Texts, _option(_TABLES, "--column", "ROLE=NAME",
        "Roles are chrom, pos, start, end, locus, value, baf, ref, alt, weight, name and sample.")] = None,
    positions: Annotated[Text, _option(_TABLES, "--positions", "FILE",
        "Probe positions, for a table that has only names.")] = None,
    position_unit: Annotated[int, _option(_TABLES, "--position-unit", "BP", "1000 for positions in kb.")] = 1,

    control: Annotated[Text, _option(_CORRECTIONS, "--control", "FILE", "A matched normal, in any format.")] = None,
    control_sample: Annotated[Text, _option(_CORRECTIONS, "--control-sample", "NAME",
        "Its sample, if it has several.")] = None,
    reference: Annotated[Text, _option(_CORRECTIONS, "--reference", "FASTA", "For GC content and N runs.")] = None,
    gc: Annotated[Text, _option(_CORRECTIONS, "--gc", "FILE", "A track of GC content.")] = None,
    mappability: Annotated[Text, _option(_CORRECTIONS, "--mappability", "FILE", "A track of mappability.")] = None,
    exclude: Annotated[Text, _option(_CORRECTIONS, "--exclude", "BED", "Regions to leave out.")] = None,
    panel: Annotated[Text, _option(_CORRECTIONS, "--panel", "FILE", "A panel of normals, from cpstream panel.")] = None,

    genes: Annotated[Text, _option(_EVENTS, "--genes", "FILE", "GTF, GFF3, refGene, refFlat or BED12.")] = None,
    bands: Annotated[Text, _option(_EVENTS, "--bands", "FILE", "UCSC's cytoBand, for ISCN names.")] = None,
    sex: Annotated[Text, _option(_EVENTS, "--sex", "SEX",
        "female, male, or none for other organisms; else inferred.")] = None,
    purity: Annotated[float | None, _option(_EVENTS, "--purity", "P", "A tumour's share of the cells.")] = None,
    ploidy: Annotated[float | None, _option(_EVENTS, "--ploidy", "N", "A tumour's mean copy number.")] = None,

    breakpoints: Annotated[Text, _option(_METHOD, "--breakpoints", "FILE",
        "Assess another caller's: BED, SEG, .cns, PennCNV calls or an SV VCF.")] = None,
    breakpoints_sample: Annotated[Text, _option(_METHOD, "--breakpoints-sample", "NAME",
        "The sample's name in that file.")] = None,
    segmenter: Annotated[Text, _option(_METHOD, "--segmenter", "NAME",
        "Assess those of exact, cbs, greedy or a plugin.")] = None,
    segments: Annotated[Number, _option(_METHOD, "--segments", "K", "K segments per chromosome, if they fit.")] = None,
    model: Annotated[Text, _option(_METHOD, "--model", "NAME",
        "student-t, negative-binomial, normal, poisson or a plugin; else chosen from the data.")] = None,
    preset: Annotated[str, _option(_METHOD, "--preset", "NAME",
        "calibrated, or paper for the published method unchanged.")] = "calibrated",
) -> None:
    # fmt: on
    """Find breakpoints, and write the probability of their positions.

    Only INPUT and -o are needed, as in: cpstream run sample.bam -o out
    """
    console.set_quiet(quiet)
    given = {option.name: context.params[option.name] for option in fields(Options)}
    given.update(samples=tuple(samples or ()), columns=_roles(columns or []))
    options = Options(**given)
    chosen = None if outputs is None else [name.strip() for name in outputs.split(",") if name.strip()]

    from cpstream.pipeline import stages
    from cpstream.runtime.forecast import compiling_together

    process.keep_freed_memory()
    with compiling_together() if thread_count(options) > 1 else nullcontext():
        written = stages.run(inputs, out, options, outputs=chosen, genome=genome, force=force)
    views = [str(path) for end in (".report.html", "igv_session.xml") for path in written if path.name.endswith(end)]
    hint = f"; open {' or '.join(views)}" if 0 < len(views) <= 2 else ""
    log.info("wrote %d file%s to %s%s", len(written), "s" * (len(written) != 1), out, hint)


def _roles(pairs: list[str]) -> dict[str, str] | None:
    for pair in pairs:
        if "=" not in pair:
            raise UsageError(f"--column {pair}: write ROLE=NAME, as in --column value=log2")
    return {role: name for role, _, name in (pair.partition("=") for pair in pairs)} or None
