"""Puts the commands together, and turns faults into messages and exit codes."""

from __future__ import annotations

import gc
import logging
import sys
from typing import Annotated

import typer

from cpstream._version import __version__
from cpstream.cli import console, interrupts, process
from cpstream.cli.cohort import cohort
from cpstream.cli.compile import compile
from cpstream.cli.help import SectionedCommand
from cpstream.cli.panel import panel
from cpstream.cli.plot import plot
from cpstream.cli.plugins import plugins
from cpstream.cli.run import run
from cpstream.cli.validation import QuickGroup
from cpstream.errors import InputError, UsageError

log = logging.getLogger("cpstream")

app = typer.Typer(
    cls=QuickGroup,
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 120},
)
for command in (run, panel, plot, cohort, plugins, compile):
    app.command(cls=SectionedCommand, no_args_is_help=command not in (plugins, compile))(command)


def _show_version(asked: bool) -> None:
    if asked:
        typer.echo(f"cpstream {__version__}")
        raise typer.Exit


@app.callback()
def cpstream(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version and exit.")
    ] = False,
) -> None:
    """How sure is each copy-number breakpoint? Exact posteriors, as tracks for IGV and UCSC."""


def main() -> None:
    process.open_standard_streams()
    process.tune()
    console.attach()
    try:
        with interrupts.handled():
            app(prog_name="cpstream")
    except (InputError, UsageError) as error:
        log.error("%s", error)
        sys.exit(2 if isinstance(error, UsageError) else 1)
    except MemoryError:
        log.error("out of memory; use fewer --threads or --draws, a larger --bin-size or a smaller --region")
        sys.exit(1)
    finally:
        gc.freeze()  # spares a last collection at exit
