"""Runs all of one sample's writers."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path

from cpstream.errors import InputError, UsageError
from cpstream.results import Result, RunInfo
from cpstream.runtime import registry
from cpstream.runtime.threads import shared_work
from cpstream.writers import BUILT_IN
from cpstream.writers.base import Writer
from cpstream.writers.names import is_plain_name
from cpstream.writers.spelling import spellings_by_output
from cpstream.writers.staging import DISK_FAULTS

# These spend their time in NumPy and libdeflate, without the GIL. Plugins always stay on the caller's thread.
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
        self._threads = threads
        self._observations = 0
        self._writers: dict[str, Writer] = {}
        self._spellings = spellings_by_output(run.outputs, run.lengths)
        for name in run.outputs:
            own = run
            if spelt := self._spellings.get(name):
                own = replace(run, lengths={spelt.get(chrom, chrom): size for chrom, size in run.lengths.items()})
            with _blamed_on(name):
                self._writers[name] = registry.load("writers", name)(folder, own)

    def __enter__(self) -> WriterGroup:
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        if kind is None:
            self.close()

    def write(self, result: Result) -> None:
        self._observations += len(result.values)

        def write_one(name: str) -> None:
            chrom = self._spellings.get(name, {}).get(result.chrom)
            self._writers[name].write(replace(result, chrom=chrom) if chrom else result)

        self._for_each(write_one, len(result.values))

    def close(self) -> None:
        self._for_each(lambda name: self._writers[name].close(), self._observations)
        for name in self._writers:
            for file in _files_of(name, self._run):
                if not (self._folder / file).is_file():
                    raise registry.plugin_fault("writers", name, f"it did not write {file}")

    def _for_each(self, step: Callable[[str], None], observations: int) -> None:
        def take_step(name: str) -> None:
            with _blamed_on(name):
                step(name)

        worthwhile = self._threads > 1 and observations >= _WORTH_A_THREAD
        aside = [name for name in _THREADED if worthwhile and name in self._writers]

        def tasks() -> Iterator[Callable[[], None]]:
            yield from (partial(take_step, name) for name in aside)
            for name in self._writers:
                if name not in aside:
                    take_step(name)

        list(shared_work(tasks(), self._threads if aside else 1, ahead=len(aside)))
