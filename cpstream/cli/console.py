"""Messages on stderr: one line each, plus a passing status line when stderr is a terminal."""

from __future__ import annotations

import logging
import shutil
import sys
import time

from cpstream.cli import process
from cpstream.runtime import progress

_CLEAR_LINE = "\r\x1b[K"
_REDRAW_SECONDS = 0.1


def _plain(text: str) -> str:
    """Names from a file must not be able to steer the terminal."""
    return "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in text)


class _Console(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        self._terminal = sys.stderr.isatty()
        self._drawn = 0.0

    def emit(self, record: logging.LogRecord) -> None:
        text = _plain(record.getMessage())
        if record.name != progress.LOGGER.name:
            label = f"{record.levelname.lower()}: " if record.levelno >= logging.WARNING else ""
            text, self._drawn = f"cpstream: {label}{text}\n", 0.0
        elif self._terminal and (getattr(record, "urgent", False) or time.monotonic() - self._drawn > _REDRAW_SECONDS):
            text, self._drawn = f"{text} ..."[: shutil.get_terminal_size().columns - 1], time.monotonic()
        else:
            return
        try:
            sys.stderr.write(_CLEAR_LINE * self._terminal + text)
            sys.stderr.flush()
        except OSError:  # nobody is listening, which is no reason to lose the results
            process.discard(sys.stderr.fileno())


def attach() -> None:
    logger = logging.getLogger("cpstream")
    logger.handlers, logger.propagate = [_Console()], False
    set_quiet(False)


def set_quiet(quiet: bool) -> None:
    logging.getLogger("cpstream").setLevel(logging.WARNING if quiet else logging.INFO)
    progress.LOGGER.setLevel(logging.WARNING if quiet or not sys.stderr.isatty() else logging.DEBUG)
