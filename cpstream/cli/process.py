"""Settings that suit a process which is the command alone. The library leaves them to its caller."""

from __future__ import annotations

import gc
import os
import sys

_TRIM_THRESHOLD, _MMAP_THRESHOLD = -1, -3  # glibc's names for mallopt


def open_standard_streams() -> None:
    """A closed one would give its number to the next file opened, and a library's messages would land in that."""
    for number, name in enumerate(("stdin", "stdout", "stderr")):
        if getattr(sys, name) is None:
            discard(number)
            setattr(sys, name, open(number, "w" if number else "r", closefd=False))  # noqa: SIM115


def discard(number: int) -> None:
    """Point a file descriptor at nothing."""
    nothing = os.open(os.devnull, os.O_RDWR)
    if nothing != number:
        os.dup2(nothing, number)
        os.close(nothing)
    os.set_inheritable(number, True)


def tune() -> None:
    # --threads is the whole budget, and the few matrices here are tiny.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Importing Numba makes very many long-lived objects, which the collector would walk again and again.
    gc.set_threshold(500_000, 50, 100)
    # A thread that leaves a kernel waits this long for one that runs Python; 5 ms would outlast most kernels.
    sys.setswitchinterval(0.0002)


def keep_freed_memory() -> None:
    """By default glibc hands each chromosome's arrays back to the system, and faults them in again for the next."""
    import ctypes

    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        mallopt(_MMAP_THRESHOLD, 16 * 2**20)
        mallopt(_TRIM_THRESHOLD, 64 * 2**20)
