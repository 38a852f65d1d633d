"""An input file or pipe, whose first bytes can be looked at before it is read."""

from __future__ import annotations

import io
import os
import re
import sys
import zlib
from collections.abc import Callable, Collection, Sequence
from functools import cached_property
from pathlib import Path, PurePath
from typing import Any, BinaryIO

from cpstream.assemblies.contigs import listed
from cpstream.errors import InputError
from cpstream.runtime import progress
from cpstream.signals import ReadOptions

Choose = Callable[[list[str]], list[str]]  # the samples to read, out of those that a file has

_HEAD_BYTES, _LONGEST_HEAD = 2**17, 2**29
_EXTENSIONS = re.compile(
    r"(\.g)?\.(vcf|bcf|bam|cram|sam|bw|bigwig|bedgraph|bdg|bg|bed|wig|tsv|csv|txt|tab|cnr|cnn)$", re.IGNORECASE
)


class Source:
    """`name` is for messages. `path` is absolute, so never taken for a URL, and None for a pipe."""

    def __init__(self, location: str | os.PathLike[str]) -> None:
        given, self._head_bytes = os.fspath(location), _HEAD_BYTES
        self.name = "standard input" if given == "-" else given
        self.path = Path(given).absolute() if given != "-" and os.path.isfile(given) else None
        try:
            stream = sys.stdin.buffer if given == "-" else open(given, "rb")  # noqa: SIM115
            self.raw_head = stream.read(_HEAD_BYTES)
        except OSError as error:
            remedy = "download it first: only local files are read" if "://" in given else "check the path"
            raise InputError(f"{self.name}: {error.strerror}; {remedy}") from error
        self.names_samples = True  # until its reader finds none
        self._pipe = None if self.path else stream
        if self.path:
            stream.close()
        if not self.raw_head:
            raise InputError(f"{self.name}: the file is empty; check the step that wrote it")

    @property
    def gzipped(self) -> bool:
        return self.raw_head.startswith(b"\x1f\x8b")

    @cached_property
    def head(self) -> bytes:
        """The first bytes, inflated if the file is gzipped."""
        if not self.gzipped:
            return self.raw_head
        head, rest = b"", self.raw_head
        while rest and len(head) < self._head_bytes:
            member = zlib.decompressobj(31)
            try:
                head += member.decompress(rest, self._head_bytes)
            except zlib.error as error:
                if head:
                    break
                raise InputError(f"{self.name}: its first gzip block is corrupt; copy the file again") from error
            rest = member.unused_data
        return head

    def read_ahead(self) -> bool:
        """Make `head` several times as long, for a header that outgrows it. False if there is no more to see."""
        seen, self._head_bytes = len(self.head), 4 * self._head_bytes
        if self._head_bytes > _LONGEST_HEAD:
            return False
        if self.path:
            with self.path.open("rb") as file:
                self.raw_head = file.read(self._head_bytes)
        elif self._pipe:
            self.raw_head += self._pipe.read(self._head_bytes - len(self.raw_head))
        del self.head
        return len(self.head) > seen

    @property
    def stem(self) -> str:
        """The sample name for a file that holds none."""
        if self.path is None:
            return "sample"
        return _EXTENSIONS.sub("", re.sub(r"\.b?gz$", "", self.path.name)) or "sample"

    def open(self) -> BinaryIO:
        """The bytes as stored, from the first. A pipe can be opened only once."""
        if self.path:
            return io.BufferedReader(_Metered(self.path))
        if self._pipe is None:
            raise InputError(f"{self.name}: this format cannot be read from a pipe; save it to a file first")
        pipe, self._pipe = self._pipe, None
        return io.BufferedReader(_Replay(self.raw_head, pipe))


class _Metered(io.FileIO):
    def readinto(self, buffer: Any) -> int | None:
        count = super().readinto(buffer)
        progress.advance(count or 0)
        return count


class _Replay(io.RawIOBase):
    def __init__(self, head: bytes, rest: BinaryIO) -> None:
        self._head, self._rest = io.BytesIO(head), rest

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        data = self._head.read(len(buffer)) or self._rest.read1(len(buffer))  # type: ignore[attr-defined]
        buffer[: len(data)] = data
        return len(data)


def choose_samples(source: Source, known: Sequence[str], options: ReadOptions) -> list[str]:
    """The samples to read. With no names `known`, the one sample is called as the user asks, or after the file."""
    if not known:
        source.names_samples = False
        if len(options.samples) > 1:
            raise InputError(f"{source.name} holds one sample; give --sample once at most")
        return list(options.samples) or [source.stem]
    for name in options.samples:
        if name not in known:
            raise InputError(f"{source.name} has no sample '{name}'; give --sample one of: {listed(known, 30)}")
    if not options.samples and not options.all_samples and len(known) > 1:
        raise InputError(
            f"{source.name} holds {len(known)} samples; give --all-samples, or --sample one of: {listed(known, 30)}"
        )
    return list(options.samples or known)


def find_sample(sample: str, known: Collection[str], signal_file: str = "") -> str | None:
    """What another file calls a sample. Allows for file names in place of samples, and for R's make.names."""
    mangled = re.sub(r"[^\w.]", ".", sample if re.match(r"[^\W\d_]|\.(?!\d)", sample) else f"X{sample}")
    ways: list[Callable[[str], bool]] = [
        lambda name: name == sample,
        lambda name: name == mangled,
        lambda name: sample in (PurePath(name).name, PurePath(name.removesuffix(".gz")).stem),
        lambda name: PurePath(name).suffix == f".{sample}",  # as PennCNV splits a Final Report
        lambda name: bool(signal_file) and PurePath(name).name == PurePath(signal_file).name.removesuffix(".gz"),
    ]
    return next((found[0] for way in ways if len(found := list(filter(way, known))) == 1), None)
