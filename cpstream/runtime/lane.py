"""A second thread for steps that must follow one another, while the caller gets on with other work."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor


class Lane:
    def __init__(self) -> None:
        self._pool = ThreadPoolExecutor(1)
        self._pending: deque[Future[None]] = deque()
        self._failed = False

    def add(self, step: Callable[[], None]) -> None:
        self._pending.append(self._pool.submit(self._take, step))

    def wait(self, leaving: int = 0) -> None:
        """Until at most so many steps are left. Raises the fault of any before them."""
        while len(self._pending) > leaving:
            self._pending.popleft().result()

    def close(self) -> None:
        """Drops the steps not yet begun, and waits for the one that is."""
        self._pool.shutdown(cancel_futures=True)

    def _take(self, step: Callable[[], None]) -> None:
        if not self._failed:  # no step follows one that failed
            self._failed = True
            step()
            self._failed = False
