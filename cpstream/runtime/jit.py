"""The one place where Numba is configured.

Only a kernel's own file is checked before cached code is reused, so a kernel calls only kernels of its own module.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

from cpstream.runtime.kernel_cache import attach_cache

Kernel = TypeVar("Kernel", bound=Callable[..., Any])

_ALWAYS = {"error_model": "numpy", "no_cfunc_wrapper": True}


def jit_with(**options: Any) -> Callable[[Kernel], Kernel]:
    """`jit` with further Numba options, such as `fastmath`.

    With `forceinline` or `no_cpython_wrapper`, the function is a part of other kernels, and Python's own calls of it
    are not compiled. A part compiles sooner: it needs no entry point, and no copy for each constant that it is given.
    """

    def decorate(function: Kernel) -> Kernel:
        if options.get("forceinline") or options.get("no_cpython_wrapper"):
            return register_jitable(**_ALWAYS | options)(function)
        kernel = numba.njit(nogil=True, **_ALWAYS | options)(function)
        attach_cache(kernel, options)
        return cast(Kernel, kernel)

    return decorate


def jit(function: Kernel) -> Kernel:
    """Compile on first use, release the GIL and cache the machine code."""
    return jit_with()(function)


def part(function: Kernel) -> Kernel:
    """For a function that only kernels call."""
    return jit_with(no_cpython_wrapper=True)(function)
