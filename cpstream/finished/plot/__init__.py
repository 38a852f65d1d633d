"""Draws a finished run as PNG, SVG or PDF."""

from __future__ import annotations

import logging
from pathlib import Path

from cpstream.errors import InputError, UsageError
from cpstream.finished.plot.subject import Subject
from cpstream.finished.plot.view import load_view
from cpstream.writers.names import is_plain_name
from cpstream.writers.staging import OutputFolder

__all__ = ["Subject", "save_plot"]

log = logging.getLogger("cpstream")
_SUFFIXES = (".png", ".svg", ".pdf")


def save_plot(run_folder: Path, subject: Subject, output: Path, *, force: bool = False) -> None:
    if output.suffix.lower() not in _SUFFIXES or not is_plain_name(output.name):
        raise UsageError(f"-o {output}: give a visible file whose name ends in one of {', '.join(_SUFFIXES)}")
    view = load_view(run_folder, subject)
    try:
        from cpstream.finished.plot.figure import save_figure
    except ModuleNotFoundError as error:
        raise InputError(
            f"plotting needs matplotlib ({error}), which is in the `plot` extra; "
            "in your clone of cpstream, run: pip install '.[plot]'"
        ) from error
    with OutputFolder(output.parent, force=force) as folder:
        folder.claim([output.name])
        save_figure(view, folder.work / output.name)
    log.info("wrote %s", output)
