"""Keeps a run's warnings, since pipelines lose stderr."""

from __future__ import annotations

import logging
from collections.abc import Iterator
from contextlib import contextmanager


class _Keeper(logging.Filter):
    def __init__(self) -> None:
        super().__init__()
        self.messages: list[str] = []

    def filter(self, record: logging.LogRecord) -> bool:
        if record.levelno == logging.WARNING and record.getMessage() not in self.messages:
            self.messages.append(record.getMessage())
        return True


@contextmanager
def kept_warnings() -> Iterator[list[str]]:
    """A list that grows by each warning given meanwhile."""
    keeper, logger = _Keeper(), logging.getLogger("cpstream")
    logger.addFilter(keeper)
    try:
        yield keeper.messages
    finally:
        logger.removeFilter(keeper)
