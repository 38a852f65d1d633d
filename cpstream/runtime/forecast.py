"""Shortens a first run: while it compiles kernels as it comes to them, a second process compiles the later ones.

`forecast.jsonl` lists the kernels of a usual analysis with their argument types, in order of use. The second process
works from its end, and the two meet in the cache. The list is only a hint: a stale line costs time and nothing else.
"""

from __future__ import annotations

import gc
import json
import os
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from importlib import import_module
from pathlib import Path
from typing import Any

from numba import types

from cpstream.runtime.kernel_cache import before_compiling, compiling_ahead

FORECAST = Path(__file__).with_suffix(".jsonl")


@contextmanager
def compiling_together() -> Iterator[None]:
    """The second process starts only if something must be compiled, and never outlives the block."""

    def start() -> None:
        command, nothing = [sys.executable, "-P", "-m", __name__], subprocess.DEVNULL
        with suppress(OSError):
            child = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=nothing, stderr=nothing)
            stack.enter_context(child)
            stack.callback(child.kill)

    with ExitStack() as stack, before_compiling(start):
        yield


def expected() -> Iterator[tuple[str, Any]]:
    """Each kernel's name and its argument types as written, from the last."""
    return map(json.loads, reversed(FORECAST.read_text().splitlines()))


def named(name: str) -> Any:
    module, _, attribute = name.rpartition(".")
    return getattr(import_module(module), attribute)


def numba_type(written: Any) -> Any:
    """A scalar is written "int64", an array "int64[2]" with its dimensions, and a named tuple as its class -> types."""
    if isinstance(written, dict):
        ((name, fields),) = written.items()
        return types.BaseTuple.from_types(list(map(numba_type, fields)), named(name))
    name, _, dimensions = written.removesuffix("]").partition("[")
    return types.Array(getattr(types, name), int(dimensions), "C") if dimensions else getattr(types, name)


def _end_with_parent() -> None:
    os.read(0, 1)
    os._exit(0)


def _compile_expected() -> None:
    gc.set_threshold(500_000)  # the compiler makes very many objects
    threading.Thread(target=_end_with_parent, daemon=True).start()
    with compiling_ahead() as stored:
        for name, arguments in expected():
            with suppress(Exception):
                named(name).compile(tuple(map(numba_type, arguments)))
            if None in stored.values():  # no folder takes them
                return


if __name__ == "__main__":
    _compile_expected()
