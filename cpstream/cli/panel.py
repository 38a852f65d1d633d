"""`cpstream panel`."""

from __future__ import annotations

from dataclasses import fields
from pathlib import Path
from typing import Annotated

import typer

from cpstream.cli import console
from cpstream.cli.run import _FLAG, _INPUT, _OUTPUT, _SAMPLES, _TABLES, Number, Text, Texts, _option, _roles
from cpstream.options import Options


# fmt: off
def panel(
    context: typer.Context,
    inputs: Annotated[list[str], typer.Argument(
        metavar="INPUT", help="Normal samples, in any format of cpstream run: a file each, or a matrix of many.")],
    out: Annotated[str, _option(_OUTPUT, "-o --out", "FILE", "The panel to write.")],
    force: Annotated[bool, _option(_OUTPUT, "--force", _FLAG, "Replace an existing panel.")] = False,
    quiet: Annotated[bool, _option(_OUTPUT, "-q --quiet", _FLAG, "Print only warnings and errors.")] = False,

    samples: Annotated[Texts, _option(_SAMPLES, "--sample", "NAME", "Only this sample; repeat for several.")] = None,
    all_samples: Annotated[bool, _option(_SAMPLES, "--all-samples", _FLAG, "Every sample: the default.")] = False,
    sex: Annotated[Text, _option(_SAMPLES, "--sex", "SEX",
        "female or male if all are, or none for other organisms; else inferred for each.")] = None,

    targets: Annotated[Text, _option(_INPUT, "--targets", "BED", "Count reads in these, as for exomes.")] = None,
    bin_size: Annotated[Number, _option(_INPUT, "--bin-size", "BP", "Else chosen from the first sample.")] = None,
    region: Annotated[Text, _option(_INPUT, "--region", "CHR:START-END", "Only this; 1-based, inclusive.")] = None,
    exclude: Annotated[Text, _option(_INPUT, "--exclude", "BED", "Regions to leave out.")] = None,
    min_mapq: Annotated[int, _option(_INPUT, "--min-mapq", "Q", "Lowest mapping quality that counts.")] = 20,
    keep_duplicates: Annotated[bool, _option(_INPUT, "--keep-duplicates", _FLAG,
        "Count reads marked as duplicates, as for amplicons.")] = False,
    reference: Annotated[Text, _option(_INPUT, "--reference", "FASTA", "That of CRAM files.")] = None,
    field: Annotated[Text, _option(_INPUT, "--field", "KEY", "VCF FORMAT key; else LRR, DP or AD.")] = None,
    kind: Annotated[Text, _option(_INPUT, "--kind", "KIND", "log-ratio, count or depth; else detected.")] = None,
    format: Annotated[Text, _option(_INPUT, "--format", "NAME", "A reader's name; else detected.")] = None,
    threads: Annotated[Number, _option(_INPUT, "--threads", "N", "One per core, up to 4, if not given.")] = None,
    # A panel has no use for alleles or junctions, but a pipeline may pass one set of options to both commands.
    baf: Annotated[bool, typer.Option("--baf/--no-baf", hidden=True)] = True,
    split_reads: Annotated[bool, typer.Option("--split-reads/--no-split-reads", hidden=True)] = True,

    columns: Annotated[Texts, _option(_TABLES, "--column", "ROLE=NAME",
        "Name a column; roles are chrom, pos, start, end, value, name and sample.")] = None,
    positions: Annotated[Text, _option(_TABLES, "--positions", "FILE",
        "Probe positions, for a table that has only names.")] = None,
    position_unit: Annotated[int, _option(_TABLES, "--position-unit", "BP", "1000 for positions in kb.")] = 1,
) -> None:
    # fmt: on
    """Build a panel of normals, for cpstream run --panel.

    It takes three samples or more, as in: cpstream panel batch/*.bam --targets exons.bed -o batch.panel
    """
    console.set_quiet(quiet)
    given = {option.name: context.params[option.name] for option in fields(Options) if option.name in context.params}
    given.update(samples=tuple(samples or ()), columns=_roles(columns or []))
    options = Options(**given)

    from cpstream.pipeline.panel_building import build_panel

    build_panel(inputs, Path(out), options, force)
