"""`cpstream compile`."""

from __future__ import annotations

import compileall
import logging
from pathlib import Path
from typing import Annotated

import typer

from cpstream.cli import console
from cpstream.errors import InputError

log = logging.getLogger("cpstream")


def compile(
    quiet: Annotated[bool, typer.Option("-q", "--quiet", help="Print only warnings and errors.")] = False,
) -> None:
    """Compile everything now, for a container or a shared install.

    No later run compiles anything, even if the install is then read-only. For other processors than this one, set
    NUMBA_CPU_NAME=generic both here and in those runs.
    """
    console.set_quiet(quiet)

    from cpstream.pipeline.rehearsal import rehearse
    from cpstream.runtime.kernel_cache import compiling_ahead, folders_for

    log.info("compiling all kernels, which takes up to a minute")
    package = Path(__file__).parent.parent
    with compiling_ahead() as stored:
        rehearse()
    if None in stored.values():
        tried = " or ".join(str(package if own.name == "__pycache__" else own) for own in folders_for(package / "_"))
        raise InputError(f"compiled code cannot be saved in {tried}; set NUMBA_CACHE_DIR to a folder that takes it")
    compileall.compile_dir(package, quiet=2)
    places = sorted({str(package if own.is_relative_to(package) else own) for own in stored.values() if own})
    log.info("%d kernels are ready in %s", len(stored), " and ".join(places))
