"""Exact posteriors of copy-number breakpoints.

The names in `__all__` and in `cpstream.plugin` are the public interface; every other module is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from cpstream._version import __version__

if TYPE_CHECKING:
    from cpstream.arrays import posterior, segment
    from cpstream.engine import Posterior
    from cpstream.errors import InputError, UsageError
    from cpstream.options import Options
    from cpstream.pipeline.stages import run, stream
    from cpstream.results import Breakpoint, Event, GeneHit, Result, Segment

# Imported on first use, so that `cpstream --help` does not wait for NumPy and Numba.
_HOME = {
    "posterior": "arrays",
    "segment": "arrays",
    "Posterior": "engine",
    "InputError": "errors",
    "UsageError": "errors",
    "Options": "options",
    "run": "pipeline.stages",
    "stream": "pipeline.stages",
    "Breakpoint": "results",
    "Event": "results",
    "GeneHit": "results",
    "Result": "results",
    "Segment": "results",
}

__all__ = [
    "Breakpoint",
    "Event",
    "GeneHit",
    "InputError",
    "Options",
    "Posterior",
    "Result",
    "Segment",
    "UsageError",
    "__version__",
    "posterior",
    "run",
    "segment",
    "stream",
]


def __getattr__(name: str) -> Any:
    if name not in _HOME:
        raise AttributeError(f"module 'cpstream' has no attribute {name!r}")
    return getattr(import_module(f"cpstream.{_HOME[name]}"), name)


def __dir__() -> list[str]:
    return __all__
