"""Compiled kernels on disk.

Numba's own cache runs whatever bytes it finds, and reads only folders that it may write in. This one checks each file
against a digest, and reads a read-only install. Numba has no public way to store a kernel, so all use of its
internals is in this file.
"""

from __future__ import annotations

import hashlib
import logging
import os
import pickle
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.runtime import rtsys
from numba.core.serialize import dumps

from cpstream._version import __version__

log = logging.getLogger("cpstream")

_DIGEST_BYTES = 32
_ledgers: list[dict[str, Path | None]] = []
_before_compiling: list[Callable[[], None]] = []


@contextmanager
def before_compiling(step: Callable[[], None]) -> Iterator[None]:
    """Takes the step once, if a kernel must be compiled meanwhile."""
    _before_compiling.append(step)
    try:
        yield
    finally:
        _before_compiling.clear()


@contextmanager
def compiling_ahead() -> Iterator[dict[str, Path | None]]:
    """Gathers the folder of each kernel that is first used meanwhile; None for one that could not be saved.

    One that is found in a personal folder is also saved in the install, if that takes it, for others to use.
    """
    _ledgers.append({})
    try:
        yield _ledgers[-1]
    finally:
        _ledgers.pop()


def attach_cache(kernel: Any, options: dict[str, Any]) -> None:
    """With a Numba whose internals have moved, or a source that cannot be read, kernels compile on every run."""
    if hasattr(kernel, "_cache") and hasattr(CompileResult, "_rebuild"):
        with suppress(OSError):
            kernel._cache = _KernelCache(kernel.py_func, options)


def folders_for(source: Path) -> list[Path]:
    """Where a module's kernels are looked for. They are saved in the first of these that takes them."""
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        return [Path(chosen) / "cpstream"]
    personal = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    return [source.parent / "__pycache__", *([Path(personal) / "cpstream"] if os.path.isabs(personal) else [])]


@cache
def _announce() -> None:
    log.info("compiling for this first run of its kind, which takes some seconds; later ones start at once")


def _trace(what: str, path: Path) -> None:
    """As Numba's own cache does."""
    if numba.config.DEBUG_CACHE:
        print(f"[cache] data {what} '{path}'")


@cache
def _source_digest(source: Path) -> bytes:
    return hashlib.sha256(source.read_bytes()).digest()


class _KernelCache(NullCache):
    """One file for each signature and processor, renamed into place, so that runs may fill the cache at once."""

    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        self._function = function
        self._source = Path(function.__code__.co_filename)
        self._stamp = _source_digest(self._source)
        self._options = sorted((key, sorted(own) if isinstance(own, set) else own) for key, own in options.items())

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        name = self._name(sig, target_context.codegen())
        for folder in folders_for(self._source):
            with suppress(Exception):  # a failure here costs only the time to compile
                stored = (folder / name).read_bytes()
                digest, code = stored[:_DIGEST_BYTES], stored[_DIGEST_BYTES:]
                if digest == self._digest(name, code):
                    # Numba would first import its whole compiler, a fifth of a small run; loading needs only this.
                    rtsys.initialize(target_context)
                    loaded = CompileResult._rebuild(target_context, *pickle.loads(code))
                    _trace("loaded from", folder / name)
                    if _ledgers:
                        self._store(name, stored, found_in=folder)
                    return loaded
        _announce()
        while _before_compiling:
            _before_compiling.pop()()
        return None

    def save_overload(self, sig: Any, cres: Any) -> None:
        if cres.lifted or cres.library.has_dynamic_globals:  # it holds addresses of this process
            return
        name, code = self._name(sig, cres.codegen), dumps(cres._reduce())
        self._store(name, self._digest(name, code) + code)

    def _store(self, name: str, content: bytes, found_in: Path | None = None) -> None:
        folders = folders_for(self._source)
        place = next((own for own in folders if own == found_in or _write_whole(own / name, content)), None)
        for ledger in _ledgers:
            ledger[name] = place

    def _name(self, sig: Any, codegen: Any) -> str:
        function = self._function
        captured = [dumps(cell.cell_contents) for cell in function.__closure__ or ()]
        versions = __version__, numba.__version__, sys.implementation.cache_tag
        variant = repr((str(sig), codegen.magic_tuple(), versions, self._options, captured, function.__qualname__))
        return f"{function.__module__}.{function.__name__}-{hashlib.sha256(variant.encode()).hexdigest()[:16]}.nbc"

    def _digest(self, name: str, code: bytes) -> bytes:
        """It covers the source too, so a stale file fails as a damaged one does."""
        return hashlib.sha256(self._stamp + name.encode() + code).digest()


def _write_whole(path: Path, content: bytes) -> bool:
    partial = path.with_suffix(f".{os.urandom(6).hex()}.part")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        partial.write_bytes(content)
        partial.replace(path)
    except OSError:
        return False
    finally:
        with suppress(OSError):
            partial.unlink()
    _trace("saved to", path)
    return True
