"""`cpstream plot`."""

from pathlib import Path
from typing import Annotated

import typer


def plot(
    run: Annotated[Path, typer.Argument(metavar="RUN_DIR", help="Folder of a finished run.")],
    output: Annotated[Path, typer.Option("--out", "-o", metavar="FILE", help="A .png, .svg or .pdf file.")],
    sample: Annotated[str | None, typer.Option(metavar="NAME", help="Which, if the folder holds several.")] = None,
    region: Annotated[
        str | None, typer.Option(metavar="CHR:START-END", help="A chromosome, or part of one (1-based, inclusive).")
    ] = None,
    breakpoint_name: Annotated[
        str | None, typer.Option("--breakpoint", metavar="NAME", help="Close in on one breakpoint, such as bp3.")
    ] = None,
    event: Annotated[str | None, typer.Option(metavar="NAME", help="One event, named as in events.tsv.")] = None,
    gene: Annotated[str | None, typer.Option(metavar="NAME", help="One gene, such as CNTN4.")] = None,
    genes: Annotated[
        Path | None, typer.Option(metavar="FILE", help="GTF, GFF3, refGene, refFlat or BED12; else the run's.")
    ] = None,
    bands: Annotated[Path | None, typer.Option(metavar="FILE", help="UCSC's cytoBand; else the run's.")] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace an existing file.")] = False,
) -> None:
    """Draw the data, BAF, events, posterior, genes and bands.

    Shows the whole run, unless you give --region, --event, --gene or --breakpoint.
    """
    from cpstream.finished.plot import Subject, save_plot

    save_plot(run, Subject(sample, region, breakpoint_name, event, gene, genes, bands), output, force=force)
