"""Chooses a reader by a file's content."""

from __future__ import annotations

import logging
import os
from collections.abc import Iterator
from typing import Protocol

from cpstream import registry
from cpstream.errors import InputError
from cpstream.readers.source import Source
from cpstream.signals import Dataset, ReadOptions

log = logging.getLogger("cpstream")
_FALLBACK = "table"


class Reader(Protocol):
    """A class, made with no arguments."""

    def accepts(self, source: Source) -> bool:
        """Judge by `source.head` alone, and quickly."""

    def read(self, source: Source, options: ReadOptions) -> Dataset:
        """Open the input. Faults in it are raised as InputError, here or while the signals are read."""


def open_dataset(location: str | os.PathLike[str], options: ReadOptions, reader_name: str | None = None) -> Dataset:
    source = Source(location)
    reader: Reader = registry.load("readers", reader_name or _detect(source))()
    return reader.read(source, options)


def _candidates() -> Iterator[str]:
    own = registry.built_in("readers")
    yield from (name for name in own if name != _FALLBACK)
    yield from (name for name in registry.available("readers") if name not in own)


def _detect(source: Source) -> str:
    for name in _candidates():
        try:
            if registry.load("readers", name)().accepts(source):
                return name
        except Exception as error:
            if name in registry.built_in("readers"):
                raise
            log.warning("%s", error if isinstance(error, InputError) else registry.plugin_fault("readers", name, error))
    return _FALLBACK
