"""Settings that suit a process which is the command alone. The library leaves them to its caller."""

from __future__ import annotations

import gc
import os
import sys

_TRIM_THRESHOLD, _MMAP_THRESHOLD = -1, -3  # glibc's names for mallopt


def tune() -> None:
    # --threads is the whole budget, and the few matrices here are tiny.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Importing Numba makes very many long-lived objects, which the collector would walk again and again.
    gc.set_threshold(100_000, 50, 100)


def keep_freed_memory() -> None:
    """By default glibc hands each chromosome's arrays back to the system, and faults them in again for the next."""
    import ctypes

    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        mallopt(_MMAP_THRESHOLD, 16 * 2**20)
        mallopt(_TRIM_THRESHOLD, 64 * 2**20)
