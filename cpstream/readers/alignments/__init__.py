"""BAM, CRAM and SAM: reads counted in bins or in targets."""

from __future__ import annotations

import codecs
import gzip
import re
import zlib

from cpstream.readers.source import Source
from cpstream.signals import Dataset, ReadOptions

_SAM_HEADER = re.compile(rb"@(HD|SQ|RG|PG|CO)\t")
_SAM_RECORD = re.compile(rb"[^\t]+\t\d+\t[^\t]+\t\d+\t\d+\t(\*|(\d+[MIDNSHP=X])+)\t[^\t]+\t\d+\t-?\d+\t[A-Za-z=*]")
_LINE_START = 2**20  # bytes enough to hold the CIGAR of the longest read


class AlignmentReader:
    def accepts(self, source: Source) -> bool:
        return source.head.startswith((b"BAM\1", b"CRAM\1", b"CRAM\2", b"CRAM\3", b"CRAM\4")) or _is_sam(source)

    def read(self, source: Source, options: ReadOptions) -> Dataset:
        from cpstream.readers.alignments.counting import count_reads

        return count_reads(source, options)


def _is_sam(source: Source) -> bool:
    """GATK's tables have a SAM header too, so the first line after the header decides."""
    head = source.head.removeprefix(codecs.BOM_UTF8)
    if not _SAM_HEADER.match(head):
        return bool(_SAM_RECORD.match(head.partition(b"\n")[0]))
    body = re.search(rb"\n([^@\r\n].*)\n", head)
    line = body[1] if body else _line_after_header(source)
    return not line or bool(_SAM_RECORD.match(line))


def _line_after_header(source: Source) -> bytes:
    """For a header longer than `source.head`. Empty if the line cannot be had."""
    if source.path is None:
        return b""
    try:
        with (gzip.open if source.gzipped else open)(source.path, "rb") as file:
            file.readline(_LINE_START)
            lines = iter(lambda: file.readline(_LINE_START), b"")
            return next((line for line in lines if line.strip() and not line.startswith(b"@")), b"")
    except (OSError, EOFError, zlib.error):
        return b""
