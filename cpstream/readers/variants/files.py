"""Opens VCF and BCF alike as a header and batches of sites."""

from __future__ import annotations

import re
import struct
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from cpstream.errors import InputError
from cpstream.readers import htslib
from cpstream.readers.bgzf import HEADROOM, Bytes, corrupt, truncated
from cpstream.readers.bytestream import ByteStream, Chunks, read_chunks, text_chunks
from cpstream.readers.hts_index import Index
from cpstream.readers.source import Source
from cpstream.readers.variants import binary_records, text_records
from cpstream.readers.variants.header import FIXED_COLUMNS, Header, parse_header
from cpstream.readers.variants.sites import CONTIG, Sites, by_chromosome, new_batch
from cpstream.signals import Integers

_LINE_BREAK, _TAB, _FIELD_END = re.compile(rb"\n"), re.compile(rb"\t"), re.compile(rb"[\t\r\n:;]")


class VariantFile(ABC):
    format: str
    header: Header

    def __init__(self, name: str, chunks: Chunks) -> None:
        self.name = name
        self.stream = ByteStream(name, chunks)
        self.records_used = 0  # lines, in text
        self.jumped = False

    def sites(self, keys: Sequence[str], samples: Sequence[str]) -> Iterator[list[Sites]]:
        """Batches of records, grouped by chromosome."""
        places = {sample: slot for slot, sample in enumerate(samples)}
        slots = np.array([places.get(sample, -1) for sample in self.header.samples], np.int64)
        try:
            while True:
                while batch := self.parse(keys, slots):
                    yield batch
                if not self.stream.extend():
                    break
            if len(self.stream.data):
                raise truncated(self.name, "it ends inside a record")
        finally:
            self.stream.close()

    def jump(self, index: Index, chrom: str, position: int, threads: int) -> bool:
        """Go on from just before the position. False if the index has nothing on the chromosome."""
        unindexed = index.after_last_record(64)
        if unindexed and unindexed.strip():
            raise index.stale()
        stream = index.seek(self.number_in(index, chrom), position, threads, partial(self.start_on, chrom))
        if stream:
            self.stream.close()
            self.stream, self.jumped, self.records_used = stream, True, 0
        return self.jumped

    def place(self, unit: str) -> str:
        return f"{unit} {self.records_used + 1:,}{' after the place that its index gives' if self.jumped else ''}"

    def first_keys(self) -> list[str]:
        """The FORMAT keys of the first record, where they need not be in the header."""
        return []

    @abstractmethod
    def parse(self, keys: Sequence[str], slots: Integers) -> list[Sites]:
        """Consume some whole records of the stream's data; none if it holds none."""

    @abstractmethod
    def number_in(self, index: Index, chrom: str) -> int:
        """-1 if the index does not know it."""

    @abstractmethod
    def start_on(self, chrom: str, stream: ByteStream) -> int | None:
        """Where the stream's first record starts, if it is on that chromosome."""


class TextFile(VariantFile):
    format = "VCF"

    def __init__(self, name: str, chunks: Chunks) -> None:
        super().__init__(name, chunks)
        self.header = parse_header(self._header_lines(), name)

    def _next_line(self) -> bytes:
        while not (found := _LINE_BREAK.search(self.stream.data.data)):
            if not self.stream.extend():
                return b""
        return self.stream.data[: found.end()].tobytes()

    def _header_lines(self) -> Iterator[str]:
        while line := self._next_line():
            self.stream.consume(len(line))
            self.records_used += 1
            yield line.decode(errors="replace")

    def first_keys(self) -> list[str]:
        columns = self._next_line().decode(errors="replace").split("\t", FIXED_COLUMNS)
        return columns[FIXED_COLUMNS - 1].split(":") if len(columns) > FIXED_COLUMNS else []

    def parse(self, keys: Sequence[str], slots: Integers) -> list[Sites]:
        data = _whole_lines(self.stream.data)
        words = np.array([text_records.word(key.encode()) for key in keys], np.int64)
        table, numbers = new_batch(slots, len(keys), len(data) // (FIXED_COLUMNS + len(slots)))
        used, lines, count, status, fault_at = text_records.parse_lines(data, words, slots, table, numbers)
        self.records_used += lines
        if status != text_records.VALID:
            raise self._fault(data[used:].tobytes().partition(b"\n")[0], status, fault_at - used)
        self.stream.consume(used)
        firsts = np.flatnonzero(table[:count, CONTIG] >= 0)
        names = [_name_at(data, start) for start in table[firsts, CONTIG].tolist()]
        return by_chromosome(names, firsts, table[:count], numbers[:count])

    def _fault(self, line: bytes, status: int, at: int) -> InputError:
        text = _FIELD_END.split(line[at : at + 40])[0].decode(errors="replace")
        found, expected = line.rstrip().count(b"\t") + 1, FIXED_COLUMNS + len(self.header.samples)
        if found != expected:
            problem = f"it has {found:,} tab-separated columns where the header has {expected:,}"
        elif status == text_records.BAD_COLUMNS:
            problem = (
                "it has a control character, no chromosome, a repeated FORMAT key, or more values than FORMAT keys"
            )
        else:
            problem = f"{text!r} is not a {'position' if status == text_records.BAD_POSITION else 'number'}"
        return InputError(f"{self.name}, {self.place('line')}: {problem}; mend the line or make the file again")

    def number_in(self, index: Index, chrom: str) -> int:
        return index.names.index(chrom) if chrom in index.names else -1

    def start_on(self, chrom: str, stream: ByteStream) -> int | None:
        found = re.match(re.escape(chrom.encode()) + rb"\t(\d{1,18})\t", stream.data.data)
        return int(found[1]) - 1 if found else None


class BinaryFile(VariantFile):
    format = "BCF"

    def __init__(self, name: str, chunks: Chunks) -> None:
        super().__init__(name, chunks)
        magic, text = self.stream.take(5), self.stream.take(self.stream.take_number())
        self._preamble = magic + len(text).to_bytes(4, "little") + text
        self.header = parse_header(text.rstrip(b"\0").decode(errors="replace").split("\n"), name)
        self._contigs = {number: contig for contig, number in self.header.contig_numbers.items()}

    def as_text(self) -> TextFile:
        """The same records, written out by htslib."""

        def content() -> Iterator[bytes | memoryview]:
            yield self._preamble
            while len(self.stream.data) or self.stream.extend():
                yield self.stream.data.data
                self.stream.consume(len(self.stream.data))

        file = TextFile(self.name, htslib.convert(self.name, content(), ["bcftools", "--no-version", "-Oz0"]))
        file.format = self.format
        return file

    def parse(self, keys: Sequence[str], slots: Integers) -> list[Sites]:
        data, known = self.stream.data, self.header.key_numbers
        codes = np.array([known.get(key, -2) for key in keys], np.int64)
        table, numbers = new_batch(slots, len(keys), len(data) // binary_records.FIXED_BYTES)
        used, count, valid = binary_records.parse_records(data, codes, known.get("END", -2), slots, table, numbers)
        contigs = table[:count, CONTIG]
        firsts = np.flatnonzero(np.diff(contigs, prepend=contigs[:1] - 1))
        names = [self._contigs.get(contig, "") for contig in contigs[firsts].tolist()]
        if "" in names:
            count, valid = firsts[names.index("")], False
        self.records_used += count
        if not valid:
            raise corrupt(self.name, f"{self.place('record')} is malformed")
        self.stream.consume(used)
        return by_chromosome(names, firsts, table[:count], numbers[:count])

    def number_in(self, index: Index, chrom: str) -> int:
        return self.header.contig_numbers.get(chrom, -1)

    def start_on(self, chrom: str, stream: ByteStream) -> int | None:
        if len(stream.data) < binary_records.FIXED_BYTES:
            return None
        contig, start = struct.unpack_from("<8xii", stream.data.data)
        return start if self._contigs.get(contig) == chrom else None


def open_variants(source: Source, threads: int) -> VariantFile:
    if source.head.startswith(b"BCF\2"):
        return BinaryFile(source.name, read_chunks(source, threads))
    return TextFile(source.name, text_chunks(source, threads))


def _whole_lines(data: Bytes) -> Bytes:
    for end in range(len(data), 0, -HEADROOM):
        start = max(end - HEADROOM, 0)
        if (found := data[start:end].tobytes().rfind(b"\n")) >= 0:
            return data[: start + found + 1]
    return data[:0]


def _name_at(data: Bytes, start: int) -> str:
    tab = _TAB.search(data.data, start)
    assert tab
    return data[start : tab.start()].tobytes().decode(errors="replace")
