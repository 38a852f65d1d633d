"""The one place where Numba is configured.

Numba checks only a kernel's own file before it reuses cached code, so a kernel calls only kernels of its own module.
"""

from __future__ import annotations

import contextlib
import fcntl
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys

Kernel = TypeVar("Kernel", bound=Callable[..., Any])


class _SharedCache(FunctionCache):
    """A cache that several runs may fill at once, and whose failure costs only time."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            # Numba would first import its whole compiler, a fifth of a small run, though loading needs only this.
            rtsys.initialize(target_context)
            return self._load_overload(sig, target_context)
        except Exception:  # a damaged entry can fail in any way while it is unpickled
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        # Unlocked, two runs can give one file name to different signatures.
        with contextlib.suppress(OSError):
            Path(self.cache_path).mkdir(parents=True, exist_ok=True)
            with open(Path(self.cache_path) / "numba.lock", "w") as lock:
                fcntl.flock(lock, fcntl.LOCK_EX)
                super().save_overload(sig, data)


def jit_with(**options: Any) -> Callable[[Kernel], Kernel]:
    """`jit` with further Numba options, such as `fastmath` or `inline`."""

    def decorate(function: Kernel) -> Kernel:
        kernel = numba.njit(nogil=True, error_model="numpy", **options)(function)
        # With no writable folder at all, Numba raises; compile on every run instead.
        with contextlib.suppress(RuntimeError):
            kernel._cache = _SharedCache(function)
        return cast(Kernel, kernel)

    return decorate


def jit(function: Kernel) -> Kernel:
    """Compile on first use, release the GIL and cache the machine code."""
    return jit_with()(function)
