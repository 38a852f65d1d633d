"""Ends the command promptly on Ctrl-C or a scheduler's signal, and leaves nothing behind.

Python hears a signal only between its own steps, and a kernel or the compiler may not return for many seconds. So the
stack gets a moment to unwind, and then a watching thread clears up and ends the process.
"""

from __future__ import annotations

import logging
import os
import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NoReturn

from cpstream.runtime import leftovers

_STOPPING = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
_SECONDS_TO_UNWIND = 0.5


@contextmanager
def handled() -> Iterator[None]:
    heard: list[int] = []

    def unwind(number: int, frame: object) -> None:
        if not heard:  # a second Ctrl-C must not cut the clearing short
            heard.append(number)
            sys.unraisablehook = lambda _: _end(number)  # raised in a callback or finaliser, the exit goes nowhere
            raise SystemExit(128 + number)

    listening, ringing = os.pipe()
    os.set_blocking(ringing, False)
    signal.set_wakeup_fd(ringing, warn_on_full_buffer=False)
    threading.Thread(target=_watch, args=(listening,), daemon=True).start()
    for number in _STOPPING:
        if signal.getsignal(number) is not signal.SIG_IGN:  # as under nohup
            signal.signal(number, unwind)
    try:
        yield
    finally:
        if heard:
            _end(heard[0])


def _watch(listening: int) -> None:
    while (number := os.read(listening, 1)[0]) not in _STOPPING:
        pass
    time.sleep(_SECONDS_TO_UNWIND)
    _end(number)


def _end(number: int) -> NoReturn:
    leftovers.clear()
    logging.getLogger("cpstream").error("interrupted")
    os._exit(128 + number)
