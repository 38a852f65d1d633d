"""Chooses a reader by a file's content."""

from __future__ import annotations

import logging
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, Protocol, get_args

import numpy as np

from cpstream.errors import InputError, UsageError
from cpstream.readers.source import Source
from cpstream.runtime import registry
from cpstream.signals import Dataset, Kind, ReadOptions, Signal, columns_of

log = logging.getLogger("cpstream")
_FALLBACK = "table"


class Reader(Protocol):
    """A class, made with no arguments."""

    def accepts(self, source: Source) -> bool:
        """Judge by `source.head` alone, and quickly."""

    def read(self, source: Source, options: ReadOptions) -> Dataset:
        """Open the input. Faults in it are raised as InputError, here or while the signals are read."""


def open_dataset(
    location: str | os.PathLike[str] | Source, options: ReadOptions, reader_name: str | None = None
) -> Dataset:
    source = location if isinstance(location, Source) else Source(location)
    name = reader_name or detect_format(source)
    reader: type[Reader] = registry.load("readers", name)
    if name in registry.built_in("readers"):
        return reader().read(source, options)
    with _blaming(name):
        dataset = reader().read(source, options)
        if dataset.kind not in get_args(Kind) or not dataset.samples:
            raise ValueError(f"a Dataset needs samples, and a kind out of {get_args(Kind)}")
        dataset.choices.setdefault("format", name)
    dataset.signals = _checked(name, dataset.signals, set(dataset.samples))
    return dataset


@contextmanager
def _blaming(name: str) -> Iterator[None]:
    try:
        yield
    except (InputError, UsageError):
        raise
    except Exception as error:
        raise registry.plugin_fault("readers", name, error) from error


def _checked(name: str, signals: Iterable[Signal], samples: set[str]) -> Iterator[Signal]:
    """Another package's signals, as the arrays that the kernels expect."""
    with _blaming(name):
        for signal in signals:
            columns: dict[str, Any] = {
                field: np.asarray(array).astype(np.int64 if field in ("start", "end") else np.float64, casting="safe")
                for field, array in columns_of(signal).items()
            }
            if signal.sample not in samples or not str(signal.chrom).isprintable() or not signal.chrom:
                raise ValueError("a Signal needs a chromosome name and one of its Dataset's samples")
            if any(array.shape != (len(signal),) for array in columns.values()):
                raise ValueError(f"the arrays of {signal.chrom} differ in length")
            if ((columns["start"] < 0) | (columns["end"] <= columns["start"])).any():
                raise ValueError(f"{signal.chrom} has an observation without 0 <= start < end")
            yield replace(signal, **columns)


def _candidates() -> Iterator[str]:
    own = registry.built_in("readers")
    yield from (name for name in own if name != _FALLBACK)
    yield from (name for name in registry.available("readers") if name not in own)


def detect_format(source: Source) -> str:
    for name in _candidates():
        try:
            if registry.load("readers", name)().accepts(source):
                return name
        except Exception as error:
            if name in registry.built_in("readers"):
                raise
            log.warning("%s", error if isinstance(error, InputError) else registry.plugin_fault("readers", name, error))
    return _FALLBACK
