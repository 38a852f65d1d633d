"""Opens BAM, CRAM and SAM alike as a header and a stream of BAM records."""

from __future__ import annotations

import re
import struct
from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np

from cpstream.assemblies.contigs import parse_region
from cpstream.errors import InputError
from cpstream.readers import htslib
from cpstream.readers.alignments import cigars, cram, long_reads, records
from cpstream.readers.alignments.bins import widest_target
from cpstream.readers.alignments.cram import Window
from cpstream.readers.alignments.marks import Inserts, MarkStore
from cpstream.readers.bgzf import HEADROOM, Bytes, corrupt, truncated
from cpstream.readers.bytestream import ByteStream, read_chunks, text_chunks
from cpstream.readers.hts_index import Index, find_index
from cpstream.readers.source import Source, choose_samples
from cpstream.signals import Integers, ReadOptions

MIN_MARGIN, MAX_MARGIN = 100, 10_000_000
_FAR = 2**40
_NO_CONTIG = -3
_PLACE = struct.Struct("<4xii")  # how a record begins: its size, contig and start
# Flag, contig, position, MAPQ, CIGAR and read group. Without the bases, htslib needs no reference.
_CRAM_FIELDS = 0x103E
_CRAM_JUNCTION_FIELDS = 0x8C0  # the mate's contig and position, and the tags
# The least clip that counts, and the most bases between a split read's parts. Long reads end in ragged adapters.
_SHORT_CLIPS, _LONG_CLIPS = (5, 100), (100, 500)
_NEVER = 2**31
_ENOUGH_PAIRS = 1_000_000  # to give up on a library whose reads do not face each other
_PROVISIONAL_SPREADS = 3.5  # safely under the final limit, which only the whole file can give


def margin(options: ReadOptions, names: Sequence[str]) -> int:
    """How far beyond a region reads are counted, so that its edge bins are whole. No chosen bin is wider."""
    if options.targets is not None:
        return widest_target(options.targets)
    if options.bin_size:
        return options.bin_size
    region = parse_region(options.region, names) if options.region else None
    if region is None or region.end is None:
        return MAX_MARGIN
    return min(max((region.end - region.start) // 10, MIN_MARGIN), MAX_MARGIN)


def _window(options: ReadOptions, names: Sequence[str]) -> Window | None:
    if options.region is None:
        return None
    region = parse_region(options.region, names)
    reach = margin(options, names)
    contig = names.index(region.chrom) if region.chrom in names else _NO_CONTIG
    return contig, min(max(region.start - reach, 0), _FAR), min((region.end or _FAR) + reach, _FAR)


class AlignmentFile:
    def __init__(self, source: Source, options: ReadOptions) -> None:
        self._source, self._options = source, options
        self.format = {b"BAM\1": "BAM", b"CRAM": "CRAM"}.get(source.head[:4], "SAM")
        self._stream = self._open()
        text, self.lengths = _read_header(self._stream)
        self.window = _window(options, list(self.lengths))
        owners = _sample_of_groups(text)
        known = list(dict.fromkeys(owners.values()))
        self.samples = choose_samples(source, known, options)
        self._groups = _group_table(owners if len(known) > 1 else {}, self.samples, source.name)
        self.totals = np.zeros(records.TOTALS, np.int64)
        self.inserts = np.zeros((len(self.samples), records.LONGEST_INSERT + 1), np.int64)
        self.long_reads = options.aligned_bases and long_reads.are_long(self._stream)
        self.store = MarkStore() if options.split_reads else None
        self._clips = _LONG_CLIPS if self.long_reads else _SHORT_CLIPS

    def _open(self) -> ByteStream:
        source, threads = self._source, self._options.threads
        if self.format == "BAM":
            return ByteStream(source.name, read_chunks(source, threads))
        command = ["samtools", "-u", "--no-PG"]
        if self.format == "CRAM":
            from cpstream.readers.alignments.cram_decoding import bam_chunks

            fields = _CRAM_FIELDS | _CRAM_JUNCTION_FIELDS * self._options.split_reads
            command += ["--input-fmt-option", f"required_fields={fields}", "--input-fmt-option", "decode_md=0"]
            command += ["-@", str(threads if threads > 1 else 0)]  # on SAM, threads would hide a bad line's number
            containers = cram.containers(source, lambda names: _window(self._options, names))
            convert = partial(htslib.convert, source.name, command=command)
            return ByteStream(source.name, bam_chunks(source.name, containers, threads, convert))
        if b"@" not in source.head[:4]:
            raise InputError(f"{source.name} is SAM with no header; write it with samtools view -h")
        content = (chunk[HEADROOM:].data for chunk in text_chunks(source, threads))
        return ByteStream(source.name, htslib.convert(source.name, content, command))

    def batches(self) -> Iterator[Integers]:
        """The rows of `records.scan`, or for long reads of `cigars.aligned_blocks`. Each batch overwrites the last."""
        if self.window and self.window[0] == _NO_CONTIG:
            self._stream.close()
            return
        index = find_index(self._source, ".bai", ".csi") if self.window and self.format == "BAM" else None
        stream = self._seek(index) if index else None
        for rows in self._scan(stream or self._stream):
            yield rows
            if stream and self.totals[records.PAST_WINDOW]:
                break
        if self.store:
            self.store.finish()

    def _seek(self, index: Index) -> ByteStream | None:
        """None if the index has nothing on the contig, which only reading the file can confirm."""
        assert self.window
        contig, start, _ = self.window
        unindexed = index.after_last_record(_PLACE.size)
        if unindexed and _start_on(-1, unindexed) is None:
            raise index.stale()
        threads = self._options.threads
        stream = index.seek(
            contig, start, threads, lambda found: _start_on(contig, found.data[: _PLACE.size].tobytes())
        )
        if stream:
            self._stream.close()
        return stream

    def _wanted(self) -> records.Wanted:
        options, longest_insert = self._options, -1
        if self.store and not self.long_reads:
            unknown = 0 if self.inserts.sum() < _ENOUGH_PAIRS * len(self.inserts) else -1
            libraries = [Inserts.of(histogram) for histogram in self.inserts]
            longest_insert = min((one.limit(_PROVISIONAL_SPREADS) for one in libraries if one), default=unknown)
        return records.Wanted(
            *(self.window or (records.EVERY_CONTIG, 0, 0)),
            min_mapq=options.min_mapq,
            skipped_flags=0xB00 if options.keep_duplicates else 0xF00,
            long_reads=int(self.long_reads),
            least_clip=self._clips[0] if self.store else _NEVER,
            longest_insert=longest_insert,
        )

    def _scan(self, stream: ByteStream) -> Iterator[Integers]:
        lengths = np.array(list(self.lengths.values()), np.int64)
        keys = np.array([records.name_key(name.encode()) for name in self.lengths if self.store], np.int64)
        rows = noted = np.empty((0, 4), np.int64)
        marks, blocks = _Room(cigars.find_marks, cigars.MARK_COLUMNS), _Room(cigars.aligned_blocks, 4)
        min_mapq, review = self._options.min_mapq, 0
        try:
            while True:
                data: Bytes = stream.data
                if len(rows) < (most := len(data) // records.MIN_RECORD_BYTES):
                    rows, noted = np.empty((2 * most, 4), np.int64), np.empty((2 * most, 3), np.int64)
                if self.totals[records.COUNTED] >= review:
                    wanted, review = tuple(self._wanted()), int(1.2 * self.totals[records.COUNTED])
                used, count, notes, valid = records.scan(
                    data, lengths, self._groups, wanted, rows, noted, self.totals, self.inserts
                )
                if not valid:
                    place = "" if stream is self._stream else " after the place that its index gives"
                    raise corrupt(stream.name, f"record {self.totals[records.RECORDS] + 1:,}{place} is malformed")
                if self.store:
                    self.store.add(marks.fill(data, noted[:notes], keys, min_mapq, *self._clips))
                stream.consume(used)
                yield _within(blocks.fill(data, noted[:notes], min_mapq), lengths) if self.long_reads else rows[:count]
                if not stream.extend():
                    break
            if len(stream.data):
                raise truncated(stream.name, "it ends inside a record")
        finally:
            stream.close()


class _Room:
    """Holds the rows of a kernel that returns how many it needs."""

    def __init__(self, kernel: Callable[..., int], columns: int) -> None:
        self._kernel, self._rows = kernel, np.empty((0, columns), np.int64)

    def fill(self, *arguments: object) -> Integers:
        while (count := self._kernel(*arguments, self._rows)) > len(self._rows):
            self._rows = np.empty((2 * count, self._rows.shape[1]), np.int64)
        return self._rows[:count]


def _within(blocks: Integers, lengths: Integers) -> Integers:
    blocks[:, 2] = np.minimum(blocks[:, 2], lengths[blocks[:, 0] % len(lengths)])
    return blocks[blocks[:, 2] > blocks[:, 1]]


def _start_on(contig: int, record: bytes) -> int | None:
    """Where the record starts, if it is on that contig."""
    if len(record) < _PLACE.size:
        return None
    found, start = _PLACE.unpack(record)
    return start if found == contig else None


def _read_header(stream: ByteStream) -> tuple[bytes, dict[str, int]]:
    stream.take(4)
    text = stream.take(stream.take_number())
    lengths: dict[str, int] = {}
    for _ in range(stream.take_number()):
        name = stream.take(stream.take_number()).rstrip(b"\0").decode(errors="replace")
        if not name or name in lengths:
            raise corrupt(stream.name, f"its header has a contig with no name of its own ('{name[:50]}')")
        lengths[name] = stream.take_number()
    if not lengths:
        raise InputError(f"{stream.name} names no contigs, so its reads are unaligned; align them first")
    return text, lengths


def _sample_of_groups(header: bytes) -> dict[bytes, str]:
    groups = {}
    for line in re.findall(rb"^@RG\t[^\r\n\0]*", header, re.MULTILINE):
        tags = {tag[:3]: tag[3:] for tag in line.split(b"\t")}
        if b"ID:" in tags and tags.get(b"SM:"):
            groups[tags[b"ID:"]] = tags[b"SM:"].decode(errors="replace")
    return groups


def _group_table(owners: dict[bytes, str], chosen: list[str], name: str) -> Integers:
    table = {records.name_key(group): chosen.index(owner) if owner in chosen else -1 for group, owner in owners.items()}
    if len(table) < len(owners):
        raise InputError(f"{name}: two read groups cannot be told apart; split the file with samtools split")
    return np.array(list(table.items()), np.int64).reshape(-1, 2)
