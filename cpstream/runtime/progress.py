"""Passing status lines with the share done, which the command shows on a terminal and nowhere else.

A run is a row of stages. Each takes a guessed share of the whole, and moves through it by counting its own work.
"""

from __future__ import annotations

import logging
import threading
from dataclasses import dataclass

LOGGER = logging.getLogger("cpstream.runtime.progress")


@dataclass
class _Meter:
    status: str = ""
    begun: float = 0.0  # the shares of the run at which the stage starts and ends
    share: float | None = None  # None where that is unknown, as while a pipe is read
    work: float = 0.0
    done: float = 0.0

    @property
    def percent(self) -> int | None:
        if self.share is None:
            return None
        return int(100 * (self.begun + self.share * (min(self.done / self.work, 1) if self.work else 0)))


_meter, _lock = _Meter(), threading.RLock()


def restart() -> None:
    global _meter
    _meter = _Meter()


def begin(status: str, share: float | None, work: float = 0) -> None:
    """The next stage, which is over once `advance` has counted `work`."""
    global _meter
    with _lock:
        _meter = _Meter(status, _meter.begun + (_meter.share or 0), share, work)
        _show(urgent=True)


def advance(work: float) -> None:
    with _lock:
        before = _meter.percent
        _meter.done += work
        if _meter.percent != before:
            _show(urgent=True)


def report(status: str) -> None:
    with _lock:
        _meter.status = status
        _show(urgent=False)


def _show(urgent: bool) -> None:
    if LOGGER.isEnabledFor(logging.DEBUG):
        percent = "" if _meter.percent is None else f"{_meter.percent:3}% "
        LOGGER.debug("%s%s", percent, _meter.status, extra={"urgent": urgent})
