"""Runs all of one sample's writers."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path

from cpstream.errors import InputError, UsageError
from cpstream.results import Result, RunInfo
from cpstream.runtime import registry
from cpstream.runtime.lane import Lane
from cpstream.writers import BUILT_IN
from cpstream.writers.base import Writer
from cpstream.writers.names import is_plain_name
from cpstream.writers.spelling import spellings_by_output
from cpstream.writers.staging import DISK_FAULTS

# These spend their time in kernels and libdeflate, without the GIL. Plugins always stay on the caller's thread.
_THREADED = ("signal", "baf", "mean", "prob")
_WORTH_A_THREAD = 20_000  # observations


def declared_files(run: RunInfo) -> list[str]:
    """The names of all files that the sample's writers will write."""
    owners: dict[str, str] = {}
    for name in run.outputs:
        for file in _files_of(name, run):
            if not is_plain_name(file):
                raise registry.plugin_fault("writers", name, f"{file!r} is not a plain file name")
            if owners.setdefault(file, name) != name:
                raise registry.plugin_fault("writers", name, f"{file} belongs to the writer '{owners[file]}'")
    return list(owners)


def _files_of(name: str, run: RunInfo) -> list[str]:
    writer = registry.load("writers", name)
    with _blamed_on(name):
        files = writer.files(run)
        if not isinstance(files, list | tuple):
            raise TypeError("files() must return a list of names")
        return list(files)


@contextmanager
def _blamed_on(name: str) -> Iterator[None]:
    """Names the plugin that failed, unless the fault is the disk's or already has a message for the user."""
    try:
        yield
    except (InputError, UsageError, MemoryError):
        raise
    except (Exception, SystemExit) as error:
        if name in BUILT_IN or (isinstance(error, OSError) and error.errno in DISK_FAULTS):
            raise
        raise registry.plugin_fault("writers", name, error) from error


class WriterGroup:
    """The writers that `run.outputs` names. As a context manager, it closes them unless the run has failed."""

    def __init__(self, folder: Path, run: RunInfo, threads: int = 1) -> None:
        self.files = declared_files(run)
        self._folder = folder
        self._run = run
        self._waiting: list[Result] = []
        self._observations = 0  # in those
        self._writers: dict[str, Writer] = {}
        self._spellings = spellings_by_output(run.outputs, run.lengths)
        for name in run.outputs:
            own = run
            if spelt := self._spellings.get(name):
                own = replace(run, lengths={spelt.get(chrom, chrom): size for chrom, size in run.lengths.items()})
            with _blamed_on(name):
                self._writers[name] = registry.load("writers", name)(folder, own)
        aside = [name for name in _THREADED if threads > 1 and name in self._writers]
        if threads == 2 and "baf" in aside:  # four tracks on one thread would leave the other waiting
            aside.remove("baf")
        self._here = [name for name in self._writers if name not in aside]
        self._lanes = {Lane(): aside[first :: threads - 1] for first in range(min(threads - 1, len(aside)))}

    def __enter__(self) -> WriterGroup:
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        with ExitStack() as stack:
            for lane in self._lanes:
                stack.enter_context(closing(lane))
            if kind is None:
                self.close()

    def write(self, result: Result) -> None:
        if self._lanes:
            self._waiting.append(result)
            self._observations += len(result.values)
            if self._observations >= _WORTH_A_THREAD:
                self._hand_over()
        self._write(self._here, [result])

    def close(self) -> None:
        self._hand_over()
        for lane, names in self._lanes.items():
            lane.add(partial(self._close, names))
        self._close(self._here)
        for lane in self._lanes:
            lane.wait()
        for name in self._writers:
            for file in _files_of(name, self._run):
                if not (self._folder / file).is_file():
                    raise registry.plugin_fault("writers", name, f"it did not write {file}")

    def _hand_over(self) -> None:
        for lane, names in self._lanes.items():
            lane.wait(leaving=1)
            lane.add(partial(self._write, names, self._waiting))
        self._waiting, self._observations = [], 0

    def _write(self, names: list[str], results: list[Result]) -> None:
        for name in names:
            spelt = self._spellings.get(name)
            for result in results:
                own = replace(result, chrom=spelt[result.chrom]) if spelt and result.chrom in spelt else result
                if name in BUILT_IN:
                    self._writers[name].write(own)
                    continue
                with _blamed_on(name):
                    self._writers[name].write(own)

    def _close(self, names: list[str]) -> None:
        for name in names:
            with _blamed_on(name):
                self._writers[name].close()
