"""`cpstream cohort`."""

from pathlib import Path
from typing import Annotated

import typer

from cpstream.runtime.limits import MAX_POSITION


def cohort(
    runs: Annotated[
        list[Path], typer.Argument(metavar="RUN_DIR", help="Folders of finished runs, with one sample or several.")
    ],
    output: Annotated[Path, typer.Option("--out", "-o", metavar="DIR", help="Folder for the results.")],
    window: Annotated[
        int | None,
        typer.Option(
            metavar="BP",
            min=100,
            max=MAX_POSITION,
            help="The track counts samples with a breakpoint in a window of this width.",
            show_default="from the intervals' widths",
        ),
    ] = None,
    name_by_folder: Annotated[
        bool, typer.Option("--name-by-folder", help="Name each sample after its folder, as when names repeat.")
    ] = False,
    force: Annotated[bool, typer.Option("--force", help="Replace existing results.")] = False,
) -> None:
    """Find the breakpoints that samples share.

    Writes a track of their expected number, and a table of overlaps.
    """
    from cpstream.finished.cohort import combine

    combine(runs, output, window=window, name_by_folder=name_by_folder, force=force)
