"""The interface of every output, built in or from a plugin."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable
from functools import cached_property
from pathlib import Path
from typing import ClassVar

from cpstream.results import Result, RunInfo


class Writer(ABC):
    """Writes one sample's output into a hidden folder, whose files are published when the whole run has succeeded.

    A writer of one file sets `suffix` and writes to `self.path`; any other overrides `files`.
    """

    suffix: ClassVar[str] = ""

    @classmethod
    def files(cls, run: RunInfo) -> list[str]:
        """The names of the files that will be written, without a folder.

        Also asked before the input is read, when only `sample`, `stems`, `outputs` and `genome` are known.
        """
        return [run.stem + cls.suffix]

    def __init__(self, folder: Path, run: RunInfo) -> None:
        self.folder = folder
        self.run = run

    @cached_property
    def path(self) -> Path:
        """Where the first of `files` goes."""
        return self.folder / self.files(self.run)[0]

    @abstractmethod
    def write(self, result: Result) -> None:
        """Take one chromosome. Other writers share its arrays, so leave them unchanged."""

    def close(self) -> None:  # noqa: B027
        """Finish the files. Not called when the run fails."""


class TableWriter(Writer):
    """A tab-separated file. It is open only while rows are added, so a failed run has nothing to close."""

    columns: ClassVar[tuple[str, ...]] = ()

    def __init__(self, folder: Path, run: RunInfo) -> None:
        super().__init__(folder, run)
        self.path.write_text("\t".join(self.columns) + "\n" if self.columns else "", encoding="utf-8")

    @abstractmethod
    def rows(self, result: Result) -> Iterable[Iterable[object]]: ...

    def write(self, result: Result) -> None:
        append_rows(self.path, self.rows(result))


def append_rows(path: Path, rows: Iterable[Iterable[object]]) -> None:
    lines = ("\t".join(map(_cell, row)) + "\n" for row in rows)
    if first := next(lines, None):  # most of a draft assembly's contigs have no rows
        with path.open("a", encoding="utf-8") as file:
            file.write(first)
            file.writelines(lines)


def _cell(value: object) -> str:
    return f"{value:.6g}" if isinstance(value, float) else str(value)
