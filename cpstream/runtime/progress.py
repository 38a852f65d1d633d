"""Passing status lines, which the command shows on a terminal and nowhere else."""

import logging

LOGGER = logging.getLogger("cpstream.runtime.progress")


def report(status: str) -> None:
    LOGGER.debug("%s", status)
