"""What must be removed if the process has to end before its stack has unwound."""

from __future__ import annotations

import shutil
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

UNDISTURBED = threading.RLock()  # held through a step that another thread's clearing must not cut into
_removers: list[Callable[[], object]] = []


@contextmanager
def cleared_by(remove: Callable[[], object]) -> Iterator[None]:
    """Meanwhile, `clear` calls `remove`, perhaps on another thread."""
    _removers.append(remove)
    try:
        yield
    finally:
        _removers.remove(remove)


@contextmanager
def temporary_folder() -> Iterator[str]:
    with tempfile.TemporaryDirectory(prefix="cpstream-") as folder, cleared_by(lambda: shutil.rmtree(folder)):
        yield folder


def clear() -> None:
    """The last act of a process: the lock is never given back."""
    UNDISTURBED.acquire()
    for remove in _removers[::-1]:
        with suppress(OSError):
            remove()
