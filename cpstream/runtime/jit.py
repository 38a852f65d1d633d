"""The one place where Numba is configured.

Only a kernel's own file is checked before cached code is reused, so a kernel calls only kernels of its own module.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from cpstream.runtime.kernel_cache import attach_cache

Kernel = TypeVar("Kernel", bound=Callable[..., Any])


def jit_with(**options: Any) -> Callable[[Kernel], Kernel]:
    """`jit` with further Numba options, such as `fastmath` or `inline`."""

    def decorate(function: Kernel) -> Kernel:
        kernel = numba.njit(nogil=True, error_model="numpy", **options)(function)
        attach_cache(kernel, options)
        return cast(Kernel, kernel)

    return decorate


def jit(function: Kernel) -> Kernel:
    """Compile on first use, release the GIL and cache the machine code."""
    return jit_with()(function)
